"""The linear order file: a row for each portfolio, bidding level and period, with the points of its curve."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import cast

from auctions.bids import Linear, Points, Terms
from auctions.files import curves, layout, refusals
from auctions.files.layout import ORDER_ID, FileFormat
from auctions.files.reading import Reading
from auctions.files.sent import Sent, SentLinear
from base.errors import Faults
from base.sheets.reader import Column, Row
from base.sheets.refusals import DUPLICATE_ROW, MISSING_COLUMN
from base.sheets.writer import Cell
from base.text import shortened

MAX_POINTS = 2_000
TEMPLATE_POINTS = 10
PERIOD = "Period"
POINTS = [(f"{number}P", f"{number}V") for number in range(1, MAX_POINTS + 1)]
NUMBERS = {name: number for number, names in enumerate(POINTS, 1) for name in names}


def _columns(points: int) -> list[Column]:
    pairs = (Column(name, "decimal", required=NUMBERS[name] == 1) for name in chain.from_iterable(POINTS[:points]))
    return [*layout.first_columns(id_required=False), Column(PERIOD, "integer"), *pairs]


COLUMNS = _columns(MAX_POINTS)


def read(content: bytes, terms: Terms | None) -> Sent[SentLinear]:
    """Raise a refusal if the file as a whole is unfit. With no terms, the caller checks `curves.span_faults`."""
    reading = Reading.of_file(content, COLUMNS, f"A curve may have up to {MAX_POINTS:,} points", terms)
    _check_header(reading)
    return orders_in(reading, terms)


def orders_in(reading: Reading, terms: Terms | None) -> Sent[SentLinear]:
    by_place: dict[tuple[str, str], list[Row]] = defaultdict(list)
    for row in reading.rows:
        place = reading.place(row)
        if all(place):
            by_place[place].append(row)
        else:
            _period(reading, row)
            _curve(reading, row, terms)
    sent = Sent[SentLinear](faults=reading.faults, versions=reading.versions)
    id_lines: dict[int, int] = {}
    for place, rows in by_place.items():
        order = _order(reading, place, rows, terms)
        is_identified = bool(order.id) or not any(ORDER_ID in row.cells for row in rows)
        if order.id and (first := id_lines.setdefault(order.id, order.line)) != order.line:
            reading.note(refusals.REPEATED_ID, order.line, ORDER_ID, id=order.id, first=first)
            is_identified = False
        if not reading.faulty_lines.isdisjoint(row.line for row in rows):
            sound = {n: curve for n, curve in order.curves.items() if order.lines[n] not in reading.faulty_lines}
            (sent.fragments if is_identified else sent.unidentified).append(order._replace(curves=sound))
        elif order.curves:
            sent.orders.append(order)
    if not sent.orders and not sent.faults:
        reading.note(refusals.NO_ORDERS, reading.header_line, "1P", what="a curve")
    sent.faults.sort(key=lambda fault: fault.line or 0)
    return sent


def write(orders: Iterable[Linear], terms: Terms, file_format: FileFormat = "csv") -> bytes:
    """A period with no curve gets no row."""
    rows: list[list[Cell]] = []
    most = 2
    for order in orders:
        for period, points in sorted(order.curves.items()):
            pairs = ((layout.price_cell(price), layout.volume_cell(volume)) for price, volume in points)
            rows.append([*layout.first_cells(order), period, *chain.from_iterable(pairs)])
            most = max(most, len(points))
    return layout.write(file_format, _columns(most), rows)


def template(places: Sequence[tuple[str, str]], terms: Terms, file_format: FileFormat = "csv") -> bytes:
    periods = range(1, len(terms.minutes) + 1)
    rows: list[list[Cell]] = [[*place, None, None, None, period] for place in places for period in periods]
    return layout.write(file_format, _columns(TEMPLATE_POINTS), rows)


def _check_header(reading: Reading) -> None:
    names = set(reading.columns)
    needed = chain.from_iterable(POINTS[: _last_point(names)])
    if faults := [MISSING_COLUMN.at(reading.header_line, name, name=name) for name in needed if name not in names]:
        raise Faults(faults)


def _last_point(names: Iterable[str]) -> int:
    return max(filter(None, map(NUMBERS.get, names)), default=0)


def _order(reading: Reading, place: tuple[str, str], rows: list[Row], terms: Terms | None) -> SentLinear:
    found: dict[int, Points] = {}
    lines: dict[int, int] = {}
    ids: dict[int, int | None] = {}
    for row in rows:
        order_id, period, curve = reading.id(row, ORDER_ID), _period(reading, row), _curve(reading, row, terms)
        # A row that was left as the template has it need not be given the id.
        if order_id or (curve and ORDER_ID not in row.cells):
            ids[row.line] = order_id
        if period is None:
            continue
        if (first := lines.setdefault(period, row.line)) == row.line:
            found[period] = curve
        elif found[period] == curve:
            reading.note(DUPLICATE_ROW, row.line, PERIOD, first=first)
        else:
            reading.note(refusals.REPEATED_PERIOD, row.line, PERIOD, period=period, first=first)
    first, order_id = next(iter(ids.items()), (rows[0].line, None))
    for line, other in ids.items():
        if other != order_id:
            reading.note(
                refusals.MIXED_IDS, line, ORDER_ID, here=other or "blank", there=order_id or "blank", first=first
            )
    bids = {period: curve for period, curve in sorted(found.items()) if curve}
    return SentLinear(first, *place, order_id, bids, {period: lines[period] for period in bids})


def _period(reading: Reading, row: Row) -> int | None:
    if not (text := reading.needed(row, PERIOD, f"a number from 1 to {reading.last_period}")):
        return None
    if 1 <= int(text) <= reading.last_period:
        return int(text)
    reading.note(refusals.UNKNOWN_PERIOD, row.line, PERIOD, period=shortened(text), last=reading.last_period)
    return None


def _curve(reading: Reading, row: Row, terms: Terms | None) -> Points:
    """It is fit for use only if no fault was noted."""
    line, cells = row
    if not (names := POINTS[: _last_point(cells)]):
        return ()
    points = tuple([(reading.price(row, price), reading.volume(row, volume)) for price, volume in names])
    if None in chain.from_iterable(points):
        in_gap = False
        for number, (price, volume) in enumerate(names, 1):
            if (price in cells) != (volume in cells):
                column, what = (volume, "volume") if price in cells else (price, "price")
                reading.note(refusals.HALF_POINT, line, column, number=number, what=what)
            elif price not in cells and not in_gap:
                reading.note(refusals.GAP, line, price, number=number)
            in_gap = price not in cells and volume not in cells
    if terms:
        for fault in curves.span_faults(line, points, terms.floor, terms.cap):
            reading.add(fault)
    elif len(points) == 1:
        reading.note(refusals.SHORT_CURVE, line, "1P", cause="it has one point. Give it at least two")
    for fault in curves.step_faults(line, points, (terms.floor, terms.cap) if terms else (points[0][0], points[-1][0])):
        reading.add(fault)
    return cast("Points", points)
