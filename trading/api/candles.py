"""A candle sums up the trades that set a book's prices in one period. The database does the adding."""

from datetime import datetime, timedelta
from typing import Annotated, Any

import msgspec
from django.db.models import BigIntegerField, Count, Func, Max, Min, QuerySet, Sum

from base.clock import EPOCH, TICK
from base.errors import unknown_cursor
from base.rest import Page, PageQuery
from base.spans import Span, span_of
from base.units import price_text, quantity_text
from base.wire import Id, Instant, Label, whole_number
from journal.database import snapshot
from markets.listing import Listing
from members.endpoints import Describer, Endpoint
from members.roles import Right
from trading import models, queries

describe = Describer("Market")

MAX_CANDLE_MINUTES = 1_440
MAX_TRADES_IN_CANDLES = 50_000
"""A page ends with the candle that holds this trade, counted from the page's first."""


class CandleQuery(PageQuery, frozen=True, kw_only=True):
    contract: Id
    area: Annotated[Label, msgspec.Meta(description="A delivery area. It stands for its market area.")]
    minutes: Annotated[int, msgspec.Meta(ge=1, le=MAX_CANDLE_MINUTES, description="A candle's length.")] = 15
    start: Annotated[Instant | None, msgspec.Meta(description="Only candles that end after this instant.")] = None
    end: Annotated[Instant | None, msgspec.Meta(description="Only candles that start before this instant.")] = None


class Candle(msgspec.Struct):
    """Undone trades, self-trades, blocks and trades outside the book do not count. A period with none has no candle."""

    start: datetime
    open: str
    high: str
    low: str
    close: str
    volume: Annotated[str, msgspec.Meta(description="In MW.")]
    trades: int


class Candles(Endpoint):
    @describe("list_candles", "A book's open, high, low, close and volume by period, oldest first", Right.READ_MARKET)
    def get(self, query: CandleQuery) -> Page[Candle]:
        if (after := whole_number(query.cursor) if query.cursor else 0) is None:
            raise unknown_cursor()
        length, (start, end) = timedelta(minutes=query.minutes), span_of(query)
        whole = Span(start and _floor(start, length), end and _floor(end - TICK, length) + length)
        with snapshot():
            market_area = queries.market_area_of(self.references[Listing], query.contract, query.area)
            trades = queries.executed_in(queries.book_trades(query.contract, market_area), whole).order_by("id")
            candles, last = _candles(trades.filter(id__gt=after), length, query.page_size)
            has_more = bool(candles) and trades.filter(id__gt=last).exists()
        return Page(candles, self.address_at(last) if has_more else None)


class _Seconds(Func):
    """This function gives an instant's whole seconds since 1970. Django's own would call Python for each SQLite row."""

    template = "FLOOR(EXTRACT(EPOCH FROM %(expressions)s))::bigint"
    output_field = BigIntegerField()

    def as_sqlite(self, compiler: Any, connection: Any, **context: Any) -> Any:
        # SQLite rounds to the millisecond, which could reach the next second, so the fraction is cut off first.
        template = "CAST(ROUND((JULIANDAY(SUBSTR(%(expressions)s, 1, 19)) - 2440587.5) * 86400) AS INTEGER)"
        return self.as_sql(compiler, connection, template=template, **context)


def _floor(instant: datetime, length: timedelta) -> datetime:
    return instant - (instant - EPOCH) % length


def _candles(trades: QuerySet[models.Trade], length: timedelta, count: int) -> tuple[list[Candle], int]:
    """Give the first candles of these trades, which are in order, and the id of the last trade that they hold."""
    if far := trades.values_list("executed_at", flat=True)[MAX_TRADES_IN_CANDLES - 1 :].first():
        trades = queries.executed_in(trades, Span(end=_floor(far, length) + length))
    periods = trades.values(period=_Seconds("executed_at") / int(length.total_seconds())).order_by("period")
    sums = {"high": Max("price"), "low": Min("price"), "volume": Sum("quantity"), "count": Count("id")}
    rows: list[Any] = list(periods.annotate(first=Min("id"), last=Max("id"), **sums)[:count])
    ends = models.Trade.objects.filter(id__in={row[end] for row in rows for end in ("first", "last")})
    price_of = dict(ends.values_list("id", "price"))
    candles = [
        Candle(
            EPOCH + row["period"] * length,
            price_text(price_of[row["first"]]),
            price_text(row["high"]),
            price_text(row["low"]),
            price_text(price_of[row["last"]]),
            quantity_text(int(row["volume"])),
            row["count"],
        )
        for row in rows
    ]
    return candles, rows[-1]["last"] if rows else 0
