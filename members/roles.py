"""What each role may do. Whatever is not granted here is denied."""

from enum import Enum, auto

from django.db import models


class Role(models.TextChoices):
    OPERATOR = "operator", "Market Operator"
    OPERATOR_READ_ONLY = "operator_read_only", "Read-only operator"
    TRADER = "trader", "Trader"
    TRADER_READ_ONLY = "trader_read_only", "Read-only trader"
    BROKER = "broker", "Broker"
    CLEARING = "clearing", "Clearing house"
    MARKET_DATA = "market_data", "Market data"
    GRID_OPERATOR = "grid_operator", "Grid operator"


class Right(Enum):
    USE_ACCOUNT = auto()
    """Every role has this right, which covers the user's own login and tokens and the frame of the pages."""
    READ_MARKET = auto()
    """Products, contracts, books and public messages."""
    READ_NETWORK = auto()
    """Interconnectors, capacities and flows."""
    READ_ORDERS = auto()
    """This covers orders, throttling and the private channel. Like the next two, it reaches only `Caller.visible`."""
    READ_TRADES = auto()
    READ_CASH = auto()
    TRADE = auto()
    READ_MEMBERS = auto()
    """This makes every member visible. SUPERVISE and READ_LIMIT_FILES show all members, so they need it too."""
    SUSPEND_MEMBERS = auto()
    SUPERVISE = auto()
    """The dashboard, all reference data, the audit trail, the operators' messages and members' throttling rules."""
    OPERATE = auto()
    """Change reference data, limits and rules; halt the market; withdraw members' orders."""
    SEND_LIMIT_FILES = auto()
    """Create, change and delete external cash limits, by the clearing house's file."""
    READ_LIMIT_FILES = auto()
    READ_NOMINATIONS = auto()
    """This reaches every delivery area together with SUPERVISE, and otherwise only `Caller.areas`."""
    SET_CAPACITY = auto()
    """This reaches every border together with OPERATE, and otherwise those of the market areas of `Caller.areas`."""
    SETTLE = auto()
    """Set the settlement states of trades."""
    WATCH_STREAM = auto()
    """Read the Cloud Stream in a browser: an operator every subject, a market data account those granted to it."""


_USER = frozenset({Right.USE_ACCOUNT})
_READER = _USER | {Right.READ_MARKET, Right.READ_NETWORK, Right.READ_ORDERS, Right.READ_TRADES, Right.READ_CASH}
_OVERSEER = _READER | {Right.READ_MEMBERS, Right.READ_LIMIT_FILES}
_SUPERVISOR = _OVERSEER | {Right.SUPERVISE, Right.READ_NOMINATIONS, Right.WATCH_STREAM}

RIGHTS: dict[str, frozenset[Right]] = {
    Role.OPERATOR: _SUPERVISOR | {Right.SUSPEND_MEMBERS, Right.OPERATE, Right.SET_CAPACITY},
    Role.OPERATOR_READ_ONLY: _SUPERVISOR,
    Role.TRADER: _READER | {Right.TRADE},
    Role.TRADER_READ_ONLY: _READER,
    Role.BROKER: _READER | {Right.TRADE},
    Role.CLEARING: _OVERSEER - {Right.READ_ORDERS} | {Right.SUSPEND_MEMBERS, Right.SEND_LIMIT_FILES, Right.SETTLE},
    Role.MARKET_DATA: _USER | {Right.READ_MARKET, Right.READ_NETWORK, Right.WATCH_STREAM},
    Role.GRID_OPERATOR: _USER | {Right.READ_NOMINATIONS, Right.READ_NETWORK, Right.SET_CAPACITY},
}
MEMBER_ROLES = (Role.TRADER, Role.TRADER_READ_ONLY, Role.BROKER)
