"""Importing a file: a template, a preview of what will change, then all of it or nothing.

The browser keeps the file and sends it again with the preview's digest, so the server stores no upload.
"""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from base.errors import Faults, Refusal
from base.services import service
from base.sheets import reader
from base.transfers import download, uploaded
from journal.journal import Journal
from members.directory import Caller
from messages import refusals
from reference import files
from trading.order import ACTIVE
from trading.queries import count_in_currency, count_open
from webgui.audit import describe_changes
from webgui.cells import address
from webgui.records.screens import Screen

MAX_CHANGES_SHOWN = 200


def import_page(request: HttpRequest, caller: Caller, *, screen: Screen) -> HttpResponse:
    if request.method == "POST":
        return _upload(request, caller, screen)
    for file_format in ("csv", "xlsx"):
        if request.GET.get("template") == file_format:
            return download(f"{screen.name}-template", file_format, files.export(screen.kind, [], file_format))
    context = {
        "screen": screen,
        "crumbs": [(screen.title, address(screen.name))],
        "columns": [
            (column, screen.label(column.name), _hint(screen, column.name)) for column in files.columns(screen.kind)
        ],
        "max_bytes": reader.MAX_BYTES,
        "max_rows": reader.MAX_ROWS,
    }
    return render(request, "webgui/import.html", context)


def _upload(request: HttpRequest, caller: Caller, screen: Screen) -> HttpResponse:
    journal = service(Journal)
    context: dict[str, object] = {}
    try:
        plan = files.preview(journal, screen.kind, uploaded(request), actor=caller)
        shown = plan.changes[:MAX_CHANGES_SHOWN]
        rows = [(screen.kind.key_of(change.new), change.done, describe_changes(*change.values)) for change in shown]
        context = {
            "plan": plan,
            "rows": rows,
            "hidden": len(plan.changes) - len(shown),
            "hibernated": _hibernated(plan),
            "at_risk": _at_risk(plan),
        }
        if digest := request.POST.get("digest"):
            if digest != plan.digest:
                raise refusals.STALE_PREVIEW()
            files.apply(journal, plan)
            messages.success(request, f"Imported: {plan.created:,} created, {plan.changed:,} changed.")
            return HttpResponse(headers={"HX-Redirect": address(screen.name)})
    except Faults as faults:
        context = {"faults": faults.errors, "count": faults.count}
    except Refusal as refusal:
        context["refusal"] = refusal
    return render(request, "webgui/preview.html", context)


def _hibernated(plan: files.Plan) -> int | None:
    """How many orders the file's suspensions and deactivations touch, if it has any."""
    stopped = [c.new for c in plan.changes if c.old and c.old.state == "active" != c.new.state]
    return sum(count_open(**plan.kind.orders(record), state=ACTIVE) for record in stopped) if stopped else None


def _at_risk(plan: files.Plan) -> int:
    """How many orders a breach could touch, if the file switches a product's cash check."""
    switched = {c.new.currency for c in plan.changes if c.old and "cash_limit_enabled" in c.values[1]}
    return sum(map(count_in_currency, switched))


def _hint(screen: Screen, name: str) -> str:
    kind = screen.kind
    if link := kind.links.get(name):
        is_list = kind.model._meta.get_field(name).many_to_many
        return (
            f"{link.to.key.capitalize()}s of {link.to.label}s, with spaces between"
            if is_list
            else f"A {link.to.label}'s {link.to.key}"
        )
    if name == kind.key:
        return f"A row with a new one creates a {kind.label}; any other changes it"
    if name == "cash_limit_enabled":
        return "true or false"
    choices = getattr(kind.model._meta.get_field(name), "flatchoices", ())
    return ", ".join(str(value) for value, _ in choices if value != kind.final_state)
