"""A quote is a balancing group's bid and ask in one book. Its sides are orders of the type QUOTE."""

from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple, TypedDict

from m7client.records import Answer, Side
from m7client.wire import Number


class QuotedSide(TypedDict):
    price: Number
    quantity: Number


class _Book(TypedDict):
    contract: int
    area: str


class Quote(_Book, total=False):
    """A side that is left out, or has the quantity 0, is withdrawn."""

    bid: QuotedSide
    ask: QuotedSide
    label: str
    clearing_account: str
    clearing_account_type: str


class Quoted(NamedTuple):
    """A side is None if it neither stood nor was sent."""

    bid: Answer | None
    ask: Answer | None


@dataclass(frozen=True)
class QuoteRequest:
    """Somebody's order waits for a quote on the other side."""

    order: int
    contract: int
    last_contract: int | None
    area: str
    market_area: str
    side: Side
    price: Decimal
    quantity: Decimal
    requested_at: datetime
