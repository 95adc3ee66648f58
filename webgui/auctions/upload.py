"""Uploading a file: a preview, then all of it or nothing."""

from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.html import format_html_join
from django.utils.safestring import SafeString

from auctions import queries, submission
from auctions.actions.orders import Upload
from auctions.files.json_orders import is_json
from auctions.kinds import BidKind
from auctions.planning.values import GRAVEST_FIRST
from auctions.schemas import PreviewedOrder
from base.errors import MALFORMED
from base.sheets import reader
from base.transfers import takes_upload, uploaded, uploaded_name
from base.units import millionths
from members.directory import Caller
from members.roles import Right
from throttling.gate.queued_call import QueuedCall
from webgui.auctions import parts
from webgui.auctions.files import DONE
from webgui.common import uploads
from webgui.common.cells import address
from webgui.common.imports import MAX_CHANGES_SHOWN

VALUE_MARKUP = {
    "created": "<li><span>{0}:</span> <ins>{2}</ins></li>",
    "changed": "<li><span>{0}:</span> <del>{1}</del> → <ins>{2}</ins></li>",
    "deleted": "<li><span>{0}:</span> <del>{1}</del></li>",
}


@parts.page_for_each_kind("upload/", Right.TRADE, "upload", wrapper=takes_upload)
def upload_page(request: HttpRequest, caller: Caller, session_id: int, kind: BidKind) -> HttpResponse:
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


def _receive(request: HttpRequest, caller: Caller, session_id: int, kind: BidKind) -> HttpResponse:
    def sent(key: str = "", digest: str = "") -> Upload:
        content, name = uploaded(request), uploaded_name(request)
        if is_json(content):
            raise MALFORMED(cause="this page takes CSV or a workbook. Send JSON to the REST API")
        return Upload(session_id, kind, content, name, "replace" in request.POST, key, digest)

    return uploads.receive(
        request,
        "auctions/preview.html",
        preview=lambda: _preview(caller, sent()),
        submit=lambda key, digest: _submit(request, caller, sent(key, digest)),
        kind=kind.name,
    )


def _preview(caller: Caller, upload: Upload) -> dict[str, object]:
    found = submission.preview(caller, upload)
    changes = [order for action in GRAVEST_FIRST for order in found.orders if order.action == action]
    return {
        "preview": found,
        "digest": found.digest,
        "cash": found.cash and {"needed": millionths(found.cash.needed), "free": millionths(found.cash.free)},
        "changes": [(DONE[order.action], order, _block_values(order)) for order in changes[:MAX_CHANGES_SHOWN]],
        "more_changes": len(changes[MAX_CHANGES_SHOWN:]),
        "limits": found.limits[:MAX_CHANGES_SHOWN],
        "more_limits": len(found.limits[MAX_CHANGES_SHOWN:]),
    }


def _block_values(order: PreviewedOrder) -> SafeString:
    """A template's loop would take several times as long over the thousands of values of a large file."""
    cells = ((value.label, value.old or "none", value.new or "none") for value in order.values)
    return format_html_join("", VALUE_MARKUP[order.action], cells)


def _submit(request: HttpRequest, caller: Caller, upload: Upload) -> str:
    row, is_new = submission.submit(QueuedCall(caller), upload)
    messages.success(request, "The file is accepted." if is_new else "The file was accepted once, and not again.")
    return address("auction-receipt", row.session_id, row.id)
