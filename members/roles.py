"""What each role may do. Whatever is not granted here is denied."""

from enum import Enum, auto

from django.db import models


class Role(models.TextChoices):
    OPERATOR = "operator", "Market Operator"
    OPERATOR_READ_ONLY = "operator_read_only", "Read-only operator"
    TRADER = "trader", "Trader"
    TRADER_READ_ONLY = "trader_read_only", "Read-only trader"
    CLEARING = "clearing", "Clearing house"
    MARKET_DATA = "market_data", "Market data"


class Right(Enum):
    READ_MARKET = auto()
    """Products, contracts, books and public messages."""
    READ_ORDERS = auto()
    """Orders, throttling and the private channel. As with the next two: a member's user its own only."""
    READ_TRADES = auto()
    READ_CASH = auto()
    TRADE = auto()
    READ_MEMBERS = auto()
    SUSPEND_MEMBERS = auto()
    SUPERVISE = auto()
    """The dashboard, all reference data, the audit trail, the operators' messages and members' throttling rules."""
    OPERATE = auto()
    """Change reference data, limits and rules; halt the market; withdraw members' orders."""
    SEND_LIMIT_FILES = auto()
    """Create, change and delete external cash limits, by the clearing house's file."""
    READ_LIMIT_FILES = auto()
    WATCH_STREAM = auto()
    """Read the Cloud Stream in a browser: an operator every subject, a market data account those granted to it."""


_READER = frozenset({Right.READ_MARKET, Right.READ_ORDERS, Right.READ_TRADES, Right.READ_CASH})
_OVERSEER = _READER | {Right.READ_MEMBERS, Right.READ_LIMIT_FILES}

RIGHTS: dict[str, frozenset[Right]] = {
    Role.OPERATOR: _OVERSEER | {Right.SUSPEND_MEMBERS, Right.SUPERVISE, Right.OPERATE, Right.WATCH_STREAM},
    Role.OPERATOR_READ_ONLY: _OVERSEER | {Right.SUPERVISE, Right.WATCH_STREAM},
    Role.TRADER: _READER | {Right.TRADE},
    Role.TRADER_READ_ONLY: _READER,
    Role.CLEARING: _OVERSEER - {Right.READ_ORDERS} | {Right.SUSPEND_MEMBERS, Right.SEND_LIMIT_FILES},
    Role.MARKET_DATA: frozenset({Right.READ_MARKET, Right.WATCH_STREAM}),
}
MEMBER_ROLES = (Role.TRADER, Role.TRADER_READ_ONLY)
