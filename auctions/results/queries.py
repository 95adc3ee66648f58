"""Runs, and the part of a result that each reader may see."""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import datetime
from functools import cached_property

import msgspec
from django.db.models import F, Q, QuerySet

from auctions import queries
from auctions.bids import Block
from auctions.models import Result, Run, Session
from auctions.outcome import Outcome
from auctions.results import refusals
from auctions.results.cleared import Curves, Side
from auctions.results.disclosure import is_anonymous
from auctions.results.payments import Execution
from base.units import Quantity
from members.directory import Caller
from members.models import BalancingGroup
from members.roles import Right

State = Session.State

CLEARABLE = (State.CLOSED, State.CLEARED)
UNDER_WAY = (Run.State.WAITING, Run.State.RUNNING)


def run_of(session: Session) -> Run | None:
    """A run counts for the bids that it was asked for, and while it can still give a result or has ended."""
    run = Run.objects.filter(session=session, bids_version=session.bids_version).first()
    if run is None or session.state == State.OPEN or (run.state in UNDER_WAY and session.state not in CLEARABLE):
        return None
    return run


def _running() -> QuerySet[Run]:
    return Run.objects.filter(
        state=Run.State.RUNNING, session__state__in=CLEARABLE, bids_version=F("session__bids_version")
    )


def held(claimed: Run) -> QuerySet[Run]:
    """The run, if this claim is still its last and its session is closed with the bids that were read."""
    return _running().filter(session=claimed.session_id, lease=claimed.lease)


def next_to_clear(real_time: datetime | None) -> Session | None:
    """Give none while a worker has a lease, so that clearing takes one core. With no time, leases are ignored."""
    is_current = Q(run__bids_version=F("bids_version"))
    is_unasked = Q(run__isnull=True) | Q(run__bids_version__lt=F("bids_version"))
    wanted = (is_current & Q(run__state__in=UNDER_WAY)) | (is_unasked & Q(auction__clears_itself=True))
    session = queries.sessions().filter(wanted, state__in=CLEARABLE).order_by("closes_at", "id").first()
    return None if session and real_time and _running().filter(lease_until__gt=real_time).exists() else session


def states_seen_by(caller: Caller) -> list[str]:
    """Give the states in which the caller sees a session's result."""
    return [State.PUBLISHED, State.CLEARED] if caller.may(Right.SUPERVISE) else [State.PUBLISHED]


def published_executions(start: datetime, end: datetime) -> Iterator[tuple[str, str, Execution]]:
    """Give the executions published in that time, each with its member and currency."""
    rows = Result.objects.filter(published_at__gte=start, published_at__lt=end)
    for members, currency, text in rows.values_list("members", "session__currency", "executions"):
        for execution in msgspec.json.decode(text, type=list[Execution]):
            yield members[execution.portfolio], currency, execution


class Seen:
    """A session's result as far as a caller may see it. Make it and read it in one snapshot."""

    def __init__(self, caller: Caller, session: Session) -> None:
        if session.state not in states_seen_by(caller):
            raise refusals.NO_RESULT(session=session.title)
        self.caller, self.session = caller, session
        self.row = Result.objects.defer("executions", "curves").get(session=session)
        self.sees_orders, self.sees_payments = caller.may(Right.READ_ORDERS), caller.may(Right.READ_TRADES)
        self.is_operator = caller.may(Right.SUPERVISE)
        """Only operators see the welfare, its bound and the gap: a member could work another's limit out of them."""
        self.left_out = [member for member in session.left_out if self.sees_orders and caller.sees(member)]
        self.short_of_cash = [member for member in session.short_of_cash if self.sees_orders and caller.sees(member)]

    @cached_property
    def suspended_groups(self) -> list[str]:
        groups = BalancingGroup.objects.filter(self.caller.visible.condition(), code__in=self.session.suspended_groups)
        return sorted(groups.values_list("code", flat=True)) if self.sees_orders else []

    @cached_property
    def left_out_orders(self) -> list[int]:
        return queries.left_out_orders(self.session, queries.portfolios_of(self.caller)) if self.sees_orders else []

    @cached_property
    def portfolios(self) -> frozenset[str]:
        names = queries.portfolios_of(self.caller).values_list("name", flat=True) if self.sees_payments else ()
        return frozenset(name for name in names if name in self.row.members)

    @cached_property
    def outcome(self) -> Outcome:
        whole, ids = self._whole_outcome, {block.id for block in self.blocks}
        return msgspec.structs.replace(
            whole,
            curves=[curve for curve in whole.curves if self.sees_orders and curve.portfolio in self.portfolios],
            blocks=[block for block in whole.blocks if block.id in ids],
        )

    @cached_property
    def blocks(self) -> list[Block]:
        """Give the caller's blocks that took part in the clearing."""
        own = queries.block_orders(self.session, self.portfolios) if self.sees_orders else []
        left_out = set(self.left_out_orders)
        return [block for block in own if block.id not in left_out]

    @cached_property
    def executions(self) -> list[Execution]:
        every = self._every_execution if self.portfolios else []
        return [execution for execution in every if execution.portfolio in self.portfolios]

    def curves(self, level: str, period: int) -> tuple[Side | None, Side | None]:
        """Supply and demand, each None if it is withheld."""
        periods = msgspec.json.decode(self.row.curves, type=dict[str, list[msgspec.Raw]]).get(level, [])
        if not (self.sees_orders and 1 <= period <= len(periods)):
            raise refusals.NO_CURVES(session=self.session.title)
        found = msgspec.json.decode(periods[period - 1], type=Curves)
        if self.is_operator:
            return found.supply, found.demand
        here = level, period
        every = [each for each in self._every_execution if (each.level, each.period) == here]
        curves = [each for each in self._whole_outcome.curves if (each.level, each.period) == here]
        shows_supply = is_anonymous(
            self._of_others((each.portfolio, each.sold) for each in every),
            by_curves=self._of_others((each.portfolio, max(0, -each.volume)) for each in curves),
            has_steps=found.supply.members > 0,
        )
        shows_demand = is_anonymous(
            self._of_others((each.portfolio, each.bought) for each in every),
            by_curves=self._of_others((each.portfolio, max(0, each.volume)) for each in curves),
            has_steps=found.demand.members > 0,
        )
        return found.supply if shows_supply else None, found.demand if shows_demand else None

    @cached_property
    def _every_execution(self) -> list[Execution]:
        return msgspec.json.decode(self.row.executions, type=list[Execution])

    @cached_property
    def _whole_outcome(self) -> Outcome:
        return msgspec.json.decode(self.row.outcome, type=Outcome)

    def _of_others(self, volumes: Iterable[tuple[str, Quantity]]) -> list[Quantity]:
        """Add portfolios' volumes up for each member that the caller does not see."""
        totals = Counter[str]()
        for portfolio, volume in volumes:
            totals[self.row.members[portfolio]] += volume
        return [total for member, total in totals.items() if not self.caller.sees(member)]
