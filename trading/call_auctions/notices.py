"""These notices tell of call auctions. Ids and keys below 9000 are DFS200's, and the wording is ours."""

from messages.notices import NoticeKind

FINISHED = NoticeKind(
    148,
    "auction_finished",
    "info",
    "The call auction of {product} {contract} in {market_area} has traded {quantity} MW at {price} {currency}.",
    "PUBLIC_PRODUCT",
)
FINISHED_WITHOUT_TRADE = NoticeKind(
    149,
    "auction_finished_no_trade",
    "info",
    "The call auction of {product} {contract} in {market_area} has ended with no price, and traded {quantity} MW.",
    "PUBLIC_PRODUCT",
)
INTERRUPTED = NoticeKind(
    9310,
    "volatility_interruption",
    "warning",
    "{product} {contract} in {market_area} is in a call auction, as an order would have traded outside the corridor.",
    "PUBLIC_PRODUCT",
)
CROSSED_OWN_ORDER = NoticeKind(
    9311,
    "crossed_order_hibernated",
    "warning",
    "Order {order} is hibernated, as it crossed an older one of the same member when trading resumed: {terms}.",
    "BALGRP_PRODUCT",
)
