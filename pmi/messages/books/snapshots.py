"""This module answers a request for books."""

from functools import partial
from typing import Annotated, Literal

from msgspec import Meta

from base.errors import INVALID_FIELD
from journal.memory import References
from markets.listing import ListedProduct, Listing
from markets.m7_names import Names
from markets.refusals import UNKNOWN_AREA, UNKNOWN_CONTRACT, UNKNOWN_PRODUCT
from members.directory import Caller, Directory
from members.roles import Right
from pmi import groups
from pmi.messages.books import refusals, writing
from pmi.messages.books.market import Shown, Wanted
from pmi.messages.books.source import Books
from pmi.requests import Answer, Request
from pmi.wire.amounts import shifts_of, split_contract_id
from pmi.wire.bulk import encode_with
from pmi.wire.reading import Asked, Long, Name
from pmi.wire.writing import element
from trading import book_view
from trading.book.order_book import SIGN
from trading.book.reach import BookKey
from trading.refusals import UNKNOWN_BOOK

MAX_SNAPSHOT_ENTRIES = 250_000
RESPONSE = "PblcOrdrBooksResp"


class PblcOrdrBooksReq(Asked, frozen=True, kw_only=True):
    contract_type: Literal["ALL", "PDC", "UDC"] = "ALL"
    prod_name: Annotated[list[Name], Meta(max_length=1_000)] = []
    contract_id: Annotated[list[Long], Meta(max_length=1)] = []
    dlvry_area_id: Annotated[list[Name], Meta(max_length=1_000)] = []


async def answer(request: Request, asked: PblcOrdrBooksReq) -> Answer:
    references = request.references
    caller = references[Directory].require(request.caller, Right.READ_MARKET)
    shown = await request.context.part(Books).shown(_wanted(references, caller, asked))
    count = sum((1 + len(book.orders)) * len(book.revisions) for book in shown)
    if count > MAX_SNAPSHOT_ENTRIES:
        raise refusals.TOO_MANY_ENTRIES(count=count, limit=MAX_SNAPSHOT_ENTRIES)
    return await request.read(partial(_response, request, shown))


def _wanted(references: References, caller: Caller, asked: PblcOrdrBooksReq) -> list[Wanted]:
    """A product, a contract or an area that is not assigned to the caller is refused like one that does not exist."""
    listing, names = references[Listing], references[Names]
    areas = [area for area in listing.areas if groups.sees_area(listing, caller, area)]
    if unknown := [sent for sent in asked.dlvry_area_id if names.areas.ours.get(sent) not in areas]:
        raise UNKNOWN_AREA(field="dlvryAreaId", area=unknown[0])
    areas = sorted({names.areas.ours[sent] for sent in asked.dlvry_area_id}) or areas
    products = {names.products.m7[p.name]: p for p in listing.offered if groups.sees_product(listing, caller, p)}

    def wanted(product: ListedProduct, keys: list[BookKey], *, with_spans: bool) -> Wanted:
        return Wanted(product.id, [area for area in areas if area in product.areas], keys, with_spans)

    for sent in asked.contract_id:
        if sent <= 0:
            raise refusals.MALFORMED_CONTRACT(field="contractId", contract=sent)
        key = BookKey(*split_contract_id(sent))
        first = listing.contracts.get(key.contract)
        is_listed = key.last_contract != key.contract and book_view.quarters_of(listing, key)
        if not (first and is_listed and names.products.m7[first.product.name] in products):
            raise UNKNOWN_CONTRACT(field="contractId", contract=sent)
        if asked.dlvry_area_id and first.product.areas.isdisjoint(areas):
            raise UNKNOWN_BOOK(field="dlvryAreaId", contract=sent, area=asked.dlvry_area_id[0])
        return [wanted(first.product, [key], with_spans=False)]

    if not asked.prod_name:
        raise INVALID_FIELD(field="prodName", cause="or contractId must be given")
    if unknown := [sent for sent in asked.prod_name if sent not in products]:
        raise UNKNOWN_PRODUCT(field="prodName", product=unknown[0])
    if asked.dlvry_area_id and all(products[sent].areas.isdisjoint(areas) for sent in asked.prod_name):
        product, named = products[asked.prod_name[0]].name, ", ".join(asked.dlvry_area_id)
        raise refusals.PRODUCT_NOT_IN_AREAS(field="dlvryAreaId", product=product, areas=named)
    keys: dict[int, list[BookKey]] = {products[sent].id: [] for sent in asked.prod_name}
    for contract in () if asked.contract_type == "UDC" else listing.contracts.values():
        if contract.product.id in keys and not contract.is_pending:
            keys[contract.product.id].append(BookKey(contract.id))
    return [wanted(listing.products[each], own, with_spans=asked.contract_type != "PDC") for each, own in keys.items()]


def _response(request: Request, shown: list[Shown]) -> Answer:
    listing, names = request.references[Listing], request.references[Names]
    books = []
    for key, product, revisions, figures, orders in shown:
        orders.sort(key=lambda seen: (-seen[0].price * SIGN[seen[0].side], seen[0].priority))
        content = writing.content(key, shifts_of(listing.products[product]), figures, orders)
        books += [writing.book(key, names.areas.m7[area], revision, content) for area, revision in revisions.items()]
    content = writing.book_list(books)
    body, encoding = encode_with(element(RESPONSE), content, market=names.market, client_data=request.client_data)
    return [request.response(element(RESPONSE))._replace(body=body, content_encoding=encoding)]
