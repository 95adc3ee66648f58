"""Contracts are made ahead, open and close by themselves."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import asdict
from datetime import datetime, timedelta
from functools import cache, partial

from django.db.models import Exists, Max, OuterRef

from base.clock import instant_text
from journal import audiences
from journal.memory import References
from journal.schedules import Due
from journal.table import Table
from journal.turn import Turn
from markets import contract_events
from markets.listing import LIST_AHEAD, ListedContract, Listing
from markets.models import Contract, Halt, Product
from markets.phases.planning import plan
from markets.phases.state import Phases
from members.requests import Expire
from messages import notices
from messages.actions import announce

_STATES = Table(Contract, ("id", "state"))


def due_contracts(references: References, now: datetime) -> Iterator[Due]:
    listing = references[Listing]
    if listing.next_due_at is None or now < listing.next_due_at:
        return
    for product in listing.products.values():
        if product.extend_at and product.extend_at <= now:
            yield Due(product.extend_at, f"list contracts of {product.name}", partial(extend, product=product.name))
    closing = [contract for contract in listing.contracts.values() if contract.closes_at <= now]
    read_series = cache(partial(_series_of, closing))  # After a long stop, hundreds of closes share this one query.
    for contract in closing:
        name = f"close {contract.product.name} {contract.name}"
        yield Due(contract.closes_at, name, partial(_close, contract=contract, read_series=read_series))
    opening = defaultdict(list)
    for contract in listing.contracts.values():
        if contract.is_pending and contract.opens_at <= now < contract.closes_at:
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
    row.next_day = day
    row.save(update_fields=["next_day"])
    turn.reference_changed(Listing)
    made = Contract.objects.filter(id__gt=newest)
    if row.phases:
        plan(turn, made.values_list("id", flat=True))
    contract_events.publish(turn, made.filter(state=Contract.State.OPEN))


def _open(turn: Turn, *, contracts: list[int]) -> None:
    rows = Contract.objects.filter(id__in=contracts)
    rows.update(state=Contract.State.OPEN)
    contract_events.publish(turn, rows)
    turn.reference_changed(Listing)


def close(turn: Turn, *, contract: ListedContract) -> None:
    _close(turn, contract=contract, read_series=partial(_series_of, [contract]))


def _close(turn: Turn, *, contract: ListedContract, read_series: Callable[[], dict[int, list[Contract]]]) -> None:
    turn.ask(Expire(contract.id))
    if turn.is_full:
        return  # It stays due.
    series = read_series()[contract.id]
    row = next(row for row in series if row.id == contract.id)
    turn.on_undo(setattr, row, "state", row.state)  # The turn's other closes share these rows.
    row.state = Contract.State.CLOSED
    _STATES.amend([(row.id, row.state)])
    turn.live_state(Phases).delete(turn, contract.id)
    contract_events.publish_row(turn, row, product=contract.product.name)
    if row.is_halted:  # type: ignore[attr-defined]
        Halt.objects.filter(contract=contract.id).delete()
    turn.reference_changed(Listing)
    if all(row.state == Contract.State.CLOSED for row in series):
        name = (
            f"{series[0].name} to {series[-1].name}, a series of {len(series)} contracts,"
            if series[1:]
            else contract.name
        )
        announce(turn, notices.CONTRACT_CLOSED, audiences.EVERYONE, product=contract.product.name, contract=name)


def _series_of(closing: list[ListedContract]) -> dict[int, list[Contract]]:
    """Find for each contract the unbroken series of deliveries, such as a gas day's hours, that close together with it.

    They share one notice, which the last to close sends. They are read from the table, as closing may take several
    turns. A contract that trades during its delivery is a series by itself.
    """
    rows = Contract.objects.filter(
        product__in={contract.product.id for contract in closing},
        closes_at__range=(min(c.closes_at for c in closing), max(c.closes_at for c in closing)),
        delivery_start__gte=min(min(c.closes_at, c.delivery_start) for c in closing),
    ).annotate(is_halted=Exists(Halt.objects.filter(contract=OuterRef("id"))))
    found: dict[int, list[Contract]] = {}
    latest: dict[tuple[int, datetime], list[Contract]] = {}
    for row in rows.order_by("delivery_start", "delivery_end"):
        series: list[Contract] = []
        if row.delivery_start >= row.closes_at:
            before = latest.get((row.product_id, row.closes_at))
            series = before if before and before[-1].delivery_end == row.delivery_start else []
            latest[row.product_id, row.closes_at] = series
        series.append(row)
        found[row.id] = series
    return found
