"""These routes serve market data: books, public trades and statistics. None of it names a member or a user."""

from datetime import datetime
from typing import Annotated, Literal

import msgspec
from django.db.models import Q, QuerySet

from base.rest import Page
from base.units import price_text, quantity_text
from base.wire import Id
from markets.listing import Listing
from markets.models import Contract, ContractPhase
from markets.phases import AUCTION, CONTINUOUS
from markets.phases import queries as phases
from members.endpoints import Describer, Endpoint
from members.roles import Right
from trading import book_view, indications, models, queries, schemas
from trading.api.trade_filters import PlaceQuery, TradeFilters
from trading.book.phase_rules import RULES
from trading.book.reach import BookKey
from trading.call_auctions import prices
from trading.engine.statistics import weighted_average
from trading.indications import Indication

describe = Describer("Market")


class BookQuery(msgspec.Struct):
    last_contract: Annotated[Id | None, msgspec.Meta(description="For the book of the blocks with this span.")] = None


class StatisticsQuery(PlaceQuery, frozen=True):
    state: Annotated[Literal["open", "closed"] | None, msgspec.Meta(description="Of the contract.")] = None


class Book(schemas.Book):
    indicative: Annotated[
        list[Indication] | msgspec.UnsetType,
        msgspec.Meta(description="The market area's indicative orders, which never trade. Left out if there are none."),
    ] = msgspec.UNSET
    phase: Annotated[
        phases.Phase | msgspec.UnsetType,
        msgspec.Meta(description="The first contract's phase. Left out if it has only ever traded continuously."),
    ] = msgspec.UNSET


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
    @describe("get_book", "What an area can trade against, in priority order", Right.READ_MARKET)
    def get(self, contract: Id, area: str, query: BookQuery) -> Book:
        with self.journal.reading() as references:
            reaches = book_view.Reaches(references, self.journal.clock.now())
            firm = queries.book(reaches, BookKey(contract, query.last_contract), area)
            listed = references[Listing].contracts.get(contract)
            found = (
                indications.listed(contract, firm.market_area) if listed and listed.product.allows_indicative else []
            )
            phase = phases.books([contract]).get(contract, {}).get(firm.market_area, msgspec.UNSET)
        of_span = [each for each in found if each.last_contract == query.last_contract]
        return Book(**msgspec.structs.asdict(firm), indicative=of_span or msgspec.UNSET, phase=phase)


class IndicativeOrders(Endpoint):
    @describe("list_indicative_orders", "Everyone's indicative orders, which never trade", Right.READ_MARKET)
    def get(self, query: PlaceQuery) -> Page[Indication]:
        rows = indications.active(**query.filters(self.references[Listing]))
        return self.paged(query, rows, by=["id"], show=indications.show)


class BlockOrders(Endpoint):
    @describe("list_resting_blocks", "The blocks in all books, or those that an area sees", Right.READ_MARKET)
    def get(self, query: PlaceQuery) -> Page[RestingBlock]:
        with self.journal.reading() as references:
            filters = query.filters(references[Listing])
            home = filters.pop("market_area", None)
            rows = book_view.blocks(None).filter(**filters)
            if home is None:
                return self.paged(query, rows, by=["id"], show=lambda row: _show_block(row, row.market_area_id))
            return self._seen_from(home, query, rows, book_view.Reaches(references, self.journal.clock.now()))

    def _seen_from(
        self, home: str, query: PlaceQuery, rows: QuerySet[models.Order], reaches: book_view.Reaches
    ) -> Page[RestingBlock]:
        """The blocks that are out of reach are left out of a page afterwards, so a page can be short."""
        spans = rows.exclude(market_area=home).values_list("contract", "last_contract").distinct()
        joined = {key.contract for key in reaches.joining(home, map(BookKey._make, spans))}
        page = self.paged(query, rows.filter(Q(market_area=home) | Q(contract__in=joined)), by=["id"], show=lambda r: r)
        abroad = {BookKey(r.contract_id, r.last_contract_id) for r in page.results if r.market_area_id != home}
        seen = book_view.foreign_blocks(reaches, home, abroad)

        def is_seen(row: models.Order) -> bool:
            if row.market_area_id != home:
                return row.id in seen
            key = BookKey(row.contract_id, row.last_contract_id)
            return row.area_id == query.area or not RULES[reaches.phases_of(key).get(home, CONTINUOUS)].within_area

        return Page([_show_block(row, home) for row in page.results if is_seen(row)], page.next)


class PublicTrades(Endpoint):
    @describe("list_public_trades", "Everyone's trades in the books", Right.READ_MARKET)
    def get(self, query: TradeFilters) -> Page[schemas.PublicTrade]:
        listing = self.references[Listing]
        rows, area = (
            query.narrowed(queries.public_trades(), listing),
            query.area and listing.areas[query.area].market_area,
        )
        return self.paged(query, rows, by=query.ordering, show=lambda row: _show_public_trade(row, area))


class Statistics(Endpoint):
    @describe(
        "list_statistics",
        "Last, high, low, volume and weighted average of each book that has traded",
        Right.READ_MARKET,
    )
    def get(self, query: StatisticsQuery) -> Page[BookStatistics]:
        rows = models.Statistics.objects.filter(**query.filters(self.references[Listing]))
        if query.state:
            rows = rows.filter(contract__in=Contract.objects.filter(state=query.state))
        return self.paged(query, rows, by=["contract_id", "market_area_id"], show=_show_statistics)


class IndicativePrices(Endpoint):
    @describe("list_indicative_prices", "What each running call auction would trade now", Right.READ_MARKET)
    def get(self, query: PlaceQuery) -> Page[prices.IndicativePrice]:
        with self.journal.reading() as references:
            listing = references[Listing]
            filters = query.filters(listing)
            rows = ContractPhase.objects.filter(phase=AUCTION, contract__state=Contract.State.OPEN, **filters)
            page = self.paged(
                query, rows, by=["contract_id", "market_area_id"], show=lambda r: (r.contract_id, r.market_area_id)
            )
            contracts = {contract for contract, _ in page.results}
            found = prices.outcomes(listing, contracts=contracts, market_area=filters.get("market_area"))
            return Page([prices.show(book, found.get(book)) for book in page.results], page.next)


def _show_public_trade(row: models.Trade, market_area: str | None) -> schemas.PublicTrade:
    return schemas.show_public_trade(queries.trade_of(row), row.contract, market_area)


def _show_block(row: models.Order, market_area: str) -> RestingBlock:
    where = row.contract_id, row.last_contract_id, market_area
    return RestingBlock(row.id, *where, row.side, price_text(row.price), quantity_text(row.shown))


def _show_statistics(row: models.Statistics) -> BookStatistics:
    figures = row.last, row.high, row.low, weighted_average(int(row.turnover), row.volume)
    last, high, low, average = (None if price is None else price_text(price) for price in figures)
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
