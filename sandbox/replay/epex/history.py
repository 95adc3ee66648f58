"""Reads EPEX SPOT's Continuous Orders file. Each row is an order as it stood after one action."""

from collections.abc import Collection, Set
from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import Decimal
from pathlib import Path

from base.parsing import dates
from base.sheets.reader import Column, Row
from base.sheets.refusals import MISSING_COLUMN, NO_HEADER
from base.text import quoted
from sandbox.replay.sheet import UnfitFile, read_sheet

ADDED, CHANGED, DELETED, HIBERNATED, NEW_SLICE, FILLED, PART_FILLED, EXPIRED = ACTIONS = tuple("ACDHIMPX")
FILLS = (FILLED, PART_FILLED)
RESTRICTIONS = ("NON", "IOC", "FOK", "AON")
UNREAD = ("LineNumber", "ParentId", "CreationTime", "ValidityTime", "Volume", "VolumeUnit")
UNREAD_OF_2020 = ("EntryTime", "MarketArea")
COLUMNS = (
    *(Column(name, "integer") for name in ("OrderId", "InitialId", "RevisionNo")),
    *map(Column, ("ActionCode", "Side", "Product", "DeliveryStart", "DeliveryEnd", "DeliveryArea")),
    Column("TransactionTime", takes_fractions=True),
    Column("Price", "decimal"),
    Column("Currency"),
    Column("Quantity", "decimal"),
    *(Column(name, required=False) for name in ("QuantityUnit", "ExecutionRestriction")),
    # The last two are from the layout of 2020.
    *(Column(name, "flag", required=False) for name in ("UserDefinedBlock", "IsUserDefinedBlock", "IsOTC")),
    Column("LinkedBasketId", "integer", required=False),
    *(Column(name, "ignored", required=False) for name in UNREAD + UNREAD_OF_2020),
)

Unused = dict[int, str]
"""Why each line could not be used."""


@dataclass(frozen=True, slots=True)
class Delivery:
    product: str
    area: str
    currency: str
    start: datetime
    end: datetime
    is_block: bool


@dataclass(frozen=True, slots=True)
class Revision:
    line: int
    at: datetime
    action: str
    order: int
    initial: int
    """A change that costs an order its place gives it a new id. This is its first."""
    number: int
    delivery: Delivery
    side: str
    price: Decimal
    quantity: Decimal
    """What is open; of an iceberg, its slice."""
    restriction: str
    basket: int


@dataclass(frozen=True)
class History:
    revisions: list[Revision]
    """In the order in which to play them."""
    unused: Unused


def read_history(path: Path) -> History | None:
    """None if the file is of another format. A faulty row is left out, as a real history must not hang on one."""
    try:
        sheet = read_sheet(path, COLUMNS, key="OrderId")
    except UnfitFile as unfit:
        missing = {fault.column for fault in unfit.faults if fault.code == MISSING_COLUMN.code}
        if unfit.faults[0].code == NO_HEADER.code or {"OrderId", "ActionCode"} <= missing:
            return None
        raise
    unused = {
        fault.line: f"{fault.column}: {fault.message}" if fault.column else fault.message
        for fault in reversed(sheet.faults)
        if fault.line
    }
    revisions: dict[tuple[int, int, str], Revision] = {}
    for row in sheet.rows:
        try:
            revision = _revision(row, sheet.conventions.date_orders)
        except ValueError as error:
            unused[row.line] = f"{error}."
            continue
        if revisions.setdefault((revision.order, revision.number, revision.action), revision) is not revision:
            unused[row.line] = "It repeats an earlier row."
    return History(_in_sequence(revisions.values()), unused)


def _in_sequence(revisions: Collection[Revision]) -> list[Revision]:
    """By time. Within an instant the fills, and what follows them, go behind the commands that caused them."""
    first_fills: dict[tuple[datetime, int], int] = {}
    for each in revisions:
        if each.action in FILLS:
            first_fills[each.at, each.order] = min(each.number, first_fills.get((each.at, each.order), each.number))

    def place(each: Revision) -> tuple[datetime, bool]:
        return each.at, each.number >= first_fills.get((each.at, each.order), each.number + 1)

    return sorted(revisions, key=place)


def _revision(row: Row, date_orders: Set[dates.Order]) -> Revision:
    cells = row.cells
    if blank := next((column.name for column in COLUMNS if column.required and not cells[column.name]), None):
        raise ValueError(f"{blank} is empty")
    _choice(row, "QuantityUnit", ("MAW", "MW"))
    if cells.get("IsOTC") == "true":
        raise ValueError("It is an OTC order, which was in no book")
    start, end, at = (_instant(row, name, date_orders) for name in ("DeliveryStart", "DeliveryEnd", "TransactionTime"))
    if end <= start:
        raise ValueError("DeliveryEnd is not after DeliveryStart")
    is_block = "true" in (cells.get("UserDefinedBlock"), cells.get("IsUserDefinedBlock"))
    return Revision(
        line=row.line,
        at=at,
        action=_choice(row, "ActionCode", ACTIONS),
        order=int(cells["OrderId"]),
        initial=int(cells["InitialId"]),
        number=int(cells["RevisionNo"]),
        delivery=Delivery(cells["Product"], cells["DeliveryArea"], cells["Currency"].upper(), start, end, is_block),
        side=_choice(row, "Side", ("BUY", "SELL")),
        price=Decimal(cells["Price"]),
        quantity=Decimal(cells["Quantity"]),
        restriction=_choice(row, "ExecutionRestriction", RESTRICTIONS),
        basket=int(cells.get("LinkedBasketId") or 0),
    )


def _choice(row: Row, column: str, choices: tuple[str, ...]) -> str:
    """A blank is the first choice."""
    text = row.cells.get(column) or choices[0]
    if text.upper() not in choices:
        raise ValueError(f"{column} is {quoted(text)}, and not one of {', '.join(choices)}")
    return text.upper()


def _instant(row: Row, column: str, date_orders: Set[dates.Order]) -> datetime:
    """EPEX writes UTC, so that is what a time with no offset is."""
    try:
        return dates.instant(row.cells[column], UTC, date_orders, needs_time=False)
    except ValueError as error:
        raise ValueError(f"{column}: {error}") from None
