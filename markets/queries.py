from django.db.models import QuerySet

from markets.listing import Listing
from markets.models import MarketArea, Product
from members.directory import Caller
from members.models import NOT_DELETED
from messages import refusals
from messages.models import Notice
from messages.readers import Assignments, Reader


def find_product(name: str) -> Product:
    if product := Product.objects.filter(NOT_DELETED, name=name).first():
        return product
    raise refusals.UNKNOWN_PRODUCT(field="product", product=name)


def check_market_area(code: str) -> None:
    if not MarketArea.objects.filter(NOT_DELETED, code=code).exists():
        raise refusals.UNKNOWN_MARKET_AREA(field="market_area", area=code)


def reader_of(listing: Listing, caller: Caller) -> Reader:
    """A trader reads by the assignments that it has now, also what was said before."""
    if not caller.member:
        return Reader(caller.audiences, None)
    products = frozenset(p.name for p in listing.products.values() if not p.groups.isdisjoint(caller.groups))
    products &= listing.products_of_user.get(caller.code, products)
    market_areas = frozenset(listing.market_areas_of(caller.groups))
    return Reader(caller.audiences, Assignments(caller.groups, products, market_areas))


def notices_for(listing: Listing, caller: Caller) -> QuerySet[Notice]:
    """The stored ones, newest first."""
    return Notice.objects.filter(reader_of(listing, caller).condition).order_by("-seq")
