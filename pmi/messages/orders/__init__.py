"""These modules serve M7's requests about orders, and its execution reports."""

from collections.abc import Callable
from typing import Any

from members.roles import Right
from pmi.broadcaster import Broadcaster
from pmi.messages.orders import changes, entry, mass_changes, open_orders, prearranged
from pmi.messages.orders.broadcasts import ExecutionReports
from pmi.requests import Route, inquiry

ROUTES = [
    Route(entry.OrdrEntry, entry.enter, is_order_message=True),
    Route(changes.OrdrModify, changes.modify, is_order_message=True),
    Route(mass_changes.ModifyAllOrdrs, mass_changes.modify_all, is_order_message=True),
    Route(prearranged.PreArrangedOrdrProcess, prearranged.process, is_order_message=True),
    Route(prearranged.PrearrangedTradeEntry, prearranged.register, is_order_message=True),
    inquiry(open_orders.OrdrReq, Right.READ_ORDERS, open_orders.report),
]
PARTS: list[Callable[[Broadcaster], Any]] = [ExecutionReports]
