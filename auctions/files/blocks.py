"""The block order file: a row for each block, with a column for each period."""

from collections.abc import Hashable, Iterable, Sequence

from auctions.bids import MAX_PERIODS, MAX_VIRTUAL_ID, Block, Terms
from auctions.files import layout, refusals
from auctions.files.layout import LEVEL, ORDER_ID, PORTFOLIO, FileFormat
from auctions.files.reading import Reading
from auctions.files.sent import Sent, SentBlock
from base.errors import Faults
from base.sheets.reader import Column, Row
from base.sheets.refusals import DUPLICATE_ROW, MISSING_COLUMN
from base.sheets.writer import Cell
from base.text import quoted
from base.units import Quantity

CODE, PARENT, PRICE = "BlockCode", "BlockPRM", "Price"
CLASSIC, LINKED, EXCLUSIVE, LOOP = "C01", "C02", "C04", "C88"
GROUPS = {EXCLUSIVE: "exclusive group", LOOP: "loop"}
PERIODS = {str(period): period for period in range(1, MAX_PERIODS + 1)}
PREFILLED = {PORTFOLIO, LEVEL, CODE}
"""A row that has no more than the template gave it is no bid."""


def _columns(periods: int) -> list[Column]:
    return [
        *layout.first_columns(id_required=True),
        Column(CODE),
        Column(PARENT, "integer"),
        Column("MAR", "ignored", required=False),
        Column(PRICE, "decimal"),
        *(Column(name, "decimal", required=False) for name in list(PERIODS)[:periods]),
    ]


COLUMNS = _columns(MAX_PERIODS)


def read(content: bytes, terms: Terms | None) -> Sent[SentBlock]:
    """Raise a refusal if the file as a whole is unfit."""
    return orders_in(Reading.of_file(content, COLUMNS, f"A block may have up to {MAX_PERIODS} periods", terms), terms)


def orders_in(reading: Reading, terms: Terms | None) -> Sent[SentBlock]:
    if not (highest := max(PERIODS.get(name, 0) for name in reading.columns)):
        raise Faults([MISSING_COLUMN.at(reading.header_line, "1", name="1, for the first period")])
    rows = [row for row in reading.rows if not row.cells.keys() <= PREFILLED or _code(row) not in ("", CLASSIC)]
    has_family = any(_code(row) == LINKED for row in rows)
    sent = Sent[SentBlock](faults=reading.faults, versions=reading.versions)
    first_lines: dict[Hashable, int] = {}
    for row in rows:
        block = _block(reading, row, terms, len(terms.minutes) if terms else highest)
        if has_family:
            what = f"the block's id, or 1 to {MAX_VIRTUAL_ID} for a new one, as the file has a {LINKED}"
            reading.needed(row, ORDER_ID, what)
        is_identified = bool(block.id) or ORDER_ID not in row.cells
        if row.line not in reading.faulty_lines and (first := first_lines.setdefault(block[1:], row.line)) != row.line:
            reading.note(DUPLICATE_ROW, row.line, ORDER_ID, first=first)
            continue
        if block.id and (first := first_lines.setdefault(block.id, row.line)) != row.line:
            reading.note(refusals.REPEATED_ID, row.line, ORDER_ID, id=block.id, first=first)
            is_identified = False
        if row.line not in reading.faulty_lines:
            sent.orders.append(block)
            continue
        if block.id:
            sent.faulty_ids.add(block.id)
        if block.portfolio and block.level:
            (sent.fragments if is_identified else sent.unidentified).append(block)
    if not sent.orders and not sent.faults:
        reading.note(refusals.NO_ORDERS, reading.header_line, PRICE, what="a price and a volume")
    sent.faults.sort(key=lambda fault: fault.line or 0)
    return sent


def write(orders: Iterable[Block], terms: Terms, file_format: FileFormat = "csv") -> bytes:
    return layout.write(file_format, _columns(len(terms.minutes)), map(_cells, orders))


def template(places: Sequence[tuple[str, str]], terms: Terms, file_format: FileFormat = "csv") -> bytes:
    rows: list[list[Cell]] = [[*place, None, None, None, CLASSIC] for place in places]
    return layout.write(file_format, _columns(len(terms.minutes)), rows)


def _cells(block: Block) -> list[Cell]:
    parameter, ratio = block.parent or block.exclusive or block.loop, 0 if block.parent else 1
    volumes = (layout.volume_cell(volume) if volume else None for volume in block.volumes)
    return [*layout.first_cells(block), block.code, parameter, ratio, layout.price_cell(block.price), *volumes]


def _code(row: Row) -> str:
    return row.cells.get(CODE, "").upper()


def _block(reading: Reading, row: Row, terms: Terms | None, periods: int) -> SentBlock:
    """It is fit for use only if no fault was noted."""
    place, block_id, number = reading.place(row), reading.id(row, ORDER_ID), _parameter(reading, row)
    code = _code(row)
    parent = None if code in GROUPS else number
    exclusive, loop = (number if code == each else None for each in (EXCLUSIVE, LOOP))
    reading.needed(row, PRICE, "the block's limit price")
    price = reading.price(row, PRICE) or 0
    return SentBlock(row.line, *place, block_id, parent, price, _volumes(reading, row, terms, periods), exclusive, loop)


def _parameter(reading: Reading, row: Row) -> int | None:
    """Give the id of the block's parent, or the number of its exclusive group or loop."""
    written, code = reading.needed(row, CODE, f"{CLASSIC}, or {LINKED} for a block with a parent"), _code(row)
    if code == LINKED:
        reading.needed(row, PARENT, f"the parent's OrderId, or make the block a {CLASSIC}")
    elif code in GROUPS:
        if PARENT not in row.cells:
            reading.note(refusals.NO_GROUP, row.line, PARENT, code=code, what=GROUPS[code])
    elif code == CLASSIC and PARENT in row.cells:
        reading.note(refusals.NEEDLESS_PARENT, row.line, PARENT)
        return None
    elif code not in ("", CLASSIC):
        reading.note(refusals.BAD_CODE, row.line, CODE, code=quoted(written))
    return reading.id(row, PARENT)


def _volumes(reading: Reading, row: Row, terms: Terms | None, periods: int) -> tuple[Quantity, ...]:
    volumes, all_read = [0] * periods, True
    for name in row.cells:
        if (period := PERIODS.get(name)) and (volume := reading.volume(row, name)) != 0:
            if volume and period <= periods:
                volumes[period - 1] = volume
                continue
            all_read = False
            if volume:
                reading.note(refusals.UNKNOWN_PERIOD, row.line, name, period=period, last=periods)
    buys, sells = max(volumes) > 0, min(volumes) < 0
    if buys:
        first_buy = next(period for period, volume in enumerate(volumes, 1) if volume > 0)
        if sells:
            first_sale = next(period for period, volume in enumerate(volumes, 1) if volume < 0)
            column = str(max(first_buy, first_sale))
            reading.note(refusals.MIXED_SIGNS, row.line, column, buys=first_buy, sells=first_sale)
        elif terms and terms.price_rule == "lowest_cost":
            reading.note(refusals.BUY_BLOCK, row.line, str(first_buy))
    elif all_read and not sells:
        reading.note(refusals.NO_VOLUME, row.line, next(name for name in reading.columns if name in PERIODS))
    return tuple(volumes)
