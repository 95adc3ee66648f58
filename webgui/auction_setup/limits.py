"""Quantity limits: the list, setting and lifting them, and their import."""

import re
from collections.abc import Sequence
from functools import partial
from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import CharField, QuerySet, Value
from django.db.models.functions import Cast, Concat, LPad
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import redirect, render

from auctions.bids import MAX_PERIODS
from auctions.models import Auction, BiddingLevel, Portfolio, QuantityLimit
from auctions.setup import limit_files, queries, shapes
from auctions.setup.actions import limits
from base.services import service
from base.units import quantity_text
from base.wire import whole_number
from journal.journal import Journal
from journal.turn import Turn
from members.access import page
from members.directory import Caller
from members.roles import Right
from webgui import cells, filters, imports
from webgui.auction_setup.parts import AUCTIONS, LIVE, SetupForm, level_choices
from webgui.cells import Button, address, counted
from webgui.confirmation import ConfirmationForm, confirm
from webgui.forms import amount, choice, line
from webgui.lists import Column, ListPage

CRUMBS = [("Quantity limit set-up", "/auction-setup/limits/")]
KEPT = "A limit below the exposure keeps the orders, and admits only changes that do not raise the exposure."
HINTS = {
    "portfolio": ("Portfolio", "A portfolio's name"),
    "auction": ("Auction", "An auction's name"),
    "bidding_level": ("Bidding level", "One of that auction's"),
    "period": ("Period", "Its number, from 1. A limit that the file leaves out stays as it is"),
    "value": ("Limit in MW", "0 or more, with at most three decimals and no thousands separator"),
}
PERIODS = re.compile(r"(\d{1,3})(?:-(\d{1,3}))?", re.ASCII)


def _names(model: type[Auction | BiddingLevel | Portfolio]) -> list[tuple[str, str]]:
    return [(name, name) for name in model.objects.order_by("name").values_list("name", flat=True).distinct()]


def _row_buttons(row: QuantityLimit) -> object:
    return cells.buttons(Button(verb.capitalize(), f"{CRUMBS[0][1]}{row.id}/{verb}/") for verb in ("edit", "delete"))


class Limits(ListPage):
    name = "quantity-limit-setup"
    title = "Quantity limits"
    right = Right.SUPERVISE
    default_sort = "portfolio"
    live = LIVE
    empty = "A portfolio with no limit in a bidding level and period may bid any volume there."

    class Filters(filters.Filters):
        portfolio = filters.Choice("Portfolio", partial(_names, Portfolio))
        auction = filters.Choice("Auction", partial(_names, Auction), field_name="level__auction__name")
        level = filters.Choice("Bidding level", partial(_names, BiddingLevel), field_name="level__name")
        period = filters.text("Period", method=lambda rows, _, text: rows.filter(period=whole_number(text)))

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        # A list sorts by one column, and limits are read by portfolio, level and period.
        period, gap = LPad(Cast("period", CharField()), 3, Value("0")), Value(" ")
        place = Concat("portfolio__name", gap, "level__auction__name", gap, "level__name", gap, period)
        return queries.limits_seen_by(caller).alias(place=place)

    def columns(self, caller: Caller) -> Sequence[Column]:
        return [
            Column("portfolio", "Portfolio", value=lambda row: row.portfolio_id, sort="place", style="key"),
            Column(
                "auction", "Auction", lambda r: cells.link(AUCTIONS, r.level.auction.name), sort="level__auction__name"
            ),
            Column("level", "Bidding level", lambda row: row.level.name, sort="level__name"),
            Column("period", "Period", sort="period", style="num"),
            Column(
                "value", "Limit", lambda r: cells.with_unit(quantity_text(r.value), "MW"), sort="value", style="num"
            ),
            *([Column("", "Actions", _row_buttons, style="actions")] if caller.may(Right.OPERATE) else []),
        ]

    def export(self, caller: Caller, rows: QuerySet[Any], file_format: Any) -> bytes:
        return limit_files.export(rows, file_format)

    def buttons(self, caller: Caller, asked: QueryDict) -> Sequence[Button]:
        offered = [
            Button("Set limits", address("quantity-limit-set", portfolio=asked.get("portfolio")), "btn-primary"),
            Button("Lift limits", address("quantity-limit-lift", portfolio=asked.get("portfolio"))),
            Button("Import", address("quantity-limit-import")),
        ]
        return offered if caller.may(Right.OPERATE) else ()


