"""Uploading a file: a preview, then all of it or nothing.

The browser keeps the file, and sends it again with the preview's digest and key.
"""

from dataclasses import replace
from uuid import uuid4

from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from auctions import desk, queries
from auctions.actions.orders import Upload
from auctions.kinds import Kind
from base.errors import INVALID_FIELD, Faults, Refusal
from base.sheets import reader
from base.transfers import uploaded, uploaded_name
from members.access import page
from members.directory import Caller
from members.roles import Right
from messages.refusals import STALE_PREVIEW
from webgui.auctions import parts
from webgui.auctions.files import DONE
from webgui.cells import address
from webgui.imports import MAX_CHANGES_SHOWN

WORTH_A_RETRY = (429, 503, 504)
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
    digest, key = request.POST.get("digest", ""), request.headers.get("Idempotency-Key", "")
    context: dict[str, object] = {"kind": kind.name}
    try:
        upload = Upload(session_id, kind, uploaded(request), uploaded_name(request), "replace" in request.POST)
        if digest:
            try:
                return _submit(request, caller, replace(upload, key=key, previewed=digest))
            except Refusal as refusal:
                if refusal.reason is not STALE_PREVIEW:
                    raise
                context["is_stale"] = True
        context |= _preview(caller, upload)
    except Faults as faults:
        context |= {"faults": faults.errors, "count": faults.count}
    except Refusal as refusal:
        context["refusal"] = refusal
        if refusal.status in WORTH_A_RETRY:  # With the same key, in case it was stored after all.
            context |= {"may_retry": True, "digest": digest, "key": key}
    return render(request, "auctions/preview.html", context)


def _preview(caller: Caller, upload: Upload) -> dict[str, object]:
    found = desk.preview(caller, upload)
    changes = [(DONE[action], order) for action in GRAVEST_FIRST for order in found.orders if order.action == action]
    return {
        "preview": found,
        "digest": found.digest,
        "key": uuid4().hex,
        "changes": changes[:MAX_CHANGES_SHOWN],
        "more_changes": len(changes[MAX_CHANGES_SHOWN:]),
        "limits": found.limits[:MAX_CHANGES_SHOWN],
        "more_limits": len(found.limits[MAX_CHANGES_SHOWN:]),
    }


def _submit(request: HttpRequest, caller: Caller, upload: Upload) -> HttpResponse:
    if not upload.key:
        raise INVALID_FIELD(field="Idempotency-Key", cause="must be the one that came with the preview")
    row, is_new = desk.submit(desk.Errand(caller), upload)
    messages.success(request, "The file is accepted." if is_new else "The file was accepted once, and not again.")
    return HttpResponse(headers={"HX-Redirect": address("auction-receipt", row.session_id, row.id)})
