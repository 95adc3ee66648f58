"""The set-up as clients send and see it. The docstrings of these schemas appear in the OpenAPI document."""

from collections import defaultdict
from datetime import time
from typing import Annotated, Any, Literal, TypeAlias

import msgspec
from msgspec import UNSET, Meta

from auctions import models
from auctions.bids import MAX_PERIODS, PriceRule
from base.units import price_text, quantity_text
from base.wire import WEEKDAYS, Amount, Input, Label, Text, WallTime, Weekday
from risk.policy import PREDEFINED_NAME

MAX_LISTED = 500

Weekdays = Annotated[tuple[Weekday, ...], Meta(max_length=7, description="On which a session closes.")]
LocalTime = Annotated[WallTime, Meta(description="In the auction's zone.")]
Access: TypeAlias = Literal["read", "write"]
Levels = Annotated[
    dict[Label, Annotated[list[Label], Meta(max_length=MAX_LISTED)]],
    Meta(max_length=MAX_LISTED, description="By auction, the bidding levels where it may bid."),
]
Rights = Annotated[dict[Label, Access], Meta(max_length=MAX_LISTED, description="By user. `write` includes reading.")]


class Change(Input, frozen=True, kw_only=True):
    revision: int | None = None


class ConfirmedChange(Change, frozen=True, kw_only=True):
    confirm: Annotated[bool, Meta(description="Go ahead even if it breaches a member's cash limit.")] = False


def _change_schema(
    new: type[Input], description: str, *, fixed: tuple[str, ...], base: type[Change] = Change, **types: object
) -> Any:
    """Derive the body of a change from that of a new record. It has all but the fixed fields, and each is optional.

    `types` replaces the type of a field, and with it the description that the OpenAPI document shows.
    """
    types = {field.name: field.type for field in msgspec.structs.fields(new)} | types
    fields: list[Any] = [(name, type_, UNSET) for name, type_ in types.items() if name not in fixed]
    name = f"{new.__name__.removeprefix('New')}Change"
    return msgspec.defstruct(name, fields, bases=(base,), namespace={"__doc__": description}, frozen=True)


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
    closes_time: LocalTime
    opens_days_before: int = 1
    delivery_days_after: int = 1
    delivery_time: LocalTime = time()
    is_throttled: bool = True
    clears_itself: bool = True
    publishes_itself: bool = False
    is_coupled: Annotated[
        bool, Meta(description="Whether its levels, one for each market area, trade over the interconnectors.")
    ] = False
    time_limit_seconds: int = 60
    commodity: Literal["power", "gas"] = "power"
    cash_check: Annotated[bool, Meta(description="Whether its bids and executions count against cash limits.")] = True
    risk_set: Annotated[Text | None, Meta(description="A risk set's name. Null means the pre-defined one.")] = None
    is_active: bool = True


AuctionChange = _change_schema(
    NewAuction,
    "What is left out stays as it is. Sessions that have opened keep their terms and times.",
    fixed=("name", "is_active"),
    period_count=int,
    base=ConfirmedChange,
)


class Auction(NewAuction, frozen=True, kw_only=True):
    revision: int


class NewBiddingLevel(Input, frozen=True):
    auction: Label
    name: Label
    allows_linear: bool = True
    allows_c01: bool = True
    allows_c02: bool = True
    delivery_area: Annotated[
        Label | None, Meta(description="With one, its portfolios need a balancing group, and executions are positions.")
    ] = None
    allows_c04: Annotated[bool, Meta(description="Exclusive blocks. It counts only with `allows_c01`.")] = True
    allows_c88: Annotated[bool, Meta(description="Loop blocks. It counts only with `allows_c01`.")] = True


BiddingLevelChange = _change_schema(
    NewBiddingLevel, "What is left out stays as it is. No order is touched.", fixed=("auction",)
)


class BiddingLevel(msgspec.Struct):
    id: int
    auction: str
    name: str
    allows_linear: bool
    allows_c01: bool
    allows_c02: bool
    allows_c04: bool
    allows_c88: bool
    delivery_area: str | None
    revision: int


class NewPortfolio(Input, frozen=True):
    name: Label
    member: Label
    is_active: bool = True
    levels: Levels = {}
    rights: Rights = {}
    balancing_group: Annotated[Label | None, Meta(description="One of its member's.")] = None


PortfolioChange = _change_schema(
    NewPortfolio,
    "What is left out stays as it is; `levels` and `rights` are replaced whole. No order is touched.",
    fixed=("name", "member"),
)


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
    values["risk_set"] = row.risk_set.name if row.risk_set else PREDEFINED_NAME
    return Auction(**values)


def show_level(row: models.BiddingLevel) -> BiddingLevel:
    allows = row.allows_linear, row.allows_c01, row.allows_c02, row.allows_c04, row.allows_c88
    return BiddingLevel(row.id, row.auction.name, row.name, *allows, row.delivery_area_id, row.revision)


def show_portfolio(row: models.Portfolio) -> Portfolio:
    levels = defaultdict(list)
    for auction, level in sorted((level.auction.name, level.name) for level in row.levels.all()):
        levels[auction].append(level)
    held = sorted((right.user_id, right.may_write) for right in row.rights.all())
    rights: dict[str, Access] = {user: "write" if may_write else "read" for user, may_write in held}
    group = row.balancing_group_id
    return Portfolio(row.name, row.member_id, row.is_active, dict(levels), rights, group, revision=row.revision)


def show_limit(row: models.QuantityLimit) -> QuantityLimit:
    level = row.level
    return QuantityLimit(row.id, row.portfolio_id, level.auction.name, level.name, row.period, quantity_text(row.value))
