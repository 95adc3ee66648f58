"""This module reports a member's cash limits, and broadcasts each change of what is available.

The revision of a current limit is the number of the event that changed it, so it rises across restarts.
"""

from collections.abc import Iterator
from datetime import date, datetime
from functools import partial

import msgspec

from base.clock import midnight, trading_day
from base.days import YEARS
from base.wire import MAX_ID, whole_number
from journal.memory import References
from journal.queries import head_seq
from journal.turn import Entry
from markets.m7_names import Names
from pmi import groups
from pmi.broadcaster import Broadcaster
from pmi.messages.limits.members import member_asked_for, member_of
from pmi.requests import Reading
from pmi.wire.amounts import Shift
from pmi.wire.reading import Asked, Name
from pmi.wire.writing import Element, element
from risk import queries, schemas
from risk.models import Account

CENTS = Shift(2)
"""A shift rounds down, also below zero, so a report never overstates what is available."""
MEMBERS_AT_ONCE = 20

_decode_cash = msgspec.json.Decoder(schemas.Cash).decode


class CashLmtReq(Asked, frozen=True, kw_only=True):
    mbr_id: Name


def cash_limits(reading: Reading, asked: CashLmtReq) -> Element:
    return _report(reading.references, member_asked_for(reading, asked.mbr_id), today=trading_day(reading.now))


class CashLimits:
    """This source sends a delta for each balance that has changed, and a full report if a limit has."""

    def __init__(self, broadcaster: Broadcaster) -> None:
        self._broadcaster = broadcaster

    async def take(self, entries: list[Entry]) -> None:
        broadcaster, names = self._broadcaster, self._broadcaster.references[Names]
        if not broadcaster.sessions.of_user:
            return
        latest: dict[queries.Key, tuple[int, schemas.Cash]] = {}
        changed: dict[str, None] = {}
        for entry in entries:
            if entry.type in ("cash", "cash_limit") and broadcaster.is_heard(groups.of_member(names, member_of(entry))):
                if entry.type == "cash":
                    cash = _decode_cash(entry.data)
                    latest[cash.member, cash.currency] = entry.seq, cash
                else:
                    changed[member_of(entry)] = None
        for seq, cash in latest.values():
            delta = element(
                "CashLmtDeltaRprt",
                mbrId=names.members.m7[cash.member],
                cashLmt=CENTS.write(cash.current),
                decShft=CENTS.digits,
                currency=cash.currency,
                revisionNo=seq,
            )
            broadcaster.send(groups.of_member(names, cash.member), delta)
        members = list(changed)
        for start in range(0, len(members), MEMBERS_AT_ONCE):
            some = members[start : start + MEMBERS_AT_ONCE]
            for member, report in zip(some, await broadcaster.read(partial(self._reports, some)), strict=True):
                broadcaster.send(groups.of_member(names, member), report)

    def _reports(self, members: list[str]) -> list[Element]:
        journal = self._broadcaster.journal
        with journal.reading() as references:
            return [_report(references, member, today=trading_day(journal.clock.now())) for member in members]


def _report(references: References, member: str, *, today: date) -> Element:
    head, changed = head_seq(), dict(Account.objects.filter(member=member).values_list("currency", "changed_seq"))
    current = (
        element(
            "CurrentCashLmt",
            currentCashLmt=CENTS.write(balance.current),
            decShft=CENTS.digits,
            currency=currency,
            # A row that was written with no event of its own has the number of an event that is yet to come.
            currentCashLmtRevision=min(changed.get(currency, 0), head),
        )
        for (_, currency), balance in queries.balances([member], queries.cash_currencies(references)).items()
    )
    lists = element("CurrentCashLmtList", *current), element("CashLmtList", *_configured(member, today))
    return element("CashLmtRprt", *lists, mbrId=references[Names].members.m7[member])


def _configured(member: str, today: date) -> Iterator[Element]:
    """Give each limit with the terms that are in force. Only those that the member now trades under are active."""
    rows = list(queries.live_limits().filter(member=member).order_by("id"))
    standings = queries.standings(rows, today=today)
    for row in rows:
        limit, external = row.in_force or row.as_entered, whole_number(row.external_id)
        yield element(
            "CashLmt",
            lmtId=row.id,
            revisionNo=row.revision,
            state="ACTI" if standings[row.id] == "applies" else "IACT",
            cashLmt=CENTS.write(limit.amount),
            decShft=CENTS.digits,
            currency=row.currency,
            startDate=_start_of(limit.valid_from),
            endDate=limit.valid_to and _start_of(limit.valid_to),
            externalLmtId=external if external is not None and external < MAX_ID else None,
        )


def _start_of(day: date) -> datetime:
    """The clearing house may date a limit from the year 1, whose first midnight no instant in UTC can hold."""
    return midnight(max(day, date(YEARS[0], 1, 1)))
