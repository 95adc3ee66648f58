"""Portfolios: the list, and creating, changing and deleting one."""

from collections.abc import Callable, Sequence
from typing import Any

from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import redirect, render
from msgspec.structs import asdict

from auctions.models import Portfolio
from auctions.setup import queries, shapes
from auctions.setup.actions import portfolios
from base.services import service
from base.wire import convert
from journal.journal import Journal
from journal.turn import Turn
from members.access import page
from members.directory import Caller, Directory
from members.models import NOT_DELETED, User
from members.roles import Right
from reference import kinds
from webgui import cells, filters
from webgui.auction_setup.parts import LIVE, PORTFOLIOS, SetupForm, level_choices, state, tick
from webgui.cells import Button, address, counted
from webgui.confirmation import ConfirmationForm, confirm
from webgui.forms import ActionForm, choice, line, several, under
from webgui.lists import Column, ListPage, member_column

CRUMBS = [("Portfolios", f"/{PORTFOLIOS}/")]


def _level_names(shown: shapes.Portfolio) -> list[str]:
    return [f"{auction} {name}" for auction, names in shown.levels.items() for name in names]


def _holders(shown: shapes.Portfolio, access: str) -> list[str]:
    return [user for user, held in shown.rights.items() if held == access]


class Portfolios(ListPage):
    name = "portfolios"
    title = "Portfolios"
    right = Right.READ_ORDERS
    default_sort = "name"
    live = LIVE
    empty = "A trader bids in auctions through a portfolio that an operator has given it a right to."

    class Filters(filters.Filters):
        private = ("member",)
        q = filters.search("name")
        member = filters.record(kinds.MEMBERS)

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        return queries.portfolios_seen_by(caller)

    def fetch(self, rows: QuerySet[Any]) -> list[Any]:
        found = list(rows)
        for row in found:
            row.shown = shapes.show_portfolio(row)
        return found

    def columns(self, caller: Caller) -> Sequence[Column]:
        def actions(row: Portfolio) -> object:
            own = [Button(verb.capitalize(), f"/{PORTFOLIOS}/{row.name}/{verb}/") for verb in ("edit", "delete")]
            return cells.buttons([Button("Limits", f"/auction-setup/limits/?portfolio={row.name}"), *own])

        return [
            Column("name", "Name", sort="name", style="key"),
            Column("is_active", "State", state, sort="is_active"),
            member_column("member", "Member", caller, sort="member"),
            Column("levels", "Bids in", value=lambda row: ", ".join(_level_names(row.shown)), style="wraps"),
            Column(
                "write", "Read and write", value=lambda row: ", ".join(_holders(row.shown, "write")), style="text-wrap"
            ),
            Column("read", "Read only", value=lambda row: ", ".join(_holders(row.shown, "read")), style="text-wrap"),
            *([Column("", "Actions", actions, style="actions")] if caller.may(Right.OPERATE) else []),
        ]

    def buttons(self, caller: Caller, asked: QueryDict) -> Sequence[Button]:
        url = address("portfolios-new", member=asked.get("member"))
        return [Button("New portfolio", url, "btn-primary")] if caller.may(Right.OPERATE) else ()


class MemberForm(ActionForm):
    member = choice("Member", help_text="A portfolio stays with its member, and only that member's traders can use it.")


class PortfolioForm(SetupForm):
    member = line("Member")
    name = line("Name", "As traders write it in their files. It cannot be changed later.")
    is_active = tick("Active", "An inactive portfolio takes no new orders.")
    levels = several("Bids in", "Orders that are already entered stay, whatever is changed here.")
    writers = under("Rights of the member's traders", several("Read and write"))
    readers = several("Read only", "A trader that is ticked in both may write.")

    def __init__(self, request: HttpRequest, initial: dict[str, Any], *, fixed: tuple[str, ...]) -> None:
        super().__init__(request, initial, fixed=fixed)
        traders = User.objects.filter(NOT_DELETED, member=initial["member"]).order_by("code")
        self.offer("levels", level_choices())
        for name in ("writers", "readers"):
            self.offer(name, [(user.code, f"{user.code} ({user.name})") for user in traders])

    def values(self) -> dict[str, Any]:
        typed, chosen = super().values(), dict[str, list[str]]()
        for auction, name in map(str.split, typed["levels"]):
            chosen.setdefault(auction, []).append(name)
        rights = dict.fromkeys(typed.pop("readers"), "read") | dict.fromkeys(typed.pop("writers"), "write")
        return typed | {"levels": chosen, "rights": rights}


@page(Right.OPERATE)
def new(request: HttpRequest, caller: Caller) -> HttpResponse:
    """The member comes first, as it decides which traders are offered."""

    def create(turn: Turn) -> Portfolio:
        sent = convert(form.values() | {"member": member}, shapes.NewPortfolio)
        return portfolios.create_portfolio(turn, actor=caller, new=sent)

    member = request.GET.get("member", "")
    if member not in service(Journal).references[Directory].member_is_active:
        first = MemberForm(request.GET or None)
        first.offer("member", filters.keys_of(kinds.MEMBERS), blank="Choose…")
        return render(request, "auction_setup/member_first.html", {"form": first, "crumbs": CRUMBS})
    form = PortfolioForm(request, {"member": member}, fixed=("member",))
    return _form_page(request, form, create, "New portfolio")


@page(Right.OPERATE)
def edit(request: HttpRequest, caller: Caller, name: str) -> HttpResponse:
    def change(turn: Turn) -> Portfolio:
        return portfolios.change_portfolio(turn, actor=caller, name=name, change=form.read(shapes.PortfolioChange))

    shown = shapes.show_portfolio(queries.find_portfolio(name))
    ticked = {"levels": _level_names(shown), "writers": _holders(shown, "write"), "readers": _holders(shown, "read")}
    form = PortfolioForm(request, asdict(shown) | ticked, fixed=("member", "name"))
    return _form_page(request, form, change, f"Edit portfolio {name}")


@page(Right.OPERATE)
def delete(request: HttpRequest, caller: Caller, name: str) -> HttpResponse:
    def do(turn: Turn) -> shapes.Portfolio:
        return portfolios.delete_portfolio(turn, actor=caller, name=name, revision=form.cleaned_data["revision"])

    def rehearse() -> list[str]:
        portfolios.check_unused(row)
        return [f"This also deletes its {counted(row.limits.count(), 'quantity limit')}.", "It cannot be undone."]

    row = queries.find_portfolio(name)
    form = ConfirmationForm(request, revision=row.revision)
    if form.submit(do):
        messages.success(request, f"Portfolio {name} was deleted.")
        return redirect("portfolios")
    verb = Button("Delete", CRUMBS[0][1], "btn-danger")
    return confirm(request, form, title=f"Delete portfolio {name}?", verb=verb, rehearse=rehearse, crumbs=CRUMBS)


def _form_page(
    request: HttpRequest, form: PortfolioForm, action: Callable[[Turn], Portfolio], title: str
) -> HttpResponse:
    if row := form.submit(action):
        messages.success(request, f"Portfolio {row.name} was saved.")
        return redirect(address("portfolios", member=row.member_id))
    return render(request, "webgui/form.html", {"form": form, "title": title, "back": CRUMBS[0][1], "crumbs": CRUMBS})
