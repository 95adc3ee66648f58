"""Fills the columns and the history that 0002 added, from whatever an exchange of release 0.1.0 still has.

The history comes from the current orders, the submitted files with their receipts, and the audit trail. The files are
read with today's readers, which treat hidden rows and merged cells differently. A version that they refuse, or read
otherwise than its receipt sums it up, is recorded without its prices and volumes.
"""

import io
import json
import secrets
import zipfile
import zlib
from datetime import timedelta
from typing import Any

from django.db import migrations

from auctions.bids import Block, Linear, Terms
from auctions.files import blocks, linear
from auctions.packing import pack, size_of
from auctions.summaries import summary
from base.clock import EPOCH
from base.errors import Refusal

BATCH_ROWS = 50


def fill(apps: Any, editor: Any) -> None:
    portfolios = apps.get_model("auctions", "Portfolio").objects
    for name in list(portfolios.values_list("name", flat=True)):
        portfolios.filter(name=name).update(key=1 + secrets.randbits(62))
    for session in apps.get_model("auctions", "Session").objects.order_by("id"):
        session.delivery_end = session.delivery_start + timedelta(minutes=sum(session.minutes))
        if session.state in ("closed", "cleared"):
            _leave_out_suspended(apps, session)
        session.save()
        for kind in ("linear", "block"):
            _fill_history(apps, session, kind)
    if editor.connection.vendor == "postgresql":
        editor.connection.check_constraints()  # A restore migrates in one transaction, and pending checks block DDL.


def _orders(apps: Any, session: Any, kind: str) -> Any:
    return apps.get_model("auctions", f"{kind}order").objects.filter(session=session)


def _leave_out_suspended(apps: Any, session: Any) -> None:
    """A result that is not published yet and has such a member's bids is void, so the session is cleared again."""
    bidders = {
        member
        for kind in ("linear", "block")
        for member in _orders(apps, session, kind).values_list("portfolio__member", flat=True).distinct()
    }
    changes = apps.get_model("journal", "AuditEntry").objects.filter(
        action__startswith="member.", subject__in=bidders, at__lt=session.closes_at, new__has_key="state"
    )
    states = {member: new["state"] for member, new in changes.order_by("id").values_list("subject", "new")}
    session.left_out = sorted(member for member, state in states.items() if state == "suspended")
    if session.left_out:
        session.state, session.bids_version = "closed", session.bids_version + 1


