"""This module values bids and executions again, after an auction's cash check, its risk set or that set has changed.

Much work is done before the turn, which then values only the bids that have changed since.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from typing import TypeAlias

from django.db.models import Q, QuerySet
from django.db.models.functions import Length

from auctions import queries
from auctions.cash import executions, reservations
from auctions.cash.values import BidValuer, Held, Stake
from auctions.kinds import KINDS, BidKind
from auctions.models import Auction, Result, Session
from journal import audiences
from journal.journal import Journal
from journal.preparing import giving_way
from journal.turn import Turn
from members.requests import Revalue
from messages import notices
from messages.actions import announce
from risk.cash_value import Parameters
from risk.ledger import Ledger
from risk.models import AuctionUse, BidReservation, CountedSession, ExecutionCharge
from risk.policy import PREDEFINED_NAME, RiskPolicy
from risk.valuation import not_prepared, prepared_part

NUMBERS_IN_A_TURN = 50_000
"""With more prices and volumes than this to value, that is done before the turn."""
NUMBERS_AT_A_TIME = 20_000
NUMBERS_PER_BID = 20
"""Reading a bid takes about as long as valuing this many of its numbers."""
CHARACTERS_PER_NUMBER = 10
UNPUBLISHED = (Session.State.OPEN, Session.State.CLOSED, Session.State.CLEARED)

Wanted: TypeAlias = tuple[Session, Parameters | None]
"""A session is to be valued by these parameters or, with None, is to count no longer."""


def follow_auction_change(turn: Turn, auction: Auction, *, confirm: bool) -> None:
    """Bring the members' cash into line with an auction that this turn has just saved or deleted.

    A change that would breach a member is refused unless it is confirmed. The turn must be one of `preparing.run`.
    """
    if not Auction.objects.filter(id=auction.id).exists():  # It has never had a bid, so it holds no cash.
        AuctionUse.objects.filter(name=auction.name).delete()
        CountedSession.objects.filter(auction=auction.name).delete()
        turn.reference_changed(RiskPolicy)
        return
    sessions = _counting(turn).filter(auction=auction)
    currencies = {auction.currency, *sessions.values_list("currency", flat=True)} if auction.cash_check else ()
    old = AuctionUse.objects.filter(name=auction.name).first() or AuctionUse()
    new = AuctionUse(auction.name, risk_set=auction.risk_set, currencies=sorted(currencies))
    new.save()
    turn.reference_changed(RiskPolicy)
    if auction.revision > 1 and _how_counted(new) != _how_counted(old):
        change = f"Auction {auction.name} counts against cash limits {_how_counted(new)}"
        announce(turn, notices.RISK_CHANGED, audiences.EVERYONE, change=change)
    value_anew(turn, _outdated(sessions))
    turn.live_state(Ledger).enforce_change(turn, confirm=confirm)


def revalue_auctions(turn: Turn, request: Revalue) -> None:
    value_anew(turn, _outdated(_counting(turn)))


def value_anew(turn: Turn, wanted: Sequence[Wanted]) -> None:
    """Store what these sessions hold by their new parameters, and move the balances by the difference."""
    values = prepared_part(turn, Values) or Values()
    checked = [(session, parameters) for session, parameters in wanted if parameters]
    if sum(values.work_left(*each) for each in checked) > NUMBERS_IN_A_TURN:
        raise not_prepared(turn, partial(_prepare, values, checked))
    for session, parameters in wanted:
        if parameters is None:
            executions.replace_charges(turn, session, [])
            reservations.release_session(turn, session)
            continue
        values.catch_up(session, parameters)
        if session.state == Session.State.PUBLISHED:
            reservations.count(session, parameters)
            executions.replace_charges(turn, session, values.charges[session.id, parameters])
        elif bids := values.bids[session.id, parameters]:
            reservations.count(session, parameters)
            _replace_reservations(turn, session, BidValuer(parameters, session.terms), bids)
        else:  # Its next bid will record the parameters.
            reservations.release_session(turn, session)


class Values:
    """This keeps what has been valued so far, by each session's id and the parameters."""

    def __init__(self) -> None:
        self.bids = defaultdict[tuple[int, Parameters], dict[int, tuple[int, Stake]]](dict)
        """Each bid has the version that was valued."""
        self.charges: dict[tuple[int, Parameters], list[ExecutionCharge]] = {}

    def work_left(self, session: Session, parameters: Parameters) -> int:
        if session.state != Session.State.PUBLISHED:
            return sum(work for kind in KINDS.values() for _, work in self._unvalued(session, parameters, kind))
        if (session.id, parameters) in self.charges:
            return 0
        length: int = Result.objects.values_list(Length("executions"), flat=True).get(session=session)
        return length // CHARACTERS_PER_NUMBER

    def catch_up(self, session: Session, parameters: Parameters) -> None:
        key = session.id, parameters
        if session.state == Session.State.PUBLISHED:
            if key not in self.charges:
                self.charges[key] = executions.charges_of(session, parameters)
            return
        valuer = BidValuer(parameters, session.terms)
        for kind in KINDS.values():
            for ids in _in_batches(self._unvalued(session, parameters, kind)):
                for bid in giving_way(kind.load(session, ids=ids)):
                    self.bids[key][bid.id] = bid.version, valuer.stake(bid)

    def _unvalued(self, session: Session, parameters: Parameters, kind: BidKind) -> list[tuple[int, int]]:
        """Give the id of each bid whose present version has no value yet, and the work that it will take."""
        known = self.bids[session.id, parameters]
        rows = kind.model.objects.filter(session=session).values_list("id", "version", "size")
        return [
            (bid, size + NUMBERS_PER_BID) for bid, version, size in rows if bid not in known or known[bid][0] != version
        ]


