"""Runs and results as clients see them."""

from datetime import datetime
from typing import Annotated

import msgspec

from auctions.models import Run
from auctions.published import ClearedBlock, ClearedCurve, ClearedFlow, ClearingPrice, with_flows
from auctions.results.cleared import Side
from auctions.results.flows import income_of
from auctions.results.queries import Seen
from base.units import cash_text, price_text, quantity_text


class ClearingRun(msgspec.Struct):
    state: Annotated[str, msgspec.Meta(description="`none`, `waiting`, `running`, `done` or `failed`.")]
    attempts: int = 0
    requested_by: str | None = None
    requested_at: datetime | None = None
    started_at: datetime | None = None
    ended_at: datetime | None = None
    failure: str | None = None


class AuctionExecution(msgspec.Struct):
    member: str
    portfolio: str
    bidding_level: str
    period: int
    price: str
    bought: str
    sold: str
    payment: Annotated[str, msgspec.Meta(description="Received if positive, and paid if negative.")]
    delivery_area: Annotated[str | None, msgspec.Meta(description="The level's at publication. Null until then.")]
    balancing_group: Annotated[str | None, msgspec.Meta(description="The portfolio's at publication.")]


class AuctionResults(msgspec.Struct):
    session: int
    currency: str
    published_at: datetime | None
    welfare: Annotated[str | None, msgspec.Meta(description="Null for all but operators.")]
    optimal: bool
    gap: Annotated[str | None, msgspec.Meta(description="Null for all but operators.")]
    prices: list[ClearingPrice]
    curves: list[ClearedCurve]
    blocks: list[ClearedBlock]
    flows: Annotated[
        list[ClearedFlow], msgspec.Meta(description="If it is coupled, each direction and period that had capacity.")
    ]
    congestion_income: Annotated[str, msgspec.Meta(description="That of all flows. With all payments it adds up to 0.")]
    executions: list[AuctionExecution]
    left_out: Annotated[
        list[str], msgspec.Meta(description="Members that were suspended at gate closure. A trader sees only its own.")
    ]
    suspended_groups: Annotated[
        list[str], msgspec.Meta(description="Groups that had bids left out, as they were suspended at gate closure.")
    ]
    short_of_cash: Annotated[
        list[str], msgspec.Meta(description="Members that had bids left out, as they were below zero at gate closure.")
    ]
    left_out_orders: Annotated[list[int], msgspec.Meta(description="The bids that these two causes left out.")]


class AggregatedStep(msgspec.Struct):
    price: str
    volume: Annotated[str, msgspec.Meta(description="At this price or a better one, with the accepted blocks.")]


class AggregatedSide(msgspec.Struct):
    accepted_blocks: str
    steps: list[AggregatedStep]


class AggregatedCurves(msgspec.Struct):
    """A side is null where it would give away a member's bid."""

    supply: AggregatedSide | None
    demand: AggregatedSide | None


def show_run(run: Run | None) -> ClearingRun:
    if run is None:
        return ClearingRun("none")
    times = run.requested_at, run.started_at, run.ended_at
    return ClearingRun(run.state, run.attempts, run.requested_by, *times, run.failure or None)


def show_results(seen: Seen) -> AuctionResults:
    shown = msgspec.structs.asdict(with_flows(seen.outcome))
    shown["congestion_income"] = cash_text(income_of(seen.outcome.flows))
    if not seen.is_operator:
        shown |= {"welfare": None, "gap": None}
    executions = [
        AuctionExecution(
            member=seen.row.members[each.portfolio],
            portfolio=each.portfolio,
            bidding_level=each.level,
            period=each.period,
            price=price_text(each.price),
            bought=quantity_text(each.bought),
            sold=quantity_text(each.sold),
            payment=cash_text(each.payment),
            delivery_area=seen.row.areas.get(each.level),
            balancing_group=seen.row.groups.get(each.portfolio),
        )
        for each in seen.executions
    ]
    shown |= {"executions": executions, "left_out": seen.left_out, "suspended_groups": seen.suspended_groups}
    shown |= {"short_of_cash": seen.short_of_cash, "left_out_orders": seen.left_out_orders}
    return AuctionResults(seen.session.id, seen.session.currency, seen.row.published_at, **shown)


def show_side(side: Side | None) -> AggregatedSide | None:
    if side is None:
        return None
    steps = [AggregatedStep(price_text(price), quantity_text(volume)) for price, volume in side.steps]
    return AggregatedSide(quantity_text(side.blocks), steps)
