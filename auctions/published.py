"""An outcome as JSON, the same from the API and from `clear_auction`."""

from typing import Annotated

import msgspec

from auctions.outcome import Outcome, Reason
from base.units import ONE, cash_text, decimal_text, price_text, quantity_text


class ClearingPrice(msgspec.Struct):
    bidding_level: str
    period: int
    price: Annotated[str | None, msgspec.Meta(description="Null where nothing trades.")]
    volume: str


class ClearedCurve(msgspec.Struct):
    portfolio: str
    bidding_level: str
    period: int
    volume: Annotated[str, msgspec.Meta(description="A purchase is positive and a sale negative.")]


class ClearedBlock(msgspec.Struct):
    order_id: int
    ratio: str
    outcome: Reason


class Published(msgspec.Struct):
    welfare: str
    optimal: bool
    gap: Annotated[str, msgspec.Meta(description="The share of the proven bound that the welfare may fall short.")]
    prices: list[ClearingPrice]
    curves: list[ClearedCurve]
    blocks: list[ClearedBlock]


class ClearedFlow(msgspec.Struct, rename={"source": "from", "target": "to"}):
    source: str
    target: str
    period: int
    flow: str
    congestion_income: str


class Coupled(Published):
    flows: list[ClearedFlow]


def gap(outcome: Outcome) -> int:
    """In millionths of the bound, rounded up."""
    short = outcome.bound - outcome.welfare
    return -(-short * ONE // max(abs(outcome.bound), short)) if short > 0 else 0


def published(outcome: Outcome) -> Published:
    return Published(
        welfare=cash_text(outcome.welfare),
        optimal=outcome.optimal,
        gap=decimal_text(gap(outcome), min_decimals=1),
        prices=[
            ClearingPrice(p.level, p.period, None if p.price is None else price_text(p.price), quantity_text(p.volume))
            for p in outcome.periods
        ],
        curves=[
            ClearedCurve(curve.portfolio, curve.level, curve.period, quantity_text(curve.volume))
            for curve in outcome.curves
        ],
        blocks=[
            ClearedBlock(block.id, decimal_text(block.ratio, min_decimals=1), block.outcome) for block in outcome.blocks
        ],
    )


def with_flows(outcome: Outcome) -> Coupled:
    flows = [
        ClearedFlow(each.source, each.target, each.period, quantity_text(each.flow), cash_text(each.congestion_income))
        for each in outcome.flows
    ]
    return Coupled(**msgspec.structs.asdict(published(outcome)), flows=flows)
