"""Creating, changing and deleting an auction. Its sessions that have not opened follow each change."""

from msgspec.structs import replace

from auctions.actions.sessions import Agenda, cancel, reschedule
from auctions.deliveries import check_schedule
from auctions.models import Auction, BidVersion, Session, Submission
from auctions.setup import refusals
from auctions.setup.actions.changes import record, sent_in
from auctions.setup.queries import find_auction, session_with_orders
from auctions.setup.shapes import AuctionChange, NewAuction, show_auction
from auctions.setup.terms import with_terms
from base.errors import Findings
from base.records import check_code
from journal.turn import Turn
from members.directory import Caller, require
from members.roles import Right
from messages.refusals import ALREADY_IN_STATE, TOO_MANY

MAX_AUCTIONS = 100


def create_auction(turn: Turn, *, actor: Caller, new: NewAuction) -> Auction:
    require(turn, actor, Right.OPERATE)
    if Auction.objects.count() >= MAX_AUCTIONS:
        raise TOO_MANY(limit=MAX_AUCTIONS, records="auctions")
    row, findings = Auction(), Findings()
    with findings:
        check_code(new.name, field="name")
        if other := Auction.objects.filter(name__iexact=new.name).first():
            raise refusals.NAME_TAKEN(field="name", record=f"Auction {other.name}")
    with findings:
        with_terms(row, new, turn.now)
    findings.refuse_any()
    return _save(turn, actor, row, "created", None, reschedules=True)


def change_auction(turn: Turn, *, actor: Caller, name: str, change: AuctionChange) -> Auction:
    row = _operated(turn, actor, name, change.revision)
    old, old_terms = show_auction(row), row.session_terms
    with_terms(row, replace(old, **sent_in(change)), turn.now)
    if show_auction(row) == old:
        return row
    return _save(turn, actor, row, "changed", old, reschedules=row.session_terms != old_terms)


def switch_auction(turn: Turn, *, actor: Caller, name: str, to_active: bool, revision: int | None = None) -> Auction:
    """An inactive auction gets no new sessions. Those that have opened run their course."""
    row = _operated(turn, actor, name, revision)
    check_switchable(row, to_active=to_active)
    old, row.is_active = show_auction(row), to_active
    return _save(turn, actor, row, "activated" if to_active else "deactivated", old, reschedules=True)


def delete_auction(turn: Turn, *, actor: Caller, name: str, revision: int | None = None) -> Auction:
    """With its sessions, its bidding levels and their quantity limits."""
    row = _operated(turn, actor, name, revision)
    check_unused(row)
    for session in row.sessions.filter(state=Session.State.OPEN):  # Everyone was told that it is open.
        cancel(turn, actor=actor, session_id=session.id)
    row.sessions.all().delete()
    row.levels.all().delete()
    Auction.objects.filter(id=row.id).delete()
    turn.reference_changed(Agenda)
    record(turn, actor, "auction.deleted", name, show_auction(row), None)
    return row


def check_switchable(row: Auction, *, to_active: bool) -> None:
    if row.is_active == to_active:
        raise ALREADY_IN_STATE(record=f"Auction {row.name}", state="active" if to_active else "inactive")


def check_unused(row: Auction) -> None:
    """The history and the submitted files tell of orders that have been deleted since."""
    has_records = any(model.objects.filter(session__auction=row).exists() for model in (BidVersion, Submission))
    if has_records or session_with_orders(session__auction=row):
        raise refusals.AUCTION_IN_USE(auction=row.name, kept="orders")


def _operated(turn: Turn, actor: Caller, name: str, revision: int | None) -> Auction:
    require(turn, actor, Right.OPERATE)
    row = find_auction(name)
    row.check_revision(revision, f"auction {name}")
    return row


def _save(turn: Turn, actor: Caller, row: Auction, done: str, old: NewAuction | None, *, reschedules: bool) -> Auction:
    if reschedules and row.is_active:
        check_schedule(row, turn.now)
    row.revision += old is not None
    row.save()
    record(turn, actor, f"auction.{done}", row.name, old, show_auction(row))
    if reschedules:
        reschedule(turn, row)
    return row
