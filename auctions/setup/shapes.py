"""The set-up as clients send and see it."""

from collections import defaultdict
from datetime import time
from typing import Annotated, Literal, TypeAlias

import msgspec
from msgspec import UNSET, Meta, UnsetType

from auctions import models
from auctions.bids import MAX_PERIODS, PriceRule
from base.units import price_text, quantity_text
from base.wire import WEEKDAYS, Amount, Input, Label, Weekday

MAX_LISTED = 500

Weekdays = Annotated[tuple[Weekday, ...], Meta(max_length=7, description="On which a session closes.")]
WallTime = Annotated[time, Meta(tz=False, description="In the auction's zone, such as 12:00:00.")]
Access: TypeAlias = Literal["read", "write"]
Levels = Annotated[
    dict[Label, Annotated[list[Label], Meta(max_length=MAX_LISTED)]],
    Meta(max_length=MAX_LISTED, description="By auction, the bidding levels where it may bid."),
]
Rights = Annotated[dict[Label, Access], Meta(max_length=MAX_LISTED, description="By user. `write` includes reading.")]


class NewAuction(Input, frozen=True, kw_only=True):
    name: Label
    currency: Label
    time_zone: Label
    period_minutes: int
    period_count: Annotated[int, Meta(description="On a day with no clock change.")]
    min_price: Amount
    max_price: Amount
    price_tick: Amount
    volume_tick: Amount
    price_rule: PriceRule = "marginal"
    weekdays: Weekdays = WEEKDAYS
    closes_time: WallTime
    opens_days_before: int = 1
    delivery_days_after: int = 1
    delivery_time: WallTime = time()
    is_throttled: bool = True
    clears_itself: bool = True
    publishes_itself: bool = False
    time_limit_seconds: int = 60
    is_active: bool = True


class AuctionChange(Input, frozen=True):
    """What is left out stays as it is. Sessions that have opened keep their terms and times."""

    currency: Label | UnsetType = UNSET
    time_zone: Label | UnsetType = UNSET
    period_minutes: int | UnsetType = UNSET
    period_count: int | UnsetType = UNSET
    min_price: Amount = UNSET  # type: ignore[assignment]  # msgspec takes no union of our type and UNSET.
    max_price: Amount = UNSET  # type: ignore[assignment]
    price_tick: Amount = UNSET  # type: ignore[assignment]
    volume_tick: Amount = UNSET  # type: ignore[assignment]
    price_rule: PriceRule | UnsetType = UNSET
    weekdays: Weekdays | UnsetType = UNSET
    closes_time: WallTime | UnsetType = UNSET
    opens_days_before: int | UnsetType = UNSET
    delivery_days_after: int | UnsetType = UNSET
    delivery_time: WallTime | UnsetType = UNSET
    is_throttled: bool | UnsetType = UNSET
    clears_itself: bool | UnsetType = UNSET
    publishes_itself: bool | UnsetType = UNSET
    time_limit_seconds: int | UnsetType = UNSET
    revision: int | None = None


class Auction(NewAuction, frozen=True, kw_only=True):
    revision: int


class NewBiddingLevel(Input, frozen=True):
    auction: Label
    name: Label
    allows_linear: bool = True
    allows_c01: bool = True
    allows_c02: bool = True


class BiddingLevelChange(Input, frozen=True):
    """What is left out stays as it is. No order is touched."""

    name: Label | UnsetType = UNSET
    allows_linear: bool | UnsetType = UNSET
    allows_c01: bool | UnsetType = UNSET
    allows_c02: bool | UnsetType = UNSET
    revision: int | None = None


class BiddingLevel(msgspec.Struct):
    id: int
    auction: str
    name: str
    allows_linear: bool
    allows_c01: bool
    allows_c02: bool
    revision: int


class NewPortfolio(Input, frozen=True):
    name: Label
    member: Label
    is_active: bool = True
    levels: Levels = {}
    rights: Rights = {}


class PortfolioChange(Input, frozen=True):
    """What is left out stays as it is; `levels` and `rights` are replaced whole. No order is touched."""

    is_active: bool | UnsetType = UNSET
    levels: Levels | UnsetType = UNSET
    rights: Rights | UnsetType = UNSET
    revision: int | None = None


class Portfolio(NewPortfolio, frozen=True, kw_only=True):
    revision: int


class NewQuantityLimits(Input, frozen=True):
    """Replaces any limit that these periods have. No order is touched."""

    portfolio: Label
    auction: Label
    bidding_level: Label
    value: Annotated[Amount | None, Meta(description="In MW. Null lifts the limits.")]
    periods: Annotated[
        Annotated[list[int], Meta(min_length=1, max_length=MAX_PERIODS)] | None,
        Meta(description="If left out, every period, also the extra ones of a long day."),
    ] = None


class QuantityLimitChange(Input, frozen=True):
    value: Amount


class QuantityLimit(msgspec.Struct):
    id: int
    portfolio: str
    auction: str
    bidding_level: str
    period: int
    value: str


AMOUNTS = {"min_price": price_text, "max_price": price_text, "price_tick": price_text, "volume_tick": quantity_text}


def show_auction(row: models.Auction) -> Auction:
    values = {name: getattr(row, name) for name in Auction.__struct_fields__}
    values |= {name: Amount(text(values[name])) for name, text in AMOUNTS.items()}
    values["weekdays"] = tuple(WEEKDAYS[int(day)] for day in row.weekdays)
    return Auction(**values)


def show_level(row: models.BiddingLevel) -> BiddingLevel:
    allows = row.allows_linear, row.allows_c01, row.allows_c02
    return BiddingLevel(row.id, row.auction.name, row.name, *allows, row.revision)


def show_portfolio(row: models.Portfolio) -> Portfolio:
    levels = defaultdict(list)
    for auction, level in sorted((level.auction.name, level.name) for level in row.levels.all()):
        levels[auction].append(level)
    held = sorted((right.user_id, right.may_write) for right in row.rights.all())
    rights: dict[str, Access] = {user: "write" if may_write else "read" for user, may_write in held}
    return Portfolio(row.name, row.member_id, row.is_active, dict(levels), rights, revision=row.revision)


def show_limit(row: models.QuantityLimit) -> QuantityLimit:
    level = row.level
    return QuantityLimit(row.id, row.portfolio_id, level.auction.name, level.name, row.period, quantity_text(row.value))
