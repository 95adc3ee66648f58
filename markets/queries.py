from django.db.models import QuerySet

from base.errors import INVALID_FIELD
from journal import audiences
from markets import refusals
from markets.listing import ListedContract, Listing
from markets.models import Contract, MarketArea, Product
from members.directory import Caller
from members.models import NOT_DELETED
from messages.models import Notice
from messages.readers import Assignments, Reader


def find_product(name: str) -> Product:
    if product := Product.objects.filter(NOT_DELETED, name=name).first():
        return product
    raise refusals.UNKNOWN_PRODUCT(field="product", product=name)


def live_contract(listing: Listing, contract_id: int | None) -> ListedContract:
    if contract_id is None:
        raise INVALID_FIELD(field="contract", cause="is required")
    if contract := listing.contracts.get(contract_id):
        return contract
    if row := Contract.objects.filter(id=contract_id).first():
        raise refusals.CONTRACT_NOT_OPEN(field="contract", contract=row.name, cause="it has closed")
    raise refusals.UNKNOWN_CONTRACT(field="contract", contract=contract_id)


def check_market_area(code: str) -> None:
    if not MarketArea.objects.filter(NOT_DELETED, code=code).exists():
        raise refusals.UNKNOWN_MARKET_AREA(field="market_area", area=code)


def reader_of(listing: Listing, caller: Caller) -> Reader:
    """A trader reads by the assignments that it has now, also what was said before."""
    if not caller.member:
        return Reader(caller.audiences, None)
    own = (product.name for product in listing.products.values() if product.groups & caller.groups)
    products = frozenset(name for name in own if listing.allows_product(caller.code, name))
    areas = (area for area in listing.areas.values() if area.groups & caller.groups)
    market_areas = frozenset(area.market_area for area in areas if listing.allows_area(caller.code, area.code))
    clients = frozenset(audiences.member(member) for member, _ in caller.clients)
    return Reader(caller.audiences, Assignments(caller.groups, products, market_areas), clients)


def notices_for(listing: Listing, caller: Caller) -> QuerySet[Notice]:
    """The stored ones, newest first."""
    return Notice.objects.filter(reader_of(listing, caller).condition).order_by("-seq")
