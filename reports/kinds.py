"""Every kind of daily report. One that is listed here is made, stored, offered and announced."""

from members.directory import Caller
from reports import refusals
from reports.auction_executions import AUCTION_EXECUTIONS
from reports.auction_orders import AUCTION_ORDERS
from reports.cash_limits import CASH_LIMITS
from reports.kind import ReportDefinition
from reports.net_amounts import NET_AMOUNTS
from reports.order_history import ORDER_HISTORY
from reports.orders import ORDERS
from reports.trades import TRADES

KINDS = {
    kind.name: kind
    for kind in (CASH_LIMITS, NET_AMOUNTS, ORDERS, ORDER_HISTORY, TRADES, AUCTION_ORDERS, AUCTION_EXECUTIONS)
}


def kinds_for(caller: Caller) -> dict[str, ReportDefinition]:
    return {name: kind for name, kind in KINDS.items() if caller.may(kind.right)}


def find_kind(caller: Caller, name: str, *, field: str | None = None) -> ReportDefinition:
    kinds = kinds_for(caller)
    if name not in kinds:
        raise refusals.UNKNOWN_KIND(kinds=", ".join(kinds), field=field)
    return kinds[name]
