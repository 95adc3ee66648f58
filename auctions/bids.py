"""What an auction is cleared from. Prices and volumes are in millionths; a purchase is positive and a sale negative."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple, TypeAlias

from base.units import Price, Quantity

PriceRule: TypeAlias = Literal["marginal", "lowest_cost"]
Points: TypeAlias = tuple[tuple[Price, Quantity], ...]
"""A stepwise curve from the floor to the cap: the volume falls as the price rises."""

MAX_PERIODS = 999
MAX_VIRTUAL_ID = 9_999
"""Up to this, a block's id names it only within its file."""


class Terms(NamedTuple):
    """A session's. The floor and the cap are multiples of the price tick."""

    floor: Price
    cap: Price
    price_tick: Price
    volume_tick: Quantity
    price_rule: PriceRule
    minutes: tuple[int, ...]
    """The real length of each period. They are numbered from 1."""


class Linear(NamedTuple):
    """A portfolio has one in a bidding level. A period with no curve is no bid."""

    id: int
    portfolio: str
    level: str
    curves: Mapping[int, Points]
    version: int = 1
    user: str = ""


class Block(NamedTuple):
    """With no parent it is a C01, and with one a C02."""

    id: int
    portfolio: str
    level: str
    parent: int | None
    price: Price
    volumes: tuple[Quantity, ...]
    """One for each period; of one sign, and not all zero."""
    version: int = 1
    user: str = ""


class Capacity(NamedTuple):
    """The most that may flow from one bidding level to another in a period. Only whole 0.001 MW of it are used."""

    source: str
    target: str
    period: int
    limit: Quantity


class Book(NamedTuple):
    terms: Terms
    linear: Sequence[Linear]
    blocks: Sequence[Block]
    capacities: Sequence[Capacity] = ()
    """At most one for each direction and period. Where there is none, nothing flows."""

    def levels_with_orders(self) -> set[str]:
        return {order.level for order in self.linear} | {block.level for block in self.blocks}

    def levels(self) -> set[str]:
        """With those that only a capacity names."""
        return self.levels_with_orders() | {name for each in self.capacities for name in (each.source, each.target)}
