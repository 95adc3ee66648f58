"""A taker only buys or only sells. So does a maker in any one contract, unless its product allows quotes."""

from markets.listing import ListedContract
from members.directory import Directory
from sandbox.demo.market import BOTS, MAKERS
from trading.book.order import BUY, SELL

MAKER, PLANT, WIND_FARM, RETAILER = BOTS
TAKERS = {BUY: RETAILER, SELL: WIND_FARM}


def maker_of(contract: ListedContract, side: str) -> str:
    """Name the bot whose orders rest on a side. Behind quotes, it is on both sides the one that does not quote."""
    return MAKERS[(contract.id + (side == BUY or contract.product.allows_quotes)) % 2]


def quoter_of(contract: ListedContract) -> str:
    return MAKERS[contract.id % 2]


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
