"""The market hears of a request for a quote, but not who has made it."""

from messages.notices import NoticeKind

QUOTE_REQUESTED = NoticeKind(
    143,
    "quote_request",
    "info",
    "A quote is requested for an order in {product} {contract}, {area}: {side} {quantity} MW.",
    "MARKET_AREA",
)
