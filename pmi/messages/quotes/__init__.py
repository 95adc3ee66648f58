"""These modules serve M7's requests about quotes, and broadcast the requests for one."""

from collections.abc import Callable
from typing import Any

from pmi.broadcaster import Broadcaster
from pmi.messages.quotes import deletion, quoting, requests
from pmi.requests import Route

ROUTES = [
    Route(quoting.QuoteReq, quoting.quote, is_order_message=True),
    Route(deletion.DeleteQuotesReq, deletion.delete, is_order_message=True),
    Route(requests.OrdrQuoteReq, requests.request_quote, is_order_message=True),
]
PARTS: list[Callable[[Broadcaster], Any]] = [requests.RequestReports]
