"""A request's execution reports carry its correlation id, so each command notes which events it has made."""

from bisect import bisect_right
from collections import defaultdict, deque
from typing import NamedTuple

from journal.turn import Entry
from pmi.wire.reading import ClientData

KEPT_CAUSES = 20_000
"""If the broadcasts lag by more commands than this, the oldest ones' reports go without their correlation ids."""


class Cause(NamedTuple):
    first_seq: int
    last_seq: int
    token: int
    """A turn that fails leaves its events' numbers to the next one, which has another token."""
    member: str
    correlation_id: str | None
    client_data: ClientData | None
    list_exec_inst: str | None


class Causes:
    def __init__(self) -> None:
        self._noted: deque[Cause] = deque(maxlen=KEPT_CAUSES)
        self._of_token: dict[int, list[Cause]] = defaultdict(list)

    def note(self, cause: Cause) -> None:
        """A turn's thread calls this, before its commit. All else here belongs to the event loop."""
        self._noted.append(cause)

    def move_to(self, seq: int) -> None:
        """Get ready for the events from `seq` on, which are committed."""
        while self._noted:
            cause = self._noted.popleft()
            self._of_token[cause.token].append(cause)
        for token in [token for token, causes in self._of_token.items() if causes[-1].last_seq < seq]:
            del self._of_token[token]

    def of(self, entry: Entry, *members: str | None) -> Cause | None:
        """Give the request behind an event, if one of these members sent it."""
        causes = self._of_token.get(entry.token, ())
        if not (place := bisect_right(causes, entry.seq, key=lambda cause: cause.first_seq)):
            return None
        cause = causes[place - 1]
        return cause if entry.seq <= cause.last_seq and cause.member in members else None