def _fill_history(apps: Any, session: Any, kind: str) -> None:
    model = apps.get_model("auctions", "BidVersion")
    found: dict[tuple[int, int, bool], Any] = {}  # By the order's id, its version, and whether it is a deletion.

    def note(order_id: int, version: int, *, is_deletion: bool = False, **values: object) -> Any:
        action = "deleted" if is_deletion else "changed" if version > 1 else "created"
        row = model(session=session, kind=kind, order_id=order_id, version=version, action=action, size=0, **values)
        return found.setdefault((order_id, version, is_deletion), row)

    files = apps.get_model("auctions", "Submission").objects.filter(session=session, kind=kind).order_by("id")
    for file_id in list(files.values_list("id", flat=True)):
        file = files.get(id=file_id)
        keys, changes = dict(file.portfolios.values_list("name", "key")), file.receipt["orders"]
        files.filter(id=file.id).update(
            has_deleted_portfolio=any(change["portfolio"] not in keys for change in changes),
            changes=zlib.compress(json.dumps(file.receipt).encode()),
            receipt={name: file.receipt[name] for name in ("created", "changed", "unchanged", "deleted")},
        )
        sent = _sent_orders(session, file)
        for change in changes:
            made = {} if change["action"] == "unchanged" else {"at": file.at, "actor": file.user_id, "file": file.id}
            row = note(
                change["id"],
                change["version"],
                is_deletion=change["action"] == "deleted",
                member_id=file.member_id,
                portfolio=change["portfolio"],
                portfolio_key=keys.get(change["portfolio"], 0),
                level=change["bidding_level"],
                **made,
            )
            if change["line"] in sent:
                _put(row, sent[change["line"]])

    current = set()
    for stored in _orders(apps, session, kind).select_related("portfolio", "level").order_by("id"):
        owner = {"member_id": stored.portfolio.member_id, "portfolio_key": stored.portfolio.key}
        row = note(stored.id, stored.version, portfolio=stored.portfolio_id, level=stored.level.name, **owner)
        row.actor = stored.user_id
        if kind == "block":
            _put(row, Block(0, "", "", stored.parent, stored.price, stored.volumes))
        else:
            _put(row, Linear(0, "", "", dict(stored.curves)))
        _orders(apps, session, kind).filter(id=stored.id).update(size=row.size, content=row.content)
        current.add(stored.id)

    last = {row.order_id: row for row in found.values()}.values()
    gone = [row for row in last if row.action != "deleted" and row.order_id not in current]
    deletions = _deletions(apps, session, kind, gone)
    # Housekeeping removes a cancelled session's orders, and those were never deleted by anyone.
    if current or session.state != "cancelled" or len(gone) == sum(entry.new["deleted"] for entry in deletions):
        for row in gone:
            fitting = [e for e in deletions if row.portfolio in e.new["portfolios"] and (not row.at or e.at >= row.at)]
            made = {"at": fitting[0].at, "actor": fitting[0].actor} if len(fitting) == 1 else {}
            place = {name: getattr(row, name) for name in ("member_id", "portfolio", "portfolio_key", "level")}
            note(row.order_id, row.version, is_deletion=True, **place, **made)
    # A version of unknown time is older than every file that is left. A deletion of unknown time comes last.
    rows = sorted(found.values(), key=lambda row: row.at or (session.closes_at if row.action == "deleted" else EPOCH))
    model.objects.bulk_create(rows, BATCH_ROWS)


def _put(row: Any, order: Linear | Block) -> None:
    row.parent, row.size, row.content = getattr(order, "parent", None), size_of(order), pack(order)


def _sent_orders(session: Any, file: Any) -> dict[int, Linear | Block]:
    """Give a file's orders by their lines, with the real ids of their parents."""
    prices = session.min_price, session.max_price, session.price_tick
    terms = Terms(*prices, session.volume_tick, session.price_rule, tuple(session.minutes))
    content = zlib.decompress(file.content)
    ids = {change["virtual_id"]: change["id"] for change in file.receipt["orders"] if change["virtual_id"]}
    found: dict[int, Linear | Block]
    try:
        if file.kind == "linear":
            if _has_merged_cells(content):  # 0.1.0 read those otherwise, and a linear summary would not show it.
                return {}
            found = {row.line: Linear(0, "", "", row.curves) for row in linear.read(content, terms).orders}
        else:
            rows = blocks.read(content, terms).orders
            found = {r.line: Block(0, "", "", ids.get(r.parent, r.parent), r.price, r.volumes) for r in rows}
    except Refusal:
        return {}
    told = {change["line"]: change["summary"] for change in file.receipt["orders"]}
    return {line: order for line, order in found.items() if summary(order) == told.get(line)}


def _has_merged_cells(content: bytes) -> bool:
    if not zipfile.is_zipfile(file := io.BytesIO(content)):
        return False
    with zipfile.ZipFile(file) as book:
        return any(b"mergeCell " in book.read(name) for name in book.namelist() if "/worksheets/" in name)


def _deletions(apps: Any, session: Any, kind: str, gone: list[Any]) -> list[Any]:
    """Give the audit entries of the deletions that no file made. They name portfolios, but no orders."""
    entries = apps.get_model("journal", "AuditEntry").objects.filter(
        action=f"member.{kind}_orders_changed", subject__in={row.member_id for row in gone}, new__session=session.id
    )
    return [entry for entry in entries if entry.new["file"] is None]


class Migration(migrations.Migration):
    dependencies = [("auctions", "0002_history"), ("journal", "0001_initial")]
    operations = [migrations.RunPython(fill)]
