"""Clients see quotes in these shapes."""

from typing import Annotated, Any

import msgspec

from base.errors import Errors
from base.openapi import any_of
from trading.schemas import Order, OrderAnswer


class Quote(msgspec.Struct):
    """A quote that stands. A side may be hibernated, and is null once it has traded in full or been withdrawn."""

    contract: int
    market_area: str
    balancing_group: str
    bid: Order | None
    ask: Order | None


class QuoteAnswer(msgspec.Struct):
    """A side that the command has withdrawn is IACT. One that neither stood nor was sent is null."""

    bid: OrderAnswer | None
    ask: OrderAnswer | None


class QuotesAnswer(msgspec.Struct):
    results: Annotated[list[Any], msgspec.Meta(extra_json_schema={"items": any_of(QuoteAnswer, Errors)})]
    is_repeat: Annotated[bool, msgspec.Meta(description="Its key was known, and nothing was done.")]
    correlation_id: str | None
