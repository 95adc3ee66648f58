from auctions.models.bids import BlockOrder, LinearOrder, Submission
from auctions.models.history import BidVersion
from auctions.models.results import BookedFlow, Result, Run
from auctions.models.sessions import Session
from auctions.models.setup import Auction, BiddingLevel, Portfolio, PortfolioRight, QuantityLimit

__all__ = [
    "Auction",
    "BidVersion",
    "BiddingLevel",
    "BlockOrder",
    "BookedFlow",
    "LinearOrder",
    "Portfolio",
    "PortfolioRight",
    "QuantityLimit",
    "Result",
    "Run",
    "Session",
    "Submission",
]
