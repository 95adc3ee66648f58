"""What an auction is cleared from. Prices and volumes are in millionths; a purchase is positive and a sale negative."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, NamedTuple, TypeAlias

from base.units import Price, Quantity

PriceRule: TypeAlias = Literal["marginal", "lowest_cost"]
BlockCode: TypeAlias = Literal["C01", "C02", "C04", "C88"]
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


class Group(NamedTuple):
    """An exclusive group or a loop. Its number names it within one portfolio and bidding level."""

    portfolio: str
    level: str
    is_loop: bool
    number: int

    @property
    def name(self) -> str:
        return f"{'loop' if self.is_loop else 'exclusive group'} {self.number}"


class Block(NamedTuple):
    """A block has a parent (C02), an exclusive group (C04), a loop (C88), or none of them (C01)."""

    id: int
    portfolio: str
    level: str
    parent: int | None
    price: Price
    volumes: tuple[Quantity, ...]
    """One for each period; of one sign, and not all zero."""
    version: int = 1
    user: str = ""
    exclusive: int | None = None
    loop: int | None = None

    @property
    def code(self) -> BlockCode:
        return block_code(self.parent, self.exclusive, self.loop)

    @property
    def group(self) -> Group | None:
        number = self.exclusive or self.loop
        return Group(self.portfolio, self.level, bool(self.loop), number) if number else None


def block_code(parent: int | None, exclusive: int | None, loop: int | None) -> BlockCode:
    return "C02" if parent else "C04" if exclusive else "C88" if loop else "C01"


def by_group(blocks: Iterable[Block]) -> dict[Group, list[Block]]:
    """Give the blocks of each exclusive group and each loop."""
    groups: dict[Group, list[Block]] = {}
    for block in blocks:
        if group := block.group:
            groups.setdefault(group, []).append(block)
    return groups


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
