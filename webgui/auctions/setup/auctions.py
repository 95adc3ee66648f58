"""These pages list auctions, show one auction, and create, change and delete it."""

from collections.abc import Iterator
from functools import partial

from django.http import HttpResponse
from django.shortcuts import render
from msgspec.structs import asdict

from auctions.models import Auction, QuantityLimit
from auctions.setup import queries, schemas
from auctions.setup.actions import auctions
from base.text import counted
from base.units import price_text
from members.access import PageRequest
from members.directory import Caller
from members.roles import Right
from webgui.auctions.setup.auction_form import COMMODITIES, DAYS, PRESETS, RULES, AuctionForm, session_rows
from webgui.auctions.setup.parts import AUCTIONS, LIVE, state
from webgui.common import cells, filters
from webgui.common.action_pages import ConfirmationPage, FormPage
from webgui.common.cells import Button, address
from webgui.common.forms import ShownRecord
from webgui.common.lists import Column, ListPage
from webgui.common.routes import list_at, page_at

CRUMBS = [("Auction set-up", f"/{AUCTIONS}/")]
ONE_AUCTION = f"{AUCTIONS}/<str:name>/"
MAX_SESSIONS_SHOWN = 40
FORM_TEMPLATE = "auctions/setup/auction_form.html"


def crumbs_of(name: str) -> list[tuple[str, str]]:
    return [*CRUMBS, (name, address("auction-setup-detail", name))]


def _shown(name: str) -> ShownRecord[Auction]:
    """The id tells an auction from an earlier one of the same name."""
    return ShownRecord(f"auction {name}", lambda: queries.find_auction(name), lambda row: (row.id, row.revision))


def _closes(row: Auction) -> str:
    days = [day.capitalize() for day in schemas.show_auction(row).weekdays]
    return f"{'Daily' if len(days) == len(DAYS) else ', '.join(days)} at {row.closes_time:%H:%M} {row.time_zone}"


def _prices(row: Auction) -> object:
    return cells.with_unit(f"{price_text(row.min_price)} to {price_text(row.max_price)}", row.currency)


@list_at("auction-setup/auctions/", menu=("Auctions", 50, "Auction set-up"))
class Auctions(ListPage):
    name = "auction-setup"
    title = "Auction set-up"
    right = Right.SUPERVISE
    queryset = Auction.objects.select_related("risk_set").prefetch_related("levels")
    default_sort = "name"
    live = LIVE
    empty = "An auction has the terms and the schedule from which its sessions are made."
    new_button = ("New auction", "auction-setup-new")

    class Filters(filters.Filters):
        q = filters.search("name", "currency")

    def columns(self, caller: Caller) -> list[Column]:
        def level_names(row: Auction) -> str:
            return ", ".join(sorted(level.name for level in row.levels.all()))

        def stored(name: str) -> Column:
            return Column(name, "", value=lambda row: getattr(schemas.show_auction(row), name).number)

        return [
            Column("name", "Name", lambda row: cells.link(AUCTIONS, row.name), sort="name", style="key"),
            Column("is_active", "State", state, sort="is_active"),
            Column("closes", "Closes", value=_closes),
            Column(
                "", "Periods", lambda r: cells.with_unit(f"{r.period_count} of {r.period_minutes}", "min"), style="num"
            ),
            Column("", "Prices", _prices, style="num"),
            *(Column(name, "") for name in ("period_count", "period_minutes", "currency")),
            *map(stored, schemas.AMOUNTS),
            Column("price_rule", "Price rule", lambda row: RULES[row.price_rule]),
            Column("is_coupled", ""),
            Column("bidding_levels", "Bidding levels", value=level_names, style="wraps"),
        ]


@page_at(ONE_AUCTION, Right.SUPERVISE, name="auction-setup-detail")
def detail(request: PageRequest, caller: Caller, name: str) -> HttpResponse:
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
    return render(request, "auctions/setup/auction.html", context | {"crumbs": CRUMBS})


