"""M7 writes amounts as integers with a decimal shift, and gives a block's span a contract id of its own."""

from decimal import Decimal
from functools import cache, lru_cache
from typing import NamedTuple

from base.units import ONE, millionths
from base.wire import Amount
from markets.listing import ListedProduct

USUAL_PRICE_SHIFT, USUAL_QUANTITY_SHIFT = 2, 3
"""Bots have these built in, so a product gets others only if its tick or its lot is finer."""
LARGEST_INT = 2**31 - 1
_SPAN_BITS = 31
"""A contract's own id fits these, as `operations/backup/ids.py` ensures."""

_millionths = lru_cache(maxsize=16_384)(millionths)


class Shift(NamedTuple):
    digits: int
    most: int = 2**63 - 1

    def write(self, amount: int | str) -> int:
        """Give M7's integer for an amount in millionths, or for its decimal text.

        One that M7's type cannot hold is written as the most that it can, as a client would fail on the message.
        """
        written: int = (_millionths(amount) if isinstance(amount, str) else amount) * 10**self.digits // ONE
        return written if -self.most <= written <= self.most else self.most if written > 0 else -self.most

    def read(self, sent: int) -> Amount:
        return Amount(Decimal(sent).scaleb(-self.digits))


class Shifts(NamedTuple):
    price: Shift
    quantity: Shift
    """M7's quantities have 32 bits. Only a product whose lot is under 0.001 can pass that."""
    volume: Shift
    """This writes a sum of quantities, which has 64 bits."""


def shifts_of(product: ListedProduct) -> Shifts:
    return _shifts(product.tick, product.lot)


@cache
def _shifts(tick: int, lot: int) -> Shifts:
    volume = _shift(lot, USUAL_QUANTITY_SHIFT)
    whole_lots = LARGEST_INT - LARGEST_INT % volume.write(lot)
    return Shifts(_shift(tick, USUAL_PRICE_SHIFT), Shift(volume.digits, whole_lots or LARGEST_INT), volume)


def _shift(step: int, usual: int) -> Shift:
    return Shift(next(digits for digits in range(usual, 7) if not step * 10**digits % ONE))


def contract_id(contract: int, last_contract: int | None) -> int:
    """Give M7's id of a contract, or of the span from it to `last_contract`."""
    return contract << _SPAN_BITS | last_contract if last_contract else contract


def split_contract_id(sent: int) -> tuple[int, int | None]:
    """Give the contract that M7's id names, and the last contract if it names a span."""
    first, last = divmod(sent, 1 << _SPAN_BITS)
    return (first, last) if first > 0 else (sent, None)
