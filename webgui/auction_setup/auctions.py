"""Auctions: the list, an auction's own page, and changing one."""

from collections.abc import Iterator, Sequence
from typing import Any

from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import redirect, render
from msgspec.structs import asdict

from auctions.models import Auction, QuantityLimit
from auctions.setup import queries, shapes
from auctions.setup.actions import auctions
from base.units import price_text
from journal.turn import Turn
from members.access import page
from members.directory import Caller
from members.roles import Right
from webgui import cells, filters
from webgui.auction_setup.auction_form import DAYS, PRESETS, RULES, AuctionForm, session_rows
from webgui.auction_setup.parts import AUCTIONS, LIVE, state
from webgui.cells import Button, address, counted
from webgui.confirmation import ConfirmationForm, confirm
from webgui.lists import Column, ListPage

CRUMBS = [("Auction set-up", f"/{AUCTIONS}/")]
MAX_SESSIONS_SHOWN = 40


def crumbs_of(name: str) -> list[tuple[str, str]]:
    return [*CRUMBS, (name, address("auction-setup-detail", name))]


def _closes(row: Auction) -> str:
    days = [day.capitalize() for day in shapes.show_auction(row).weekdays]
    return f"{'Daily' if len(days) == len(DAYS) else ', '.join(days)} at {row.closes_time:%H:%M} {row.time_zone}"


def _prices(row: Auction) -> object:
    return cells.with_unit(f"{price_text(row.min_price)} to {price_text(row.max_price)}", row.currency)


class Auctions(ListPage):
    name = "auction-setup"
    title = "Auction set-up"
    right = Right.SUPERVISE
    default_sort = "name"
    live = LIVE
    empty = "An auction has the terms and the schedule from which its sessions are made."

    class Filters(filters.Filters):
        q = filters.search("name", "currency")

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        return Auction.objects.prefetch_related("levels")

    def columns(self, caller: Caller) -> Sequence[Column]:
        def level_names(row: Auction) -> str:
            return ", ".join(sorted(level.name for level in row.levels.all()))

        def stored(name: str) -> Column:
            return Column(name, "", value=lambda row: getattr(shapes.show_auction(row), name).number)

        return [
            Column("name", "Name", lambda row: cells.link(AUCTIONS, row.name), sort="name", style="key"),
            Column("is_active", "State", state, sort="is_active"),
            Column("closes", "Closes", value=_closes),
            Column(
                "", "Periods", lambda r: cells.with_unit(f"{r.period_count} of {r.period_minutes}", "min"), style="num"
            ),
            Column("", "Prices", _prices, style="num"),
            *(Column(name, "") for name in ("period_count", "period_minutes", "currency")),
            *map(stored, shapes.AMOUNTS),
            Column("price_rule", "Price rule", lambda row: RULES[row.price_rule]),
            Column("bidding_levels", "Bidding levels", value=level_names, style="wraps"),
        ]

    def buttons(self, caller: Caller, asked: QueryDict) -> Sequence[Button]:
        return [Button("New auction", address("auction-setup-new"), "btn-primary")] if caller.may(Right.OPERATE) else ()


@page(Right.SUPERVISE)
def detail(request: HttpRequest, caller: Caller, name: str) -> HttpResponse:
    row = queries.find_auction(name)
    switch_to = "deactivate" if row.is_active else "activate"
    buttons = [
        Button("Edit", address("auction-setup-edit", name), "btn-primary"),
        Button(switch_to.capitalize(), address(f"auction-setup-{switch_to}", name)),
        Button("Delete", address("auction-setup-delete", name), "btn-outline-danger"),
    ]
    under_way = row.sessions.filter(state__in=queries.UNFINISHED).order_by("-closes_at")[:MAX_SESSIONS_SHOWN]
    context = {
        "title": name,
        "state": state(row),
        "facts": list(_facts(row)),
        "levels": row.levels.order_by("name"),
        "sessions": session_rows(list(under_way)[::-1]),
        "buttons": buttons if caller.may(Right.OPERATE) else (),
    }
    return render(request, "auction_setup/auction.html", context | {"crumbs": CRUMBS})


def _facts(row: Auction) -> Iterator[tuple[str, object, object]]:
    """Each a section's heading or nothing, a label and a value."""
    shown = shapes.show_auction(row)
    values = asdict(shown) | {
        "price_rule": RULES[row.price_rule],
        "weekdays": [DAYS[day] for day in shown.weekdays],
        "period_minutes": cells.with_unit(row.period_minutes, "min"),
        "time_limit_seconds": cells.with_unit(row.time_limit_seconds, "s"),
        "volume_tick": cells.with_unit(shown.volume_tick, "MW"),
    }
    for name, field in AuctionForm.base_fields.items():
        if name != "name":
            yield getattr(field, "heading", ""), field.label, cells.shown(values[name])


