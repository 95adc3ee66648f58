"""These pages take a trader's file of orders, and show a submission's result for each row."""

from math import ceil
from typing import Any, NamedTuple

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import render
from django.utils.safestring import SafeString
from django.views.decorators.http import require_safe

from base.clock import instant_text
from base.errors import Error
from base.sheets.writer import CONTENT_TYPES
from base.transfers import ExportQuery, takes_upload, uploaded, uploaded_name
from base.units import millionths, readable_cash
from base.wire import Input, parse_query
from markets.listing import Listing
from markets.models import Contract
from members.access import PageRequest
from members.directory import Caller
from members.roles import Right
from throttling.gate.queued_call import QueuedCall
from trading.commands import Execution
from trading.files import downloads, layout, queries, schemas, submission
from trading.files.actions import Upload
from webgui.common import cells, uploads
from webgui.common.cells import Button, address
from webgui.common.routes import page_at
from webgui.trading.orders import STATES

MAX_RECENT = 10
EXECUTIONS = {
    "VALID": ("All or nothing", "If one row is refused, nothing is done."),
    "NONE": ("Each row alone", "Refused rows are left out, and the others are carried out."),
    "LNKD": ("Linked", "Every row is a new FOK order. All trade in full at once, or none does."),
}
WILL = {"entered": "Enter", "changed": "Change", "deleted": "Delete", "unchanged": "No change", "refused": "Refused"}
SEVERITIES = {"entered": "good", "changed": "info", "deleted": "warning", "unchanged": "none", "refused": "critical"}
SHOWN_APART = ("product", "contract", "area", "side", "quantity", "price", "id", "revision")


class Choice(Input, frozen=True):
    execution: Execution = "VALID"


class Line(NamedTuple):
    """This is one row of a preview or of a result."""

    line: int
    badge: SafeString
    cells: dict[str, str]
    contract: str
    terms: str
    errors: list[Error]
    more: Any


@page_at("order-files/", Right.TRADE, name="order-files", menu=("Daily work", 40, "Order files"), wrapper=takes_upload)
def upload_page(request: PageRequest, caller: Caller) -> HttpResponse:
    if request.method == "POST":
        return uploads.receive(
            request,
            "trading/file_preview.html",
            preview=lambda: _preview(caller, _sent(request)),
            submit=lambda key, digest: _submit(request, caller, _sent(request, key, digest)),
        )
    places = downloads.places_of(request.references[Listing], caller)
    count = downloads.open_orders_of(caller).count()
    context = {
        "crumbs": [("Orders", address("orders"))],
        "executions": EXECUTIONS,
        "max_bytes": layout.MAX_BYTES,
        "max_rows": layout.MAX_ROWS,
        "products": places,
        "areas": sorted({area for areas in places.values() for area in areas}),
        "open_orders": count,
        "parts": range(1, ceil(count / layout.MAX_ROWS) + 1),
        "recent": queries.files_seen_by(caller).order_by("-id")[:MAX_RECENT],
    }
    return render(request, "trading/file_upload.html", context)


@page_at("order-files/template/", Right.TRADE, name="order-template", wrapper=require_safe)
def template(request: PageRequest, caller: Caller) -> HttpResponse:
    return downloads.template(request.journal, caller, parse_query(request.GET.dict(), downloads.TemplateQuery))


@page_at("order-files/export/", Right.TRADE, name="order-export", wrapper=require_safe)
def export(request: PageRequest, caller: Caller) -> HttpResponse:
    return downloads.export(request.journal, caller, parse_query(request.GET.dict(), downloads.OpenOrdersQuery))


@page_at("order-files/<int:file_id>/results/", Right.READ_ORDERS, name="order-file-results", wrapper=require_safe)
def results_file(request: PageRequest, caller: Caller, file_id: int) -> HttpResponse:
    row, file_format = queries.find_file(caller, file_id), parse_query(request.GET.dict(), ExportQuery).type
    return downloads.results(request.references[Listing], row, file_format)


@page_at("order-files/<int:file_id>/", Right.READ_ORDERS, name="order-file", wrapper=require_safe)
def results_page(request: PageRequest, caller: Caller, file_id: int) -> HttpResponse:
    receipt = queries.show_receipt(queries.find_file(caller, file_id))
    orders = [result.order for result in receipt.results if result.order]
    names = _contract_names({o.contract for o in orders} | {o.last_contract for o in orders})
    lines = []
    for result in sorted(receipt.results, key=lambda result: not result.errors):
        shown, contract, state = result.cells or {}, "", ""
        if order := result.order:
            shown = {name: str(value) for name in layout.ORDER_FIELDS if (value := getattr(order, name))}
            shown |= {"last_contract": names[order.last_contract]} if order.last_contract else {}
            shown |= {"valid_until": instant_text(order.valid_until)} if order.valid_until else {}
            shown = {name: text for name, text in shown.items() if name not in ("state", "balancing_group")}
            contract, state = names[order.contract], "filled" if order.last_action == "FEXE" else STATES[order.state]
        more = order and {"filled": order.filled, "state": cells.badge(state)}
        lines.append(_line(result, result.outcome.capitalize(), shown, contract, more))
    context = {
        "receipt": receipt,
        "execution": EXECUTIONS[receipt.execution][0],
        "lines": lines,
        "buttons": [
            Button(f"Results as {t.upper()}", address("order-file-results", file_id, type=t)) for t in CONTENT_TYPES
        ],
        "crumbs": [("Orders", address("orders")), *[("Order files", address("order-files"))] * caller.may(Right.TRADE)],
    }
    return render(request, "trading/file_results.html", context)


def _sent(request: PageRequest, key: str = "", digest: str = "") -> Upload:
    execution = parse_query({"execution": str(request.POST.get("execution", ""))}, Choice).execution
    return Upload(uploaded(request), execution, uploaded_name(request), key, digest)


def _preview(caller: Caller, upload: Upload) -> dict[str, object]:
    found = submission.preview(caller, upload)
    names = _contract_names({row.contract for row in found.results})
    lines = []
    for row in sorted(found.results, key=lambda row: (not row.errors, row.outcome == "unchanged")):
        label = f"Change {', '.join(row.changes)}" if row.outcome == "changed" else WILL[row.outcome]
        value = row.cash and cells.with_unit(readable_cash(millionths(row.cash)), row.currency or "")
        lines.append(_line(row, label, row.cells, names.get(row.contract, ""), value))
    cash = [
        (need.currency, *(readable_cash(millionths(text)) for text in (need.needed, need.free, need.left)))
        for need in found.cash
    ]
    return {"preview": found, "digest": found.digest, "lines": lines, "cash": cash}


def _submit(request: PageRequest, caller: Caller, upload: Upload) -> str:
    row, is_new = submission.submit(QueuedCall(caller), upload)
    if not is_new:
        messages.info(request, "The file was submitted once, and not again.")
    return address("order-file", row.id)


def _contract_names(ids: set[int | None]) -> dict[int | None, str]:
    return dict(Contract.objects.filter(id__in=[key for key in ids if key]).values_list("id", "name"))


def _line(
    row: schemas.RowPreview | schemas.RowResult, label: str, shown: dict[str, str], contract: str, more: object
) -> Line:
    usual = {("type", "LIMIT"), ("restriction", "NON"), ("state", "ACTI")}
    rest = (f"{name} {text}" for name, text in shown.items() if name not in SHOWN_APART and (name, text) not in usual)
    badge = cells.severity_badge(SEVERITIES[row.outcome], label)
    return Line(row.line, badge, shown, contract or shown.get("contract", ""), ", ".join(rest), row.errors, more)
