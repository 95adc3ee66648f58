"""What the two files share: their first columns, and the way in which they are written."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Literal, TypeAlias

from auctions.bids import Block, Linear
from base.sheets import writer
from base.sheets.reader import Column
from base.sheets.writer import Cell
from base.units import Price, Quantity, price_text, quantity_text

FileFormat: TypeAlias = Literal["csv", "xlsx"]

PORTFOLIO, LEVEL, ORDER_ID, VERSION = "Portfolio", "BiddingLevel", "OrderId", "Version"


def first_columns(*, id_required: bool) -> list[Column]:
    return [
        Column(PORTFOLIO),
        Column(LEVEL),
        Column(ORDER_ID, "integer", required=id_required),
        Column(VERSION, required=False),
        Column("User ID", "ignored", required=False),
    ]


def first_cells(order: Linear | Block) -> list[Cell]:
    return [order.portfolio, order.level, order.id, order.version, order.user]


def price_cell(price: Price) -> Decimal:
    return Decimal(price_text(price))


def volume_cell(volume: Quantity) -> Decimal:
    return Decimal(quantity_text(volume))


def write(file_format: FileFormat, columns: Sequence[Column], rows: Iterable[list[Cell]]) -> bytes:
    if file_format == "csv":
        rows = (row + [None] * (len(columns) - len(row)) for row in rows)
    return writer.write(file_format, [column.name for column in columns], rows, separator=";", mark_ascii=False)
