"""Bots have EPEX's market id and product names built in, so a sandbox can answer to those in M7's API."""

from base.wire import convert
from journal.journal import Journal
from journal.memory import References
from markets.listing import Listing
from markets.m7_names import Names
from members.directory import SYSTEM
from members.identity.actions import IdentityChange, change_identity
from reference import kinds
from reference.change_set import editing

MARKET = "EPEX"
PRODUCTS = {
    "Intraday_Hour_Power": "XBID_Hour_Power",
    "Intraday_Half_Hour_Power": "XBID_Half_Hour_Power",
    "Intraday_Quarter_Hour_Power": "XBID_Quarter_Hour_Power",
}
"""The demo's products trade across borders, as EPEX's XBID products do and its Intraday ones do not."""


def use(journal: Journal) -> None:
    with journal.turn() as turn:
        with editing(turn, actor=SYSTEM) as changes:
            for product, name in _offered(changes.listing).items():
                changes.change(kinds.PRODUCTS, product, {"m7_code": name})
        change_identity(turn, actor=SYSTEM, change=convert({"m7_code": MARKET}, IdentityChange))


def are_used(references: References) -> bool:
    names = references[Names]
    return names.market == MARKET and _offered(references[Listing]).items() <= names.products.m7.items()


def _offered(listing: Listing) -> dict[str, str]:
    """A copy of a real exchange may lack these products."""
    return {product.name: PRODUCTS[product.name] for product in listing.offered if product.name in PRODUCTS}
