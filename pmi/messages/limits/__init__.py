"""These modules serve cash limits, volume limits and risk sets."""

from collections.abc import Callable
from typing import Any

from members.roles import Right
from pmi.broadcaster import Broadcaster
from pmi.messages.limits import cash, risk_sets, volume
from pmi.requests import inquiry

ROUTES = [
    inquiry(cash.CashLmtReq, Right.READ_CASH, cash.cash_limits),
    inquiry(volume.CommodityLmtReq, Right.READ_CASH, volume.commodity_limits),
    inquiry(volume.OrdrLmtReq, Right.READ_CASH, volume.order_limits),
    inquiry(risk_sets.RiskSetInfoReq, Right.READ_CASH, risk_sets.risk_sets),
]
PARTS: list[Callable[[Broadcaster], Any]] = [cash.CashLimits, volume.VolumeLimits]