class LimitsForm(SetupForm):
    portfolio = choice("Portfolio")
    bidding_level = choice("Bidding level")
    periods = line("Periods", "Such as 1-6, 13, 40-42. Blank is every period.", required=False)
    value = amount("Limit", f"In MW, in each of these periods of every session. {KEPT}")

    def clean_periods(self) -> list[int] | None:
        text = re.sub(r" ?- ?", "-", " ".join(self.cleaned_data["periods"].split()))
        periods = set[int]()
        for part in re.split(r"[,; ]+", text, maxsplit=MAX_PERIODS) if text else ():
            found = PERIODS.fullmatch(part)
            if not found or not (named := range(int(found[1]), int(found[2] or found[1]) + 1)):
                raise forms.ValidationError("Write numbers and rising ranges, such as 1-6, 13.")
            periods.update(named)
        return sorted(periods) or None

    def values(self) -> dict[str, Any]:
        auction, level = self.cleaned_data["bidding_level"].split()
        return {"value": None, **super().values(), "auction": auction, "bidding_level": level}


class ValueForm(SetupForm):
    value = amount("Limit", f"In MW. {KEPT}")


@page(Right.OPERATE)
def set_many(request: HttpRequest, caller: Caller, *, to_lift: bool) -> HttpResponse:
    form = LimitsForm(request, {"portfolio": request.GET.get("portfolio")})
    form.offer("portfolio", _names(Portfolio), blank="Choose…")
    form.offer("bidding_level", level_choices(), blank="Choose…")
    if to_lift:
        del form.fields["value"]
    if steps := form.submit(
        lambda turn: limits.set_limits(turn, actor=caller, new=form.read(shapes.NewQuantityLimits))
    ):
        changed = counted(sum(step.old != step.new for step in steps), "quantity limit")
        messages.success(request, f"{'Lifted' if to_lift else 'Set'} {changed} of {steps[0].portfolio}.")
        return redirect(address(Limits.name, portfolio=steps[0].portfolio))
    verb = "Lift" if to_lift else "Set"
    return _form_page(request, form=form, title=f"{verb} quantity limits", verb=verb)


@page(Right.OPERATE)
def edit(request: HttpRequest, caller: Caller, limit_id: int) -> HttpResponse:
    def change(turn: Turn) -> QuantityLimit:
        return limits.change_limit(turn, actor=caller, limit_id=limit_id, change=form.read(shapes.QuantityLimitChange))

    row = queries.find_limit(limit_id)
    form = ValueForm(request, {"value": quantity_text(row.value)})
    if form.submit(change):
        messages.success(request, f"The {_title(row)} was saved.")
        return redirect(address(Limits.name, portfolio=row.portfolio_id))
    return _form_page(request, form=form, title=f"Edit the {_title(row)}")


@page(Right.OPERATE)
def delete(request: HttpRequest, caller: Caller, limit_id: int) -> HttpResponse:
    row, form = queries.find_limit(limit_id), ConfirmationForm(request)
    back = address(Limits.name, portfolio=row.portfolio_id)
    if form.submit(lambda turn: limits.delete_limit(turn, actor=caller, limit_id=limit_id)):
        messages.success(request, f"The {_title(row)} was deleted.")
        return redirect(back)
    consequences = [f"This lifts the limit of {quantity_text(row.value)} MW, so any volume can be bid in that period."]
    title, verb = f"Delete the {_title(row)}?", Button("Delete", back, "btn-danger")
    return confirm(request, form, title=title, verb=verb, rehearse=lambda: consequences, crumbs=CRUMBS)


@page(Right.OPERATE)
def import_page(request: HttpRequest, caller: Caller) -> HttpResponse:
    def preview(content: bytes) -> imports.Preview:
        def apply() -> None:
            with journal.turn() as turn:
                limit_files.import_limits(turn, actor=caller, sheet=sheet, previewed=plan.digest)

        sheet = limit_files.read(content)
        plan = limit_files.preview(journal, sheet)
        return imports.Preview(plan.outcome, plan.digest, apply)

    journal = service(Journal)
    columns = [(column, *HINTS[column.name]) for column in limit_files.COLUMNS]
    return imports.import_page(request, Limits(), columns=columns, template=limit_files.template, preview=preview)


def _title(row: QuantityLimit) -> str:
    return f"limit of {row.portfolio_id} in {row.level.auction.name} {row.level.name}, period {row.period}"


def _form_page(request: HttpRequest, **context: object) -> HttpResponse:
    return render(request, "webgui/form.html", context | {"back": CRUMBS[0][1], "crumbs": CRUMBS})
