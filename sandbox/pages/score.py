"""The score's page shows a member's figures and charts, and shows operators all members side by side."""

from collections import defaultdict
from datetime import date, datetime, timedelta
from typing import Any

from django import forms
from django.core.validators import MaxValueValidator, MinValueValidator
from django.http import HttpResponse, QueryDict
from django.shortcuts import render

from base.clock import midnight, trading_day
from base.days import YEARS
from base.errors import Refusal
from base.spans import Span
from members.access import PageRequest
from members.directory import Caller, Directory
from members.visibility import members_of
from sandbox.pages import charts
from sandbox.score import queries
from sandbox.score.period import MAX_PAST, Period, period_of
from sandbox.score.queries import MemberScore
from sandbox.score.valuation import Figures, OpenPosition
from webgui.common import fields
from webgui.common.cells import address

DAYS = [MinValueValidator(date(YEARS[0], 3, 1)), MaxValueValidator(date(YEARS[-1], 12, 1))]
FILTERS = ("member", "first_day", "last_day")
KEPT = ("currency", "place", "day")
"""The page's links choose these."""


class ScoreFilters(forms.Form):
    member = forms.ChoiceField(required=False, widget=fields.Select)
    first_day = fields.DayField(label="Deliveries from", required=False, validators=DAYS)
    last_day = fields.DayField(label="To", required=False, validators=DAYS)

    def __init__(self, request: PageRequest, caller: Caller) -> None:
        super().__init__(request.GET)
        if caller.visible.is_all:
            members: Any = self.fields["member"]
            codes = sorted(request.references[Directory].member_is_active)
            members.choices = [("", "All"), *((code, code) for code in codes)]
        else:
            del self.fields["member"]

    def period(self, now: datetime) -> Period | None:
        if not self.is_valid():
            return None
        first, last = self.cleaned_data["first_day"], self.cleaned_data["last_day"]
        if first and last and last < first:
            self.add_error("last_day", "This is before the first day.")
            return None
        try:
            return period_of(Span(first and midnight(first), last and midnight(last + timedelta(days=1))), now=now)
        except Refusal:
            self.add_error("first_day", f"A score covers at most {MAX_PAST.days} past days.")
            return None


def score(request: PageRequest, caller: Caller) -> HttpResponse:
    form, asked = ScoreFilters(request, caller), request.GET.copy()
    if "member" not in form.fields:
        asked.pop("member", None)
    context: dict[str, object] = {"title": "Score", "form": form, "is_filtered": any(map(asked.get, FILTERS))}
    context["kept"] = [("currency", asked["currency"])] if "currency" in asked else []
    if period := form.period(request.now):
        member = caller.visible.only or form.cleaned_data.get("member")
        try:
            scores = queries.scores(members_of(member) if member else caller.visible, period, now=request.now)
        except Refusal as refusal:
            context["refusal"] = refusal.message
        else:
            context |= {"period": period} | _shown(scores, asked, is_one=bool(member), now=request.now)
    return render(request, "sandbox/score.html", context)


def _shown(scores: list[MemberScore], asked: QueryDict, *, is_one: bool, now: datetime) -> dict[str, object]:
    """Show the currency that was asked for, or else the first in which anything was traded."""
    every = sorted((own for each in scores for own in each.figures), key=lambda own: (not own.trades, own.currency))
    currencies = sorted({own.currency for own in every})
    currency = asked.get("currency") if asked.get("currency") in currencies else next((f.currency for f in every), "")
    rows = [
        (each, next((own for own in each.figures if own.currency == currency), Figures(str(currency))))
        for each in scores
    ]
    tabs = [(name, _address(asked, currency=name, place=None, day=None), name == currency) for name in currencies]
    context: dict[str, object] = {"currency": currency, "currencies": tabs}
    if not is_one:
        rows.sort(key=lambda row: (not row[1].trades, -row[1].profit))
        return context | {
            "rows": [
                (each, own, queries.show_figures(own, now=now), _address(asked, member=each.member, currency=currency))
                for each, own in rows
            ]
        }
    ((own_score, figures),) = rows
    context |= {"score": own_score, "figures": figures, "shown": queries.show_figures(figures, now=now)}
    if figures.trades:
        context["profit_charts"] = charts.profit_and_cash(figures, now=now)
    return context | (_day(own_score, figures, asked, now=now) if figures.positions else {})


def _day(score: MemberScore, figures: Figures, asked: QueryDict, *, now: datetime) -> dict[str, object]:
    """Draw the open positions of one place on one day, by default the nearest to today."""
    by_place = defaultdict[str, list[OpenPosition]](list)
    for position in figures.positions:
        by_place[f"{position.area} {position.market.commodity}"].append(position)
    busiest = max(by_place, key=lambda name: (name.endswith("power"), len(by_place[name])))
    place = next((name for name in by_place if name == asked.get("place")), busiest)
    by_day = defaultdict[date, dict[datetime, OpenPosition]](dict)
    for position in by_place[place]:
        by_day[trading_day(position.start)][position.start] = position
    days = sorted(by_day)
    nearest = min(days, key=lambda day: abs(day - trading_day(now)))
    day = next((day for day in days if str(day) == asked.get("day")), nearest)
    held, number = by_day[day], days.index(day)
    market = by_place[place][0].market
    chart = charts.positions(
        {at: position.net for at, position in held.items()},
        lambda at: held[at].reference if at in held else score.price_at(market, at),
        currency=figures.currency,
        now=now,
    )
    return {
        "position_chart": chart,
        "places": [(name, _address(asked, place=name, day=day), name == place) for name in sorted(by_place)],
        "days": [
            (f"{each:%a %d %b}", _address(asked, place=place, day=each), each == day)
            for each in days[max(number - 2, 0) : number + 3]
        ],
    }


def _address(asked: QueryDict, **changes: object) -> str:
    return address("score", **{name: asked.get(name) for name in (*FILTERS, *KEPT)} | changes)
