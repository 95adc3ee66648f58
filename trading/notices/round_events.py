"""A round that has pairs leaves three events. Rounds can be frequent, so their notices are derived from those."""

from datetime import datetime
from typing import Literal, NamedTuple, Self

import msgspec

from base.units import Price, Quantity
from journal import audiences
from journal.turn import Turn

ROUND = "round"


class Summary(NamedTuple):
    """A summary names where a round takes place, and adds up what it has traded so far."""

    contract: int
    last_contract: int | None
    market_areas: tuple[str, ...]
    quantity: Quantity = 0
    prices: tuple[Price, ...] = ()
    """This has the lowest and the highest price. They differ if one was moved inside a pair's own limits."""

    def adding(self, quantity: Quantity, price: Price) -> Self:
        prices = (*self.prices, price)
        return self._replace(quantity=self.quantity + quantity, prices=(min(prices), max(prices)))


class RoundEvent(msgspec.Struct):
    step: Literal["started", "traded", "finished"]
    at: datetime
    contract: int
    last_contract: int | None
    market_areas: tuple[str, ...]
    quantity: Quantity
    prices: tuple[Price, ...]


def tell_started(turn: Turn, summary: Summary) -> None:
    turn.emit(audiences.ROUNDS, ROUND, RoundEvent("started", turn.now, *summary))


def tell_finished(turn: Turn, summary: Summary) -> None:
    if summary.quantity:  # All pairs may have lapsed.
        turn.emit(audiences.ROUNDS, ROUND, RoundEvent("traded", turn.now, *summary))
    turn.emit(audiences.ROUNDS, ROUND, RoundEvent("finished", turn.now, *summary))
