"""These records are an auction's sessions, bids and results. A purchase is a positive volume, and a sale negative."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from itertools import pairwise
from typing import Literal

from m7client.wire import Number

Point = tuple[Number, Number]
"""A point of a curve is a price and a volume."""


@dataclass(frozen=True)
class Period:
    number: int
    start: datetime
    end: datetime


@dataclass(frozen=True)
class AuctionSession:
    id: int
    auction: str
    state: Literal["pending", "open", "closed", "cleared", "published", "cancelled"]
    opens_at: datetime
    closes_at: datetime
    currency: str
    min_price: Decimal
    max_price: Decimal
    price_tick: Decimal
    volume_tick: Decimal
    periods: list[Period]

    def curve(self, *limits: Point) -> list[Point]:
        """Give the curve of these limit orders: (40, 5) buys 5 MW at up to 40, and (90, -5) sells 5 MW from 90."""
        orders = [(Decimal(price), Decimal(volume)) for price, volume in limits]
        if not all(self.min_price <= price <= self.max_price for price, _ in orders):
            raise ValueError(f"A limit must be from {self.min_price} to {self.max_price}.")
        prices = sorted({self.min_price, self.max_price, *(price for price, _ in orders)})
        points: list[Point] = []
        for low, high in pairwise(prices):
            volume = sum(volume for price, volume in orders if (price >= high if volume > 0 else price <= low))
            points += [point for point in ((low, volume), (high, volume)) if point not in points[-1:]]
        return points


@dataclass(frozen=True)
class BiddingLevel:
    auction: str
    name: str
    delivery_area: str | None


@dataclass(frozen=True)
class Portfolio:
    name: str
    is_active: bool
    balancing_group: str | None
    levels: dict[str, list[str]]
    """This has the levels in which it may bid, by auction."""


@dataclass(frozen=True)
class LinearBid:
    portfolio: str
    bidding_level: str
    curves: Mapping[int, Sequence[Point]]
    """This has a curve for each period's number."""
    id: int | None = None
    """This names the stored order to replace."""


@dataclass(frozen=True)
class BlockBid:
    portfolio: str
    bidding_level: str
    price: Number
    volumes: Sequence[Number]
    """These start at period 1."""
    block_code: Literal["C01", "C02", "C04", "C88"] | None = None
    group: int | None = None
    """This number ties an exclusive group (C04) or a loop (C88) together."""
    parent: int | None = None
    id: int | None = None
    """This names the stored block to replace, or gives a new one a number up to 9999 for its children's `parent`."""


@dataclass(frozen=True)
class BidChange:
    action: Literal["created", "changed", "unchanged", "deleted"]
    id: int
    version: int
    portfolio: str
    bidding_level: str


@dataclass(frozen=True)
class Receipt:
    id: int
    at: datetime
    orders: list[BidChange]


@dataclass(frozen=True)
class ClearingPrice:
    bidding_level: str
    period: int
    price: Decimal | None
    """This is None where nothing trades."""
    volume: Decimal


@dataclass(frozen=True)
class Execution:
    portfolio: str
    bidding_level: str
    period: int
    price: Decimal
    bought: Decimal
    sold: Decimal
    payment: Decimal
    """This is received if positive, and paid if negative."""


@dataclass(frozen=True)
class ClearedBlock:
    order_id: int
    ratio: Decimal
    outcome: str


@dataclass(frozen=True)
class AuctionResults:
    session: int
    currency: str
    published_at: datetime | None
    prices: list[ClearingPrice]
    executions: list[Execution]
    blocks: list[ClearedBlock]


def submission(bids: Sequence[LinearBid | BlockBid]) -> tuple[str, dict[str, object]]:
    """Give the route and the body for these bids."""
    if len({type(bid) for bid in bids}) != 1:
        raise ValueError("Send at least one bid, and linear bids apart from blocks.")
    orders = [vars(bid) | _curves(bid) for bid in bids]
    return "linear-orders" if isinstance(bids[0], LinearBid) else "block-orders", {"orders": orders}


def _curves(bid: LinearBid | BlockBid) -> dict[str, object]:
    if isinstance(bid, BlockBid):
        return {}
    return {"curves": [{"period": period, "points": points} for period, points in bid.curves.items()]}
