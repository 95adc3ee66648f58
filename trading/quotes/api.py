"""These REST routes read quotes and the requests for them. The commands are in `order_routes.py`."""

from django.db.models import Exists, OuterRef, Subquery

from base.rest import Page, PageQuery, given
from base.wire import Id, Label
from journal.database import snapshot
from markets.listing import Listing
from markets.queries import reader_of
from members.endpoints import Describer, Endpoint
from members.roles import Right
from trading import models, queries, schemas
from trading.api.orders import OfMember
from trading.book.order import BUY, QUOTE, SELL
from trading.quotes.requests import INTERVAL
from trading.quotes.schemas import Quote, QuoteRequest, decode_request

describe = Describer("Orders")


class QuoteQuery(PageQuery, frozen=True):
    contract: Id | None = None
    balancing_group: Label | None = None
    member: OfMember = None


class StandingQuotes(Endpoint):
    @describe("list_quotes", "Your member's quotes", Right.READ_ORDERS)
    def get(self, query: QuoteQuery) -> Page[Quote]:
        """A page is one of older sides, each of which names its quote's other side."""
        sides = queries.orders_seen_by(self.caller.with_clients).filter(models.LIVE, type=QUOTE)
        same_quote = sides.filter(**{name: OuterRef(name) for name in ("contract", "market_area", "group")})
        rows = sides.filter(**given(contract=query.contract, group=query.balancing_group, member=query.member))
        rows = rows.filter(~Exists(same_quote.filter(id__lt=OuterRef("id"))))
        rows = rows.annotate(other=Subquery(same_quote.filter(id__gt=OuterRef("id")).order_by("-id").values("id")[:1]))
        with snapshot():
            page = self.paged(query, rows, by=["id"], show=lambda row: (row, vars(row)["other"]))
            others = sides.in_bulk([other for _, other in page.results if other])
        return Page([_quote(row, others.get(other)) for row, other in page.results], page.next)


class QuoteRequests(Endpoint):
    @describe("list_quote_requests", "The last five minutes' requests for a quote", Right.READ_MARKET)
    def get(self, query: PageQuery) -> Page[QuoteRequest]:
        rows = models.QuoteRequest.objects.filter(at__gt=self.journal.clock.now() - INTERVAL)
        if assignments := reader_of(self.references[Listing], self.caller).assignments:
            rows = rows.filter(market_area__in=assignments.market_areas)
        return self.paged(query, rows, by=["seq"], show=lambda row: decode_request(row.request))


def _quote(first: models.Order, other: models.Order | None) -> Quote:
    shown: dict[str, schemas.Order] = {row.side: queries.show_order(row) for row in (first, other) if row}
    return Quote(first.contract_id, first.market_area_id, first.group_id, shown.get(BUY), shown.get(SELL))
