"""A file's preview and its receipt, as clients see them."""

from collections import Counter
from collections.abc import Iterable
from datetime import datetime
from typing import Annotated, Literal

import msgspec

from base.errors import Error
from imports.digests import Digest
from trading.commands import Execution
from trading.schemas import OrderAnswer

Outcome = Literal["entered", "changed", "deleted", "unchanged", "refused"]
Cells = Annotated[dict[str, str], msgspec.Meta(description="The row's filled cells, as they were read.")]


class RowCounts(msgspec.Struct):
    entered: int = 0
    changed: int = 0
    deleted: int = 0
    unchanged: int = 0
    refused: int = 0


class RowPreview(msgspec.Struct):
    line: int
    outcome: Outcome
    cells: Cells
    contract: Annotated[int | None, msgspec.Meta(description="The one that the row was taken to mean.")]
    changes: Annotated[list[str], msgspec.Meta(description="The fields that it changes in an existing order.")]
    currency: str | None
    cash: Annotated[str | None, msgspec.Meta(description="What it reserves. Below zero, what it frees.")]
    errors: list[Error]


class CashNeed(msgspec.Struct):
    currency: str
    needed: Annotated[str, msgspec.Meta(description="By the rows that pass, and by those that lack only the cash.")]
    free: str
    left: str


class OrderFilePreview(msgspec.Struct):
    """Nothing is matched for it, so it cannot tell what will trade."""

    execution: Execution
    passes: Annotated[bool, msgspec.Meta(description="False if submitting it would be refused, or refuse every row.")]
    counts: RowCounts
    cash: list[CashNeed]
    omts: Annotated[int, msgspec.Meta(description="What submitting it counts for throttling.")]
    warnings: list[str]
    results: list[RowPreview]
    digest: Digest


class RowResult(msgspec.Struct):
    line: int
    outcome: Outcome
    order: Annotated[OrderAnswer | None, msgspec.Meta(description="As it stood just afterwards. Null if refused.")]
    errors: list[Error] = []
    cells: Annotated[Cells | None, msgspec.Meta(description="Of a refused row.")] = None


class OrderFile(msgspec.Struct):
    id: int
    member: str
    user: str
    at: datetime
    name: str
    sha256: str
    execution: str
    counts: RowCounts


class OrderFileReceipt(OrderFile):
    results: list[RowResult]


def count(rows: Iterable[RowPreview | RowResult]) -> RowCounts:
    return RowCounts(**Counter(str(row.outcome) for row in rows))