def _facts(row: Auction) -> Iterator[tuple[str, object, object]]:
    """Yield a heading, a label and a value for each field. The heading is blank unless the field starts a section."""
    shown = schemas.show_auction(row)
    values = asdict(shown) | {
        "commodity": COMMODITIES[row.commodity],
        "price_rule": RULES[row.price_rule],
        "weekdays": [DAYS[day] for day in shown.weekdays],
        "period_minutes": cells.with_unit(row.period_minutes, "min"),
        "time_limit_seconds": cells.with_unit(row.time_limit_seconds, "s"),
        "volume_tick": cells.with_unit(shown.volume_tick, "MW"),
    }
    for name, field in AuctionForm.base_fields.items():
        if name != "name":
            yield getattr(field, "heading", ""), field.label, cells.shown(values[name])


@page_at("auction-setup/auctions/-/new/", Right.OPERATE, name="auction-setup-new")
def new(request: PageRequest, caller: Caller) -> HttpResponse:
    chosen = request.GET.get("preset", "")
    chosen = chosen if chosen in PRESETS else "hours"
    form = AuctionForm(request, PRESETS[chosen][1])
    offered = [(label, f"{request.path}?preset={key}", key == chosen) for key, (label, _) in PRESETS.items()]
    return FormPage(request, "New auction", CRUMBS, form, template=FORM_TEMPLATE).respond(
        lambda turn: auctions.create_auction(turn, actor=caller, new=form.read(schemas.NewAuction)),
        lambda auction: f"Auction {auction.name} was created. Add its bidding levels next.",
        then=lambda auction: address("auction-setup-detail", auction.name),
        presets=offered,
    )


@page_at(f"{ONE_AUCTION}edit/", Right.OPERATE, name="auction-setup-edit")
def edit(request: PageRequest, caller: Caller, name: str) -> HttpResponse:
    shown = _shown(name)
    form = AuctionForm(request, asdict(schemas.show_auction(shown.value)), fixed=("name",))
    editor = FormPage(request, f"Edit auction {name}", crumbs_of(name), form, record=shown, template=FORM_TEMPLATE)
    editor.warn(
        "Sessions that have opened keep their prices, ticks, price rule, periods and times. If you change any of "
        "those, the others are made anew, as is a cancelled one whose close is still to come. "
        "The commodity, coupling and the settings for uploads, clearing and cash apply to all of them at once."
    )
    return editor.respond(
        lambda turn: auctions.change_auction(turn, name, actor=caller, change=form.change()),
        f"Auction {name} was saved. Sessions that have opened keep their terms.",
        edited=name,
    )


@page_at(f"{ONE_AUCTION}activate/", Right.OPERATE, {"to_active": True}, name="auction-setup-activate")
@page_at(f"{ONE_AUCTION}deactivate/", Right.OPERATE, {"to_active": False}, name="auction-setup-deactivate")
def switch(request: PageRequest, caller: Caller, name: str, *, to_active: bool) -> HttpResponse:
    def consequences() -> list[str]:
        auctions.check_switchable(shown.value, to_active=to_active)
        if to_active:
            return ["Its schedule makes sessions again. One that is within its opening times opens at once."]
        return ["No further session opens.", "Those that have opened run their course, unless you cancel them."]

    verb, style = ("Activate", "btn-primary") if to_active else ("Deactivate", "btn-danger")
    shown, title = _shown(name), f"{verb} auction {name}?"
    question = ConfirmationPage(request, title, crumbs_of(name), verb, consequences, record=shown, style=style)
    action = partial(auctions.switch_auction, name=name, actor=caller, to_active=to_active)
    return question.respond(action, f"Auction {name} was {verb.lower()}d.")


@page_at(f"{ONE_AUCTION}delete/", Right.OPERATE, name="auction-setup-delete")
def delete(request: PageRequest, caller: Caller, name: str) -> HttpResponse:
    def consequences() -> list[str]:
        row = shown.value
        auctions.check_unused(row)
        sessions, levels = counted(row.sessions.count(), "session"), counted(row.levels.count(), "bidding level")
        limits = counted(QuantityLimit.objects.filter(level__auction=row).count(), "quantity limit")
        return [f"This also deletes its {sessions}, {levels} and {limits}.", "It cannot be undone."]

    shown = _shown(name)
    question = ConfirmationPage(
        request, f"Delete auction {name}?", crumbs_of(name), "Delete", consequences, record=shown
    )
    action = partial(auctions.delete_auction, name=name, actor=caller)
    return question.respond(action, f"Auction {name} was deleted.", then=address("auction-setup"))
