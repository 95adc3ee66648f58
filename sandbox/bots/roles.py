"""In any one contract each bot only buys or only sells, so none can trade with itself or in a circle."""

from members.directory import Directory
from sandbox.demo.market import BOTS
from trading.book.order import BUY, SELL

MAKER, PLANT, WIND_FARM, RETAILER = BOTS
TAKERS = {BUY: RETAILER, SELL: WIND_FARM}


def maker_of(contract: int, side: str) -> str:
    return PLANT if (contract + (side == BUY)) % 2 else MAKER


def able_to_trade(directory: Directory) -> set[str]:
    """Give the bots that an operator has neither suspended nor deleted."""
    return {
        code
        for code in BOTS
        if (user := directory.users.get(code))
        and user.is_active
        and user.default_group
        and directory.member_is_active.get(user.member)
        and user.default_group not in directory.suspended_groups
    }
