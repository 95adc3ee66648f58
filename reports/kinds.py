"""Every kind of daily report. One that is listed here is made, stored, offered and announced."""

from members.directory import Caller
from reports import refusals
from reports.auction_orders import AUCTION_ORDERS
from reports.cash_limits import CASH_LIMITS
from reports.kind import Kind
from reports.net_amounts import NET_AMOUNTS
from reports.order_history import ORDER_HISTORY
from reports.orders import ORDERS
from reports.trades import TRADES

KINDS = {kind.name: kind for kind in (CASH_LIMITS, NET_AMOUNTS, ORDERS, ORDER_HISTORY, TRADES, AUCTION_ORDERS)}


def kinds_for(caller: Caller) -> dict[str, Kind]:
    return {name: kind for name, kind in KINDS.items() if caller.may(kind.right)}


def find_kind(caller: Caller, name: str, *, field: str | None = None) -> Kind:
    kinds = kinds_for(caller)
    if name not in kinds:
        raise refusals.UNKNOWN_KIND(kinds=", ".join(kinds), field=field)
    return kinds[name]
