"""This module reads a user's file of day-ahead prices."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Set
from datetime import UTC, date, datetime, timedelta
from decimal import ROUND_HALF_UP, Decimal
from functools import cache
from itertools import groupby
from math import gcd
from pathlib import Path
from typing import NamedTuple

from auctions.setup.presets import QUARTERS
from base.clock import instant_text, trading_day
from base.errors import Error, Faults, Refusal
from base.parsing import dates, numbers
from base.sheets import reader
from base.sheets.reader import Column, Row, Sheet
from base.sheets.refusals import BAD_CELL
from base.text import counted, quoted
from base.units import Price, millionths
from markets import quarters
from sandbox.scenarios.price_columns import AREAS, Layout, area_of, find_layout, zone_of
from sandbox.scenarios.scenario import Prices, ScenarioError

MAX_ROWS = 150_000
"""A year of quarter hours fits, with a row for each of the four areas."""
MAX_SPAN = timedelta(days=400)
MAX_FAULTS_SHOWN = 10

LOWEST, HIGHEST, TICK = (Decimal(str(QUARTERS[term])) for term in ("min_price", "max_price", "price_tick"))
NO_PRICE = {"", "-", "n/e", "n/a"}
THOUSANDS = re.compile(r"^(\d)([.,])(?=\d{3}(?!\2)[.,]\d+$)")
"""SMARD writes 1.001,50 or 1,001.50. With both marks, a number has only one reading."""
UNIT = re.compile(r".*(eur|€) ?/ ?mwh\W*", re.IGNORECASE)
LATER_AUCTION = re.compile(r".*\b[2-9]")
"""ENTSO-E lists an area's other day-ahead auctions as sequence 2 and up."""
TO = re.compile(r" [-\N{EN DASH}] ")
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
ENGLISH_DAY = re.compile(rf"^({'|'.join(MONTHS)})[a-z]*\.? (\d\d?), (\d{{4}})", re.IGNORECASE)
OFFSETS = {"UTC": "Z", "WET": "Z", "WEST": "+01", "CET": "+01", "CEST": "+02", "EET": "+02", "EEST": "+03"}
ZONE_LABEL = re.compile(rf" \(?({'|'.join(OFFSETS)})\)?$")


class _Cell(NamedTuple):
    line: int
    column: str
    price: Price


def read_prices(path: Path) -> Prices:
    """Give each quarter hour's price, rounded to the cent. Prices that name no area are for all."""
    with path.open("rb") as file:
        content = file.read(reader.MAX_BYTES + 1)
    try:
        layout = find_layout(reader.top_rows(content))
        used = {*layout.times, *layout.prices, *map(layout.column, ("area", "currency", "sequence"))}
        columns = [Column(name, "text" if name in used else "ignored") for name in layout.header]
        return _Reading(layout, reader.read(content, columns, max_rows=MAX_ROWS, allow_repeats=True)).prices()
    except Faults as faults:
        lines = [_located(path, fault) for fault in faults.errors[:MAX_FAULTS_SHOWN]]
        more = [f"It has {counted(faults.count - len(lines), 'more fault')}."] * (faults.count > len(lines))
        raise ScenarioError("\n".join(lines + more)) from None
    except (Refusal, ValueError) as error:
        raise ScenarioError(f"{path}: {str(error).removesuffix('.')}.") from None


