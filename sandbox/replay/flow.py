"""Reads a flow file: a table with the columns action, order, side, price and quantity."""

from dataclasses import dataclass
from pathlib import Path

from base.sheets.reader import Column, Row
from base.wire import Amount
from sandbox.replay.sheet import ReplayError, UnfitFile, read_sheet

COLUMNS = (Column("action"), Column("order"), Column("side"), Column("price", "decimal"), Column("quantity", "decimal"))
NEEDS = {
    "ADD": ("side", "price", "quantity"),
    "TAKE": ("side", "price", "quantity"),
    "REDUCE": ("quantity",),
    "DELETE": (),
}


@dataclass(frozen=True, slots=True)
class FlowEvent:
    line: int
    action: str
    order: str
    """The file's name for the order: for a TAKE, the resting one that it must meet."""
    fields: dict[str, str]


def read_flow(path: Path) -> list[FlowEvent]:
    """Read and check all of a file, so that a fault in it stops the replay before anything is sent."""
    sheet = read_sheet(path, COLUMNS, key="order")
    if sheet.faults:
        raise UnfitFile(path, sheet.faults)
    events, added = [], set()
    for row in sheet.rows:
        try:
            event = _event(row)
            if (event.order in added) == (event.action == "ADD"):
                raise ValueError(f"order {event.order!r} was {'already' if event.action == 'ADD' else 'never'} added")
        except ValueError as error:
            raise ReplayError(f"{path}, line {row.line}: {error}.") from None
        added.add(event.order)
        events.append(event)
    return events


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
