"""The history of the clearing house's files. No page takes one (DFS170 3.2.1)."""

from collections.abc import Callable
from typing import Any

from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import render
from django.utils.safestring import SafeString

from base.units import millionths
from clearinghouse import documents, queries, reader
from clearinghouse.models import LimitFile
from clearinghouse.schemas import show_answer
from members.directory import Caller
from members.roles import Right
from webgui.common import cells, filters
from webgui.common.cells import Button, address
from webgui.common.lists import Column, ListPage
from webgui.common.routes import list_at, page_at

ONE_FILE = "limit-files/<int:number>/"
MAX_NOTES_SHOWN = 100
"""Of each kind."""
COUNTS = ("created", "changed", "deleted", "unchanged", "skipped", "faults")
NOTES = {
    "unknown_member": "Unknown members",
    "overridden": "Overridden by an internal limit",
    "expired": "Expired",
    "already_gone": "Already gone",
}


def _status(row: LimitFile) -> SafeString:
    severity = "good" if row.status == LimitFile.Status.PROCESSED else "critical"
    return cells.severity_badge(severity, row.status)


def _count(name: str) -> Column:
    return Column(name, name.capitalize(), lambda row: f"{getattr(row, name):,}", style="num")


@list_at("limit-files/", menu=("Risk", 20, "Clearing files"))
class LimitFiles(ListPage):
    name = "limit-files"
    title = "Clearing files"
    right = Right.READ_LIMIT_FILES
    queryset = queries.history()
    default_sort = "-number"
    is_long = True
    live = "cash message"
    every = "30s"
    empty = "The clearing house sends its external cash limits as XML to /api/v1/files/external-limits/."

    class Filters(filters.Filters):
        q = filters.search("file_id")
        status = filters.one_of("Status", LimitFile.Status.values)
        first_day, last_day = filters.days("From", "received_at")

    def fetch(self, rows: QuerySet[Any]) -> list[Any]:
        return list(rows.defer("original", "remarks"))

    def columns(self, caller: Caller) -> list[Column]:
        return [
            Column(
                "number", "File", lambda row: cells.link(self.name, row.id, f"File {row.id}"), lambda row: row.id, "id"
            ),
            Column("status", "Status", _status),
            Column("file_id", "Sender's id", style="wraps"),
            Column("received_at", "Received"),
            Column("sender", "From"),
            *map(_count, COUNTS),
            Column("breaches", "Breaches", value=lambda row: len(row.breaches), style="num"),
        ]

    def buttons(self, caller: Caller, asked: QueryDict) -> list[Button]:
        return [Button("Schema (XSD)", address("limit-files-schema")), Button("Sample", address("limit-files-sample"))]


@page_at(ONE_FILE, Right.READ_LIMIT_FILES, name="limit-file")
def file_page(request: HttpRequest, caller: Caller, number: int) -> HttpResponse:
    row = queries.find_file(number)
    answer = show_answer(row)
    groups = [(title, [note for note in answer.notes if note.kind == kind]) for kind, title in NOTES.items()]
    original = [Button("Download the file", address("limit-file-original", number))] * (row.size <= reader.MAX_BYTES)
    context = {
        "answer": answer,
        "status": _status(row),
        "breaches": [(b.member, b.currency, millionths(b.current)) for b in answer.breaches],
        "groups": [(title, len(notes), notes[:MAX_NOTES_SHOWN]) for title, notes in groups if notes],
        "buttons": [*original, Button("Download the answer", address("limit-file-answer", number))],
        "crumbs": [(LimitFiles.title, address(LimitFiles.name))],
    }
    return render(request, "clearinghouse/file.html", context)


@page_at("limit-files/schema/", Right.READ_LIMIT_FILES, {"document": documents.schema}, name="limit-files-schema")
@page_at("limit-files/sample/", Right.READ_LIMIT_FILES, {"document": documents.sample}, name="limit-files-sample")
@page_at(f"{ONE_FILE}answer/", Right.READ_LIMIT_FILES, {"document": documents.answer}, name="limit-file-answer")
@page_at(f"{ONE_FILE}original/", Right.READ_LIMIT_FILES, {"document": documents.original}, name="limit-file-original")
def download(request: HttpRequest, caller: Caller, document: Callable[..., HttpResponse], **which: int) -> HttpResponse:
    return document(**which)
