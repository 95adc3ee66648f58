"""The actions that set and lift quantity limits. No order is touched, even if a limit falls below the exposure."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import datetime
from functools import cache, partial
from typing import NamedTuple

from auctions.models import Auction, BiddingLevel, Portfolio, QuantityLimit
from auctions.refusals import UNKNOWN_AUCTION
from auctions.setup import queries, refusals
from auctions.setup.actions.changes import record_change
from auctions.setup.schemas import NewQuantityLimits, QuantityLimitChange
from auctions.setup.terms import FINEST_VOLUME, MAX_AMOUNT, is_step
from base.errors import INVALID_FIELD, Findings
from base.text import shortened
from base.units import Quantity, quantity_text
from base.wire import Amount
from journal.turn import Turn
from members.directory import Caller, require
from members.roles import Right


class Step(NamedTuple):
    """The old and the new limit of one period. None means that there is no limit."""

    portfolio: str
    level: BiddingLevel
    period: int
    old: Quantity | None
    new: Quantity | None


class Planner:
    """The planner checks limits against the set-up and writes nothing, so a file's preview needs no turn."""

    def __init__(self, portfolios: Collection[str], now: datetime) -> None:
        self._portfolios = set(Portfolio.objects.values_list("name", flat=True))
        self._auctions = {row.name: row for row in Auction.objects.all()}
        self._levels = {(row.auction.name, row.name): row for row in queries.levels()}
        self._most_periods = cache(partial(queries.most_periods, now=now))
        rows = QuantityLimit.objects.filter(portfolio__in=self._portfolios.intersection(portfolios))
        self._stored: dict[tuple[str, int], dict[int, Quantity]] = defaultdict(dict)
        for portfolio, level, period, value in rows.values_list("portfolio", "level", "period", "value"):
            self._stored[portfolio, level][period] = value

    def steps(self, new: NewQuantityLimits, *, periods_field: str = "periods") -> list[Step]:
        findings, steps, value = Findings(), [], new.value.millionths if new.value else None
        if new.portfolio not in self._portfolios:
            findings.note(refusals.UNKNOWN_PORTFOLIO(field="portfolio", portfolio=shortened(new.portfolio)))
        if new.auction not in self._auctions:
            findings.note(UNKNOWN_AUCTION(field="auction", auction=shortened(new.auction)))
        elif not (level := self._levels.get((new.auction, new.bidding_level))):
            named = f"{shortened(new.bidding_level)} in auction {new.auction}"
            findings.note(refusals.UNKNOWN_LEVEL(field="bidding_level", level=named))
        else:
            # A limit outlasts a cut in the number of periods, and can still be changed or lifted.
            stored, most = self._stored[new.portfolio, level.id], self._most_periods(level.auction)
            periods = sorted(set(new.periods or [*range(1, most + 1), *stored]))
            if not all(1 <= period <= most or period in stored for period in periods):
                findings.note(INVALID_FIELD(field=periods_field, cause=f"must be between 1 and {most}"))
            steps = [Step(new.portfolio, level, period, stored.get(period), value) for period in periods]
        if new.value and value != 0 and not is_step(value, FINEST_VOLUME):
            cause = f"must be between 0 and {MAX_AMOUNT:,} MW, with at most three decimals"
            findings.note(INVALID_FIELD(field="value", cause=cause))
        findings.refuse_any()
        return steps


def set_limits(turn: Turn, *, actor: Caller, new: NewQuantityLimits) -> list[Step]:
    require(turn, actor, Right.OPERATE)
    steps = Planner([new.portfolio], turn.now).steps(new)
    commit(turn, actor, steps)
    return steps


def change_limit(turn: Turn, *, actor: Caller, limit_id: int, change: QuantityLimitChange) -> QuantityLimit:
    _set_one(turn, actor, limit_id, change.value)
    return queries.find_limit(limit_id)


def delete_limit(turn: Turn, *, actor: Caller, limit_id: int) -> QuantityLimit:
    return _set_one(turn, actor, limit_id, None)


def commit(turn: Turn, actor: Caller, steps: Sequence[Step]) -> None:
    """Store the steps that a planner made in this turn, with one audit entry for each portfolio and level."""
    groups = defaultdict(list)
    for step in steps:
        if step.old != step.new:
            groups[step.portfolio, step.level].append(step)
    rows = [
        QuantityLimit(portfolio_id=step.portfolio, level_id=step.level.id, period=step.period, value=step.new)
        for group in groups.values()
        for step in group
        if step.new is not None
    ]
    key = ["portfolio", "level", "period"]
    QuantityLimit.objects.bulk_create(rows, update_conflicts=True, update_fields=["value"], unique_fields=key)
    members = dict(Portfolio.objects.filter(name__in={name for name, _ in groups}).values_list("name", "member"))
    for (portfolio, level), group in groups.items():
        if lifted := [step.period for step in group if step.new is None]:
            QuantityLimit.objects.filter(portfolio=portfolio, level=level, period__in=lifted).delete()
        old, new = by_periods(group)
        new = {"level": f"{level.auction.name} {level.name}"} | new
        action = "quantity_limit.deleted" if lifted else "quantity_limit.set"
        record_change(turn, actor, action, portfolio, old, new, member=members[portfolio])


def _set_one(turn: Turn, actor: Caller, limit_id: int, value: Amount | None) -> QuantityLimit:
    require(turn, actor, Right.OPERATE)
    row = queries.find_limit(limit_id)
    new = NewQuantityLimits(row.portfolio_id, row.level.auction.name, row.level.name, value, [row.period])
    set_limits(turn, actor=actor, new=new)
    return row


def by_periods(steps: list[Step]) -> tuple[dict[str, str], dict[str, str]]:
    """Return the old and the new values by period. Consecutive periods that change alike are named as one range."""
    runs: list[list[Step]] = []
    for step in sorted(steps, key=lambda step: step.period):
        if runs and runs[-1][-1]._replace(period=runs[-1][-1].period + 1) == step:
            runs[-1].append(step)
        else:
            runs.append([step])
    named = {f"periods {r[0].period}-{r[-1].period}" if r[1:] else f"period {r[0].period}": r[0] for r in runs}
    return {name: _text(step.old) for name, step in named.items()}, {n: _text(step.new) for n, step in named.items()}


def _text(value: Quantity | None) -> str:
    return "no limit" if value is None else f"{quantity_text(value)} MW"
