"""Contracts are made ahead, open and close by themselves."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import asdict
from datetime import datetime, timedelta
from functools import partial

from django.db.models import Max

from base.clock import instant_text
from journal import audiences
from journal.memory import References
from journal.schedules import Due
from journal.turn import Turn
from markets import contract_events
from markets.listing import LIST_AHEAD, ListedContract, Listing
from markets.models import Contract, Halt, Product
from members.requests import Expire
from messages import notices
from messages.actions import announce


def due_contracts(references: References, now: datetime) -> Iterator[Due]:
    listing = references[Listing]
    if listing.next_due_at is None or now < listing.next_due_at:
        return
    for product in listing.products.values():
        if product.extend_at and product.extend_at <= now:
            yield Due(product.extend_at, f"list contracts of {product.name}", partial(extend, product=product.name))
    opening = defaultdict(list)
    for contract in listing.contracts.values():
        if contract.closes_at <= now:
            name = f"close {contract.product.name} {contract.name}"
            yield Due(contract.closes_at, name, partial(close, contract=contract))
        elif contract.is_pending and contract.opens_at <= now:
            opening[contract.opens_at].append(contract.id)
    for opens_at, contracts in opening.items():
        yield Due(opens_at, f"open the contracts of {instant_text(opens_at)}", partial(_open, contracts=contracts))


def extend(turn: Turn, *, product: str) -> None:
    """Make a product's contracts up to a day before they open. Those already past are left out."""
    row = Product.objects.get(name=product)
    schedule = row.schedule
    day = max(row.next_day, schedule.day_of(turn.now))
    newest = Contract.objects.aggregate(id=Max("id", default=0))["id"]
    while schedule.opens_at(day) - LIST_AHEAD <= turn.now:
        state = Contract.State.OPEN if schedule.opens_at(day) <= turn.now else Contract.State.PENDING
        periods = (period for period in schedule.periods(day) if period.closes_at > turn.now)
        contracts = [Contract(product=row, state=state, **asdict(period)) for period in periods]
        Contract.objects.bulk_create(contracts, ignore_conflicts=True)  # An operator may have made one by hand.
        day += timedelta(days=1)
    contract_events.publish(turn, Contract.objects.filter(id__gt=newest, state=Contract.State.OPEN))
    row.next_day = day
    row.save(update_fields=["next_day"])
    turn.reference_changed(Listing)


def _open(turn: Turn, *, contracts: list[int]) -> None:
    _set_state(turn, contracts, Contract.State.OPEN)
    turn.reference_changed(Listing)


def close(turn: Turn, *, contract: ListedContract) -> None:
    turn.ask(Expire(contract.id))
    if turn.is_full:
        return  # It stays due.
    _set_state(turn, [contract.id], Contract.State.CLOSED)
    Halt.objects.filter(contract=contract.id).delete()
    turn.reference_changed(Listing)
    series = _closing_with(contract)
    if all(row.state == Contract.State.CLOSED for row in series):
        name = (
            f"{series[0].name} to {series[-1].name}, a series of {len(series)} contracts,"
            if series[1:]
            else contract.name
        )
        announce(turn, notices.CONTRACT_CLOSED, audiences.EVERYONE, product=contract.product.name, contract=name)


def _set_state(turn: Turn, contracts: list[int], state: Contract.State) -> None:
    rows = Contract.objects.filter(id__in=contracts)
    rows.update(state=state)
    contract_events.publish(turn, rows)


def _closing_with(contract: ListedContract) -> list[Contract]:
    """Find the unbroken series of deliveries, such as a gas day's hours, that close together with this contract.

    They share one notice, which the last to close sends. They are read from the table, as closing may take several
    turns. A contract that trades during its delivery is in no series.
    """
    together = Contract.objects.filter(product=contract.product.id, closes_at=contract.closes_at)
    all_series: list[list[Contract]] = []
    for row in together.filter(delivery_start__gte=contract.closes_at).order_by("delivery_start", "delivery_end"):
        if all_series and all_series[-1][-1].delivery_end == row.delivery_start:
            all_series[-1].append(row)
        else:
            all_series.append([row])
    return next((series for series in all_series if any(row.id == contract.id for row in series)), [])
