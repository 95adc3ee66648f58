"""These records say how far the uncrossing of a contract's books has come. They are stored with the pending rounds."""

from typing import NamedTuple

from base.units import Price, Quantity


class Call(NamedTuple):
    """A call trades one book's crossed orders at one price, which is None until it is fixed."""

    market_area: str
    area: str | None = None
    """If this is given, only that delivery area's orders take part."""
    is_announced: bool = False
    """The end of a call auction is announced even if nothing trades."""
    price: Price | None = None
    keeps_all_apart: bool = False
    quantity: Quantity = 0
    """This much has traded between different members so far."""


class Uncrossing(NamedTuple):
    """These books of a contract may still be crossed after a change of phase. `uncrossing.py` works them off."""

    contract: int
    market_areas: tuple[str, ...] = ()
    calls: tuple[Call, ...] = ()
    prices: frozenset[tuple[str, Price]] = frozenset()


class Uncross(NamedTuple):
    """This request goes on with the uncrossings, until the turn has done so much work."""

    until: int
