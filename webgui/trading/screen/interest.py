"""A board's parts beside the firm orders: the phases, the indicative orders and the requests for a quote."""

from datetime import datetime

from base.clock import to_ms
from base.units import price_text, quantity_text
from markets.listing import Listing
from markets.models import Contract, ContractPhase
from markets.phases import AUCTION, CONTINUOUS
from trading import indications, models
from trading.call_auctions import prices
from trading.quotes.requests import INTERVAL
from trading.quotes.schemas import decode_request

NEWEST = 200
"""A board lists this many indicative orders, and as many requests."""
UNCROSSING: dict[str, object] = {"phase": AUCTION, "cause": "uncrossing"}


def phases(listing: Listing, market_area: str) -> dict[int, dict[str, object]]:
    """Give each open contract's phase and its auction's price, unless it trades continuously until its close."""
    rows = ContractPhase.objects.filter(market_area=market_area, contract__state=Contract.State.OPEN)
    rows = rows.exclude(phase=CONTINUOUS, ends_at=None)
    found: dict[int, dict[str, object]] = {
        contract: {"phase": phase, "cause": cause, "ends_at": ends_at and to_ms(ends_at), "next_phase": following}
        for contract, phase, cause, ends_at, following in rows.values_list(
            "contract", "phase", "cause", "ends_at", "next_phase"
        )
    }
    for (contract, _), outcome in prices.outcomes(listing, market_area=market_area).items():
        if outcome and contract in found:
            found[contract] |= {"price": price_text(outcome.price), "volume": quantity_text(outcome.volume)}
    # The phase that follows has begun, but its book stays crossed until the last of these trades is stored.
    return found | {contract: UNCROSSING for contract, area in prices.uncrossing() if area == market_area}


def indicative_orders(market_area: str) -> dict[int, indications.Indication]:
    return {
        row.id: indications.show(row) for row in indications.active(market_area=market_area).order_by("-id")[:NEWEST]
    }


def quote_requests(market_area: str, now: datetime) -> dict[int, dict[str, object]]:
    """Give the recent requests by their events. The browser drops each at its `until`, as no event tells of that."""
    rows = models.QuoteRequest.objects.filter(market_area=market_area, at__gt=now - INTERVAL).order_by("-seq")
    requests = {seq: decode_request(text) for seq, text in rows.values_list("seq", "request")[:NEWEST]}
    public = "contract", "last_contract", "side", "price", "quantity"
    return {
        seq: {name: getattr(request, name) for name in public} | {"until": to_ms(request.requested_at + INTERVAL)}
        for seq, request in requests.items()
    }
