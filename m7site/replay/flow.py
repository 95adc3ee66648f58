"""Reads a flow file: a table with the columns action, order, side, price and quantity."""

from dataclasses import dataclass
from pathlib import Path

from base.errors import Error, Faults, Refusal
from base.sheets.reader import Column, Row, read
from base.wire import Amount

COLUMNS = (Column("action"), Column("order"), Column("side"), Column("price", "decimal"), Column("quantity", "decimal"))
NEEDS = {
    "ADD": ("side", "price", "quantity"),
    "TAKE": ("side", "price", "quantity"),
    "REDUCE": ("quantity",),
    "DELETE": (),
}
MAX_BYTES = 50_000_000


class ReplayError(Exception):
    """Why a flow cannot be sent."""


@dataclass(frozen=True, slots=True)
class FlowEvent:
    line: int
    action: str
    order: str
    """The file's name for the order: for a TAKE, the resting one that it must meet."""
    fields: dict[str, str]


def read_flow(path: Path) -> list[FlowEvent]:
    """Read and check all of a file, so that a fault in it stops the replay before anything is sent."""
    events, added = [], set()
    for row in _rows(path):
        try:
            event = _event(row)
            if (event.order in added) == (event.action == "ADD"):
                raise ValueError(f"order {event.order!r} was {'already' if event.action == 'ADD' else 'never'} added")
        except ValueError as error:
            raise ReplayError(f"{path}, line {row.line}: {error}.") from None
        added.add(event.order)
        events.append(event)
    return events


def _rows(path: Path) -> list[Row]:
    with path.open("rb") as file:
        content = file.read(MAX_BYTES + 1)
    try:
        # Only its size bounds a flow: it cannot have more rows than bytes.
        sheet = read(content, COLUMNS, key="order", max_rows=MAX_BYTES, max_bytes=MAX_BYTES, allow_repeats=True)
        if sheet.faults:
            raise Faults(sheet.faults)
    except Faults as faults:
        raise ReplayError(_located(path, faults.errors[0])) from None
    except Refusal as refusal:
        raise ReplayError(f"{path}: {refusal.message}") from None
    return sheet.rows


def _located(path: Path, fault: Error) -> str:
    line = f", line {fault.line}" if fault.line else ""
    column = f", column {fault.column}" if fault.column else ""
    return f"{path}{line}{column}: {fault.message}"


def _event(row: Row) -> FlowEvent:
    action = row.cells["action"].upper()
    if action not in NEEDS:
        raise ValueError(f"action must be one of {', '.join(NEEDS)}")
    if not row.cells["order"]:
        raise ValueError("order is empty")
    fields = {name: row.cells[name].upper() for name in NEEDS[action]}
    for name, text in fields.items():
        if name != "side":
            try:
                Amount(text)
            except ValueError as error:
                raise ValueError(f"{name} {error}") from None
        elif text not in ("BUY", "SELL"):
            raise ValueError("side must be BUY or SELL")
    return FlowEvent(row.line, action, row.cells["order"], fields)
