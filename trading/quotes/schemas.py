"""Clients see quotes in these shapes."""

from datetime import datetime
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


class QuoteRequest(msgspec.Struct):
    """A trader asks for a quote against this order of the public book."""

    order: int
    m7_order: Annotated[int, msgspec.Meta(description="The order's id in M7's API.")]
    contract: int
    last_contract: int | None
    area: str
    market_area: str
    side: Annotated[str, msgspec.Meta(description="The order's side. A quote needs the other one to meet it.")]
    price: str
    quantity: str
    placed_at: datetime
    requested_at: datetime


class QuoteRequestAnswer(QuoteRequest):
    correlation_id: str | None


decode_request = msgspec.json.Decoder(QuoteRequest).decode
