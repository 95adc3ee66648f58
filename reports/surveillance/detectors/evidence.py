"""The detectors read these records of trades and orders, and give findings with their evidence."""

from collections.abc import Container
from datetime import datetime
from typing import Literal, NamedTuple, TypeAlias

import msgspec

from base.units import ONE, Price, Quantity
from markets.phases import AUCTION
from trading.book.order import BUY, SELL
from trading.book.trade import BOOK

AlertKind: TypeAlias = Literal["self_trade", "round_trip", "spoofing", "marking_the_close"]
Withdrawal: TypeAlias = Literal["deleted", "hibernated", "cut", "moved"]
Action: TypeAlias = Literal["traded", "reference", "rested"] | Withdrawal


class Thresholds(NamedTuple):
    """These are the settings that operators edit, with their defaults. `docs/surveillance.md` explains each."""

    episode_minutes: int = 15
    round_trip_seconds: int = 300
    round_trip_quantity_percent: int = 10
    round_trip_price_percent: int = 5
    spoofing_quantity: Quantity = 100 * ONE
    spoofing_seconds: int = 60
    spoofing_ratio: int = 5
    spoofing_price_move: Price = 2 * ONE
    close_minutes: int = 10
    close_move_percent: int = 10
    close_price_move: Price = 5 * ONE


class Trade(NamedTuple):
    id: int
    seq: int
    at: datetime
    price: Price
    quantity: Quantity
    type: str
    aggressor: str
    buyer: str
    seller: str
    buy_order: int
    sell_order: int
    market_area: str = ""
    other_market_area: str | None = None
    phase: str | None = None

    @property
    def is_of_auction(self) -> bool:
        """Say whether a call auction made the trade. Neither side then chose its time, its price or the other."""
        return self.phase == AUCTION

    @property
    def market_areas(self) -> set[str]:
        return {self.market_area, self.other_market_area or self.market_area}

    @property
    def is_public(self) -> bool:
        """Say whether two different members made the trade in the book."""
        return self.type == BOOK and self.buyer != self.seller

    @property
    def resting_member(self) -> str | None:
        return self.member_on(opposite(self.aggressor)) if self.type == BOOK else None

    def member_on(self, side: str) -> str:
        return self.buyer if side == BUY else self.seller


class Revision(NamedTuple):
    """A revision says what an order showed in the book from one event on."""

    seq: int
    at: datetime
    price: Price
    shown: Quantity
    """This is 0 while the order is not in the book."""
    command: str | None
    """This is UMOD, UHIB or UDEL if a trader sent such a command, and otherwise None."""


class Fact(msgspec.Struct, frozen=True, omit_defaults=True, gc=False):
    """A fact is one piece of evidence. Alerts store facts as JSON, so a new field needs a default."""

    seq: int
    at: datetime
    action: Action
    price: Price
    quantity: Quantity
    orders: tuple[int, ...] = ()
    """Only the suspects' orders are named."""
    trade: int | None = None
    buyer: str | None = None
    seller: str | None = None
    book: str = ""
    """This names the product, the contract and the market area."""


class Finding(NamedTuple):
    kind: AlertKind
    members: tuple[str, ...]
    at: datetime
    """The pattern was complete at this instant."""
    facts: list[Fact]


def opposite(side: str) -> str:
    return SELL if side == BUY else BUY


def traded(trade: Trade, suspects: Container[str]) -> Fact:
    sides = (trade.buyer, trade.buy_order), (trade.seller, trade.sell_order)
    orders = tuple(order for member, order in sides if member in suspects)
    return Fact(trade.seq, trade.at, "traded", trade.price, trade.quantity, orders, trade.id, trade.buyer, trade.seller)
