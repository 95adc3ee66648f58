from django.db.models import Q, QuerySet

from journal import audiences
from markets.listing import Listing
from markets.models import MarketArea, Product
from members.directory import Caller
from members.models import NOT_DELETED
from messages import refusals
from messages.models import Notice


def find_product(name: str) -> Product:
    if product := Product.objects.filter(NOT_DELETED, name=name).first():
        return product
    raise refusals.UNKNOWN_PRODUCT(field="product", product=name)


def check_market_area(code: str) -> None:
    if not MarketArea.objects.filter(NOT_DELETED, code=code).exists():
        raise refusals.UNKNOWN_MARKET_AREA(field="market_area", area=code)


def notices_for(listing: Listing, caller: Caller) -> QuerySet[Notice]:
    """Newest first. Of those to a market area, a trader gets the ones where its groups may trade."""
    rows = Notice.objects.filter(audience__in=caller.audiences).order_by("-seq")
    if caller.member:
        return rows.filter(
            ~Q(audience=audiences.MARKET_AREAS) | Q(market_area__in=listing.market_areas_of(caller.groups))
        )
    return rows
