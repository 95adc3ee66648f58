"""Uploading a file: a preview, then all of it or nothing."""

from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from auctions import desk, queries
from auctions.actions.orders import Upload
from auctions.kinds import Kind
from base.sheets import reader
from base.transfers import uploaded, uploaded_name
from members.access import page
from members.directory import Caller
from members.roles import Right
from throttling.errands import Errand
from webgui import uploads
from webgui.auctions import parts
from webgui.auctions.files import DONE
from webgui.cells import address
from webgui.imports import MAX_CHANGES_SHOWN

GRAVEST_FIRST = ("deleted", "changed", "created")


@page(Right.TRADE)
def upload_page(request: HttpRequest, caller: Caller, session_id: int, kind: Kind) -> HttpResponse:
    session = queries.find_session(session_id)
    if request.method == "POST":
        return _receive(request, caller, session_id, kind)
    if not parts.may_upload(caller, session, kind):
        raise PermissionDenied(f"You may enter {kind.name} orders for no portfolio in {session.auction.name}.")
    context = {
        "kind": kind.name,
        "crumbs": parts.crumbs(session, kind),
        "screen_url": parts.url(session, kind),
        "max_bytes": reader.MAX_BYTES,
        "max_rows": reader.MAX_ROWS,
    }
    return render(request, "auctions/upload.html", context | parts.header(session))


def _receive(request: HttpRequest, caller: Caller, session_id: int, kind: Kind) -> HttpResponse:
    def sent(key: str = "", digest: str = "") -> Upload:
        content, name = uploaded(request), uploaded_name(request)
        return Upload(session_id, kind, content, name, "replace" in request.POST, key, digest)

    return uploads.receive(
        request,
        "auctions/preview.html",
        preview=lambda: _preview(caller, sent()),
        submit=lambda key, digest: _submit(request, caller, sent(key, digest)),
        kind=kind.name,
    )


def _preview(caller: Caller, upload: Upload) -> dict[str, object]:
    found = desk.preview(caller, upload)
    changes = [(DONE[action], order) for action in GRAVEST_FIRST for order in found.orders if order.action == action]
    return {
        "preview": found,
        "digest": found.digest,
        "changes": changes[:MAX_CHANGES_SHOWN],
        "more_changes": len(changes[MAX_CHANGES_SHOWN:]),
        "limits": found.limits[:MAX_CHANGES_SHOWN],
        "more_limits": len(found.limits[MAX_CHANGES_SHOWN:]),
    }


def _submit(request: HttpRequest, caller: Caller, upload: Upload) -> str:
    row, is_new = desk.submit(Errand(caller), upload)
    messages.success(request, "The file is accepted." if is_new else "The file was accepted once, and not again.")
    return address("auction-receipt", row.session_id, row.id)
