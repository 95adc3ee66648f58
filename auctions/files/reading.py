"""A file's cells as ids, prices and volumes within a session's terms. One that is blank or faulty gives None."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Self

from auctions.bids import MAX_PERIODS, Terms
from auctions.files import refusals
from auctions.files.layout import LEVEL, PORTFOLIO, VERSION
from auctions.files.spellings import Spellings
from base.errors import Error, Faults, Reason
from base.parsing import numbers
from base.sheets import reader
from base.sheets.reader import Column, Row, Width
from base.sheets.refusals import UNKNOWN_COLUMN
from base.text import shortened
from base.units import ONE, price_text, quantity_text

MAX_ID = 10**15 - 1
MAX_VOLUME = 1_000_000 * ONE
"""Nine million of them still add up within 64 bits."""
MAX_PRICE = 1_000_000 * ONE
"""This and the finest ticks hold where there is no session."""
FINEST_PRICE_TICK, FINEST_VOLUME_TICK = 1, ONE // 1_000
TELLTALES = {"BlockCode": "block", "1P": "linear"}
"""A column that only one kind of file has."""


class Reading:
    """One file's rows, and the faults found in them so far."""

    @classmethod
    def of_file(cls, content: bytes, columns: Sequence[Column], advice: str, terms: Terms | None) -> Self:
        width = Width(len(columns), advice)
        try:
            sheet = reader.read(content, columns, key=PORTFOLIO, allow_repeats=True, width=width, sparse=True)
        except Faults as faults:
            for fault in faults.errors:
                if fault.code == UNKNOWN_COLUMN.code and (kind := TELLTALES.get(str(fault.column))):
                    raise Faults([refusals.OTHER_KIND.at(fault.line, fault.column, kind=kind)]) from None
            raise
        rows = sorted([*sheet.rows, *(row for row in sheet.faulty_rows if row.cells)])
        return cls(sheet.columns, sheet.header_line, rows, sheet.faults, terms)

    def __init__(
        self, columns: list[str], header_line: int, rows: list[Row], faults: list[Error], terms: Terms | None
    ) -> None:
        self.columns, self.header_line, self.rows = columns, header_line, rows
        self.faults = [fault for fault in faults if fault.column != VERSION]
        self.faulty_lines = {fault.line for fault in self.faults}
        self.versions = {row.line: found for row in self.rows if (found := _version(row.cells.pop(VERSION, "")))}
        self._spellings = Spellings()
        # A blank cell is absent from its row, so an empty text can stand for one that could not be read.
        by_line = {row.line: row.cells for row in self.rows}
        names = set(self.columns)
        for fault in self.faults:
            if fault.line in by_line and fault.column in names:
                by_line[fault.line][fault.column] = ""
        self.last_period = len(terms.minutes) if terms else MAX_PERIODS
        prices = (terms.floor, terms.cap, terms.price_tick) if terms else (-MAX_PRICE, MAX_PRICE, FINEST_PRICE_TICK)
        volume_tick = terms.volume_tick if terms else FINEST_VOLUME_TICK
        self.price = self._scale("price", *prices, price_text)
        self.volume = self._scale("volume", -MAX_VOLUME, MAX_VOLUME, volume_tick, quantity_text)

    def note(self, reason: Reason, line: int, column: str | None, **slots: object) -> None:
        self.add(reason.at(line, column, **slots))

    def add(self, fault: Error) -> None:
        self.faults.append(fault)
        self.faulty_lines.add(fault.line)
        if len(self.faults) > reader.MAX_FAULTS:
            raise Faults(self.faults)

    def needed(self, row: Row, column: str, what: str) -> str:
        if column not in row.cells:
            self.note(refusals.BLANK, row.line, column, name=column, what=what)
        return row.cells.get(column, "")

    def place(self, row: Row) -> tuple[str, str]:
        """Give the row's portfolio and level as the file first spells them."""
        portfolio = self.needed(row, PORTFOLIO, "a portfolio's name")
        return self._spellings.of(portfolio, self.needed(row, LEVEL, "a bidding level's name"))

    def id(self, row: Row, column: str) -> int | None:
        if not (text := row.cells.get(column)):
            return None
        if 1 <= int(text) <= MAX_ID:
            return int(text)
        self.note(refusals.OUT_OF_RANGE, row.line, column, what="id", value=shortened(text), low=1, high=MAX_ID)
        return None

    def _scale(
        self, what: str, low: int, high: int, tick: int, show: Callable[[int], str]
    ) -> Callable[[Row, str], int | None]:
        known: dict[str | None, int | None] = {None: None, "": None}

        def value(row: Row, column: str) -> int | None:
            if (text := row.cells.get(column)) in known:
                return known[text]
            assert text
            numerator, denominator = Decimal(text).as_integer_ratio()
            ticks, rest = divmod(numerator * ONE, denominator * tick)
            below = ticks * tick
            if not rest and low <= below <= high:
                known[text] = below
                return below
            if low <= below < high:
                reason, bounds = refusals.OFF_TICK, {"tick": tick, "below": below, "above": below + tick}
            else:
                reason, bounds = refusals.OUT_OF_RANGE, {"low": low, "high": high}
            shown = {name: show(bound) for name, bound in bounds.items()}
            self.note(reason, row.line, column, what=what, value=shortened(text), **shown)
            return None

        return value


def _version(text: str) -> int | None:
    """CTS++ ignores this column, so a cell that holds no version counts as blank and is no fault."""
    try:
        version = int(numbers.number(text, set(), whole=True)) if text else 0
    except ValueError:
        return None
    return version if 1 <= version <= MAX_ID else None