def _prepare(values: Values, wanted: Sequence[tuple[Session, Parameters]], journal: Journal) -> Values:
    """A second pass values what changed during the first, which is the long one."""
    for session, parameters in (*wanted, *wanted):
        values.catch_up(session, parameters)
    return values


def _in_batches(bids: list[tuple[int, int]]) -> Iterator[list[int]]:
    ids, total = list[int](), 0
    for bid, work in bids:
        ids.append(bid)
        if (total := total + work) >= NUMBERS_AT_A_TIME:
            yield ids
            ids, total = [], 0
    if ids:
        yield ids


def _replace_reservations(
    turn: Turn, session: Session, valuer: BidValuer, values: dict[int, tuple[int, Stake]]
) -> None:
    """Write only the rows that differ. No row is left over, as a bid that goes takes its row along."""
    rows = BidReservation.objects.filter(session=session.id).values_list("id", *Held._fields)
    stored = {bid: (value, gross) for bid, value, gross in rows}
    changed, more, more_gross = list[tuple[object, ...]](), Counter[str](), Counter[str]()
    for kind in KINDS.values():
        bids = kind.model.objects.filter(session=session, is_left_out=False, portfolio__in=queries.admitted(session))
        live = list(bids.values_list("id", "portfolio__member", "portfolio", "level__name"))
        together = valuer.held_together(values[bid][1] for bid, *_ in live)
        for bid, member, *place in live:
            if (held := together[bid]) != stored.get(bid):
                value, gross = stored.get(bid, (0, 0))
                more[member] += held.value - value
                more_gross[member] += held.gross - gross
                changed.append((bid, session.id, member, kind.name, *place, *held))
    ledger = turn.live_state(Ledger)
    for member in sorted(more):
        ledger.reserve(turn, (member, session.currency), value=more[member], gross=more_gross[member])
    ledger.check_gross()  # This keeps each row within 64 bits too.
    reservations.RESERVATIONS.write(changed)


def _counting(turn: Turn) -> QuerySet[Session]:
    """Give the sessions that count if their auction is checked: those with live bids, or published since the reset."""
    since_reset = Q(published_seq__gt=turn.reference(RiskPolicy).reset_after_seq)
    return queries.sessions().filter(Q(state__in=UNPUBLISHED) | since_reset).order_by("id")


def _outdated(sessions: QuerySet[Session]) -> list[Wanted]:
    stored = {key: Parameters(**values) for key, values in CountedSession.objects.values_list("id", "parameters")}
    wanted = ((session, reservations.parameters_of(session.auction)) for session in sessions)
    return [(session, parameters) for session, parameters in wanted if parameters != stored.get(session.id)]


def _how_counted(use: AuctionUse) -> str:
    if not use.currencies:
        return "no longer"
    return f"with risk set {use.risk_set.name if use.risk_set else PREDEFINED_NAME}"
