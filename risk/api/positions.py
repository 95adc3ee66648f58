import re
from datetime import datetime, timedelta
from itertools import dropwhile, islice
from typing import Annotated

from msgspec import Meta

from base.clock import from_ms, midnight, to_ms, trading_day
from base.errors import INVALID_FIELD, unknown_cursor
from base.rest import Page, PageQuery, given
from base.spans import span_of
from base.wire import Instant, Label
from journal.database import snapshot
from members.endpoints import Describer, Endpoint
from members.roles import Right
from risk.positions import queries
from risk.positions.holdings import Account, Commodity
from risk.schemas import Position, show_position

describe = Describer("Risk")

MAX_SPAN = timedelta(days=366)
DEFAULT_SPAN = timedelta(days=31)
CURSOR = re.compile(r"\d{1,13}(~[\w.-]+){5}", re.ASCII)
"""A cursor has the start and the account of a page's first row, so rows that are added meanwhile move no other."""


class PositionQuery(PageQuery, frozen=True):
    start: Annotated[Instant | None, Meta(description="By default, the start of today at the exchange.")] = None
    end: Annotated[Instant | None, Meta(description="Not included. By default, 31 days after the start.")] = None
    area: Label | None = None
    member: Label | None = None
    balancing_group: Label | None = None
    commodity: Commodity | None = None


class Positions(Endpoint):
    @describe("list_positions", "Positions by the quarter hour, over all products and auctions", Right.READ_TRADES)
    def get(self, query: PositionQuery) -> Page[Position]:
        start, end = _span(query, now=self.journal.clock.now())
        first = _place(query.cursor) if query.cursor else (start,)
        filters = given(area=query.area, group=query.balancing_group, commodity=query.commodity)
        rows = queries.seen_by(self.caller.with_clients.narrowed(query.member)).filter(**filters)
        with snapshot():
            quarters = queries.iterate_quarters(rows, start=max(start, first[0]), end=end)
            found = list(islice(dropwhile(lambda quarter: quarter[:2] < first, quarters), query.page_size + 1))
        following = None
        if len(found) > query.page_size:
            at, account, _ = found.pop()
            following = self.address_at("~".join((str(to_ms(at)), *account)))
        return Page(list(map(show_position, found)), following)


def _span(query: PositionQuery, *, now: datetime) -> tuple[datetime, datetime]:
    asked = span_of(query)
    start = asked.start or midnight(trading_day(now))
    end = asked.end or start + DEFAULT_SPAN
    if end <= start:
        raise INVALID_FIELD(field="end", cause="must be after start, which is today")
    if end - start > MAX_SPAN:
        raise INVALID_FIELD(field="end", cause=f"must be at most {MAX_SPAN.days} days after start")
    return start, end


def _place(cursor: str) -> tuple[datetime, Account]:
    if not CURSOR.fullmatch(cursor):
        raise unknown_cursor()
    ms, *account = cursor.split("~")
    return from_ms(int(ms)), Account(*account)
