"""An auction's bidding levels, and the order types that each allows."""

import re

from django.db.models import ProtectedError

from auctions.models import BiddingLevel
from auctions.setup import refusals, shapes
from auctions.setup.actions.changes import record, sent_in
from auctions.setup.queries import find_auction, find_level, session_with_orders
from auctions.setup.shapes import BiddingLevelChange, NewBiddingLevel, show_level
from base.errors import INVALID_FIELD, Findings
from journal.turn import Turn
from members.directory import Caller, require
from members.roles import Right
from messages.refusals import TOO_MANY

MAX_LEVELS = 50
NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,39}")


def create_level(turn: Turn, *, actor: Caller, new: NewBiddingLevel) -> BiddingLevel:
    require(turn, actor, Right.OPERATE)
    auction = find_auction(new.auction, field="auction")
    if auction.levels.count() >= MAX_LEVELS:
        raise TOO_MANY(limit=MAX_LEVELS, records=f"bidding levels in {auction.name}")
    return _save(turn, actor, BiddingLevel(**sent_in(new) | {"auction": auction}), None)


def change_level(turn: Turn, *, actor: Caller, level_id: int, change: BiddingLevelChange) -> BiddingLevel:
    row = _operated(turn, actor, level_id, change.revision)
    old, sent = show_level(row), sent_in(change)
    if sent.get("name", row.name) != row.name:
        check_unused(row, "renamed", field="name")
    for name, value in sent.items():
        setattr(row, name, value)
    return row if show_level(row) == old else _save(turn, actor, row, old)


def delete_level(turn: Turn, *, actor: Caller, level_id: int, revision: int | None = None) -> BiddingLevel:
    """With its quantity limits."""
    row = _operated(turn, actor, level_id, revision)
    check_unused(row, "deleted")
    try:
        BiddingLevel.objects.filter(id=level_id).delete()
    except ProtectedError:
        raise refusals.LEVEL_IN_USE(named="Results", level=row.name, done="deleted") from None
    record(turn, actor, "bidding_level.deleted", _subject(row), show_level(row), None)
    return row


def check_unused(row: BiddingLevel, done: str, *, field: str | None = None) -> None:
    if session_with_orders(level=row):
        raise refusals.LEVEL_IN_USE(field=field, named="Orders", level=row.name, done=done)


def _operated(turn: Turn, actor: Caller, level_id: int, revision: int | None) -> BiddingLevel:
    require(turn, actor, Right.OPERATE)
    row = find_level(level_id)
    row.check_revision(revision, f"bidding level {row.name}")
    return row


def _save(turn: Turn, actor: Caller, row: BiddingLevel, old: shapes.BiddingLevel | None) -> BiddingLevel:
    findings = Findings()
    if not NAME.fullmatch(row.name):
        cause = "must be 1 to 40 letters, digits, dots, dashes or underscores, and start with a letter or digit"
        findings.note(INVALID_FIELD(field="name", cause=cause))
    elif other := row.auction.levels.filter(name__iexact=row.name).exclude(id=row.id or 0).first():
        findings.note(refusals.NAME_TAKEN(field="name", record=f"Bidding level {other.name} of {row.auction.name}"))
    if row.allows_c02 and not row.allows_c01:
        findings.note(INVALID_FIELD(field="allows_c02", cause="needs allows_c01, as each family starts with a C01"))
    findings.refuse_any()
    row.revision += old is not None
    row.save()
    record(turn, actor, f"bidding_level.{'changed' if old else 'created'}", _subject(row), old, show_level(row))
    return row


def _subject(row: BiddingLevel) -> str:
    return f"{row.auction.name} {row.name}"
