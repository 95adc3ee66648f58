"""This module keeps the sessions alive, and ends each one whose connection, rights or server has gone."""

import asyncio
import json
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from base.errors import Refusal
from base.services import service
from journal import audiences
from journal.feed import Feed
from journal.turn import Entry, Turn
from markets.m7_names import Names
from members.connections.actions import CLOSED
from members.connections.models import Way
from members.connections.watch import Step, Watch
from members.directory import Directory
from members.roles import Right
from members.sockets import DROP
from pmi import groups
from pmi.broadcaster import Broadcaster
from pmi.messages.logins import actions
from pmi.requests import Context
from pmi.sessions import Session
from pmi.transport import Outgoing
from pmi.wire import addresses
from pmi.wire.writing import Element, element, encode

HEARTBEAT_MS = 3_000
HEARTBEAT_KEY = addresses.KEY_PREFIX + "m7.heartbeat"
RETRY_SECONDS = 0.5

DISPLACED = "Another login of this user has displaced this session."
CLOSED_BY_OPERATOR = "An operator has closed this session."
DISMISSED = "This session was closed from elsewhere, or its lease ran out. Log in again."
LANE_FAILED = "A command did not get through, and none after it was run. Log in again."
ROLE_CHANGED = "Your role has changed. Log in again."
SERVER_CHANGED = "The server of this session has stopped, and your disconnect action applied. Log in again."
HISTORY_CHANGED = "Events were lost, or the sandbox was reset. Log in again, and ask for everything anew."


def logout_report(names: Names, user: str, session: int, text: str, *, forced: bool = False) -> Element:
    return element("LogoutRprt", usrId=names.user_ids[user], sessionId=session, forced=forced, txt=text[:255])


