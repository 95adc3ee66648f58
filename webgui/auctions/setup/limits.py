"""These pages list, set, lift and import quantity limits."""

import re
from functools import partial
from typing import Any

from django import forms
from django.db.models import CharField, QuerySet, Value
from django.db.models.functions import Cast, Concat, LPad
from django.http import HttpResponse, QueryDict

from auctions.bids import MAX_PERIODS
from auctions.models import Auction, BiddingLevel, Portfolio, QuantityLimit
from auctions.setup import limit_files, queries, schemas
from auctions.setup.actions import limits
from base.text import counted
from base.units import quantity_text
from base.wire import whole_number
from journal.turn import Turn
from members.access import PageRequest
from members.directory import Caller
from members.roles import Right
from webgui.auctions.setup.parts import AUCTIONS, LIVE, SetupForm, level_choices
from webgui.common import cells, filters
from webgui.common.action_pages import ConfirmationPage, FormPage
from webgui.common.cells import Button, address
from webgui.common.fields import amount, choice, line
from webgui.common.forms import Consequences, ShownRecord
from webgui.common.imports import add_import
from webgui.common.lists import Column, ListPage, operator_actions
from webgui.common.routes import list_at, page_at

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


@list_at("auction-setup/limits/", menu=("Auctions", 70, "Quantity limit set-up"))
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

    def columns(self, caller: Caller) -> list[Column]:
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
            *operator_actions(caller, lambda row: cells.edit_and_delete(f"/auction-setup/limits/{row.id}/")),
        ]

    def export(self, caller: Caller, rows: QuerySet[Any], file_format: Any) -> bytes:
        return limit_files.export(rows, file_format)

    def buttons(self, caller: Caller, asked: QueryDict) -> list[Button]:
        offered = [
            Button("Set limits", address("quantity-limit-set", portfolio=asked.get("portfolio")), "btn-primary"),
            Button("Lift limits", address("quantity-limit-lift", portfolio=asked.get("portfolio"))),
            Button("Import", address("quantity-limit-import")),
        ]
        return offered if caller.may(Right.OPERATE) else []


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


@page_at("auction-setup/limits/-/set/", Right.OPERATE, {"to_lift": False}, name="quantity-limit-set")
@page_at("auction-setup/limits/-/lift/", Right.OPERATE, {"to_lift": True}, name="quantity-limit-lift")
def set_many(request: PageRequest, caller: Caller, *, to_lift: bool) -> HttpResponse:
    def save(turn: Turn) -> list[limits.Step]:
        return limits.set_limits(turn, actor=caller, new=form.read(schemas.NewQuantityLimits))

    def foresee(turn: Turn) -> Consequences | None:
        """The form does not show the stored limits, so it names those that it would overwrite."""
        new = form.read(schemas.NewQuantityLimits)
        steps = limits.Planner([new.portfolio], turn.now).steps(new)
        if not (replaced := [step for step in steps if step.old not in (None, step.new)]):
            return None
        old = ", ".join(f"{value} in {periods}" for periods, value in limits.by_periods(replaced)[0].items())
        return Consequences(
            [f"This {'lifts' if to_lift else 'replaces'} {counted(len(replaced), 'limit')}: {old}."], old
        )

    def report(steps: list[limits.Step]) -> str:
        changed = counted(sum(step.old != step.new for step in steps), "quantity limit")
        return f"{'Lifted' if to_lift else 'Set'} {changed} of {steps[0].portfolio}."

    form = LimitsForm(request, {"portfolio": request.GET.get("portfolio")})
    form.offer("portfolio", _names(Portfolio), blank="Choose…")
    form.offer("bidding_level", level_choices(), blank="Choose…")
    if to_lift:
        del form.fields["value"]
    verb = "Lift" if to_lift else "Set"
    return FormPage(request, f"{verb} quantity limits", CRUMBS, form, verb=verb).respond(
        save, report, then=lambda steps: address(Limits.name, portfolio=steps[0].portfolio), foresee=foresee
    )


@page_at("auction-setup/limits/<int:limit_id>/edit/", Right.OPERATE, name="quantity-limit-edit")
def edit(request: PageRequest, caller: Caller, limit_id: int) -> HttpResponse:
    def change(turn: Turn) -> QuantityLimit:
        return limits.change_limit(turn, actor=caller, limit_id=limit_id, change=form.read(schemas.QuantityLimitChange))

    shown = _shown(limit_id)
    row = shown.value
    form = ValueForm(request, {"value": quantity_text(row.value)})
    return FormPage(request, f"Edit the {_title(row)}", CRUMBS, form, record=shown).respond(
        change, f"The {_title(row)} was saved.", then=address(Limits.name, portfolio=row.portfolio_id)
    )


@page_at("auction-setup/limits/<int:limit_id>/delete/", Right.OPERATE, name="quantity-limit-delete")
def delete(request: PageRequest, caller: Caller, limit_id: int) -> HttpResponse:
    shown = _shown(limit_id)
    row = shown.value
    effects = [f"This lifts the limit of {quantity_text(row.value)} MW, so any volume can be bid in that period."]
    title, back = f"Delete the {_title(row)}?", address(Limits.name, portfolio=row.portfolio_id)
    question = ConfirmationPage(request, title, CRUMBS, "Delete", lambda: effects, record=shown, back=back)
    action = partial(limits.delete_limit, actor=caller, limit_id=limit_id)
    return question.respond(action, f"The {_title(row)} was deleted.")


def _shown(limit_id: int) -> ShownRecord[QuantityLimit]:
    return ShownRecord("this quantity limit", lambda: queries.find_limit(limit_id))


def _title(row: QuantityLimit) -> str:
    return f"limit of {row.portfolio_id} in {row.level.auction.name} {row.level.name}, period {row.period}"


add_import("auction-setup/limits/-/import/", Limits(), limit_files.IMPORT, HINTS, name="quantity-limit-import")
