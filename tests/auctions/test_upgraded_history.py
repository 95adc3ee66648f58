"""The upgrade reads the files that release 0.1.0 accepted, which read hidden rows and left merged cells blank."""

import io
import zlib
from importlib import import_module
from types import SimpleNamespace

import openpyxl

from auctions.models import Session
from tests.auctions.support import block, curve, file_of

migration = import_module("auctions.migrations.0003_fill_history")


def recorded_lines(desk, kind, rows, change, summaries):
    """Give the lines of a workbook whose prices and volumes go into the history."""
    book, content = openpyxl.Workbook(), io.BytesIO()
    for line in file_of(kind, *rows).decode().splitlines():
        book.active.append([cell or None for cell in line.split(";")])
    change(book.active)
    book.save(content)
    orders = [{"line": line, "id": line, "virtual_id": None, "summary": text} for line, text in summaries.items()]
    file = SimpleNamespace(kind=kind, content=zlib.compress(content.getvalue()), receipt={"orders": orders})
    return list(migration._sent_orders(Session.objects.get(id=desk.id), file))


def test_a_linear_order_is_not_recorded_without_its_hidden_period(desk):
    def hide(sheet):
        sheet.row_dimensions[3].hidden = True

    rows = curve(), curve(period=2), curve(level="DLH")
    summaries = {2: "buys up to 100.0 MW in periods 1 to 2", 4: "buys up to 100.0 MW in period 1"}

    assert recorded_lines(desk, "linear", rows, hide, summaries) == [4]


def test_a_block_is_not_recorded_with_a_volume_that_a_merged_cell_gives_it_only_today(desk):
    rows = block(volumes="-10;-5"), block(volumes="-7")
    summaries = {2: "sells 5.0 to 10.0 MW in periods 1 to 2 at 10.00", 3: "sells 7.0 MW in period 1 at 10.00"}

    assert recorded_lines(desk, "block", rows, lambda sheet: sheet.merge_cells("K2:K3"), summaries) == [2]


def test_no_linear_order_is_recorded_from_a_workbook_with_merged_cells(desk):
    rows, summaries = (curve(), curve(period=2)), {2: "buys up to 100.0 MW in periods 1 to 2"}

    assert recorded_lines(desk, "linear", rows, lambda sheet: None, summaries) == [2]
    assert recorded_lines(desk, "linear", rows, lambda sheet: sheet.merge_cells("G2:G3"), summaries) == []
