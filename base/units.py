"""Prices, quantities and cash as integers in millionths, and their decimal texts."""

from decimal import Decimal
from functools import lru_cache
from typing import TypeAlias

Price: TypeAlias = int
"""Millionths of a currency unit for one MWh."""
Quantity: TypeAlias = int
"""Millionths of a MW."""
Cash: TypeAlias = int
"""Millionths of a currency unit."""

ONE = 1_000_000
CENT = ONE // 100
MAX_CASH: Cash = 10**12 * ONE
"""The bound on a limit and on a member's gross cash values. Sums of a few of them fit 64 bits."""


def millionths(number: str | int | Decimal) -> int:
    """Convert a number exactly, or raise ValueError if it is finer than a millionth."""
    numerator, denominator = Decimal(number).as_integer_ratio()
    whole, rest = divmod(numerator * ONE, denominator)
    if rest:
        raise ValueError(f"{number} has more than six decimals")
    return whole


def decimal_text(amount: int, *, min_decimals: int) -> str:
    """Write millionths without losing a digit."""
    whole, fraction = divmod(abs(amount), ONE)
    decimals = f"{fraction:06d}".rstrip("0").ljust(min_decimals, "0")
    return f"{'-' if amount < 0 else ''}{whole}.{decimals}"


@lru_cache(maxsize=16_384)
def price_text(price: Price) -> str:
    return decimal_text(price, min_decimals=2)


@lru_cache(maxsize=16_384)
def quantity_text(quantity: Quantity) -> str:
    return decimal_text(quantity, min_decimals=1)


def cash_text(cash: Cash) -> str:
    return decimal_text(cash, min_decimals=2)


def readable_cash(cash: Cash) -> str:
    """Write cash for people: grouped and to the cent. A fraction of a cent shows as one, so only zero reads 0.00."""
    whole, cents = divmod(max(rounded(abs(cash), CENT), 1) if cash else 0, 100)
    return f"{'-' if cash < 0 else ''}{whole:,}.{cents:02}"


def readable_shortfall(*, needed: Cash, free: Cash) -> tuple[str, str]:
    """Write two amounts for a refusal. `needed` is rounded up and `free` down, so that either is safe to act on."""
    return readable_cash(-(-needed // CENT) * CENT), readable_cash(free // CENT * CENT)


def price_decimals(tick: Price) -> int:
    """Count the decimals with which prices are shown: those of the tick, and at least two."""
    return len(price_text(tick).partition(".")[2])


def readable_price(price: Price, tick: Price) -> str:
    """Write a price for people, rounded or padded to its product's decimals."""
    decimals = price_decimals(tick)
    step: int = ONE // 10**decimals
    return decimal_text(rounded(price, step) * step, min_decimals=decimals)


def rounded(dividend: int, divisor: int) -> int:
    """Halves go away from zero, so that a buyer's and a seller's amounts mirror each other."""
    return (dividend + divisor // 2) // divisor if dividend >= 0 else -((divisor // 2 - dividend) // divisor)


def energy_and_amount(price: Price, quantity: Quantity, minutes: int) -> tuple[int, Cash]:
    """Give what a trade delivers, in millionths of a MWh, and what it costs. Each is rounded once."""
    return rounded(quantity * minutes, 60), rounded(price * quantity * minutes, 60 * ONE)
