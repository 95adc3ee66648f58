"""This module reads a file's rows as orders' fields. It needs reference data, and nothing that a turn changes."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Annotated, Any
from zoneinfo import ZoneInfo

import msgspec
from django.conf import settings
from msgspec.structs import replace

from base.errors import Error, Faults, Refusal
from base.parsing import dates
from base.sheets import reader
from base.sheets.reader import Row
from base.sheets.refusals import BAD_CELL, DUPLICATE_ROW, REPEATED_KEY
from base.text import quoted
from base.wire import Amount, Id, Label, convert
from markets.listing import Listing
from members.directory import Caller
from trading.book.order import ACCOUNT_TYPES, ACTIVE, BUY, ENDED, HIBERNATED, SELL
from trading.book.order_types import RESTRICTIONS, TRADERS_TYPES
from trading.files import layout, refusals
from trading.files.contracts import Contracts

CHOICES = {
    "side": (BUY, SELL),
    "type": tuple(TRADERS_TYPES),
    "restriction": tuple(RESTRICTIONS),
    "state": (ACTIVE, HIBERNATED, ENDED),
}
SYNONYMS = {
    "side": {"B": BUY, "S": SELL},
    "restriction": {"NONE": "NON"},
    "state": {"ACTIVE": ACTIVE, "HIBERNATED": HIBERNATED, "DELETE": ENDED, "DELETED": ENDED},
}
CLEARED = {"valid_until": None, "text": ""}
"""For an existing order, these blank cells clear their fields. Any other blank cell leaves its field as it is."""


class _Bounded(msgspec.Struct):
    """These cells have the same bounds as in REST."""

    id: Id | None = None
    lifts: Id | None = None
    revision: Annotated[int, msgspec.Meta(ge=1, le=2**63 - 1)] | None = None
    area: Label | None = None
    counterparty: Label | None = None
    balancing_group: Label | None = None
    client_order_id: Label | None = None
    clearing_account: Label | None = None
    clearing_account_type: Label | None = None


@dataclass
class SentRow:
    """A row with an `id` says how that order shall be, and a row without one is a new order."""

    line: int
    cells: dict[str, str]
    id: int | None = None
    revision: int | None = None
    fields: dict[str, Any] = field(default_factory=dict)
    refusal: Refusal | None = None
    """The refusal is set if the row is well formed, but names a product or a contract that does not exist."""


def read(content: bytes, listing: Listing, trader: Caller) -> list[SentRow]:
    """Raise `Faults` if any row is malformed."""
    sheet = reader.read(
        content,
        (*layout.COLUMNS, *layout.RESULT_COLUMNS),
        key="area",  # Only so that a row above the header is told from a title.
        max_rows=layout.MAX_ROWS,
        max_bytes=layout.MAX_BYTES,
        allow_repeats=True,
    )
    reading = _Reading(listing, trader, sheet)
    filled = (row for row in sorted([*sheet.rows, *sheet.faulty_rows]) if _is_order(row))
    rows = [reading.row(row) for row in filled]
    if reading.faults:
        unknown = [fault for row in rows if row.refusal for fault in faults_of(row.refusal, row.line)]
        raise Faults(reading.faults + unknown)
    if not rows:
        raise Faults([refusals.NO_ORDERS.at(sheet.header_line)])
    return rows


def faults_of(refusal: Refusal, line: int) -> list[Error]:
    """Give the refusal of a row's command as faults with a line and a column."""
    return [replace(error, field=None, index=None, line=line, column=_column(error)) for error in refusal.body.errors]


def _column(error: Error) -> str | None:
    """Find an error's column. A limit names no field, so it is put on the quantity, of which less would pass."""
    return error.field if error.field in layout.NAMES else "quantity" if error.needed else None


def _is_order(row: Row) -> bool:
    return any(text for name, text in row.cells.items() if name not in layout.PLACE)


