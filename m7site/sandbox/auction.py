"""The demo's weekly auction."""

from collections.abc import Mapping

from auctions.setup.actions.auctions import create_auction
from auctions.setup.actions.levels import create_level
from auctions.setup.actions.limits import set_limits
from auctions.setup.actions.portfolios import create_portfolio
from auctions.setup.presets import WEEKLY
from auctions.setup.shapes import NewAuction, NewBiddingLevel, NewPortfolio, NewQuantityLimits
from base.wire import Amount, convert
from journal.turn import Turn
from members.directory import SYSTEM

NAME = "FRA"
LEVELS = ("LFS", "DLH")
PERIODS = 42


def create(turn: Turn, *, traders: Mapping[str, str]) -> None:
    """`traders` has the member of each."""
    create_auction(turn, actor=SYSTEM, new=convert(WEEKLY | {"name": NAME, "period_count": PERIODS}, NewAuction))
    for level in LEVELS:
        create_level(turn, actor=SYSTEM, new=NewBiddingLevel(NAME, level))
    for trader, member in traders.items():
        new = NewPortfolio(f"{member}-T01", member, levels={NAME: [*LEVELS]}, rights={trader: "write"})
        create_portfolio(turn, actor=SYSTEM, new=new)
    set_limits(turn, actor=SYSTEM, new=NewQuantityLimits("TM004-T01", NAME, LEVELS[0], Amount(50)))
