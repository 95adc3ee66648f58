"""These modules serve own and public trades, their recall, and what follows a trade: settlement and clearing."""

from collections.abc import Callable
from typing import Any

from members.roles import Right
from pmi.broadcaster import Broadcaster
from pmi.messages.trades import clearing, inquiries, prices, recalls
from pmi.messages.trades.broadcasts import Trades
from pmi.requests import Route, inquiry

ROUTES = [
    inquiry(inquiries.TradeCaptureReq, Right.READ_TRADES, inquiries.own_trades),
    inquiry(inquiries.PblcTradeConfReq, Right.READ_MARKET, inquiries.public_trades),
    Route(recalls.TradeRecallReq, recalls.recall, is_order_message=True),
    inquiry(clearing.StlmntProcessInfoReq, Right.READ_TRADES, clearing.settlement_states),
    inquiry(clearing.ClgInfoReq, Right.READ_ORDERS, clearing.clearing_houses),
    inquiry(prices.RefPxReq, Right.READ_MARKET, prices.closing_prices),
]
PARTS: list[Callable[[Broadcaster], Any]] = [Trades, prices.ClosingPrices]
