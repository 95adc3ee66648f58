"""These pages list portfolios, and create, change and delete one."""

from functools import partial
from typing import Any

from django.db.models import Max, QuerySet
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import render
from msgspec.structs import asdict

from auctions.models import Portfolio
from auctions.setup import queries, schemas
from auctions.setup.actions import portfolios
from base.text import counted
from base.wire import convert
from journal.models import AuditEntry
from journal.turn import Turn
from members.access import PageRequest
from members.directory import Caller, Directory
from members.models import NOT_DELETED, BalancingGroup, User
from members.roles import Right
from reference import kinds
from webgui.auctions.setup.parts import LIVE, PORTFOLIOS, SetupForm, level_choices, state
from webgui.common import cells, filters
from webgui.common.action_pages import ConfirmationPage, FormPage
from webgui.common.cells import Button, address
from webgui.common.fields import checkbox, choice, line, several, under
from webgui.common.forms import ActionForm, ShownRecord
from webgui.common.lists import Column, ListPage, member_column, operator_actions
from webgui.common.routes import list_at, page_at

CRUMBS = [("Portfolios", f"/{PORTFOLIOS}/")]


def _level_names(shown: schemas.Portfolio) -> list[str]:
    return [f"{auction} {name}" for auction, names in shown.levels.items() for name in names]


def _holders(shown: schemas.Portfolio, access: str) -> list[str]:
    return [user for user, held in shown.rights.items() if held == access]


@list_at("auction-setup/portfolios/", menu=("Auctions", 60, "Portfolios"))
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
            row.shown = schemas.show_portfolio(row)
        return found

    def columns(self, caller: Caller) -> list[Column]:
        def actions(row: Portfolio) -> list[Button]:
            limits = Button("Limits", f"/auction-setup/limits/?portfolio={row.name}")
            return [limits, *cells.edit_and_delete(f"/{PORTFOLIOS}/{row.name}/")]

        return [
            Column("name", "Name", sort="name", style="key"),
            Column("is_active", "State", state, sort="is_active"),
            member_column("member", "Member", caller, sort="member"),
            Column("balancing_group", "Group", value=lambda row: row.balancing_group_id),
            Column("levels", "Bids in", value=lambda row: ", ".join(_level_names(row.shown)), style="wraps"),
            Column(
                "write", "Read and write", value=lambda row: ", ".join(_holders(row.shown, "write")), style="text-wrap"
            ),
            Column("read", "Read only", value=lambda row: ", ".join(_holders(row.shown, "read")), style="text-wrap"),
            *operator_actions(caller, actions),
        ]

    def buttons(self, caller: Caller, asked: QueryDict) -> list[Button]:
        url = address("portfolios-new", member=asked.get("member"))
        return [Button("New portfolio", url, "btn-primary")] if caller.may(Right.OPERATE) else []


class MemberForm(ActionForm):
    member = choice("Member", help_text="A portfolio stays with its member, and only that member's traders can use it.")


class PortfolioForm(SetupForm):
    member = line("Member")
    name = line("Name", "As traders write it in their files. It cannot be changed later.")
    is_active = checkbox("Active", "An inactive portfolio takes no new orders.", is_ticked=True)
    balancing_group = choice(
        "Balancing group", help_text="It holds the positions. A level with a delivery area needs one.", required=False
    )
    levels = several("Bids in", "Orders that are already entered stay, whatever is changed here.")
    writers = under("Rights of the member's traders", several("Read and write"))
    readers = several("Read only", "A trader that is ticked in both may write.")

    def __init__(self, request: HttpRequest, initial: dict[str, Any], *, fixed: tuple[str, ...]) -> None:
        super().__init__(request, initial, fixed=fixed)
        traders = User.objects.filter(NOT_DELETED, member=initial["member"]).order_by("code")
        groups = BalancingGroup.objects.filter(NOT_DELETED, member=initial["member"]).order_by("code")
        self.offer("balancing_group", [(group.code, group.code) for group in groups], blank="No group")
        self.offer("levels", level_choices())
        for name in ("writers", "readers"):
            self.offer(name, [(user.code, f"{user.code} ({user.name})") for user in traders])

    def values(self) -> dict[str, Any]:
        typed, chosen = super().values(), dict[str, list[str]]()
        for auction, name in map(str.split, typed["levels"]):
            chosen.setdefault(auction, []).append(name)
        rights = dict.fromkeys(typed.pop("readers"), "read") | dict.fromkeys(typed.pop("writers"), "write")
        return typed | {"levels": chosen, "rights": rights}


@page_at("auction-setup/portfolios/-/new/", Right.OPERATE, name="portfolios-new")
def new(request: PageRequest, caller: Caller) -> HttpResponse:
    """The member comes first, as it decides which traders are offered."""

    def create(turn: Turn) -> schemas.Portfolio:
        sent = convert(form.values() | {"member": member}, schemas.NewPortfolio)
        return portfolios.create_portfolio(turn, actor=caller, new=sent)

    member = request.GET.get("member", "")
    if member not in request.references[Directory].member_is_active:
        first = MemberForm(request.GET or None)
        first.offer("member", filters.keys_of(kinds.MEMBERS), blank="Choose…")
        return render(request, "auctions/setup/member_first.html", {"form": first, "crumbs": CRUMBS})
    form = PortfolioForm(request, {"member": member}, fixed=("member",))
    return FormPage(request, "New portfolio", CRUMBS, form).respond(create, _saved_message, then=_list_of_member)


@page_at("auction-setup/portfolios/<str:name>/edit/", Right.OPERATE, name="portfolios-edit")
def edit(request: PageRequest, caller: Caller, name: str) -> HttpResponse:
    def change(turn: Turn) -> schemas.Portfolio:
        return portfolios.change_portfolio(turn, name, actor=caller, change=form.read(schemas.PortfolioChange))

    record = _shown(name)
    shown = schemas.show_portfolio(record.value)
    ticked = {"levels": _level_names(shown), "writers": _holders(shown, "write"), "readers": _holders(shown, "read")}
    form = PortfolioForm(request, asdict(shown) | ticked, fixed=("member", "name"))
    editor = FormPage(request, f"Edit portfolio {name}", CRUMBS, form, record=record)
    return editor.respond(change, _saved_message, then=_list_of_member)


@page_at("auction-setup/portfolios/<str:name>/delete/", Right.OPERATE, name="portfolios-delete")
def delete(request: PageRequest, caller: Caller, name: str) -> HttpResponse:
    def consequences() -> list[str]:
        portfolios.check_unused(shown.value)
        limits = counted(shown.value.limits.count(), "quantity limit")
        return [f"This also deletes its {limits}.", "It cannot be undone."]

    shown = _shown(name)
    question = ConfirmationPage(request, f"Delete portfolio {name}?", CRUMBS, "Delete", consequences, record=shown)
    action = partial(portfolios.delete_portfolio, name=name, actor=caller)
    return question.respond(action, f"Portfolio {name} was deleted.")


def _shown(name: str) -> ShownRecord[Portfolio]:
    """A portfolio has no id, so the audit entry of its creation tells it from an earlier one of the same name."""

    def revision(row: Portfolio) -> object:
        created = AuditEntry.objects.filter(action="portfolio.created", subject=name).aggregate(Max("id"))
        return created, schemas.show_portfolio(row)

    return ShownRecord(f"portfolio {name}", lambda: queries.find_portfolio(name), revision)


def _saved_message(portfolio: schemas.Portfolio) -> str:
    return f"Portfolio {portfolio.name} was saved."


def _list_of_member(portfolio: schemas.Portfolio) -> str:
    return address("portfolios", member=portfolio.member)
