"""This module logs users in and out."""

from collections.abc import Callable
from typing import Any

from journal.job import Lane
from markets.m7_names import Names
from members.connections.login import Login, Terms
from pmi.broadcaster import Broadcaster
from pmi.requests import Answer, Request, Route
from pmi.sessions import Session
from pmi.wire.reading import Asked, Name
from pmi.wire.writing import element, text_element


class LoginReq(Asked, frozen=True, kw_only=True):
    user: Name
    force: bool
    disconnect_action: Name


class Logins:
    def __init__(self, broadcaster: Broadcaster) -> None:
        self._sessions = broadcaster.sessions

    def lose(self, user: str, *, queue: str | None) -> None:
        if (session := self._sessions.of_user.get(user)) and queue in (None, session.reply_to):
            self._sessions.remove(session)
            session.login.end()


async def log_in(request: Request, asked: LoginReq) -> Answer:
    caller, names, lane = request.caller, request.references[Names], Lane()
    login = Login(caller, lane)
    await login.open(Terms())
    request.context.broadcaster.sessions.add(Session(1, caller, request.incoming.reply_to, login, lane))
    user = element(
        "Usr",
        text_element("UsrRole", caller.role),
        usrId=names.user_ids[caller.code],
        sessionId=1,
        revisionNo=1,
        name=caller.code,
        usrCode=names.users.m7[caller.code],
        mbrId=names.members.m7.get(caller.member, "ADMIN"),
        mbrName=caller.member or "ADMIN",
        defaultAcctId=caller.default_group or "ADMIN",
        state="ACTI",
    )
    return [request.response(element("UserRprt", user))]


ROUTES = [Route(LoginReq, log_in, needs_login=False)]
PARTS: list[Callable[[Broadcaster], Any]] = [Logins]
