"""Gate closure decides which bids are left out of the clearing. Such a bid can cost nothing, so it releases its cash.

The caller saves the session.
"""

from itertools import starmap
from typing import NamedTuple

from auctions import families, notices, queries
from auctions.cash import reservations, revaluation
from auctions.models import BlockOrder, LinearOrder, Portfolio, Session
from base.text import counted
from base.units import readable_cash
from journal import audiences
from journal.table import Table
from journal.turn import Turn
from members.directory import SYSTEM, Directory
from members.models import State
from messages.actions import announce
from messages.notices import NoticeKind
from risk.ledger import Ledger
from risk.models import BidReservation

_MARKS = {"linear": Table(LinearOrder, ("id", "is_left_out")), "block": Table(BlockOrder, ("id", "is_left_out"))}


class _Link(NamedTuple):
    id: int
    parent: int | None


def decide(turn: Turn, session: Session) -> None:
    """Cash is judged last, because what a suspension releases may end a breach."""
    _of_suspended_members(turn, session)
    _of_suspended_groups(turn, session)
    _of_members_below_zero(turn, session)
    turn.live_state(Ledger).enforce(turn)


def readmit(turn: Turn, session: Session) -> None:
    """Take the bids back in, as a session reopens. They reserve again, even if that breaches."""
    if session.left_out or session.suspended_groups or session.short_of_cash:
        session.left_out, session.suspended_groups, session.short_of_cash = [], [], []
        for model in (LinearOrder, BlockOrder):
            model.objects.filter(session=session, is_left_out=True).update(is_left_out=False)
        revaluation.value_anew(turn, [(session, reservations.parameters_of(session.auction))])
        turn.live_state(Ledger).enforce_change(turn, confirm=True)


def _of_suspended_members(turn: Turn, session: Session) -> None:
    suspended = [code for code, is_active in turn.reference(Directory).member_is_active.items() if not is_active]
    session.left_out = sorted(member for member in suspended if queries.has_bids(session, member))
    reservations.release_members(turn, session, session.left_out)
    for member in session.left_out:
        _tell(turn, session, notices.BIDS_LEFT_OUT, member)


def _of_suspended_groups(turn: Turn, session: Session) -> None:
    """A family or a group of blocks has one portfolio and one level, so it is left out whole."""
    suspended = queries.admitted(session).filter(balancing_group__state=State.SUSPENDED)
    for group, member in sorted(set(suspended.values_list("balancing_group", "member"))):
        place = {"portfolio__in": suspended.filter(balancing_group=group), "level__delivery_area__isnull": False}
        ids = {
            kind: set(model.objects.filter(session=session, **place).values_list("id", flat=True))
            for kind, model in (("linear", LinearOrder), ("block", BlockOrder))
        }
        if bids := _mark(turn, session, ids):
            session.suspended_groups.append(group)
            _tell(turn, session, notices.GROUP_BIDS_LEFT_OUT, member, group=group, bids=counted(bids, "bid"))


def _of_members_below_zero(turn: Turn, session: Session) -> None:
    below_zero = sorted(
        (member, balance.current)
        for (member, currency), balance in turn.live_state(Ledger).balances.items()
        if currency == session.currency and balance.current < 0
    )
    for member, current in below_zero:
        if bids := _mark(turn, session, _reserving(session, member)):
            session.short_of_cash.append(member)
            facts = {"current": readable_cash(current), "currency": session.currency, "bids": counted(bids, "bid")}
            _tell(turn, session, notices.BIDS_SHORT_OF_CASH, member, **facts)


def _reserving(session: Session, member: str) -> dict[str, set[int]]:
    """Give the ids, by kind, of a member's bids that reserve cash, with their descendants and their whole groups."""
    reserving = BidReservation.objects.filter(session=session.id, member=member, value__gt=0)
    ids: dict[str, set[int]] = {kind: set() for kind in _MARKS}
    for kind, bid in reserving.values_list("kind", "id"):
        ids[kind].add(bid)
    if ids["block"]:
        own = BlockOrder.objects.filter(session=session, portfolio__in=Portfolio.objects.filter(member=member))
        for _, block in families.in_tree_order(starmap(_Link, own.values_list("id", "parent"))):
            if block.parent in ids["block"]:
                ids["block"].add(block.id)
        grouped = own.exclude(exclusive=None, loop=None).values_list("id", "portfolio", "level", "exclusive", "loop")
        groups = {row[1:] for row in grouped if row[0] in ids["block"]}
        ids["block"].update(row[0] for row in grouped if row[1:] in groups)
    return ids


def _mark(turn: Turn, session: Session, ids: dict[str, set[int]]) -> int:
    """Leave these bids out, and say how many they are."""
    for kind, marks in _MARKS.items():
        marks.amend([(bid, True) for bid in ids[kind]])
    every = sorted(ids["linear"] | ids["block"])
    reservations.release_bids(turn, session, every)
    return len(every)


def _tell(turn: Turn, session: Session, notice: NoticeKind, member: str, **more: str) -> None:
    facts = {"session": session.title, "member": member, **more}
    turn.audit("auction_session.bids_left_out", actor=SYSTEM.code, subject=session.id, new=facts)
    for audience in (audiences.member(member), audiences.OPERATORS):
        announce(turn, notice, audience, **facts)
