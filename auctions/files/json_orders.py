"""Orders that are sent as JSON. They become a file's rows, so that every rule of the files holds for them too.

An order's line is its place in `orders`, counted from 1. A curve's line also holds its place in `curves`.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, TypeVar

from msgspec import Meta
from msgspec.structs import replace

from auctions.bids import MAX_PERIODS, MAX_VIRTUAL_ID, BlockCode, Terms
from auctions.files import blocks, linear, refusals
from auctions.files.layout import LEVEL, ORDER_ID, PORTFOLIO, VERSION
from auctions.files.reading import MAX_ID, Reading
from auctions.files.sent import Sent, SentBlock, SentLinear
from auctions.refusals import BROKEN_LOOP, GROUP_TOO_LARGE
from base.errors import INVALID_FIELD, Error, Faults, Refusal
from base.sheets import reader
from base.sheets.reader import Row
from base.text import folded
from base.wire import Amount, Input, Label, parse

T = TypeVar("T")

MAX_VALUES = 1_500_000
"""A body has at most so many commas. That is room for all that a member may bid, and is counted before parsing."""
CURVE_LINES = 100_000
"""A curve's line is its order's line times this, plus its index. No order's own line is as high."""
GROUP = "group"
GROUP_FAULTS = {each.code for each in (refusals.NO_GROUP, refusals.NEEDLESS_GROUP, BROKEN_LOOP, GROUP_TOO_LARGE)}
"""These faults concern `group`, for which a file has the same column as for `parent`."""
_START = re.compile(rb"(\xef\xbb\xbf)?\s*(\{|\[\s*[{\]])")

Number = Annotated[int, Meta(ge=1, le=MAX_ID)]
Point = Annotated[list[Amount], Meta(min_length=2, max_length=2, description="A price and a volume.")]


class Bid(Input, frozen=True, kw_only=True):
    id: Annotated[
        Number | None,
        Meta(description=f"The order to replace. A new block may have a virtual id of up to {MAX_VIRTUAL_ID}."),
    ] = None
    version: Annotated[Number | None, Meta(description="Refuses to undo a colleague's later change.")] = None
    portfolio: Label
    bidding_level: Label
    user: Annotated[str | None, Meta(description="Ignored, so that an order can be sent back as it was read.")] = None


class CurveBid(Input, frozen=True):
    period: Annotated[int, Meta(ge=1, le=MAX_PERIODS)]
    points: Annotated[list[Point], Meta(min_length=2, max_length=linear.MAX_POINTS)]


class LinearBid(Bid, frozen=True, kw_only=True):
    curves: Annotated[list[CurveBid], Meta(min_length=1, max_length=MAX_PERIODS)]


class BlockBid(Bid, frozen=True, kw_only=True):
    block_code: Annotated[BlockCode | None, Meta(description="If left out, `parent` decides.")] = None
    parent: Number | None = None
    group: Annotated[Number | None, Meta(description="The number of a C04's exclusive group or a C88's loop.")] = None
    price: Amount
    volumes: Annotated[
        list[Amount],
        Meta(min_length=1, max_length=MAX_PERIODS, description="From period 1 on. A sale is negative; the rest are 0."),
    ]


class LinearBids(Input, frozen=True):
    orders: Annotated[list[LinearBid], Meta(min_length=1, max_length=reader.MAX_ROWS)]


class BlockBids(Input, frozen=True):
    orders: Annotated[list[BlockBid], Meta(min_length=1, max_length=reader.MAX_ROWS)]


def is_json(content: bytes) -> bool:
    """The content decides, because scripts send both CSV and JSON under any Content-Type."""
    return bool(_START.match(content))


