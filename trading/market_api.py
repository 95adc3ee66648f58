"""Market data over REST: books, public trades and statistics. None of it names anyone."""

from datetime import datetime
from typing import Annotated, Literal

import msgspec
from rest_framework.request import Request
from rest_framework.response import Response

from base.openapi import describe
from base.rest import Page, PageQuery, given, paged, query_of
from base.units import price_text, quantity_text
from base.wire import Id, Label
from markets.listing import Listing
from markets.models import Contract
from markets.queries import find_product
from members.access import Endpoint
from members.roles import Right
from messages import refusals
from trading import models, queries, shapes
from trading.statistics import weighted_average


class BookQuery(msgspec.Struct):
    last_contract: Annotated[Id | None, msgspec.Meta(description="For the book of the blocks with this span.")] = None


class PlaceQuery(PageQuery, frozen=True):
    product: Label | None = None
    contract: Id | None = None
    area: Annotated[Label | None, msgspec.Meta(description="A delivery area. It stands for its market area.")] = None

    def filters(self, listing: Listing) -> dict[str, object]:
        if self.area and self.area not in listing.areas:
            raise refusals.UNKNOWN_AREA(field="area", area=self.area)
        return given(
            contract=self.contract,
            contract__product=self.product and find_product(self.product).id,
            market_area=self.area and listing.areas[self.area].market_area,
        )


class PublicTradeQuery(PlaceQuery, frozen=True):
    first: Literal["oldest", "newest"] = "oldest"


class StatisticsQuery(PlaceQuery, frozen=True):
    state: Annotated[Literal["open", "closed"] | None, msgspec.Meta(description="Of the contract.")] = None


class RestingBlock(msgspec.Struct):
    id: int
    contract: int
    last_contract: int | None
    market_area: str
    side: str
    price: str
    quantity: str


class BookStatistics(msgspec.Struct):
    """Of the trades that stand, without self-trades, blocks and those outside the book. With none, prices are null."""

    contract: int
    market_area: str
    last: str | None
    last_quantity: str | None
    last_at: datetime | None
    high: str | None
    low: str | None
    volume: Annotated[str, msgspec.Meta(description="In MW.")]
    weighted_average: Annotated[str | None, msgspec.Meta(description="By quantity, rounded to a millionth.")]
    trades: int


class OneBook(Endpoint):
    rights = {"GET": Right.READ_MARKET}

    @describe(
        "get_book",
        "A book in priority order",
        tag="Market",
        path={"contract": Id, "area": str},
        query=BookQuery,
        answers={200: shapes.Book},
    )
    def get(self, request: Request, contract: int, area: str) -> Response:
        return Response(
            queries.book(self.references[Listing], contract, area, query_of(request, BookQuery).last_contract)
        )


class BlockOrders(Endpoint):
    rights = {"GET": Right.READ_MARKET}

    @describe(
        "list_resting_blocks",
        "The blocks in all books",
        tag="Market",
        query=PlaceQuery,
        answers={200: Page[RestingBlock]},
    )
    def get(self, request: Request) -> Response:
        query = query_of(request, PlaceQuery)
        rows = queries.resting_blocks().filter(**query.filters(self.references[Listing]))
        return paged(request, query, rows, by=["id"], show=_show_block)


class PublicTrades(Endpoint):
    rights = {"GET": Right.READ_MARKET}

    @describe(
        "list_public_trades",
        "Everyone's trades in the books",
        tag="Market",
        query=PublicTradeQuery,
        answers={200: Page[shapes.PublicTrade]},
    )
    def get(self, request: Request) -> Response:
        query = query_of(request, PublicTradeQuery)
        rows = queries.public_trades().filter(**query.filters(self.references[Listing]))
        by = ["id" if query.first == "oldest" else "-id"]
        return paged(request, query, rows, by=by, show=lambda row: shapes.show_public_trade(queries.trade_of(row)))


class Statistics(Endpoint):
    rights = {"GET": Right.READ_MARKET}

    @describe(
        "list_statistics",
        "Last, high, low, volume and weighted average of each book that has traded",
        tag="Market",
        query=StatisticsQuery,
        answers={200: Page[BookStatistics]},
    )
    def get(self, request: Request) -> Response:
        query = query_of(request, StatisticsQuery)
        rows = models.Statistics.objects.filter(**query.filters(self.references[Listing]))
        if query.state:
            rows = rows.filter(contract__in=Contract.objects.filter(state=query.state))
        return paged(request, query, rows, by=["contract_id", "market_area_id"], show=_show_statistics)


def _show_block(row: models.Order) -> RestingBlock:
    where = row.contract_id, row.last_contract_id, row.market_area_id
    return RestingBlock(row.id, *where, row.side, price_text(row.price), quantity_text(row.shown))


def _show_statistics(row: models.Statistics) -> BookStatistics:
    prices = row.last, row.high, row.low, weighted_average(int(row.turnover), row.volume)
    last, high, low, average = (None if price is None else price_text(price) for price in prices)
    size = quantity_text(row.last_quantity) if row.last_quantity else None
    return BookStatistics(
        row.contract_id,
        row.market_area_id,
        last,
        size,
        row.last_at,
        high,
        low,
        quantity_text(row.volume),
        average,
        row.trades,
    )
