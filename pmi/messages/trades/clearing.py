"""These inquiries give trades' settlement states, and the clearing houses with the caller's accounts."""

from collections.abc import Iterator
from datetime import datetime

from base.spans import Span
from clearinghouse.settlement import queries as settlement
from clearinghouse.settlement.models import Settings, State
from clearinghouse.settlement.refusals import SWITCHED_OFF
from markets.listing import Listing
from markets.m7_names import Names
from markets.models import ClearingAccount, ClearingHouse, ClearingRecord
from members.models import NOT_DELETED
from pmi.messages.trades import bounds, records
from pmi.requests import Reading
from pmi.wire.reading import Asked, Name
from pmi.wire.writing import Element, element, text_element
from trading import queries


class StlmntProcessInfoReq(Asked, frozen=True, kw_only=True):
    start_date: datetime
    end_date: datetime
    un_ackn_only: bool = False
    last_only: bool = True
    client_acct_id: Name | None = None


class ClgInfoReq(Asked, frozen=True, kw_only=True):
    pass


def settlement_states(reading: Reading, asked: StlmntProcessInfoReq) -> Element:
    if not Settings.current().enabled:
        raise SWITCHED_OFF()
    period, account = bounds.period(asked.start_date, asked.end_date), asked.client_acct_id
    if account:
        bounds.check_account(reading, account, field="clientAcctId")
    trades = queries.executed_in(records.trades_of(reading.caller, [account] if account else []), Span(*period))
    latest = dict(
        bounds.bounded(trades.order_by("id").values_list("id", "revision"), "trades", narrower="a shorter period")
    )
    stored = settlement.stored_for(latest)

    def entries() -> Iterator[Element]:
        for trade, last in latest.items():
            for revision in range(last if asked.last_only else 1, last + 1):
                state, _ = stored.get((trade, revision), settlement.NOT_STORED)
                if state == State.SENT or not asked.un_ackn_only:
                    # A state only goes forward, so its place among the states serves as its revision.
                    place = State.values.index(state) + 1
                    yield element(
                        "Trade", tradeId=trade, revisionNo=revision, stlmntState=state, stlmntRevisionNo=place
                    )

    return element("StlmntProcessInfoRprt", *entries())


def clearing_houses(reading: Reading, asked: ClgInfoReq) -> Element:
    """A member's user gets only the accounts of its own balancing groups, and only their houses."""
    caller, listing, names = reading.caller, reading.references[Listing], reading.references[Names]
    products = bounds.products_asked_for(reading)
    accounts: dict[str, list[Element]] = {}
    for row in ClearingAccount.objects.filter(NOT_DELETED).order_by("code"):
        listed = listing.clearing_accounts[row.code]
        if caller.member and listed.groups.isdisjoint(caller.groups):
            continue
        served = (each for each in products if each.needs_clearing_account and each.areas & listed.areas)
        account = element(
            "ClgAcct",
            *(text_element("prodName", names.products.m7[each.name]) for each in served),
            clgAcctId=names.account_ids[row.code],
            name=row.name,
            state=_state(row),
            revisionNo=row.revision,
        )
        accounts.setdefault(listed.house, []).append(account)
    houses = (
        element(
            "ClgHse", *accounts.get(row.code, ()), clgHseCode=row.code, clgHseName=row.name, clgHseState=_state(row)
        )
        for row in ClearingHouse.objects.filter(NOT_DELETED).order_by("code")
        if row.code in accounts or not caller.member
    )
    return element("ClgInfoRprt", element("ClgHseList", *houses))


def _state(row: ClearingRecord) -> str:
    return "ACTI" if row.state == ClearingRecord.State.ACTIVE else "IACT"
