"""The demo's weekly auction."""

from collections.abc import Mapping
from datetime import time

from auctions.actions.sessions import reschedule
from auctions.models import Auction, BiddingLevel, Portfolio, PortfolioRight, QuantityLimit
from base.units import CENT, ONE
from journal.turn import Turn

NAME = "FRA"
LEVELS = ("LFS", "DLH")
PERIODS = 42


def create(turn: Turn, *, traders: Mapping[str, str]) -> None:
    """`traders` has the member of each."""
    auction = Auction.objects.create(
        name=NAME,
        currency="GBP",
        time_zone="Europe/London",
        period_minutes=240,
        period_count=PERIODS,
        min_price=0,
        max_price=20 * ONE,
        price_tick=CENT,
        volume_tick=ONE // 10,
        price_rule="lowest_cost",
        weekdays="4",
        closes_time=time(9, 30),
        opens_days_before=7,
        delivery_days_after=0,
        delivery_time=time(23),
    )
    levels = [BiddingLevel.objects.create(auction=auction, name=name) for name in LEVELS]
    for trader, member in traders.items():
        portfolio = Portfolio.objects.create(name=f"{member}-T01", member_id=member)
        portfolio.levels.set(levels)
        PortfolioRight.objects.create(portfolio=portfolio, user_id=trader, may_write=True)
    QuantityLimit.objects.bulk_create(
        QuantityLimit(portfolio_id="TM004-T01", level=levels[0], period=n, value=50 * ONE)
        for n in range(1, PERIODS + 1)
    )
    reschedule(turn, auction)
