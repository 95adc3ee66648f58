"""Contracts are made ahead, open and close by themselves."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import asdict
from datetime import datetime, timedelta
from functools import partial

from journal import audiences
from journal.memory import Due, References
from journal.turn import Turn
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
        yield Due(opens_at, f"open the contracts of {opens_at}", partial(_open, contracts=contracts))


def extend(turn: Turn, *, product: str) -> None:
    """Make a product's contracts up to a day before they open. Those already past are left out."""
    row = Product.objects.get(name=product)
    schedule = row.schedule
    day = max(row.next_day, schedule.day_of(turn.now))
    while schedule.opens_at(day) - LIST_AHEAD <= turn.now:
        state = Contract.State.OPEN if schedule.opens_at(day) <= turn.now else Contract.State.PENDING
        periods = (period for period in schedule.periods(day) if period.closes_at > turn.now)
        contracts = [Contract(product=row, state=state, **asdict(period)) for period in periods]
        Contract.objects.bulk_create(contracts, ignore_conflicts=True)  # An operator may have made one by hand.
        day += timedelta(days=1)
    row.next_day = day
    row.save(update_fields=["next_day"])
    turn.reference_changed(Listing)


def _open(turn: Turn, *, contracts: list[int]) -> None:
    Contract.objects.filter(id__in=contracts).update(state=Contract.State.OPEN)
    turn.reference_changed(Listing)


def close(turn: Turn, *, contract: ListedContract) -> None:
    turn.ask(Expire(contract.id))
    if turn.is_full:
        return  # It stays due.
    Contract.objects.filter(id=contract.id).update(state=Contract.State.CLOSED)
    Halt.objects.filter(contract=contract.id).delete()
    turn.reference_changed(Listing)
    announce(turn, notices.CONTRACT_CLOSED, audiences.EVERYONE, product=contract.product.name, contract=contract.name)
