"""What clearing gives, as it is published. Amounts are in millionths, and signed as the bids are."""

from typing import Literal, TypeAlias

import msgspec

from base.units import Cash, Price, Quantity

Reason: TypeAlias = Literal[
    "accepted",
    "out_of_the_money",
    "parent_rejected",
    "no_price",
    "rejected_in_the_money",
    "other_block_accepted",
    "loop_out_of_the_money",
]

VOLUME_UNIT: Quantity = 1_000
"""Volumes are published in multiples of 0.001 MW."""


class PeriodResult(msgspec.Struct, frozen=True, array_like=True):
    level: str
    period: int
    price: Price | None
    """None where nothing trades and nothing flows."""
    volume: Quantity
    """All that is bought in the level, with what a curve trades with itself if it buys and sells at the price."""


class CurveResult(msgspec.Struct, frozen=True, array_like=True):
    portfolio: str
    level: str
    period: int
    volume: Quantity


class BlockResult(msgspec.Struct, frozen=True, array_like=True):
    id: int
    ratio: int
    """In millionths."""
    outcome: Reason
    volumes: tuple[Quantity, ...]
    """What it trades in each period, rounded so that the period balances. Empty if it is rejected."""


class FlowResult(msgspec.Struct, frozen=True, array_like=True):
    source: str
    target: str
    period: int
    flow: Quantity
    """Never negative."""
    congestion_income: Cash


class Outcome(msgspec.Struct, frozen=True, omit_defaults=True):
    """Has every period of each level with a bid or a capacity, every curve, every block and every flow, sorted."""

    welfare: Cash
    bound: Cash
    """No result that obeys the rules has more welfare."""
    optimal: bool
    periods: list[PeriodResult]
    curves: list[CurveResult]
    blocks: list[BlockResult]
    flows: list[FlowResult] = []
    """One for each capacity of the book."""


class _Periods(msgspec.Struct):
    periods: list[PeriodResult]


def periods_in(stored: str) -> list[PeriodResult]:
    """Read only the periods of a stored `Outcome`, without building its curves and blocks."""
    return msgspec.json.decode(stored, type=_Periods).periods
