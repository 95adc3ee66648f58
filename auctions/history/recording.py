"""Copying orders into the history, in the turn that changes them. The database does it, as that is far quicker."""

from collections.abc import Collection
from datetime import datetime

from django.db import connection

from auctions.kinds import BLOCK, BidKind

COPY = """
    INSERT INTO auctions_bidversion (
        kind, at, actor, file, session_id, member_id, order_id, version, portfolio, portfolio_key, level,
        action, parent, "exclusive", "loop", size, content
    )
    SELECT %s, %s, %s, %s, o.session_id, p.member_id, o.id, o.version, p.name, p.key, l.name, {change}
    FROM {orders} o
    JOIN auctions_portfolio p ON p.name = o.portfolio_id
    JOIN auctions_biddinglevel l ON l.id = o.level_id
    WHERE o.id IN ({ids})
    ORDER BY o.id
"""


def record_versions(kind: BidKind, ids: Collection[int], *, at: datetime, actor: str, file: int | None = None) -> None:
    """Record these orders as they have just been written."""
    ties = 'o.parent, o."exclusive", o."loop"' if kind is BLOCK else "NULL, NULL, NULL"
    change = f"CASE o.version WHEN 1 THEN 'created' ELSE 'changed' END, {ties}, o.size, o.content"
    _copy(kind, ids, change, at, actor, file)


def record_deletions(kind: BidKind, ids: Collection[int], *, at: datetime, actor: str, file: int | None = None) -> None:
    """Record that these orders are about to be deleted."""
    _copy(kind, ids, "'deleted', NULL, NULL, NULL, 0, ''", at, actor, file)


def _copy(kind: BidKind, ids: Collection[int], change: str, at: datetime, actor: str, file: int | None) -> None:
    if ids:
        statement = COPY.format(change=change, orders=kind.model._meta.db_table, ids=",".join(f"{n:d}" for n in ids))
        with connection.cursor() as cursor:
            cursor.execute(statement, [kind.name, connection.ops.adapt_datetimefield_value(at), actor, file])
