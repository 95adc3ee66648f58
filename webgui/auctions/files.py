"""A session's submitted files, and the receipt of each."""

from typing import Any, cast

from django.db.models import F, QuerySet
from django.http import HttpResponse, QueryDict

from auctions import downloads, queries, schemas
from auctions.kinds import KINDS
from auctions.models import Session, Submission
from members.access import PageRequest
from members.directory import Caller
from members.roles import Right
from webgui.auctions import parts
from webgui.auctions.grids import Grid, sortable
from webgui.common import filters
from webgui.common.cells import Button, address, buttons
from webgui.common.imports import MAX_CHANGES_SHOWN
from webgui.common.lists import Column, ListPage
from webgui.common.routes import page_at

DONE = {"created": "Created", "changed": "Modified", "unchanged": "Unchanged", "deleted": "Deleted"}


class Files(ListPage):
    name = "submitted-files"
    default_sort = "-id"
    is_long = True
    live = "auction_orders"
    empty = "Each file that is accepted is kept here, with its receipt."

    class Filters(filters.Filters):
        q = filters.search("name", "user__code")
        kind = filters.one_of("Orders", KINDS)

    def __init__(self, session: Session) -> None:
        self.session, self.title = session, f"Submitted files of {session.title}"

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        return queries.submissions_seen_by(caller).filter(session=self.session)

    def fetch(self, rows: QuerySet[Any]) -> list[Any]:
        return list(rows.defer("content", "changes").annotate(**{name: F(f"receipt__{name}") for name in DONE}))

    def columns(self, caller: Caller) -> list[Column]:
        return [
            Column("id", "File", sort="id", style="num"),
            Column("at", "Accepted"),
            Column("kind", "Orders", lambda row: row.kind.capitalize()),
            Column("name", "Name", style="clip"),
            Column("user", "User ID", value=lambda row: row.user_id, style="wide-only"),
            *(Column(name, label, style="num") for name, label in DONE.items()),
            Column("sha256", ""),
            Column("", "Actions", lambda row: buttons(_links(row)), style="actions"),
        ]


class Receipt(Grid):
    template = "auctions/receipt.html"
    default_sort = "line"
    live = ""
    empty = ""
    filters = ("action", "portfolio", "bidding_level")

    def __init__(self, receipt: schemas.Receipt) -> None:
        self.found, self.name, self.title = receipt.orders, f"receipt-{receipt.id}", f"Receipt of file {receipt.id}"

    def columns(self, caller: Caller) -> list[Column]:
        return [
            sortable("line", "Line", style="num"),
            sortable("action", "Outcome", lambda order: DONE[order.action]),
            sortable("portfolio", "Portfolio", show=lambda order: parts.wrapped(order.portfolio)),
            sortable("bidding_level", "BiddingLevel", show=lambda order: parts.wrapped(order.bidding_level)),
            sortable("summary", "Summary", style="wraps"),
            sortable("id", "OrderId"),
            sortable("version", "Version", style="num"),
            sortable("virtual_id", "Virtual id", style="num"),
        ]


@page_at("auctions/<int:session_id>/files/", Right.READ_ORDERS, name="auction-files")
def files(request: PageRequest, caller: Caller, session_id: int) -> HttpResponse:
    return Files(queries.find_session(session_id)).respond(request, caller, crumbs=parts.crumbs())


@page_at("auctions/<int:session_id>/files/<int:file_id>/", Right.READ_ORDERS, name="auction-receipt")
def receipt(request: PageRequest, caller: Caller, session_id: int, file_id: int) -> HttpResponse:
    session, row = queries.find_session(session_id), queries.find_submission(caller, session_id, file_id)
    shown, kind = schemas.show_receipt(row), KINDS[cast(Any, row.kind)]
    actions = [_links(row)[1]]
    if parts.may_open(caller, session, kind):
        actions.append(Button(f"Show {kind.name.capitalize()} Order", parts.url(session, kind), "btn-primary"))
    return Receipt(shown).respond(
        request,
        caller,
        receipt=shown,
        session=session,
        actions=actions,
        limits=shown.limits[:MAX_CHANGES_SHOWN],
        more_limits=len(shown.limits[MAX_CHANGES_SHOWN:]),
        crumbs=[*parts.crumbs(), ("Submitted files", address("auction-files", session_id))],
    )


@page_at("auctions/<int:session_id>/files/<int:file_id>/original/", Right.READ_ORDERS, name="auction-original")
def original(request: PageRequest, caller: Caller, session_id: int, file_id: int) -> HttpResponse:
    return downloads.original(queries.find_submission(caller, session_id, file_id))


def _links(row: Submission) -> list[Button]:
    return [
        Button(name.capitalize(), address(f"auction-{name}", row.session_id, row.id))
        for name in ("receipt", "original")
    ]
