"""The demo has a weekly auction and a coupled day-ahead one."""

from collections.abc import Mapping

from auctions.setup.actions.auctions import create_auction, switch_auction
from auctions.setup.actions.levels import create_level
from auctions.setup.actions.limits import set_limits
from auctions.setup.actions.portfolios import create_portfolio
from auctions.setup.presets import QUARTERS, WEEKLY
from auctions.setup.schemas import NewAuction, NewBiddingLevel, NewPortfolio, NewQuantityLimits
from base.wire import Amount, convert
from journal.journal import Journal
from journal.turn import Turn
from members.directory import SYSTEM

NAME = "FRA"
LEVELS = ("LFS", "DLH")
PERIODS = 42
DAY_AHEAD = "DA"
DAY_AHEAD_AREAS = {"NL": "NL", "DE": "DE-AMP", "BE": "BE", "FR": "FR"}
"""This has the delivery area of each of the day-ahead auction's levels."""


def create(turn: Turn, *, traders: Mapping[str, str]) -> None:
    """`traders` has the member of each. The day-ahead auction has no session until `start_day_ahead`."""
    create_auction(turn, actor=SYSTEM, new=convert(WEEKLY | {"name": NAME, "period_count": PERIODS}, NewAuction))
    for level in LEVELS:
        create_level(turn, actor=SYSTEM, new=NewBiddingLevel(NAME, level))
    day_ahead = QUARTERS | {"name": DAY_AHEAD, "is_active": False, "is_coupled": True}
    create_auction(turn, actor=SYSTEM, new=convert(day_ahead, NewAuction))
    for level, area in DAY_AHEAD_AREAS.items():
        create_level(turn, actor=SYSTEM, new=NewBiddingLevel(DAY_AHEAD, level, delivery_area=area))
    levels = {NAME: [*LEVELS], DAY_AHEAD: [*DAY_AHEAD_AREAS]}
    for trader, member in traders.items():
        name, group = f"{member}-T01", f"{member}-BG"
        new = NewPortfolio(name, member, levels=levels, rights={trader: "write"}, balancing_group=group)
        create_portfolio(turn, actor=SYSTEM, new=new)
    set_limits(turn, actor=SYSTEM, new=NewQuantityLimits("TM004-T01", NAME, LEVELS[0], Amount(50)))


def start_day_ahead(journal: Journal) -> None:
    """Call this once the weekly auction has all its sessions, because scripts rely on those having the first ids."""
    with journal.turn() as turn:
        switch_auction(turn, DAY_AHEAD, actor=SYSTEM, to_active=True)
