"""Reads a flow file: CSV with the columns action, order, side, price and quantity."""

import csv
import io
import re
from collections.abc import Iterator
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
DECIMAL_COMMA = re.compile(r"[-+]?\d*,(\d{1,2}|\d{4,})")
"""A comma that cannot be a thousands separator."""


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
    rows = list(_rows(path))
    numbers = (cells.get(name, "") for _, cells in rows for name in ("price", "quantity"))
    decimal_mark = "," if any(map(DECIMAL_COMMA.fullmatch, numbers)) else "."
    events, added = [], set()
    for line, cells in rows:
        try:
            event = _event(line, cells, decimal_mark)
            if (event.order in added) == (event.action == "ADD"):
                raise ValueError(f"order {event.order!r} was {'already' if event.action == 'ADD' else 'never'} added")
        except ValueError as error:
            raise ReplayError(f"{path}, line {line}: {error}.") from None
        added.add(event.order)
        events.append(event)
    return events


def _rows(path: Path) -> Iterator[tuple[int, dict[str, str]]]:
    """Each row below the header that is not empty, with its line."""
    if path.stat().st_size > MAX_BYTES:
        raise ReplayError(f"{path} is larger than {MAX_BYTES:,} bytes.")
    content = path.read_bytes()
    text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", errors="replace")
    for delimiter in ",;\t":  # The right one is that with which a header is found.
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
        rows = ([cell.strip() for cell in row] for row in reader)
        try:
            lowered = ([cell.lower() for cell in cells] for cells in rows)
            if header := next((names for names in lowered if set(COLUMNS) <= set(names)), None):
                for cells in filter(any, rows):
                    if any(cells[len(header) :]):
                        raise csv.Error("it has more cells than the header")
                    yield reader.line_num, dict(zip(header, cells, strict=False))
                return
        except csv.Error as error:
            raise ReplayError(f"{path}, line {reader.line_num}: {error}.") from None
    raise ReplayError(f"{path} is no CSV file with the columns {', '.join(COLUMNS)}.")


def _event(line: int, cells: dict[str, str], decimal_mark: str) -> FlowEvent:
    action = cells.get("action", "").upper()
    if action not in NEEDS:
        raise ValueError(f"action must be one of {', '.join(NEEDS)}")
    if not cells.get("order"):
        raise ValueError("order is empty")
    fields = {name: cells.get(name, "").upper() for name in NEEDS[action]}
    for name, text in fields.items():
        if name != "side":
            fields[name] = _number(name, text, decimal_mark)
        elif text not in ("BUY", "SELL"):
            raise ValueError("side must be BUY or SELL")
    return FlowEvent(line, action, cells["order"], fields)


def _number(name: str, text: str, decimal_mark: str) -> str:
    if ("." if decimal_mark == "," else ",") in text:
        raise ValueError(f"{name} {text} may have a thousands separator; this file's decimal mark is {decimal_mark!r}")
    number = text.replace(",", ".")
    try:
        Amount(number)
    except ValueError as error:
        raise ValueError(f"{name} {error}") from None
    return number
