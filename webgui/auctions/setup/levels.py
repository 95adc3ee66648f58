"""These pages add, change and delete a bidding level. The levels are listed on their auction's page."""

from functools import partial
from typing import Any

from django.http import HttpRequest, HttpResponse
from msgspec.structs import asdict

from auctions.models import BiddingLevel
from auctions.setup import queries, schemas
from auctions.setup.actions import levels
from base.text import counted
from base.wire import convert
from journal.turn import Turn
from members.access import PageRequest
from members.directory import Caller
from members.roles import Right
from reference import kinds
from webgui.auctions.setup.auctions import crumbs_of
from webgui.auctions.setup.parts import SetupForm
from webgui.common import filters
from webgui.common.action_pages import ConfirmationPage, FormPage
from webgui.common.fields import checkbox, choice, line, under
from webgui.common.forms import ShownRecord
from webgui.common.routes import page_at


class LevelForm(SetupForm):
    name = line("Name", "As traders write it in their files. It is fixed once an order names it.")
    delivery_area = choice(
        "Delivery area",
        help_text="With an area, it takes only portfolios with a balancing group, and its executions become positions.",
        required=False,
    )
    allows_linear = under(
        "Order types: orders that are already entered stay", checkbox("Linear orders", is_ticked=True)
    )
    allows_c01 = checkbox("Classic blocks (C01)", is_ticked=True)
    allows_c02 = checkbox("Linked blocks (C02)", "These need classic blocks as their parents.", is_ticked=True)
    allows_c04 = checkbox("Exclusive blocks (C04)", "These are taken only where classic blocks are.", is_ticked=True)
    allows_c88 = checkbox("Loop blocks (C88)", "These are taken only where classic blocks are.", is_ticked=True)

    def __init__(self, request: HttpRequest, initial: dict[str, Any]) -> None:
        super().__init__(request, initial)
        self.offer("delivery_area", filters.keys_of(kinds.DELIVERY_AREAS), blank="No area")


@page_at("auction-setup/auctions/<str:name>/levels/new/", Right.OPERATE, name="bidding-level-new")
def new(request: PageRequest, caller: Caller, name: str) -> HttpResponse:
    def create(turn: Turn) -> schemas.BiddingLevel:
        sent = convert(form.values() | {"auction": name}, schemas.NewBiddingLevel)
        return levels.create_level(turn, actor=caller, new=sent)

    form, crumbs = LevelForm(request, {}), crumbs_of(queries.find_auction(name).name)
    return FormPage(request, "New bidding level", crumbs, form).respond(create, _saved_message)


@page_at("auction-setup/auctions/-/levels/<int:level_id>/edit/", Right.OPERATE, name="bidding-level-edit")
def edit(request: PageRequest, caller: Caller, level_id: int) -> HttpResponse:
    def change(turn: Turn) -> schemas.BiddingLevel:
        return levels.change_level(turn, level_id, actor=caller, change=form.read(schemas.BiddingLevelChange))

    shown = _shown(level_id)
    level = schemas.show_level(shown.value)
    form, title = LevelForm(request, asdict(level)), f"Edit bidding level {level.name}"
    return FormPage(request, title, crumbs_of(level.auction), form, record=shown).respond(change, _saved_message)


@page_at("auction-setup/auctions/-/levels/<int:level_id>/delete/", Right.OPERATE, name="bidding-level-delete")
def delete(request: PageRequest, caller: Caller, level_id: int) -> HttpResponse:
    def consequences() -> list[str]:
        levels.check_unused(row, "deleted")
        limits, bidders = counted(row.limits.count(), "quantity limit"), counted(row.portfolios.count(), "portfolio")
        return [f"This also deletes its {limits}, and takes it from {bidders}.", "It cannot be undone."]

    shown = _shown(level_id)
    row = shown.value
    title, crumbs = f"Delete bidding level {row.name}?", crumbs_of(row.auction.name)
    question = ConfirmationPage(request, title, crumbs, "Delete", consequences, record=shown)
    action = partial(levels.delete_level, level_id=level_id, actor=caller)
    return question.respond(action, f"Bidding level {row.name} was deleted.")


def _shown(level_id: int) -> ShownRecord[BiddingLevel]:
    return ShownRecord("this bidding level", lambda: queries.find_level(level_id))


def _saved_message(level: schemas.BiddingLevel) -> str:
    return f"Bidding level {level.name} was saved. A portfolio bids there once it has that level."
