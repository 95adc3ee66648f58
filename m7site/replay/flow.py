"""Reads a flow file: CSV with the columns action, order, side, price and quantity."""

import csv
import io
from dataclasses import dataclass
from pathlib import Path

from base.wire import Amount

COLUMNS = ("action", "order", "side", "price", "quantity")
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
    if path.stat().st_size > MAX_BYTES:
        raise ReplayError(f"{path} is larger than {MAX_BYTES:,} bytes.")
    content = path.read_bytes()
    text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", errors="replace")
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=max(",;\t", key=text[:2_000].count))
    header: list[str] = []
    events, added = [], set()
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if not header:
                header = names if set(COLUMNS) <= set(names := [cell.lower() for cell in cells]) else []
            elif any(cells[len(header) :]):
                raise ValueError("it has more cells than the header")
            elif any(cells):
                event = _event(reader.line_num, dict(zip(header, cells, strict=False)))
                if (event.order in added) == (event.action == "ADD"):
                    raise ValueError(
                        f"order {event.order!r} was {'already' if event.action == 'ADD' else 'never'} added"
                    )
                added.add(event.order)
                events.append(event)
    except (ValueError, csv.Error) as error:
        raise ReplayError(f"{path}, line {reader.line_num}: {error}.") from None
    if not header:
        raise ReplayError(f"{path} has no header with the columns {', '.join(COLUMNS)}.")
    return events


def _event(line: int, cells: dict[str, str]) -> FlowEvent:
    action = cells.get("action", "").upper()
    if action not in NEEDS:
        raise ValueError(f"action must be one of {', '.join(NEEDS)}")
    if not cells.get("order"):
        raise ValueError("order is empty")
    fields = {name: cells.get(name, "").upper() for name in NEEDS[action]}
    for name, text in fields.items():
        if name == "side":
            if text not in ("BUY", "SELL"):
                raise ValueError("side must be BUY or SELL")
        else:
            try:
                Amount(text)
            except ValueError as error:
                raise ValueError(f"{name} {error}") from None
    return FlowEvent(line, action, cells["order"], fields)