class Logins:
    """Only the event loop may use this."""

    def __init__(self, broadcaster: Broadcaster) -> None:
        self._broadcaster, self._sessions, self._watch = broadcaster, broadcaster.sessions, service(Watch)
        self.has_taken_over = asyncio.Event()
        self._opening: dict[str, str | None] = {}
        """Each user whose login is under way has its response queue here, or None once that has gone."""
        self._guards: dict[Session, asyncio.Task[None]] = {}

    async def run(self, context: Context) -> None:
        self._broker, feed = context.broker, service(Feed)
        history = feed.history
        try:
            async with asyncio.TaskGroup() as self._tasks:
                await self._take_over()
                while True:
                    await asyncio.sleep(HEARTBEAT_MS / 1000)
                    self._beat()
        finally:
            for session in list(self._sessions.of_user.values()):
                if feed.history == history:
                    self.end(session, keeps_row=True)
                else:  # The row has gone with the old history, so the next translator could not tell the user.
                    self.end(session, HISTORY_CHANGED)

    async def take(self, entries: list[Entry]) -> None:
        for entry in entries:
            if entry.audience == audiences.PROCESSES:
                await self.has_taken_over.wait()
                self._hear(entry)

    @contextmanager
    def opening(self, user: str, queue: str) -> Iterator[None]:
        """Note a login that is under way, as its connection may be lost before it has a session."""
        self._opening[user] = queue
        try:
            yield
        finally:
            del self._opening[user]
            if session := self._sessions.of_user.get(user):
                self.check(session)

    async def displace(self, session: Session) -> None:
        """End the user's last session. Its connection would take broadcasts from the new one, so it goes first."""
        user = session.caller.code
        if (old := self._sessions.of_user.get(user)) and self.detach(old) and old.reply_to != session.reply_to:
            # Both connections read one broadcast queue, where the new one could take the report for its own.
            self._tell(user, old.id, DISPLACED, displaced_queue=old.reply_to)
            await self._broker.close_displaced(old.reply_to, session.reply_to, DISPLACED)

    def begin(self, session: Session) -> None:
        """Put a session in the place of its user's last one, whose login the same commit has ended."""
        user = session.caller.code
        self._sessions.add(session)
        if self._opening[user]:
            self._guards[session] = self._tasks.create_task(self._guard(session))
            self._check_rights(session)
        else:
            self.end(session)

    def lose(self, user: str, *, queue: str | None) -> None:
        if user in self._opening and queue in (None, self._opening[user]):
            self._opening[user] = None
        if (session := self._sessions.of_user.get(user)) and queue in (None, session.reply_to):
            self.end(session)

    def check(self, session: Session) -> None:
        """End a session that can run no more commands. A login that is under way may be displacing it."""
        if (session.lane.is_broken or session.lane.is_closed) and session.caller.code not in self._opening:
            self.end(session, DISMISSED if session.login.is_dismissed else LANE_FAILED)

    def end(self, session: Session, why: str = "", *, keeps_row: bool = False) -> None:
        """End a session and fire its action. A user that is still connected is told `why`."""
        if self.detach(session):
            self.release(session, keeps_row=keeps_row)
            if why:
                self._tell(session.caller.code, session.id, why)

    def detach(self, session: Session) -> bool:
        """Take no more of a session's requests, and send it no more broadcasts. Say whether it was still on."""
        if self._sessions.of_user.get(session.caller.code) is not session:
            return False
        self._sessions.remove(session)
        if guard := self._guards.pop(session, None):
            guard.cancel()
        return True

    def release(self, session: Session, *, keeps_row: bool = False) -> None:
        """Fire the action behind the commands admitted so far, unless the login has ended. No later command runs."""

        def close(turn: Turn) -> None:
            session.lane.is_broken = True
            if not keeps_row:
                actions.forget(turn, connection=session.login.id)

        session.login.end()
        self._watch.queue(Step(session.caller.member, close, must_run=True))

    def disconnect(self, user: str, reason: str) -> None:
        """Close a user's connections to the broker, behind the answer that is being made. Nobody waits for that."""
        self._tasks.create_task(self._broker.close_connections(user, reason))

    async def _take_over(self) -> None:
        while not self.has_taken_over.is_set():
            try:
                untold: Any = await self._watch.run("", partial(actions.take_over, server=self._watch.server))
            except Refusal:
                await asyncio.sleep(RETRY_SECONDS)
                continue
            for user, session in untold:
                self._tell(user, session, SERVER_CHANGED)
            self.has_taken_over.set()

    async def _guard(self, session: Session) -> None:
        await session.login.dismissal()
        self.check(session)

    def _hear(self, entry: Entry) -> None:
        if entry.type == DROP:
            for user in json.loads(entry.data):
                self.lose(user, queue=None)
                self.disconnect(user, "SCENARIO_DROP")
        elif entry.type == CLOSED:
            closed = json.loads(entry.data)
            session = self._sessions.of_user.get(closed["user"])
            if closed["way"] == Way.M7 and (not session or session.login.id == closed["connection"]):
                if session:
                    self.end(session, CLOSED_BY_OPERATOR)
                self.disconnect(closed["user"], "CLOSED_BY_OPERATOR")
        else:
            for session in list(self._sessions.of_user.values()):
                self._check_rights(session)

    def _check_rights(self, session: Session) -> None:
        was = session.caller
        try:
            current = self._broadcaster.references[Directory].require(was, Right.READ_MARKET)
        except Refusal as refusal:
            self.end(session, refusal.message)
            return
        if (current.role, current.member, current.visible) != (was.role, was.member, was.visible):
            self.end(session, ROLE_CHANGED)

    def _beat(self) -> None:
        if queues := [addresses.BROADCAST_QUEUE + user for user in self._sessions.of_user]:
            body = f"SYSTEM_ALIVE:{HEARTBEAT_MS}".encode()
            self._broker.send(Outgoing(HEARTBEAT_KEY, body, addresses.HEARTBEAT, queues=queues))

    def _tell(self, user: str, session: int, why: str, *, displaced_queue: str = "") -> None:
        """Report a session's end. The broadcast has no number, as its user is in no group by now."""
        names = self._broadcaster.references[Names]
        if user not in names.user_ids:  # A reset has removed the user.
            return
        report = logout_report(names, user, session, why, forced=bool(displaced_queue))
        body, encoding = encode(report, market=names.market)
        if displaced_queue:
            self._broker.send(Outgoing(displaced_queue, body, addresses.RESPONSE, report.tag, encoding))
        else:
            key, queues = addresses.KEY_PREFIX + groups.of_user(user).key, [addresses.BROADCAST_QUEUE + user]
            self._broker.send(Outgoing(key, body, addresses.BROADCAST, report.tag, encoding, queues=queues))
