"""The lists of trades share these filters. Each becomes a bound on the id where it can, as the lists go by id."""

from typing import Annotated, Any, TypeAlias

import msgspec
from django.db.models import F, Max, Min, Q, QuerySet

from base.rest import First, PageQuery, given
from base.spans import Span, span_of
from base.wire import Id, Instant, Label
from markets import refusals
from markets.listing import Listing
from markets.models import Contract
from markets.queries import find_product
from trading import models, queries
from trading.trades_by_area import in_market_area

Area: TypeAlias = Annotated[Label | None, msgspec.Meta(description="A delivery area. It stands for its market area.")]
Trades: TypeAlias = QuerySet[models.Trade]


class PlaceQuery(PageQuery, frozen=True):
    product: Label | None = None
    contract: Id | None = None
    area: Area = None

    def filters(self, listing: Listing) -> dict[str, Any]:
        if self.area and self.area not in listing.areas:
            raise refusals.UNKNOWN_AREA(field="area", area=self.area)
        return given(
            contract=self.contract,
            contract__product=self.product and find_product(self.product).id,
            market_area=self.area and listing.areas[self.area].market_area,
        )


class TradeFilters(PlaceQuery, frozen=True):
    first: First = "oldest"
    start: Annotated[Instant | None, msgspec.Meta(description="Executed at or after this instant.")] = None
    end: Annotated[Instant | None, msgspec.Meta(description="Executed before this instant.")] = None
    delivery_start: Annotated[Instant | None, msgspec.Meta(description="Still delivering after this instant.")] = None
    delivery_end: Annotated[Instant | None, msgspec.Meta(description="Delivering before this instant.")] = None
    self_trade: bool | None = None

    @property
    def ordering(self) -> list[str]:
        return ["id" if self.first == "oldest" else "-id"]

    def narrowed(self, rows: Trades, listing: Listing) -> Trades:
        """Apply the filters, and have each page fetch the contracts and products that its trades name."""
        place, executed, delivery = self.filters(listing), span_of(self), span_of(self, "delivery_")
        product, market_area = place.pop("contract__product", None), place.pop("market_area", None)
        rows = in_market_area(rows, market_area) if market_area else rows
        rows = queries.executed_in(rows.filter(**place), executed)
        if product or any(delivery):
            rows = _delivering(rows, Contract.objects.filter(**given(product=product)), delivery)
        if self.self_trade is not None:
            is_own = Q(buy_member=F("sell_member"))
            rows = rows.filter(is_own if self.self_trade else ~is_own)
        return rows.prefetch_related("contract__product")


def _delivering(rows: Trades, contracts: QuerySet[Contract], delivery: Span) -> Trades:
    """Keep the trades in these contracts whose delivery overlaps a span. A block delivers until its last one ends."""
    if delivery.end:
        contracts = contracts.filter(delivery_start__lt=delivery.end)
    if start := delivery.start:
        # A block that reaches across the start names a contract that ends before it. Its last one had opened by then.
        last_ones = Contract.objects.filter(delivery_end__gt=start, opens_at__lt=start)
        blocks = models.Trade.objects.filter(models.SPANS, last_contract__in=last_ones)
        first_ones = set(blocks.values_list("contract", flat=True).distinct())
        earlier = list(contracts.filter(id__in=first_ones, delivery_end__lte=start).values_list("id", flat=True))
        contracts = contracts.filter(Q(delivery_end__gt=start) | Q(id__in=earlier))
        rows = rows.filter(~Q(contract__in=earlier) | Q(last_contract__in=last_ones)) if earlier else rows
    # A contract trades only while it is open, so the trades of other times need not be looked at.
    traded = Span(**contracts.aggregate(start=Min("opens_at"), end=Max("closes_at")))
    return queries.executed_in(rows.filter(contract__in=contracts), traded) if traded.start else rows.none()