@page(Right.OPERATE)
def new(request: HttpRequest, caller: Caller) -> HttpResponse:
    chosen = request.GET.get("preset", "")
    chosen = chosen if chosen in PRESETS else "hours"
    form = AuctionForm(request, PRESETS[chosen][1])
    if row := form.submit(lambda turn: auctions.create_auction(turn, actor=caller, new=form.read(shapes.NewAuction))):
        messages.success(request, f"Auction {row.name} was created. Add its bidding levels next.")
        return redirect("auction-setup-detail", row.name)
    offered = [(label, f"{request.path}?preset={key}", key == chosen) for key, (label, _) in PRESETS.items()]
    context = {"form": form, "title": "New auction", "presets": offered, "back": CRUMBS[0][1], "crumbs": CRUMBS}
    return render(request, "auction_setup/auction_form.html", context)


@page(Right.OPERATE)
def edit(request: HttpRequest, caller: Caller, name: str) -> HttpResponse:
    def change(turn: Turn) -> Auction:
        return auctions.change_auction(turn, actor=caller, name=name, change=form.read(shapes.AuctionChange))

    form = AuctionForm(request, asdict(shapes.show_auction(queries.find_auction(name))), fixed=("name",))
    crumbs = crumbs_of(name)
    if form.submit(change):
        messages.success(request, f"Auction {name} was saved. Sessions that have opened keep their terms.")
        return redirect(crumbs[-1][1])
    kept = (
        "Sessions that have opened keep their prices, ticks, price rule, periods and times. If you change any of "
        "those, the others are made anew, as is a cancelled one whose close is still to come. "
        "The settings for uploads and clearing apply to all of them at once."
    )
    context = {"form": form, "title": f"Edit auction {name}", "warnings": [(kept, None)], "back": crumbs[-1][1]}
    return render(request, "auction_setup/auction_form.html", context | {"crumbs": crumbs, "edited": name})


@page(Right.OPERATE)
def switch(request: HttpRequest, caller: Caller, name: str, *, to_active: bool) -> HttpResponse:
    def do(turn: Turn) -> Auction:
        revision = form.cleaned_data["revision"]
        return auctions.switch_auction(turn, actor=caller, name=name, to_active=to_active, revision=revision)

    def rehearse() -> list[str]:
        auctions.check_switchable(row, to_active=to_active)
        if to_active:
            return ["Its schedule makes sessions again. One that is within its opening times opens at once."]
        return ["No further session opens.", "Those that have opened run their course, unless you cancel them."]

    row, crumbs = queries.find_auction(name), crumbs_of(name)
    form, label = ConfirmationForm(request, revision=row.revision), "Activate" if to_active else "Deactivate"
    if form.submit(do):
        messages.success(request, f"Auction {name} was {label.lower()}d.")
        return redirect(crumbs[-1][1])
    verb = Button(label, crumbs[-1][1], "btn-primary" if to_active else "btn-danger")
    return confirm(request, form, title=f"{label} auction {name}?", verb=verb, rehearse=rehearse, crumbs=crumbs)


@page(Right.OPERATE)
def delete(request: HttpRequest, caller: Caller, name: str) -> HttpResponse:
    def do(turn: Turn) -> Auction:
        return auctions.delete_auction(turn, actor=caller, name=name, revision=form.cleaned_data["revision"])

    def rehearse() -> list[str]:
        auctions.check_unused(row)
        sessions, own = counted(row.sessions.count(), "session"), counted(row.levels.count(), "bidding level")
        limited = counted(QuantityLimit.objects.filter(level__auction=row).count(), "quantity limit")
        return [f"This also deletes its {sessions}, {own} and {limited}.", "It cannot be undone."]

    row, crumbs = queries.find_auction(name), crumbs_of(name)
    form = ConfirmationForm(request, revision=row.revision)
    if form.submit(do):
        messages.success(request, f"Auction {name} was deleted.")
        return redirect("auction-setup")
    verb = Button("Delete", crumbs[-1][1], "btn-danger")
    return confirm(request, form, title=f"Delete auction {name}?", verb=verb, rehearse=rehearse, crumbs=crumbs)