def read_linear(content: bytes, terms: Terms) -> Sent[SentLinear]:
    orders = _parsed(content, LinearBids).orders
    if sum(len(order.curves) for order in orders) > reader.MAX_ROWS:
        raise INVALID_FIELD(field="orders", cause=f"must have at most {reader.MAX_ROWS:,} curves in all")
    rows, faults, first_lines = [], [], dict[tuple[str, str], int]()
    for line, order in enumerate(orders, 1):
        # A file's rows of one portfolio and level are one order, so two such orders would be merged.
        if (first := first_lines.setdefault((folded(order.portfolio), folded(order.bidding_level)), line)) != line:
            faults.append(refusals.REPEATED_PLACE.at(line, LEVEL, first=first))
            continue
        for index, curve in enumerate(order.curves):
            cells = _heading(order) | {linear.PERIOD: str(curve.period)}
            for (price_name, volume_name), (price, volume) in zip(linear.POINTS, curve.points, strict=False):
                cells[price_name], cells[volume_name] = str(price), str(volume)
            rows.append(Row(line * CURVE_LINES + index, cells))
    sent = linear.orders_in(Reading([], 0, rows, faults, terms), terms)
    for found in (sent.orders, sent.fragments, sent.unidentified):
        found[:] = [order._replace(line=order.line // CURVE_LINES) for order in found]
    return sent


def read_blocks(content: bytes, terms: Terms) -> Sent[SentBlock]:
    rows, faults = [], []
    for line, order in enumerate(_parsed(content, BlockBids).orders, 1):
        code = order.block_code or (blocks.LINKED if order.parent else blocks.CLASSIC)
        cells = _heading(order) | {blocks.CODE: code, blocks.PRICE: str(order.price)}
        if order.group and (order.parent or code not in blocks.GROUPS):
            faults.append(refusals.NEEDLESS_GROUP.at(line, GROUP))
        if parameter := order.parent or (code in blocks.GROUPS and order.group):
            cells[blocks.PARENT] = str(parameter)
        cells |= {name: str(each) for name, each in zip(blocks.PERIODS, order.volumes, strict=False) if each.number}
        rows.append(Row(line, cells))
    return blocks.orders_in(Reading(list(blocks.PERIODS), 0, rows, faults, terms), terms)


def _parsed(content: bytes, shape: type[T]) -> T:
    if content.count(b",") > MAX_VALUES:
        raise INVALID_FIELD(field="orders", cause=f"must have at most {MAX_VALUES:,} values in all")
    try:
        return parse(content.removeprefix(b"\xef\xbb\xbf"), shape)
    except Refusal as refusal:
        if place := re.match(r"orders\[(\d+)\]", refusal.field or ""):
            refusal.index = int(place[1])
        raise


def _heading(order: Bid) -> dict[str, str]:
    cells = {PORTFOLIO: order.portfolio, LEVEL: order.bidding_level, ORDER_ID: order.id, VERSION: order.version}
    return {name: str(value) for name, value in cells.items() if value}


FIELDS = {
    PORTFOLIO: "portfolio",
    LEVEL: "bidding_level",
    ORDER_ID: "id",
    VERSION: "version",
    blocks.CODE: "block_code",
    blocks.PARENT: "parent",
    blocks.PRICE: "price",
}
WORDS = {name: FIELDS[name] for name in (ORDER_ID, VERSION, blocks.PARENT)} | {
    "This row": "This",
    "one row": "one curve",
    "delete the row": "take the block out",
    "the file": "the request",
    "this file": "this request",
    "Export the orders": "Read the orders",
}
"""The faults' wording for a file, and what takes its place for JSON."""
_WORD = re.compile(rf"(?<![\w'\"-])(?:{'|'.join(WORDS)}|(on )?line (\d+))(?![\w\"-])")


@contextmanager
def faults_by_field(content: bytes) -> Iterator[None]:
    """If the content is JSON, let each fault that the block raises name an order and a field, and no line or column."""
    try:
        yield
    except Faults as faults:
        if is_json(content):
            faults.errors = sorted(map(_by_field, faults.errors), key=lambda fault: fault.index or 0)
        raise


def _by_field(fault: Error) -> Error:
    def reworded(found: re.Match[str]) -> str:
        return "at " * bool(found[1]) + _path(int(found[2])) if found[2] else WORDS[found[0]]

    index = (fault.line // CURVE_LINES or fault.line) - 1 if fault.line else None
    field = _field(fault, fault.line, f"orders[{index}]") if fault.line else "orders"
    return replace(fault, message=_WORD.sub(reworded, fault.message), field=field, index=index, line=None, column=None)


def _field(fault: Error, line: int, order: str) -> str:
    column = fault.column or ""
    if fault.code in GROUP_FAULTS:
        return f"{order}.{GROUP}"
    if column in FIELDS:
        return f"{order}.{FIELDS[column]}"
    if column == linear.PERIOD:
        return f"{_path(line)}.period"
    if column in linear.NUMBERS:
        return f"{_path(line)}.points[{linear.NUMBERS[column] - 1}][{'PV'.index(column[-1])}]"
    if fault.code == refusals.NO_VOLUME.code:
        return f"{order}.volumes"
    return f"{order}.volumes[{blocks.PERIODS[column] - 1}]" if column in blocks.PERIODS else _path(line)


def _path(line: int) -> str:
    order, curve = divmod(line, CURVE_LINES)
    return f"orders[{order - 1}].curves[{curve}]" if order else f"orders[{line - 1}]"
