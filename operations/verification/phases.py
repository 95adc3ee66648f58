"""These checks hold the table of phases against its events, and the books against their phases."""

import json
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from django.db.models import Case, Max, Min, Q, When

from journal.models import Event
from markets.models import Contract, ContractPhase
from operations.verification.amounts import shown
from trading.models import Order, PendingRounds

PHASES = ("CLSD", "AUCT", "CONT", "SDAT", "BALA")
MAY_CROSS = {"CLSD", "AUCT", "BALA"}
"""A closed book is as an earlier phase has left it."""


def differences() -> Iterator[str]:
    yield from _table()
    yield from _books()


def _table() -> Iterator[str]:
    events = Event.objects.filter(audience="contracts", type="phase").order_by("seq").values_list("data", flat=True)
    told = {(each["contract"], each["market_area"]): each for each in map(json.loads, events.iterator())}
    for row in ContractPhase.objects.select_related("contract").order_by("contract", "market_area"):
        name = f"The phase of contract {row.contract_id} in {row.market_area_id}"
        event = told.pop((row.contract_id, row.market_area_id), None)
        if row.phase not in PHASES or row.next_phase not in PHASES:
            yield f"{name} is {row.phase} and then {row.next_phase}, of which one is no phase."
        elif row.contract.state == "closed":
            yield f"{name} has outlasted the contract."
        elif row.ends_at and row.ends_at < row.started_at:
            yield f"{name} ends before it starts."
        elif event and (event["phase"], event["revision"]) != (row.phase, row.revision):
            yield f"{name} is {row.phase} in revision {row.revision}, which its last event does not say."
    still_open = set(Contract.objects.filter(state="open").values_list("id", flat=True))
    for (contract, market_area), event in told.items():
        if contract in still_open and event["phase"] != "CONT":
            yield f"The phase of contract {contract} in {market_area} is missing, but was {event['phase']}."


def _books() -> Iterator[str]:
    """An order that trades whole can only meet one of the same span and quantity. Lift products never match."""
    size = Case(When(Q(restriction="AON") | Q(type="BLOCK"), then="quantity"), default=None)
    rows = Order.objects.filter(state="ACTI", priority__gt=0, contract__product__hit_and_lift=False).annotate(size=size)
    sides = rows.values_list("contract", "market_area", "last_contract", "size", "area")
    bids: dict[tuple[Any, ...], dict[str, int]] = defaultdict(dict)
    asks: dict[tuple[Any, ...], dict[str, int]] = defaultdict(dict)
    for best, side, aggregate in ((bids, "BUY", Max), (asks, "SELL", Min)):
        for *key, area, price in sides.filter(side=side).annotate(aggregate("price")):
            best[tuple(key)][area] = price
    for book, own in bids.items():
        if book not in asks or max(own.values()) < min(asks[book].values()):
            continue
        contract, market_area, last_contract, _ = book
        spanned = _spanned(contract, last_contract)
        stored = ContractPhase.objects.filter(contract__in=spanned, market_area=market_area)
        phases = set(stored.values_list("phase", flat=True))
        if phases & MAY_CROSS or spanned & _being_uncrossed():
            continue
        facing = [(market_area, max(own.values()), min(asks[book].values()))]
        if "SDAT" in phases:
            facing = [(area, bid, asks[book][area]) for area, bid in own.items() if area in asks[book]]
        for area, bid, ask in facing:
            if bid >= ask:
                yield f"The book of contract {contract} in {area} is crossed: bid {shown(bid)}, ask {shown(ask)}."


def _spanned(contract: int, last_contract: int | None) -> set[int]:
    if last_contract is None:
        return {contract}
    first, last = (Contract.objects.get(id=each) for each in (contract, last_contract))
    within = {"delivery_start__gte": first.delivery_start, "delivery_end__lte": last.delivery_end}
    return set(Contract.objects.filter(product=first.product_id, **within).values_list("id", flat=True))


def _being_uncrossed() -> set[int]:
    """The stored rounds have a third item while the end of a phase is being worked off. It lists those contracts."""
    stored = (json.loads(rounds) for rounds in PendingRounds.objects.values_list("rounds", flat=True))
    return {contract for pending in stored for listed in pending[2:3] for contract, *_ in listed}
