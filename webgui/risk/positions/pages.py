"""The page of positions has a chart and sums above its list. The trading screen shows a smaller form of those."""

from datetime import date
from decimal import Decimal
from operator import attrgetter
from typing import Any

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db.models import QuerySet
from django.http import HttpResponse, QueryDict
from django.shortcuts import render
from django.utils import timezone
from django.views.decorators.http import require_safe

from base.clock import trading_day
from base.current_request import hand_over
from base.days import YEARS
from base.filters import cash
from base.sheets import writer
from base.units import cash_text, quantity_text
from base.wire import Id, Input, Label, parse_query
from markets.listing import Listing
from members.access import PageRequest
from members.directory import Caller
from members.models import BalancingGroup
from members.roles import Right
from reference import kinds
from risk.positions import queries
from risk.positions.holdings import COMMODITIES, QUARTER, Quarter
from webgui.common import cells, filters, lists
from webgui.common.cells import Button, address
from webgui.common.lists import Column, ListPage, MemoryRows
from webgui.common.routes import list_at, page_at
from webgui.risk.positions import chart, days

FIRST_DAY, LAST_DAY = date(YEARS[0], 1, 1), date(YEARS[-1], 12, 31)
SORTS = {"start": attrgetter("start", "account"), "net": attrgetter("totals.net"), "cash": attrgetter("totals.cash")}
SCREEN_CHART_SIZE = 720, 170


@list_at("positions/", menu=("After the trade", 10, "Positions"))
class Positions(ListPage):
    name = "positions"
    title = "Positions"
    right = Right.READ_TRADES
    default_sort = "start"
    live = "trade auction_session"
    template = "risk/positions/page.html"
    empty = "Each quarter hour in which the member has bought or sold is listed here."

    class Filters(filters.Filters):
        private = ("member",)
        day = filters.Day(
            label="Delivery day",
            method=lambda rows, *_: rows,
            validators=[MinValueValidator(FIRST_DAY), MaxValueValidator(LAST_DAY)],
        )
        member = filters.record(kinds.MEMBERS, any_="Choose…")
        area = filters.record(kinds.DELIVERY_AREAS)
        balancing_group = filters.Choice("Balancing group", list, field_name="group")
        commodity = filters.one_of("Commodity", COMMODITIES)

    def respond(self, request: PageRequest, caller: Caller, /, **context: object) -> HttpResponse:
        if "export" in request.GET:
            hand_over()
        elif "HX-Request" not in request.headers:
            context |= self.overview(caller, request.GET)
        return super().respond(request, caller, **context)

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        """An export that names no member has all that the caller sees."""
        rows = queries.seen_by(caller.with_clients)
        return rows if _member(caller, asked) or "export" in asked else rows.none()

    def filtered(self, caller: Caller, asked: QueryDict) -> tuple[Any, Any]:
        is_export = "export" in asked
        form, found = self._read(caller, asked, at_most=lists.MAX_EXPORT_ROWS if is_export else days.MAX_ROWS)
        quarters = [quarter for day in found if is_export or not day.is_too_large for quarter in day.quarters]
        return form, MemoryRows(quarters, SORTS)

    def overview(self, caller: Caller, asked: QueryDict) -> dict[str, object]:
        """Give the context of the charts and the sums."""
        form, found = self._read(caller, asked, at_most=days.MAX_ROWS)
        return {
            "member": _member(caller, asked),
            "day": form.cleaned_data.get("day") if form.is_valid() else None,
            "days": [(day, day.is_too_large or chart.svg(day, now=self.now)) for day in found if day.quarters],
            "files": [(name.upper(), _address(asked, export=name)) for name in writer.CONTENT_TYPES],
        }

    def _read(self, caller: Caller, asked: QueryDict, *, at_most: int) -> tuple[Any, list[days.Day]]:
        asked = asked.copy()
        asked["day"] = str(asked.get("day", "")).strip() or str(trading_day(self.now))
        form, rows = super().filtered(caller, asked)
        if not form.is_valid():
            return form, []
        seen = caller.with_clients if caller.member else caller.visible.narrowed(_member(caller, asked))
        groups = BalancingGroup.objects.filter(seen.with_groups(group="code"))
        widget = form.fields["balancing_group"].widget
        own = groups.order_by("code").values_list("code", "code") if _member(caller, asked) else ()
        widget.choices = list(dict([*widget.choices, *own]).items())
        return form, [days.read(rows, name, form.cleaned_data["day"], at_most=at_most) for name in COMMODITIES]

    def buttons(self, caller: Caller, asked: QueryDict) -> list[Button]:
        today = trading_day(self.now)
        form = self.Filters(asked, queries.seen_by(caller.visible)).form
        form.is_valid()
        return cells.day_buttons(form.cleaned_data.get("day") or today, today, lambda day: _address(asked, day=day))

    def columns(self, caller: Caller) -> list[Column]:
        def of_account(name: str, label: str, part: str = "") -> Column:
            return Column(name, label, value=attrgetter(f"account.{part or name}"))

        def megawatts(name: str, label: str, style: str = "num") -> Column:
            total = attrgetter(f"totals.{name}")
            sort = name if name in SORTS else ""
            return Column(name, label, value=lambda row: Decimal(quantity_text(total(row))), sort=sort, style=style)

        def price(name: str, label: str) -> Column:
            def average(row: Quarter) -> Decimal | None:
                text = getattr(days.sum_of(row.account, row.totals), name)
                return text and Decimal(text)

            return Column(name, label, value=average, style="num")

        return [
            Column("start", "Quarter hour", _span, sort="start", style="key"),
            Column("end", "", value=lambda row: row.start + QUARTER),
            of_account("member", ""),
            of_account("balancing_group", "Balancing group", "group"),
            of_account("area", "Area"),
            of_account("commodity", "Commodity"),
            megawatts("bought", "Bought, MW"),
            price("buy_price", "At"),
            megawatts("sold", "Sold, MW"),
            price("sell_price", "At"),
            megawatts("net", "Net, MW", "num key"),
            of_account("currency", ""),
            Column("cash", "Cash", _cash, lambda row: Decimal(cash_text(row.totals.cash)), "cash", "num"),
        ]


