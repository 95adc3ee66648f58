"""The actions that create, change and delete an auction. Its sessions that have not opened follow each change."""

from msgspec.structs import replace

from auctions.actions.sessions import AuctionSchedule, cancel, reschedule
from auctions.cash.revaluation import follow_auction_change
from auctions.deliveries import check_schedule
from auctions.models import Auction, BidVersion, Session, Submission
from auctions.setup import coupling, delivery, refusals, schemas
from auctions.setup.actions.changes import record_change, row_to_change, sent_fields
from auctions.setup.queries import find_auction, session_with_orders
from auctions.setup.schemas import ConfirmedChange, NewAuction, show_auction
from auctions.setup.terms import set_terms
from base.errors import Findings
from base.records import check_code
from journal.turn import Turn
from members.directory import Caller, require
from members.roles import Right
from messages.refusals import ALREADY_IN_STATE, TOO_MANY

MAX_AUCTIONS = 100


def create_auction(turn: Turn, *, actor: Caller, new: NewAuction) -> schemas.Auction:
    require(turn, actor, Right.OPERATE)
    if Auction.objects.count() >= MAX_AUCTIONS:
        raise TOO_MANY(limit=MAX_AUCTIONS, records="auctions")
    row, findings = Auction(), Findings()
    with findings:
        check_code(new.name, field="name")
        if other := Auction.objects.filter(name__iexact=new.name).first():
            raise refusals.NAME_TAKEN(field="name", record=f"Auction {other.name}")
    with findings:
        set_terms(row, new, turn.now)
        coupling.check_auction(row, None, turn.now)
    findings.refuse_any()
    return _save(turn, actor, row, "created", None, reschedules=True)


def change_auction(turn: Turn, name: str, *, actor: Caller, change: ConfirmedChange) -> schemas.Auction:
    row = row_to_change(turn, actor, find_auction, name, change.revision)
    old, old_terms = show_auction(row), row.session_terms
    set_terms(row, replace(old, **sent_fields(change)), turn.now)
    if show_auction(row) == old:
        return old
    if row.commodity != old.commodity:
        delivery.check_commodity_may_change(row)
    coupling.check_auction(row, old, turn.now)
    return _save(turn, actor, row, "changed", old, reschedules=row.session_terms != old_terms, confirm=change.confirm)


def switch_auction(
    turn: Turn, name: str, *, actor: Caller, to_active: bool, revision: int | None = None
) -> schemas.Auction:
    """An inactive auction gets no new sessions. Those that have opened run their course."""
    row = row_to_change(turn, actor, find_auction, name, revision)
    check_switchable(row, to_active=to_active)
    old, row.is_active = show_auction(row), to_active
    return _save(turn, actor, row, "activated" if to_active else "deactivated", old, reschedules=True)


def delete_auction(turn: Turn, name: str, *, actor: Caller, revision: int | None = None) -> schemas.Auction:
    """Delete an auction with its sessions, its bidding levels and their quantity limits."""
    row = row_to_change(turn, actor, find_auction, name, revision)
    check_unused(row)
    old = show_auction(row)
    # Everyone was told that these sessions are open, so everyone must be told that they are cancelled.
    for session in row.sessions.filter(state=Session.State.OPEN):
        cancel(turn, actor=actor, session_id=session.id)
    row.sessions.all().delete()
    row.levels.all().delete()
    Auction.objects.filter(id=row.id).delete()
    follow_auction_change(turn, row, confirm=False)
    turn.reference_changed(AuctionSchedule)
    record_change(turn, actor, "auction.deleted", name, old, None)
    return old


def check_switchable(row: Auction, *, to_active: bool) -> None:
    if row.is_active == to_active:
        raise ALREADY_IN_STATE(record=f"Auction {row.name}", state="active" if to_active else "inactive")


def check_unused(row: Auction) -> None:
    """Refuse if the auction has ever had an order. Deleted orders still show in the history and the submitted files."""
    has_records = any(model.objects.filter(session__auction=row).exists() for model in (BidVersion, Submission))
    if has_records or session_with_orders(session__auction=row):
        raise refusals.AUCTION_IN_USE(auction=row.name, kept="orders")


def _save(
    turn: Turn,
    actor: Caller,
    row: Auction,
    done: str,
    old: NewAuction | None,
    *,
    reschedules: bool,
    confirm: bool = False,
) -> schemas.Auction:
    if reschedules and row.is_active:
        check_schedule(row, turn.now)
    row.revision += old is not None
    row.save()
    record_change(turn, actor, f"auction.{done}", row.name, old, show_auction(row))
    if reschedules:
        reschedule(turn, row)
    follow_auction_change(turn, row, confirm=confirm)
    return show_auction(row)
