"""A block is delivered in a span of adjoining contracts. This module finds and checks that span."""

from dataclasses import replace
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from base.clock import instant_text
from markets.listing import ListedContract, Listing
from trading import refusals
from trading.book.order import Order
from trading.engine.contracts import open_contract

MINUTE = timedelta(minutes=1)


def of(listing: Listing, order: Order) -> list[ListedContract]:
    """Give the contracts that an order is delivered in. Only a block has more than one."""
    first = listing.contracts[order.contract_id]
    return listing.spanned(first, order.minutes) if order.last_contract_id else [first]


def is_halted(listing: Listing, order: Order) -> bool:
    return any(listing.obstacle(contract, order.area_id) for contract in of(listing, order))


def open_span(listing: Listing, first_id: int, last_id: int | None, *, now: datetime) -> ListedContract:
    """Give a contract that is open now. A block's span is given as one contract, which closes with its earliest."""
    first = open_contract(listing, first_id, now=now)
    if last_id is None:
        return first
    last = open_contract(listing, last_id, now=now, field="last_contract")
    if last.product is not first.product:
        raise refusals.BLOCK_MISFITS(field="last_contract", cause=f"{last.name} is of another product")
    if last.delivery_start < first.delivery_end:
        raise refusals.BLOCK_REVERSED(field="last_contract", first=first.name, last=last.name)
    local = first.delivery_start.astimezone(ZoneInfo(first.product.schedule.time_zone))
    if local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset():
        raise refusals.BLOCK_IN_REPEATED_HOUR(field="contract", contract=first.name)
    minutes = (last.delivery_end - first.delivery_start) // MINUTE
    spanned, reached = listing.spanned(first, minutes), first.delivery_start
    for contract in spanned:
        if contract.delivery_start > reached:
            raise refusals.BLOCK_MISFITS(field="last_contract", cause=f"none is listed from {instant_text(reached)}")
        open_contract(listing, contract.id, now=now, field="last_contract")
        reached = max(reached, contract.delivery_end)
    closes_at = min(contract.closes_at for contract in spanned)
    return replace(first, name=f"{first.name} to {last.name}", minutes=minutes, closes_at=closes_at)
