"""The page of an operator's import offers a template, explains the columns and shows a preview."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import islice
from typing import Any

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import render

from base.sheets import reader
from base.transfers import download, takes_upload, uploaded
from imports import flow
from members.access import PageRequest
from members.directory import Caller
from webgui.audit.trail import describe_changes
from webgui.common import uploads
from webgui.common.cells import address
from webgui.common.lists import ListPage
from webgui.common.routes import page_at

MAX_CHANGES_SHOWN = 200
TEXTS_SHOWN = 20

Hints = Mapping[str, tuple[str, str]]
"""Each column has a label and a hint at its values."""
Warnings = Callable[[Any], Sequence[str]]


def add_import(
    route: str, listed: ListPage, kind: flow.Import, hints: Hints, *, name: str, warnings: Warnings = lambda plan: ()
) -> None:
    """Serve the page that imports the rows of a list. What `warnings` says of a plan goes before the plan's own."""
    view = partial(_import_page, listed=listed, kind=kind, hints=hints, warnings=warnings)
    page_at(route, kind.right, name=name, wrapper=takes_upload)(view)


def _import_page(
    request: PageRequest, caller: Caller, *, listed: ListPage, kind: flow.Import, hints: Hints, warnings: Warnings
) -> HttpResponse:
    def planned() -> flow.ImportPlan:
        return flow.preview(request.journal, kind, uploaded(request), actor=caller)

    def preview() -> dict[str, object]:
        plan = planned()
        return _shown(plan, [*warnings(plan), *plan.warnings])

    def submit(key: str, digest: str) -> str:
        # The preview has warned of every breach, so pressing Import confirms them.
        done = flow.apply(request.journal, planned(), previewed=digest, confirm=True).outcome
        messages.success(request, f"Imported: {done.created:,} created, {done.changed:,} changed.")
        return address(listed.name)

    if request.method == "POST":
        return uploads.receive(request, "common/import_preview.html", preview=preview, submit=submit, needs_key=False)
    for file_format in ("csv", "xlsx"):
        if request.GET.get("template") == file_format:
            return download(f"{listed.name}-template", file_format, kind.export([], file_format))
    context = {
        "list": listed,
        "crumbs": [(listed.title, address(listed.name))],
        "columns": [(column.name, column.stand_in is not None, *hints[column.name]) for column in kind.columns],
        "max_bytes": reader.MAX_BYTES,
        "max_rows": kind.max_rows,
    }
    return render(request, "common/import.html", context)


def _shown(plan: flow.ImportPlan, warnings: list[str]) -> dict[str, object]:
    changes = plan.outcome.changes
    # A wrongly detected encoding shows only in these cells, which may be far below the rows that are listed.
    accented = ((line, text) for line, cells in plan.file.sheet.rows for text in cells.values() if not text.isascii())
    return {
        "preview": plan,
        "digest": plan.digest,
        "rows": [(c.key, c.action, describe_changes(c.old, c.new)) for c in changes[:MAX_CHANGES_SHOWN]],
        "more_rows": len(changes[MAX_CHANGES_SHOWN:]),
        "warnings": warnings[:MAX_CHANGES_SHOWN],
        "more_warnings": len(warnings[MAX_CHANGES_SHOWN:]),
        "notes": plan.notes[:MAX_CHANGES_SHOWN],
        "more_notes": len(plan.notes[MAX_CHANGES_SHOWN:]),
        "texts": list(islice(accented, TEXTS_SHOWN)),
    }
