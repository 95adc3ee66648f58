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


_READER = frozenset({Right.READ_MARKET, Right.READ_ORDERS, Right.READ_TRADES, Right.READ_CASH})

RIGHTS: dict[str, frozenset[Right]] = {
    Role.OPERATOR: _READER | {Right.READ_MEMBERS, Right.SUSPEND_MEMBERS, Right.SUPERVISE, Right.OPERATE},
    Role.OPERATOR_READ_ONLY: _READER | {Right.READ_MEMBERS, Right.SUPERVISE},
    Role.TRADER: _READER | {Right.TRADE},
    Role.TRADER_READ_ONLY: _READER,
    Role.CLEARING: _READER - {Right.READ_ORDERS} | {Right.READ_MEMBERS, Right.SUSPEND_MEMBERS},
    Role.MARKET_DATA: frozenset({Right.READ_MARKET}),
}
MEMBER_ROLES = (Role.TRADER, Role.TRADER_READ_ONLY)
