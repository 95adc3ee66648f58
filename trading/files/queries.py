import zlib

import msgspec
from django.db.models import QuerySet

from members.directory import Caller
from trading.files import refusals, shapes
from trading.models import OrderFile


def files_seen_by(caller: Caller) -> QuerySet[OrderFile]:
    """A member's; for an operator, all."""
    rows = OrderFile.objects.defer("results")
    return rows.filter(member=caller.member) if caller.member else rows


def find_file(caller: Caller, file_id: int) -> OrderFile:
    if row := files_seen_by(caller).filter(id=file_id).first():
        return row
    raise refusals.UNKNOWN_FILE(file=file_id)


def results_of(row: OrderFile) -> list[shapes.RowResult]:
    return msgspec.json.decode(zlib.decompress(row.results), type=list[shapes.RowResult])


def show_file(row: OrderFile) -> shapes.OrderFile:
    counts = shapes.RowCounts(**row.counts)
    return shapes.OrderFile(row.id, row.member_id, row.user_id, row.at, row.name, row.sha256, row.execution, counts)


def show_receipt(row: OrderFile) -> shapes.OrderFileReceipt:
    return shapes.OrderFileReceipt(**msgspec.structs.asdict(show_file(row)), results=results_of(row))
