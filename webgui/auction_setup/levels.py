"""Adding, changing and deleting a bidding level. They are listed on their auction's page."""

from collections.abc import Callable

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from msgspec.structs import asdict

from auctions.models import Auction, BiddingLevel
from auctions.setup import queries, shapes
from auctions.setup.actions import levels
from base.wire import convert
from journal.turn import Turn
from members.access import page
from members.directory import Caller
from members.roles import Right
from webgui.auction_setup.auctions import crumbs_of
from webgui.auction_setup.parts import SetupForm, tick
from webgui.cells import Button, counted
from webgui.confirmation import ConfirmationForm, confirm
from webgui.forms import line, under


class LevelForm(SetupForm):
    name = line("Name", "As traders write it in their files. It is fixed once an order names it.")
    allows_linear = under("Order types: orders that are already entered stay", tick("Linear orders"))
    allows_c01 = tick("Classic blocks (C01)")
    allows_c02 = tick("Linked blocks (C02)", "These need classic blocks as their parents.")


@page(Right.OPERATE)
def new(request: HttpRequest, caller: Caller, name: str) -> HttpResponse:
    def create(turn: Turn) -> BiddingLevel:
        sent = convert(form.values() | {"auction": name}, shapes.NewBiddingLevel)
        return levels.create_level(turn, actor=caller, new=sent)

    form = LevelForm(request, {})
    return _form_page(request, form, create, queries.find_auction(name), "New bidding level")


@page(Right.OPERATE)
def edit(request: HttpRequest, caller: Caller, level_id: int) -> HttpResponse:
    def change(turn: Turn) -> BiddingLevel:
        return levels.change_level(turn, actor=caller, level_id=level_id, change=form.read(shapes.BiddingLevelChange))

    row = queries.find_level(level_id)
    form = LevelForm(request, asdict(shapes.show_level(row)))
    return _form_page(request, form, change, row.auction, f"Edit bidding level {row.name}")


@page(Right.OPERATE)
def delete(request: HttpRequest, caller: Caller, level_id: int) -> HttpResponse:
    def do(turn: Turn) -> BiddingLevel:
        return levels.delete_level(turn, actor=caller, level_id=level_id, revision=form.cleaned_data["revision"])

    def rehearse() -> list[str]:
        levels.check_unused(row, "deleted")
        limited, bidders = counted(row.limits.count(), "quantity limit"), counted(row.portfolios.count(), "portfolio")
        return [f"This also deletes its {limited}, and takes it from {bidders}.", "It cannot be undone."]

    row = queries.find_level(level_id)
    form, crumbs = ConfirmationForm(request, revision=row.revision), crumbs_of(row.auction.name)
    if form.submit(do):
        messages.success(request, f"Bidding level {row.name} was deleted.")
        return redirect(crumbs[-1][1])
    title, verb = f"Delete bidding level {row.name}?", Button("Delete", crumbs[-1][1], "btn-danger")
    return confirm(request, form, title=title, verb=verb, rehearse=rehearse, crumbs=crumbs)


def _form_page(
    request: HttpRequest, form: LevelForm, action: Callable[[Turn], BiddingLevel], auction: Auction, title: str
) -> HttpResponse:
    crumbs = crumbs_of(auction.name)
    if row := form.submit(action):
        messages.success(request, f"Bidding level {row.name} was saved. A portfolio bids there once it has that level.")
        return redirect(crumbs[-1][1])
    return render(request, "webgui/form.html", {"form": form, "title": title, "back": crumbs[-1][1], "crumbs": crumbs})
