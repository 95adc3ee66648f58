"""The REST routes of the set-up. An auction, a bidding level and a portfolio are each declared here once."""

from functools import partial

from django.urls import path

from auctions.models import Auction
from auctions.setup import queries, schemas
from auctions.setup.actions import auctions, levels, portfolios
from auctions.setup.api import limits
from auctions.setup.api.resource import Resource, Write
from base.transfers import takes_upload
from members.roles import Right

AUCTIONS = Resource(
    name="auction",
    parameter="auction",
    schema=schemas.Auction,
    show=schemas.show_auction,
    read_right=Right.READ_MARKET,
    list_summary="Auctions",
    rows=lambda caller: Auction.objects.select_related("risk_set"),
    find=lambda name, caller: queries.find_auction(name),
    create=Write(
        auctions.create_auction,
        "Create an auction",
        schemas.NewAuction,
        {"name": "DAY-AHEAD", "currency": "EUR", "time_zone": "Europe/Berlin", "period_minutes": 60}
        | {"period_count": 24, "min_price": "-500", "max_price": "4000", "price_tick": "0.01", "volume_tick": "0.1"}
        | {"closes_time": "12:00:00"},
    ),
    change=Write(auctions.change_auction, "Change an auction", schemas.AuctionChange, {"max_price": "25"}),
    delete=Write(auctions.delete_auction, "Delete an auction that has never had an order"),
    switches={
        "activate": Write(partial(auctions.switch_auction, to_active=True), "Let an auction's schedule make sessions"),
        "deactivate": Write(partial(auctions.switch_auction, to_active=False), "Open no more sessions of an auction"),
    },
)
LEVELS = Resource(
    name="bidding_level",
    parameter="level_id",
    has_id=True,
    schema=schemas.BiddingLevel,
    show=schemas.show_level,
    read_right=Right.READ_MARKET,
    list_summary="Bidding levels",
    rows=lambda caller: queries.levels(),
    filters={"auction": "auction__name"},
    find=lambda level_id, caller: queries.find_level(level_id),
    create=Write(
        levels.create_level,
        "Add a bidding level to an auction",
        schemas.NewBiddingLevel,
        {"auction": "FRA", "name": "HFS", "allows_c02": False},
    ),
    change=Write(levels.change_level, "Change a bidding level", schemas.BiddingLevelChange, {"allows_c02": True}),
    delete=Write(levels.delete_level, "Delete a bidding level that no order names"),
)
PORTFOLIOS = Resource(
    name="portfolio",
    parameter="portfolio",
    schema=schemas.Portfolio,
    show=schemas.show_portfolio,
    read_right=Right.READ_ORDERS,
    list_summary="Portfolios; for a trader, those that it has a right to",
    rows=queries.portfolios_seen_by,
    filters={"member": "member"},
    find=queries.find_portfolio,
    create=Write(
        portfolios.create_portfolio,
        "Create a portfolio",
        schemas.NewPortfolio,
        {"name": "TM001-T02", "member": "TM001", "levels": {"FRA": ["LFS"]}, "rights": {"TRADER01": "write"}},
    ),
    change=Write(
        portfolios.change_portfolio, "Change a portfolio", schemas.PortfolioChange, {"levels": {"FRA": ["DLH", "LFS"]}}
    ),
    delete=Write(portfolios.delete_portfolio, "Delete a portfolio that no order names"),
)

routes = [
    *AUCTIONS.routes(),
    *LEVELS.routes(),
    *PORTFOLIOS.routes(),
    path("quantity-limits/", limits.Limits.as_view()),
    path("quantity-limits/<int:limit_id>/", limits.OneLimit.as_view()),
    path("files/quantity-limits/", takes_upload(limits.LimitsFile.as_view())),
]
