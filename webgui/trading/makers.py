"""This page shows operators each market maker's spread, size and time in the market on one day."""

from datetime import date
from decimal import Decimal
from typing import Any

from django.http import QueryDict

from base.clock import trading_day
from base.errors import Refusal
from base.units import millionths, readable_price
from members.directory import Caller
from members.roles import Right
from reference import kinds
from trading.makers.queries import MakerFigures, figures
from trading.models import QuoteTime
from webgui.common import cells, filters
from webgui.common.cells import Button
from webgui.common.lists import Column, ListPage, MemoryRows
from webgui.common.routes import list_at

NARROWING = ("member", "product", "market_area")


def _later(rows: Any, *_: object) -> Any:
    return rows


def _hours(seconds: int) -> str:
    return f"{seconds // 3600:,}:{seconds // 60 % 60:02}"


def _figure(name: str, label: str, show: Any, style: str = "num") -> Column:
    return Column(name, label, show, lambda row: Decimal(getattr(row, name)), name, style)


@list_at("market-makers/", menu=("Participants", 37, "Market makers"))
class MarketMakers(ListPage):
    name = "market-makers"
    title = "Market makers"
    right = Right.SUPERVISE
    queryset = QuoteTime.objects.none()
    default_sort = "member"
    every = "30s"
    empty = "A member is listed for each product in which it has had a quote with both a bid and an ask on this day."

    class Filters(filters.Filters):
        day = filters.Day(label="Day", method=_later, validators=filters.ANY_YEAR)
        member = filters.record(kinds.MEMBERS, method=_later)
        product = filters.record(kinds.PRODUCTS, method=_later)
        market_area = filters.record(kinds.MARKET_AREAS, method=_later)

    def filtered(self, caller: Caller, asked: QueryDict) -> tuple[Any, Any]:
        form, found = self._form(caller, asked), []
        if form.is_valid():
            wanted = {name: form.cleaned_data[name] or None for name in NARROWING}
            try:
                found = figures(self.listing, caller.visible, form.cleaned_data["day"], now=self.now, **wanted)
            except Refusal as refusal:
                form.add_error("member", refusal.message)
        return form, MemoryRows(found, {column.sort: column.value_of for column in self.columns(caller) if column.sort})

    def buttons(self, caller: Caller, asked: QueryDict) -> list[Button]:
        form, today = self._form(caller, asked), trading_day(self.now)

        def address_of(day: date) -> str:
            return cells.address(self.name, day=day, **{name: asked.get(name) for name in NARROWING})

        return cells.day_buttons(form.cleaned_data["day"] if form.is_valid() else today, today, address_of)

    def columns(self, caller: Caller) -> list[Column]:
        ticks = {product.name: product.tick for product in self.listing.products.values()}

        def spread(row: MakerFigures) -> object:
            return cells.with_unit(readable_price(millionths(row.spread) or 0, ticks[row.product]), row.currency)

        return [
            Column("day", "", value=lambda row: row.day.isoformat()),
            Column("member", "Member", lambda row: cells.link("members", row.member), sort="member", style="clip"),
            Column("balancing_group", "Balancing group", style="clip"),
            Column("product", "Product", lambda row: cells.link("products", row.product), sort="product", style="clip"),
            Column("currency", ""),
            _figure("spread", "Average spread", spread),
            _figure("size", "Average size", lambda row: cells.with_unit(f"{Decimal(row.size):,.1f}", "MW")),
            _figure("percent_quoted", "Time in the market", lambda row: f"{row.percent_quoted}%", "num key"),
            _figure("quoted_seconds", "Book hours quoted", lambda row: _hours(row.quoted_seconds)),
            _figure("open_seconds", "Book hours open", lambda row: _hours(row.open_seconds)),
        ]

    def _form(self, caller: Caller, asked: QueryDict) -> Any:
        asked = asked.copy()
        asked["day"] = str(asked.get("day", "")).strip() or str(trading_day(self.now))
        return super().filtered(caller, asked)[0]
