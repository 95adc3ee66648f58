"""Importing a file: a template, a preview of what will change, then all of it or nothing.

The browser keeps the file and sends it again with the preview's digest, so the server stores no upload.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from base.errors import Faults, Refusal
from base.sheets import reader
from base.transfers import Format, Imported, download, uploaded
from messages import refusals
from webgui.audit import describe_changes
from webgui.cells import address
from webgui.lists import ListPage

MAX_CHANGES_SHOWN = 200


@dataclass(frozen=True)
class Preview:
    outcome: Imported
    digest: str
    apply: Callable[[], None]
    consequences: Sequence[str] = ()


def import_page(
    request: HttpRequest,
    listed: ListPage,
    *,
    columns: Sequence[tuple[reader.Column, str, str]],
    template: Callable[[Format], bytes],
    preview: Callable[[bytes], Preview],
) -> HttpResponse:
    """Each of `columns` has its label and a hint at its values."""
    if request.method == "POST":
        return _upload(request, listed, preview)
    for file_format in ("csv", "xlsx"):
        if request.GET.get("template") == file_format:
            return download(f"{listed.name}-template", file_format, template(file_format))
    context = {
        "list": listed,
        "crumbs": [(listed.title, address(listed.name))],
        "columns": columns,
        "max_bytes": reader.MAX_BYTES,
        "max_rows": reader.MAX_ROWS,
    }
    return render(request, "webgui/import.html", context)


def _upload(request: HttpRequest, listed: ListPage, preview: Callable[[bytes], Preview]) -> HttpResponse:
    context: dict[str, object] = {}
    try:
        found = preview(uploaded(request))
        outcome, shown = found.outcome, found.outcome.changes[:MAX_CHANGES_SHOWN]
        rows = [(change.key, change.action, describe_changes(change.old, change.new)) for change in shown]
        context = {"preview": found, "plan": outcome, "rows": rows, "hidden": len(outcome.changes) - len(shown)}
        if digest := request.POST.get("digest"):
            if digest != found.digest:
                raise refusals.STALE_PREVIEW()
            found.apply()
            messages.success(request, f"Imported: {outcome.created:,} created, {outcome.changed:,} changed.")
            return HttpResponse(headers={"HX-Redirect": address(listed.name)})
    except Faults as faults:
        context = {"faults": faults.errors, "count": faults.count}
    except Refusal as refusal:
        context["refusal"] = refusal
    return render(request, "webgui/preview.html", context)