@page_at("positions/overview/", Right.READ_TRADES, name="positions-overview", wrapper=require_safe)
def overview(request: PageRequest, caller: Caller) -> HttpResponse:
    asked = request.GET.copy()
    asked.pop("export", None)
    return render(request, "risk/positions/overview.html", Positions().overview(caller, asked))


class Shown(Input, frozen=True):
    """The trading screen names what it shows."""

    area: Label = ""
    contract: Id | None = None
    member: Label | None = None


@page_at("positions/screen/", Right.READ_TRADES, name="positions-screen", wrapper=require_safe)
def on_screen(request: PageRequest, caller: Caller) -> HttpResponse:
    """Show the delivery day of the screen's contract, or else today's power."""
    asked = parse_query({name: request.GET.get(name, "") for name in Shown.__struct_fields__}, Shown)
    members = caller.visible.narrowed(asked.member)
    context: dict[str, object] = {"member": members.only, "area": asked.area}
    if members.only:
        commodity, day, marked = "power", trading_day(request.now), None
        if contract := request.references[Listing].contracts.get(asked.contract or 0):
            commodity, day = contract.product.commodity, days.day_of(contract)
            marked = contract.delivery_start, contract.delivery_end
        found = days.read(
            queries.seen_by(caller.with_clients if caller.member else members).filter(area=asked.area),
            commodity,
            day,
            at_most=days.MAX_ROWS,
        )
        context |= {
            "day": day,
            "found": found,
            "chart": found.is_too_large or chart.svg(found, now=request.now, marked=marked, size=SCREEN_CHART_SIZE),
            "page": address("positions", day=day, area=asked.area, member=not caller.member and members.only),
        }
    return render(request, "risk/positions/screen.html", context)


def _member(caller: Caller, asked: QueryDict) -> str:
    return caller.visible.only or str(asked.get("member", "")).strip()


def _address(asked: QueryDict, **changes: object) -> str:
    return address("positions", **{name: asked.get(name) for name in Positions.Filters.base_filters} | changes)


def _span(row: Quarter) -> str:
    start, end = (timezone.localtime(at) for at in (row.start, row.start + QUARTER))
    return f"{start:%d %b %H:%M}-{end:%H:%M} {start:%Z}"


def _cash(row: Quarter) -> object:
    return cells.with_unit(cash(row.totals.cash), row.account.currency)
