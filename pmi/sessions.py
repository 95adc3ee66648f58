"""A session is a user's login to M7's API. A user has at most one, and it lives in the active server's memory."""

from dataclasses import dataclass
from datetime import datetime

from journal.job import Lane
from members.connections.login import Login
from members.directory import Caller


@dataclass(eq=False)
class Session:
    id: int
    caller: Caller
    """This is the user as it logged in. Whoever needs its present rights asks the directory."""
    reply_to: str
    login: Login
    lane: Lane
    """Each of the session's commands goes in this lane, so that none runs after one that was lost, or after its end."""
    opened_at: datetime


class Sessions:
    def __init__(self) -> None:
        self.of_user: dict[str, Session] = {}
        self.version = 0
        """This rises whenever a session starts or ends."""

    def add(self, session: Session) -> None:
        self.of_user[session.caller.code] = session
        self.version += 1

    def remove(self, session: Session) -> None:
        if self.of_user.get(session.caller.code) is session:
            del self.of_user[session.caller.code]
            self.version += 1