class _Reading:
    def __init__(self, layout: Layout, sheet: Sheet) -> None:
        self._layout, self._times, self._faults = layout, layout.times, sheet.faults
        self._zone, self._area_of = zone_of(self._times), cache(area_of)
        self._rows_of = Counter(row.cells.get(layout.column("area")) for row in sheet.rows)
        self._rows = [row for row in sheet.rows if self._is_wanted(row)]
        self._orders: Set[dates.Order] = sheet.conventions.date_orders
        if not self._orders and self._times[0].upper().startswith("MTU"):
            self._orders = {"day first"}  # Only ENTSO-E calls it so, and writes its days in this order.
        figures = {row.cells[name] for row in self._rows for name in layout.prices}
        self._marks = numbers.decimal_marks(figures) or sheet.conventions.decimal_marks
        self._seen: Counter[tuple[str | None, str, datetime]] = Counter()
        self._cells: dict[str | None, dict[int, _Cell]] = defaultdict(dict)

    def prices(self) -> Prices:
        starts = list(self._starts())
        if starts and starts[0][1].replace(tzinfo=None) > starts[-1][1].replace(tzinfo=None):
            starts.reverse()  # The newest row is on top, so a repeated hour has its second time first.
        for row, start in starts:
            for column in self._layout.prices:
                self._take(row, column, start)
        self._refuse_faults()  # A faulty row would also leave a gap, which would mislead.
        if not self._cells:
            raise ValueError(f"The file has no prices for any of {', '.join(AREAS)}")
        numbered = [quarter for cells in self._cells.values() for quarter in cells]
        if (max(numbered) - min(numbered)) * quarters.QUARTER_HOUR >= MAX_SPAN:
            raise ValueError(f"The prices span more than {MAX_SPAN.days} days. Keep those that you will play")
        found = {area: self._spread(cells) for area, cells in self._cells.items()}
        self._refuse_faults()
        return {area: prices for area in AREAS if (prices := found.get(area) or found.get(None))}

    def _is_wanted(self, row: Row) -> bool:
        """Leave out a row of units below the header, and the rows of other areas and other auctions.

        An unknown area that has only one row is more likely a typing error, so that row stays and is refused.
        """
        cells, layout = row.cells, self._layout
        if any(UNIT.fullmatch(cells[name]) for name in layout.prices):
            return False
        area = cells.get(layout.column("area"))
        is_elsewhere = area and not self._area_of(area) and self._rows_of[area] > 1
        return not is_elsewhere and not LATER_AUCTION.fullmatch(cells.get(layout.column("sequence"), ""))

    def _starts(self) -> Iterator[tuple[Row, datetime]]:
        for row in self._rows:
            try:
                yield row, self._wall_time([row.cells[name] for name in self._times])
            except ValueError as error:
                self._note(row.line, self._times[-1], error)

    def _wall_time(self, texts: list[str]) -> datetime:
        """Read a start, or a span's first half. A day in a column of its own is needed only if the time has none."""
        *day, start = (ENGLISH_DAY.sub(_iso_day, TO.split(text)[0]) for text in texts)
        if day and not dates.split_day(start, self._orders):
            start = f"{dates.day(day[0], self._orders)} {start}"
        return dates.wall_time(ZONE_LABEL.sub(lambda label: OFFSETS[label[1]], start), self._orders, needs_time=False)

    def _take(self, row: Row, column: str, start: datetime) -> None:
        text, area = row.cells[column], self._layout.prices[column]
        has_price, at_fault = text.lower() not in NO_PRICE, self._times[-1]
        try:
            if not area and (name := self._layout.column("area")) and not (area := self._area_of(row.cells[name])):
                at_fault = name
                raise ValueError(f"{quoted(row.cells[name])} is not one of {', '.join(AREAS)}")
            quarter = self._quarter(start, area, column)
            if first := has_price and self._cells.get(area, {}).get(quarter):
                raise ValueError(f"{_text(quarter)} already has a price on line {first.line}. Delete one of them")
            at_fault = column
            if has_price:
                cell = _Cell(row.line, column, self._price(text, row.cells.get(self._layout.column("currency"))))
                self._cells[area][quarter] = cell
        except ValueError as error:
            if has_price:  # Exports have empty rows for the hour that spring skips.
                self._note(row.line, at_fault, error)

    def _quarter(self, start: datetime, area: str | None, column: str) -> int:
        """Number a quarter hour. With no offset, a time that autumn repeats is the first one and then the second."""
        if not start.tzinfo:
            if not self._zone:
                raise ValueError("The header does not show whether there is summer time. Write CET or UTC in it")
            first, second = (start.replace(tzinfo=self._zone, fold=fold).astimezone(UTC) for fold in (0, 1))
            if first > second:
                raise ValueError(
                    f"{start:%Y-%m-%d %H:%M} is skipped when the clocks change in {self._zone}. "
                    "Delete the row, or write UTC in the header if the times are that"
                )
            if first < second:
                self._seen[area, column, start] += 1
            start = second if self._seen[area, column, start] > 1 else first
        if not quarters.is_on_grid(start):
            raise ValueError(f"{instant_text(start)} is not the start of a quarter hour")
        return quarters.number_of(start)

    def _price(self, text: str, currency: str | None) -> Price:
        if currency and currency.upper() not in ("EUR", "€"):
            raise ValueError(f"This price is in {quoted(currency)}, and the auction is in EUR")
        if not LOWEST <= (price := numbers.number(THOUSANDS.sub(r"\1", text), self._marks)) <= HIGHEST:
            raise ValueError(f"{quoted(text)} is outside the auction's range of {LOWEST} to {HIGHEST} EUR/MWh")
        return millionths(price.quantize(TICK, ROUND_HALF_UP))

    def _spread(self, cells: dict[int, _Cell]) -> dict[int, Price]:
        """Give a price to each quarter hour of its period. Each day has one length of period, which its starts show."""
        prices: dict[int, Price] = {}
        length, following = quarters.QUARTERS_PER_HOUR, min(cells)
        for _, group in groupby(sorted(cells), _day):
            starts = list(group)
            length = gcd(quarters.QUARTERS_PER_HOUR if starts[1:] else length, *starts)
            for quarter in starts:
                line, column, price = cells[quarter]
                if quarter > following:
                    self._note(line, column, f"There is no price from {_text(following)} to {_text(quarter)}")
                following = quarter + length
                prices |= dict.fromkeys(range(quarter, following), price)
        return prices

    def _note(self, line: int, column: str, cause: object) -> None:
        fault = BAD_CELL.at(line, column, cause=cause)
        if fault not in self._faults[-1:]:  # Each column of prices finds the same fault in a row's time.
            self._faults.append(fault)

    def _refuse_faults(self) -> None:
        if self._faults:
            raise Faults(self._faults)


def _iso_day(found: re.Match[str]) -> str:
    return f"{found[3]}-{MONTHS.index(found[1].lower()) + 1}-{found[2]}"


def _day(quarter: int) -> date:
    return trading_day(quarters.start_of(quarter))


def _text(quarter: int) -> str:
    return instant_text(quarters.start_of(quarter))


def _located(path: Path, fault: Error) -> str:
    line, column = f", line {fault.line}" * bool(fault.line), f", column {fault.column}" * bool(fault.column)
    return f"{path}{line}{column}: {fault.message}"
