"""This module reserves cash for bids, and releases it. A file's bids are valued before its turn."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from django.db.models import QuerySet, Sum

from auctions.bids import Block, Linear
from auctions.cash.values import BidValuer, Held
from auctions.models import Auction, Portfolio, Session
from base.units import Cash
from journal.batch_deleter import delete_unchecked
from journal.table import ROWS_PER_STATEMENT, Table
from journal.turn import Turn
from risk import checks
from risk.cash_value import Parameters
from risk.ledger import Ledger
from risk.limits import Balance
from risk.models import BidReservation, CountedSession, RiskSet

RESERVATIONS = Table(
    BidReservation, ("id", "session_id", "member_id", "kind", "portfolio", "level", *Held._fields), update=Held._fields
)


def parameters_of(auction: Auction) -> Parameters | None:
    """Give the parameters of an auction's risk set, or None if the auction has no cash check."""
    if not auction.cash_check:
        return None
    which = {"id": auction.risk_set_id} if auction.risk_set_id else {"is_predefined": True}
    return Parameters(**RiskSet.objects.values_list("parameters", flat=True).get(**which))


@dataclass(frozen=True)
class CashPlan:
    """This is what a file does to its member's reserved cash."""

    parameters: Parameters
    currency: str
    written: list[tuple[int, str, str, Held]]
    """Each bid that is valued anew has its id in the plan, its portfolio, its level and what it holds."""
    removed: list[int]
    needed: Cash
    """The file adds this to the reserved cash. A negative amount is released."""
    more_gross: Cash

    def check(self, balance: Balance) -> None:
        """A file that needs no more cash always passes, as such bids would also stay in at gate closure."""
        if self.needed > 0:
            checks.cash(balance, self.currency, needed=self.needed)
        checks.gross(self.currency, before=balance.gross, after=balance.gross + self.more_gross)


def plan_cash(
    session: Session,
    *,
    written: Sequence[Linear | Block],
    replaced: Sequence[Linear | Block],
    unchanged: Sequence[Linear | Block],
) -> CashPlan | None:
    """Value a file outside any turn. `replaced` has the stored versions of the bids that it changes or deletes.

    Those of the `unchanged` blocks that share a group with one of the others are valued again with them.
    """
    if (parameters := parameters_of(session.auction)) is None:
        return None
    valuer = BidValuer(parameters, session.terms)
    groups = {bid.group for bid in (*written, *replaced) if isinstance(bid, Block)} - {None}
    fellows = [bid for bid in unchanged if isinstance(bid, Block) and bid.group in groups]
    new, old = (valuer.held_together(map(valuer.stake, (*bids, *fellows))) for bids in (written, replaced))
    return CashPlan(
        parameters,
        session.currency,
        written=[(bid.id, bid.portfolio, bid.level, new[bid.id]) for bid in (*written, *fellows)],
        removed=sorted(old.keys() - new.keys()),
        needed=sum(held.value for held in new.values()) - sum(held.value for held in old.values()),
        more_gross=sum(held.gross for held in new.values()) - sum(held.gross for held in old.values()),
    )


def reserve(turn: Turn, session: Session, plan: CashPlan, *, member: str, kind: str, ids: Mapping[int, int]) -> None:
    """Refuse a file that does not fit, or store what it reserves. `ids` has the real id of each new bid."""
    ledger, key = turn.live_state(Ledger), (member, session.currency)
    plan.check(ledger.balance(key))
    if not CountedSession.objects.filter(id=session.id).exists():
        count(session, plan.parameters)
    delete_rows(plan.removed)
    RESERVATIONS.write(
        [
            (ids.get(bid, bid), session.id, member, kind, portfolio, level, *held)
            for bid, portfolio, level, held in plan.written
        ]
    )
    ledger.reserve(turn, key, value=plan.needed, gross=plan.more_gross)
    ledger.enforce(turn)


def leave_group(turn: Turn, session: Session, group: Sequence[Block], *, leaving: int) -> None:
    """Let the rest of an exclusive group hold what it needs without a block that is about to be deleted."""
    gone, rest = ([block for block in group if (block.id == leaving) == is_gone] for is_gone in (True, False))
    if plan := plan_cash(session, written=[], replaced=gone, unchanged=rest):
        member = Portfolio.objects.get(name=group[0].portfolio).member_id
        reserve(turn, session, plan, member=member, kind="block", ids={})


def count(session: Session, parameters: Parameters) -> None:
    """Record that a session counts against cash limits, and by which parameters."""
    names = {"auction": session.auction.name, "title": session.title, "currency": session.currency}
    CountedSession(session.id, **names, parameters=parameters._asdict(), published_seq=session.published_seq).save()


def delete_rows(ids: Sequence[int]) -> None:
    for start in range(0, len(ids), ROWS_PER_STATEMENT):
        delete_unchecked(BidReservation, ids[start : start + ROWS_PER_STATEMENT])


def release_bids(turn: Turn, session: Session, ids: Sequence[int]) -> None:
    for start in range(0, len(ids), ROWS_PER_STATEMENT):
        some = ids[start : start + ROWS_PER_STATEMENT]
        _give_back(turn, session, BidReservation.objects.filter(id__in=some))
        delete_unchecked(BidReservation, some)


def release_members(turn: Turn, session: Session, members: Sequence[str]) -> None:
    rows = BidReservation.objects.filter(session=session.id, member__in=members)
    _give_back(turn, session, rows)
    rows.delete()


def release_session(turn: Turn, session: Session) -> None:
    _give_back(turn, session, BidReservation.objects.filter(session=session.id))
    CountedSession.objects.filter(id=session.id).delete()


def _give_back(turn: Turn, session: Session, rows: QuerySet[BidReservation]) -> None:
    """The command must end with `Ledger.enforce` or `enforce_change`, as after any change of a balance."""
    for member, value, gross in rows.values_list("member").annotate(Sum("value"), Sum("gross")).order_by("member"):
        turn.live_state(Ledger).reserve(turn, (member, session.currency), value=-int(value), gross=-int(gross))