class _Reading:
    def __init__(self, listing: Listing, trader: Caller, sheet: reader.Sheet) -> None:
        self.faults = list(sheet.faults)
        self._date_orders = sheet.conventions.date_orders
        self._listing, self._contracts = listing, Contracts(listing, self._date_orders)
        self._codes = {
            "area": {code.casefold(): code for code in listing.areas},
            "balancing_group": {code.casefold(): code for code in trader.groups},
            "clearing_account": {a.code.casefold(): a.code for g in trader.groups for a in listing.accounts_of(g)},
            "clearing_account_type": {code.casefold(): code for code in ACCOUNT_TYPES},
        }
        self._first_lines: dict[Hashable, int] = {}
        self._unreadable = {(fault.line, fault.column) for fault in sheet.faults}
        self._faulty_lines = {fault.line for fault in sheet.faults}

    def row(self, row: Row) -> SentRow:
        sent, before = SentRow(row.line, row.cells), len(self.faults)
        for name in layout.NAMES:
            if name != "product" and (text := row.cells.get(name)):
                try:
                    sent.fields[name] = self._value(sent, name, text)
                except (ValueError, TypeError) as cause:
                    self.faults.append(BAD_CELL.at(row.line, name, cause=cause))
                except Refusal as refusal:
                    if refusal.status == 400:
                        self.faults += faults_of(refusal, row.line)
                    else:
                        sent.refusal = sent.refusal or refusal
        sent.id, sent.revision = sent.fields.pop("id", None), sent.fields.pop("revision", None)
        if not row.cells.get("id") and (row.line, "id") not in self._unreadable:
            self._check_new(sent)
        else:
            if sent.fields.pop("lifts", None):
                self.faults.append(BAD_CELL.at(row.line, "lifts", cause="Only a new order lifts another. Clear the id"))
            sent.fields |= {name: blank for name, blank in CLEARED.items() if row.cells.get(name) == ""}
        self._check_repeats(sent, is_complete=len(self.faults) == before and row.line not in self._faulty_lines)
        return sent

    def _value(self, sent: SentRow, name: str, text: str) -> object:
        if name in CHOICES:
            chosen = SYNONYMS.get(name, {}).get(text.upper(), text.upper())
            if chosen not in CHOICES[name]:
                raise ValueError(f"{quoted(text)} is no {name}. Write {' or '.join(CHOICES[name])}")
            return chosen
        if name in layout.AMOUNTS:
            try:
                return Amount(text)
            except ValueError as cause:
                raise ValueError(f"{quoted(text)} {cause}") from None
        contract = self._listing.contracts.get(sent.fields.get("contract", 0))
        if name in ("contract", "last_contract"):
            product = contract.product.name if contract else sent.cells.get("product", "")
            area = self._code("area", sent.cells.get("area", ""))
            return self._contracts.find(text, product=product, area=area, field=name)
        if name == "valid_until":
            return dates.instant(text, self._zone(sent), self._date_orders)
        if name in _Bounded.__struct_fields__:
            return getattr(convert({name: self._code(name, text)}, _Bounded), name)
        return text

    def _code(self, name: str, text: str) -> str:
        """Give a code as it is stored, whatever its letter case in the file."""
        return self._codes.get(name, {}).get(text.casefold(), text)

    def _zone(self, sent: SentRow) -> ZoneInfo:
        """Give the time zone in which the row's contract is named."""
        contract = self._listing.contracts.get(sent.fields.get("contract", 0))
        if not contract and sent.cells.get("contract") == "" and sent.cells.get("id"):
            raise ValueError("valid_until is read in the time zone of the contract. Fill in the column contract")
        return ZoneInfo(contract.product.schedule.time_zone if contract else settings.TIME_ZONE)

    def _check_new(self, sent: SentRow) -> None:
        blank = (name for name in layout.NEEDED if sent.cells.get(name) == "")
        self.faults += [refusals.BLANK.at(sent.line, name, name=name) for name in blank]
        if sent.fields.get("state") == ENDED:
            cause = "Only an order with an id can be deleted. Fill in its id, or delete the row"
            self.faults.append(BAD_CELL.at(sent.line, "state", cause=cause))

    def _check_repeats(self, sent: SentRow, *, is_complete: bool) -> None:
        for name, value in (("id", sent.id), ("client_order_id", sent.fields.get("client_order_id"))):
            # An existing order's client id may have been used again by a later one.
            if value and (name == "id" or not sent.id):
                if (first := self._first_lines.setdefault((name, value), sent.line)) != sent.line:
                    self.faults.append(
                        REPEATED_KEY.at(sent.line, name, value=quoted(str(value)), first=first, name=name)
                    )
                return
        same = frozenset(sent.fields.items())
        if is_complete and not sent.refusal and (first := self._first_lines.setdefault(same, sent.line)) != sent.line:
            self.faults.append(DUPLICATE_ROW.at(sent.line, first=first))
