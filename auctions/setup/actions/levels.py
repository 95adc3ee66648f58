"""The actions that change an auction's bidding levels, and the order types that each level allows."""

import re
from typing import Any

from django.db.models import ProtectedError

from auctions.models import BiddingLevel
from auctions.setup import coupling, delivery, refusals, schemas
from auctions.setup.actions.changes import record_change, row_to_change, sent_fields
from auctions.setup.queries import find_auction, find_level, session_with_orders
from auctions.setup.schemas import Change, NewBiddingLevel, show_level
from base.errors import INVALID_FIELD, Findings
from journal.turn import Turn
from members.directory import Caller, require
from members.roles import Right
from messages.refusals import TOO_MANY

MAX_LEVELS = 50
NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,39}")


def create_level(turn: Turn, *, actor: Caller, new: NewBiddingLevel) -> schemas.BiddingLevel:
    require(turn, actor, Right.OPERATE)
    auction = find_auction(new.auction, field="auction")
    if auction.levels.count() >= MAX_LEVELS:
        raise TOO_MANY(limit=MAX_LEVELS, records=f"bidding levels in {auction.name}")
    return _save(turn, actor, BiddingLevel(**_columns(new) | {"auction": auction}), None)


def change_level(turn: Turn, level_id: int, *, actor: Caller, change: Change) -> schemas.BiddingLevel:
    row = row_to_change(turn, actor, find_level, level_id, change.revision)
    old, sent = show_level(row), _columns(change)
    if sent.get("name", row.name) != row.name:
        check_unused(row, "renamed", field="name")
    for name, value in sent.items():
        setattr(row, name, value)
    return old if show_level(row) == old else _save(turn, actor, row, old)


def delete_level(turn: Turn, level_id: int, *, actor: Caller, revision: int | None = None) -> schemas.BiddingLevel:
    """Delete a bidding level with its quantity limits."""
    row = row_to_change(turn, actor, find_level, level_id, revision)
    check_unused(row, "deleted")
    try:
        BiddingLevel.objects.filter(id=level_id).delete()
    except ProtectedError:
        raise refusals.LEVEL_IN_USE(named="Results", level=row.name, done="deleted") from None
    record_change(turn, actor, "bidding_level.deleted", _audit_subject(row), show_level(row), None)
    return show_level(row)


def check_unused(row: BiddingLevel, done: str, *, field: str | None = None) -> None:
    if session_with_orders(level=row):
        raise refusals.LEVEL_IN_USE(field=field, named="Orders", level=row.name, done=done)


def _columns(body: NewBiddingLevel | Change) -> dict[str, Any]:
    return {"delivery_area_id" if name == "delivery_area" else name: value for name, value in sent_fields(body).items()}


def _save(turn: Turn, actor: Caller, row: BiddingLevel, old: schemas.BiddingLevel | None) -> schemas.BiddingLevel:
    findings = Findings()
    if not NAME.fullmatch(row.name):
        cause = "must be 1 to 40 letters, digits, dots, dashes or underscores, and start with a letter or digit"
        findings.note(INVALID_FIELD(field="name", cause=cause))
    elif other := row.auction.levels.filter(name__iexact=row.name).exclude(id=row.id or 0).first():
        findings.note(refusals.NAME_TAKEN(field="name", record=f"Bidding level {other.name} of {row.auction.name}"))
    if row.allows_c02 and not row.allows_c01:
        findings.note(INVALID_FIELD(field="allows_c02", cause="needs allows_c01, as each family starts with a C01"))
    with findings:
        delivery.check_level(row, old_area=old.delivery_area if old else None)
        coupling.check_level(row)
    findings.refuse_any()
    row.revision += old is not None
    row.save()
    record_change(
        turn, actor, f"bidding_level.{'changed' if old else 'created'}", _audit_subject(row), old, show_level(row)
    )
    return show_level(row)


def _audit_subject(row: BiddingLevel) -> str:
    return f"{row.auction.name} {row.name}"
