"""This module reports users: a session's own, also whenever its record changes, and the list of a member's."""

import asyncio
from functools import partial
from typing import Annotated, NamedTuple
from weakref import WeakKeyDictionary

from django.db import Error as DatabaseError
from msgspec import Meta

from base.errors import ACCESS_DENIED
from journal import audiences
from journal.turn import Entry
from markets.m7_names import Names
from members.models import State, User
from members.refusals import UNKNOWN_MEMBER
from members.roles import Right
from pmi import groups
from pmi.broadcaster import Broadcaster
from pmi.requests import Context, Reading
from pmi.sessions import Session
from pmi.wire.reading import Asked, Name
from pmi.wire.writing import Element, element, text_element

NO_MEMBER = "ADMIN"
"""The schema requires a member and an account even of a user that has neither."""
STATES: dict[str, str] = {State.ACTIVE: "ACTI", State.SUSPENDED: "SUSP", State.DELETED: "DELE"}
LOSS_CHARACTERS = 300
RETRY_SECONDS = 1.0


class AllUsersReq(Asked, frozen=True, kw_only=True):
    mbr_id: Annotated[list[Name], Meta(max_length=1000)] = []


class Record(NamedTuple):
    code: str
    member_name: str
    accounts: list[str]
    roles: list[str]
    attributes: dict[str, object]

    def element(self, **more: object) -> Element:
        accounts = (text_element("AssgAcctId", account) for account in self.accounts)
        roles = (text_element("UsrRole", role) for role in self.roles)
        return element("Usr", *accounts, *roles, **self.attributes, **more)


def records(names: Names, **filters: object) -> list[Record]:
    users = User.objects.filter(**filters).select_related("member").prefetch_related("balancing_groups")
    return [_record(names, user) for user in users.order_by("code")]


def user_report(record: Record, session: int, *, loss: str = "") -> Element:
    told = loss[:LOSS_CHARACTERS] or None
    return element("UserRprt", record.element(sessionId=session, mbrName=record.member_name, connectionLossMsg=told))


def all_users(reading: Reading, asked: AllUsersReq) -> Element:
    """A member's users see each other, and only operators see more. Nobody is given an e-mail address."""
    caller, names = reading.caller, reading.references[Names]
    if not (caller.member or caller.may(Right.SUPERVISE)):
        raise ACCESS_DENIED()
    for sent in asked.mbr_id:
        if sent not in names.members.ours or not caller.sees(names.members.ours[sent]):
            raise UNKNOWN_MEMBER(field="mbrId", member=sent)
    members = [caller.member] if caller.member else [names.members.ours[sent] for sent in asked.mbr_id]
    found = records(names, member__in=members) if members else records(names)
    return element("AllUsersResp", element("UsrList", *(each.element(loginId=each.code) for each in found)))


class UserChanges:
    """This part reads the records in a task of its own, so that no other broadcast waits for the query."""

    def __init__(self, broadcaster: Broadcaster) -> None:
        self._broadcaster = broadcaster
        self._reported: WeakKeyDictionary[Session, Record] = WeakKeyDictionary()
        self._may_differ = asyncio.Event()

    def note(self, session: Session, record: Record) -> None:
        """Remember what a login reports. The record may have changed again since that login's commit."""
        self._reported[session] = record
        self._may_differ.set()

    async def take(self, entries: list[Entry]) -> None:
        if self._broadcaster.sessions.of_user and any(entry.audience == audiences.PROCESSES for entry in entries):
            self._may_differ.set()

    async def run(self, context: Context) -> None:
        current = self._broadcaster.sessions.of_user
        while True:
            await self._may_differ.wait()
            self._may_differ.clear()
            sessions = dict(current)
            try:
                found = await self._broadcaster.read(partial(self._read, list(sessions)))
            except DatabaseError:
                await asyncio.sleep(RETRY_SECONDS)
                self._may_differ.set()
                continue
            for record in found:
                session = sessions[record.code]
                if current.get(record.code) is session and self._reported.get(session) != record:
                    self._reported[session] = record
                    self._broadcaster.send(groups.of_user(record.code), user_report(record, session.id))

    def _read(self, users: list[str]) -> list[Record]:
        with self._broadcaster.journal.reading() as references:
            return records(references[Names], code__in=users)


def _record(names: Names, user: User) -> Record:
    attributes: dict[str, object] = {
        "usrId": names.user_ids[user.code],
        "revisionNo": user.revision,
        "name": user.name,
        "usrCode": names.users.m7[user.code],
        "mbrId": names.members.m7[user.member.code] if user.member else NO_MEMBER,
        "defaultAcctId": user.default_group_id or NO_MEMBER,
        "state": STATES[user.state],
    }
    own = list(user.balancing_groups.all())
    served = (names.clients_of_account.get(group.code, ()) for group in own if group.state == State.ACTIVE)
    accounts = sorted({group.code for group in own}.union(*served))
    roles = [
        user.role.upper(),
        *(["ON_BEHALF"] if user.on_behalf else []),
        *(["OWN_TRADING"] if user.own_trading else []),
    ]
    return Record(user.code, user.member.name if user.member else NO_MEMBER, accounts, roles, attributes)
