"""The API gives a score in these shapes. What the member receives is positive, as on its statements."""

from datetime import datetime
from typing import Annotated, Literal, TypeAlias

import msgspec
from msgspec import Meta

from sandbox.score.prices import PriceSource

Cause: TypeAlias = Literal["throttler", "limits", "other"]


class ScoreInCurrency(msgspec.Struct):
    currency: str
    trades: Annotated[int, Meta(description="The member's sides of trades and of auctions' executions.")]
    bought_mwh: str
    sold_mwh: str
    cash: Annotated[str, Meta(description="Received less paid.")]
    fees: Annotated[str, Meta(description="The fees for each MWh, as a negative amount.")]
    net_cash: Annotated[str, Meta(description="Cash and fees, to the cent: what a plant that delivers has earned.")]
    position_value: Annotated[str, Meta(description="What closing every position at its reference price would bring.")]
    profit: Annotated[str, Meta(description="Cash, fees and the positions' value, to the cent.")]
    delivered_long_mwh: Annotated[str, Meta(description="What was still open when its delivery began.")]
    delivered_short_mwh: str
    undelivered_long_mwh: str
    undelivered_short_mwh: str
    unpriced_mwh: Annotated[str, Meta(description="What is open with no price from the market, and valued at cost.")]


class ScorePosition(msgspec.Struct):
    start: datetime
    end: datetime
    area: str
    commodity: str
    currency: str
    net: Annotated[str, Meta(description="Bought less sold, in MW.")]
    reference_price: str
    price_source: PriceSource
    value: str
    is_delivered: Annotated[bool, Meta(description="Its delivery has begun.")]


class ScoreReason(msgspec.Struct):
    code: int
    key: str
    cause: Cause
    count: int


class ScoreRefusals(msgspec.Struct):
    """These count the refused order messages, and the refused parts of baskets and files that went on."""

    total: int
    throttler: int
    limits: int
    other: int
    reasons: list[ScoreReason]


class ScoreRestrictions(msgspec.Struct):
    throttler_warnings: int
    throttler_restrictions: int
    restricted_seconds: int
    cash_limit_breaches: int


class Score(msgspec.Struct):
    member: str
    at: datetime
    start: datetime
    end: datetime | None
    currencies: list[ScoreInCurrency]
    open_positions: Annotated[list[ScorePosition], Meta(description="By time. Of very many, these are the last.")]
    open_position_count: int
    refusals: ScoreRefusals
    restrictions: ScoreRestrictions
