"""An auction that exists only as files, for `clear_auction`."""

from itertools import count

from auctions import families, groups
from auctions.bids import Book, Linear, PriceRule, Terms
from auctions.files import blocks, linear
from auctions.files.network import capacities
from auctions.files.sent import Sent, SentBlock, SentLinear
from auctions.files.spellings import Spellings
from base.errors import Faults
from base.sheets.refusals import NO_ROWS
from base.units import CENT, ONE, Price

VOLUME_TICK = ONE // 1_000
HOUR_MINUTES = 60


class FaultyBlocks(Faults):
    """The faults are in the block file, and not in the linear one."""


class FaultyCapacities(Faults):
    """The faults are in the capacity file."""


def read_book(linear_file: bytes, block_file: bytes | None, *, price_rule: PriceRule) -> Book:
    """The files are read twice: for the terms that they imply, and then against those as an upload would be."""
    curves = linear.read(linear_file, None)
    if curves.faults:
        raise Faults(curves.faults)
    terms = _terms(curves.orders, _read_blocks(block_file, None).orders, price_rule)
    curves, sent = linear.read(linear_file, terms), _read_blocks(block_file, terms)
    if curves.faults:
        raise Faults(curves.faults)
    spellings = Spellings((row.portfolio for row in curves.orders), (row.level for row in curves.orders))
    sent.orders = [spellings.applied_to(row) for row in sent.orders]
    taken = {row.id for row in sent.orders} | {row.parent for row in sent.orders} | sent.faulty_ids
    unused = (number for number in count(1) if number not in taken)
    numbered = {row.id or next(unused): row for row in sent.orders}
    found = {number: row.as_block(number) for number, row in numbered.items()}
    lines = {number: row.line for number, row in numbered.items()}
    faults = [*sent.faults, *families.faults(found, lines, left_out=sent.faulty_ids)]
    if faults := faults or [*groups.faults(found.values(), ((lines[key], block) for key, block in found.items()))]:
        raise FaultyBlocks(faults)
    orders = [Linear(row.id or row.line, row.portfolio, row.level, row.curves) for row in curves.orders]
    return Book(terms, orders, list(found.values()))


def coupled(book: Book, capacity_file: bytes) -> Book:
    try:
        return book._replace(capacities=capacities.read(capacity_file, book.terms, book.levels_with_orders()))
    except Faults as faults:
        raise FaultyCapacities(faults.errors) from None


def _read_blocks(content: bytes | None, terms: Terms | None) -> Sent[SentBlock]:
    try:
        return Sent() if content is None else blocks.read(content, terms)
    except Faults as faults:
        if faults.errors[0].code == NO_ROWS.code:  # The export of a session with no blocks.
            return Sent()
        raise FaultyBlocks(faults.errors) from None


def _terms(curves: list[SentLinear], sent: list[SentBlock], price_rule: PriceRule) -> Terms:
    prices = {price for order in curves for points in order.curves.values() for price, _ in points}
    periods = [period for order in curves for period in order.curves]
    periods += [period for block in sent for period, volume in enumerate(block.volumes, 1) if volume]
    tick = _tick(prices | {block.price for block in sent})
    return Terms(min(prices), max(prices), tick, VOLUME_TICK, price_rule, (HOUR_MINUTES,) * max(periods))


def _tick(prices: set[Price]) -> Price:
    """A cent, or the last decimal that any price has."""
    tick = CENT
    while any(price % tick for price in prices):
        tick //= 10
    return tick
