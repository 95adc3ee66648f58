"""The Nominations page shows an area's schedule for a day, and is a grid operator's first page."""

from datetime import date
from typing import Any
from zoneinfo import ZoneInfo

from django import forms
from django.db.models import Q
from django.http import HttpResponse
from django.shortcuts import render
from django.utils.html import format_html
from django.views.decorators.http import require_safe

from base.clock import trading_day
from base.day_in_path import day_in_path
from base.errors import Refusal
from base.wire import parse_query, whole_number
from clearinghouse.nominations import actions, queries
from clearinghouse.nominations.models import Revision
from clearinghouse.nominations.schemas import NominatedArea, Nomination, NominationQuery
from markets.listing import Listing
from members.access import PageRequest
from members.directory import Caller
from members.models import NOT_DELETED
from members.roles import Right
from risk.positions.holdings import QUARTER
from webgui.common.cells import address, anchor, day_buttons
from webgui.common.fields import DayField, choice
from webgui.common.routes import page_at

READ = Right.READ_NOMINATIONS
GROUPS_ON_A_PAGE = 8
REVISIONS_LINKED = 10


class Chooser(forms.Form):
    day = DayField(label="Delivery day")
    area = choice("Delivery area")

    def __init__(self, data: dict[str, str], areas: list[tuple[str, str]]) -> None:
        super().__init__(data)
        self.fields["area"].choices = areas  # type: ignore[attr-defined]


@page_at("nominations/", READ, name="nominations", menu=("After the trade", 50, "Nominations"), wrapper=require_safe)
def nominations(request: PageRequest, caller: Caller) -> HttpResponse:
    areas = {area.code: area for area in queries.areas_seen_by(caller).filter(NOT_DELETED)}
    asked = {name: text for name, text in request.GET.dict().items() if text}
    defaults = {"day": str(trading_day(request.now)), "area": next(iter(areas), "")}
    form = Chooser(defaults | asked, [(code, code) for code in areas])
    context: dict[str, object] = {"title": "Nominations", "form": form, "has_areas": bool(areas)}
    if areas and form.is_valid():
        area = queries.show_area(areas[form.cleaned_data["area"]], request.references[Listing])
        try:
            query = parse_query(asked, NominationQuery)
            revision = actions.find(request.journal, caller, day=form.cleaned_data["day"], area=area.code, query=query)
        except Refusal as refusal:
            if not refusal.field:
                raise
            form.add_error(refusal.field if refusal.field in form.fields else None, refusal.message)
        else:
            page = whole_number(asked.get("page", "")) or 1
            context |= _shown(revision, area, page=page, named=query.revision, today=trading_day(request.now))
    return render(request, "clearinghouse/nominations.html", context)


def _shown(revision: Revision, area: NominatedArea, *, page: int, named: int | None, today: date) -> dict[str, object]:
    def here(**query: object) -> str:
        return address("nominations", **({"day": n.day, "area": n.area, "commodity": n.commodity} | query))

    n = queries.content_of(revision)
    kept = queries.revisions_of(queries.Key(n.day, n.area, n.commodity)).filter(document=n.document)
    numbers = kept.values_list("number", flat=True)[:REVISIONS_LINKED]
    last_page = max(1, -(-len(n.groups) // GROUPS_ON_A_PAGE))
    page = min(page, last_page)
    first = (page - 1) * GROUPS_ON_A_PAGE
    groups = n.groups[first : first + GROUPS_ON_A_PAGE]
    neighbours = (("Previous groups", page - 1), ("Next groups", page + 1))
    return {
        "nomination": n,
        "days": day_buttons(n.day, today, lambda day: here(day=day)),
        "area": area,
        "download": address("nominations-file", n.day, n.area, commodity=n.commodity, revision=n.revision),
        "current": here() if revision.superseded_at else "",
        "commodities": [(name, here(commodity=name)) for name in area.commodities],
        "revisions": [(number, here(revision=number)) for number in numbers],
        "groups": groups,
        "rows": zip(_quarters(n), zip(*(group.net for group in groups), strict=True), n.total, strict=False),
        "flows": zip(_quarters(n), zip(*(b.flow for b in n.borders), strict=True), n.net_import, strict=False),
        "span": f"{first + 1} to {first + len(groups)} of {len(n.groups):,}",
        "neighbours": [(label, here(page=to, revision=named)) for label, to in neighbours if 1 <= to <= last_page],
    }


def _quarters(nomination: Nomination) -> list[str]:
    zone = ZoneInfo(nomination.time_zone)
    return [f"{(nomination.start + n * QUARTER).astimezone(zone):%H:%M %Z}" for n in range(len(nomination.total))]


@page_at("nominations/<str:day>/<str:area>/file/", READ, name="nominations-file", wrapper=require_safe)
def download(request: PageRequest, caller: Caller, day: str, area: str) -> HttpResponse:
    query = parse_query(request.GET.dict(), NominationQuery)
    return actions.download(actions.find(request.journal, caller, day=day_in_path(day), area=area, query=query))


def areas_table(caller: Caller, wanted: str, *, at_most: int) -> dict[str, Any] | None:
    """Give the search page's section of the caller's areas that match, each leading to its nominations."""
    matches = Q(code__icontains=wanted) | Q(name__icontains=wanted) | Q(eic__icontains=wanted)
    rows = [
        format_html("<td>{}</td><td>{}</td>", anchor(address("nominations", area=area.code), area.code), area.name)
        for area in queries.areas_seen_by(caller).filter(matches, NOT_DELETED)[:at_most]
    ]
    return {"title": "Nominations", "headers": [{"label": "Area"}, {"label": "Name"}], "rows": rows} if rows else None
