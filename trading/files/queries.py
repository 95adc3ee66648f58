import zlib

import msgspec
from django.db.models import QuerySet

from members.directory import Caller
from trading.files import refusals, schemas
from trading.models import OrderFile


def files_seen_by(caller: Caller) -> QuerySet[OrderFile]:
    return OrderFile.objects.defer("results").filter(caller.visible.condition())


def find_file(caller: Caller, file_id: int) -> OrderFile:
    """Find a file. A broker's is gone for it while that holds an order of a group which it does not serve."""
    if row := files_seen_by(caller).filter(id=file_id).first():
        results = results_of(row) if caller.is_broker else ()
        if all(_is_for(caller, result, sender=row.user_id) for result in results):
            return row
    raise refusals.UNKNOWN_FILE(file=file_id)


def _is_for(broker: Caller, result: schemas.RowResult, *, sender: str) -> bool:
    """A refused row has only its cells, and a colleague may have sent them for a client of its own."""
    if order := result.order:
        return broker.with_clients.has_group(order.member, order.balancing_group)
    return sender == broker.code or (result.cells or {}).get("balancing_group") in broker.groups


def results_of(row: OrderFile) -> list[schemas.RowResult]:
    return msgspec.json.decode(zlib.decompress(row.results), type=list[schemas.RowResult])


def show_file(row: OrderFile) -> schemas.OrderFile:
    counts = schemas.RowCounts(**row.counts)
    return schemas.OrderFile(row.id, row.member_id, row.user_id, row.at, row.name, row.sha256, row.execution, counts)


def show_receipt(row: OrderFile) -> schemas.OrderFileReceipt:
    return schemas.OrderFileReceipt(**msgspec.structs.asdict(show_file(row)), results=results_of(row))
