"""This is a client of the m7site exchange. It needs only httpx and websockets, and imports nothing of the exchange."""

from m7client.auctions import AuctionResults, AuctionSession, BlockBid, LinearBid
from m7client.book import Book, BookKey
from m7client.errors import NewEpoch, Outdated, Refused
from m7client.lockstep import Bot, play
from m7client.quotes import Quote, Quoted, QuoteRequest
from m7client.records import Answer, Contract, Indication, Order, Position, Product, Score, Side, Trade
from m7client.rest import Rest
from m7client.sandbox import Sandbox
from m7client.session import Session

__all__ = [
    "Answer",
    "AuctionResults",
    "AuctionSession",
    "BlockBid",
    "Book",
    "BookKey",
    "Bot",
    "Contract",
    "Indication",
    "LinearBid",
    "NewEpoch",
    "Order",
    "Outdated",
    "Position",
    "Product",
    "Quote",
    "QuoteRequest",
    "Quoted",
    "Refused",
    "Rest",
    "Sandbox",
    "Score",
    "Session",
    "Side",
    "Trade",
    "play",
]
