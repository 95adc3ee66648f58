"""Says in plain sentences which cash limit will be in force after planned changes, for forms and imports alike.

The lowest internal limit of a day applies. So a change can do nothing, hand over to a dormant limit, or leave no limit.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from typing import NamedTuple

from base.clock import instant_text
from base.units import Cash, readable_cash
from journal.preparing import giving_way
from risk import calendar, queries
from risk.actions.limit_changes import Ground, LimitChanges, Step
from risk.calendar import Period
from risk.limits import Balance, applied, is_breach
from risk.models import CashLimit
from risk.queries import Key

LATER_CHANGES_TOLD = 3


class Effect(NamedTuple):
    member: str
    currency: str
    text: str
    """One or more whole sentences, which name the member."""
    is_warning: bool = False
    """The result is not what the change itself suggests, so the user should see this before it is saved."""


def effects(changes: LimitChanges, ground: Ground) -> list[Effect]:
    """Describe what creations, edits and deletions will do. Call this before `commit`, in a snapshot or a turn.

    The first effect of each member and currency compares the limit in force now, before and after.
    """
    steps_of: dict[Key, list[Step]] = defaultdict(list)
    for step in changes.steps:
        steps_of[step.limit.member_id, step.limit.currency].append(step)
    balances = queries.balances({member for member, _ in steps_of}, {currency for _, currency in steps_of})
    found: list[Effect] = []
    for key, steps in giving_way(sorted(steps_of.items())):
        account = _Account.of(key, steps, changes, ground, balances[key])
        found += [account.now(), *account.unused_limits()]
        if account.before[1:] or account.after[1:]:
            found += [*account.later(), *account.breach_at_reset(balances[key])]
    return found


@dataclass(frozen=True)
class _Account:
    """One member's limits in one currency, from now on, without the changes and with them."""

    key: Key
    before: list[Period]
    after: list[Period]
    saved: dict[int, CashLimit]
    """The limits that the changes create or edit, by id."""
    day: date
    """The day for which the limit in force is chosen."""
    next_reset_at: datetime

    @classmethod
    def of(cls, key: Key, steps: list[Step], changes: LimitChanges, ground: Ground, balance: Balance) -> "_Account":
        policy, touched = ground.policy, {step.limit.id for step in steps}

        def periods(rows: list[CashLimit], day: date) -> list[Period]:
            in_force, entered = [row.in_force for row in rows], [row.as_entered for row in rows]
            present = Period(ground.now, applied(filter(None, in_force), day=day))
            if in_force == entered and not any(limit.valid_to or limit.valid_from > day for limit in entered):
                return [present]  # No reset will choose otherwise, and a large import has thousands of such accounts.
            return calendar.timeline(present, entered, calendar=policy.calendar, next_reset_at=policy.next_reset_at)

        new = [row for row in changes.of_member[key[0]].values() if row.currency == key[1]]
        old = [row for row in new if row.id not in touched] + [step.old for step in steps if step.old]
        chosen_on = balance.chosen_on or changes.today
        day = (
            changes.today
            if chosen_on != changes.today and _chooses_anew(steps, chosen_on, changes.today)
            else chosen_on
        )
        saved = {step.new.id: step.new for step in steps if step.new}
        return cls(key, periods(old, chosen_on), periods(new, day), saved, day, policy.next_reset_at)

    def now(self) -> Effect:
        old, new, subject = self.before[0], self.after[0], f"The limit in force for {self.key[0]}"
        if old.amount == new.amount:
            return Effect(*self.key, f"{subject} stays at {self._money(new.amount)}.")
        why = self._surprise(new)
        text = f"{subject} goes from {self._money(old.amount)} to {self._money(new.amount)} at once{why}."
        return Effect(*self.key, text, bool(why))

    def unused_limits(self) -> Iterator[Effect]:
        """Explain each saved limit that does not apply at once as it was entered."""
        present, *later = self.after
        starts = {limit: period.starts_at for period in reversed(later) for limit in period.limits}
        for row in self.saved.values():
            if (entered := row.as_entered) in present.limits:
                continue
            subject = f"The limit of {self._money(row.amount)} for {self.key[0]}"
            if row.in_force in present.limits and row.amount == row.amount_in_force:
                text = f"{subject} applies now. Its new dates wait for {self._next_reset()}."
                yield Effect(*self.key, text)
            elif start := starts.get(entered):
                text = f"{subject} does not apply yet, as {self._why_not(row)}. It applies from {instant_text(start)}."
                yield Effect(*self.key, text, is_warning=not row.is_waiting and entered.covers(self.day))
            else:
                text = f"{subject} does not apply, as {self._why_never(row)}. No reset will choose it."
                yield Effect(*self.key, text, is_warning=True)

    def later(self) -> Iterator[Effect]:
        """Tell of each reset at which the changes make a new difference, up to a few, with the warnings first."""
        found, last = [], (self.before[0].amount, self.after[0].amount)
        for at in sorted({period.starts_at for period in self.before[1:] + self.after[1:]}):
            old, new = _period_at(self.before, at), _period_at(self.after, at)
            if old.amount != new.amount and (new.amount != last[1] or last[0] == last[1]):
                found.append((at, old, new, self._surprise(new)))
            last = old.amount, new.amount
        told = sorted(found, key=lambda change: not change[3])[:LATER_CHANGES_TOLD]
        for at, old, new, why in sorted(told):
            amounts = f"{self._money(new.amount)} instead of {self._money(old.amount)}"
            text = f"From {instant_text(at)}, the limit in force for {self.key[0]} will be {amounts}{why}."
            yield Effect(*self.key, text, bool(why))

    def breach_at_reset(self, balance: Balance) -> Iterator[Effect]:
        old, new = (_period_at(periods, self.next_reset_at).amount for periods in (self.before, self.after))
        current = self.after[0].amount - balance.consumption
        if new < old and is_breach(before=current, after=new - balance.orders):
            text = f"With its orders as they are, the next reset leaves {self.key[0]} below zero in {self.key[1]}."
            yield Effect(*self.key, text, is_warning=True)

    def _surprise(self, period: Period) -> str:
        """Give the reason for a period's amount, unless it is simply one of the saved limits."""
        if not period.limits:
            return ", as no limit is valid then"
        if any(limit.id in self.saved for limit in period.limits):
            return ""
        return f", as {period.limits[0].kind} limit {period.limits[0].id} takes over"

    def _why_not(self, row: CashLimit) -> str:
        if row.is_waiting:
            return f"it waits for {self._next_reset()}"
        if row.valid_from > self.day:
            return f"it counts from the first reset on or after {row.valid_from}"
        return self._rival(self.after[0])

    def _why_never(self, row: CashLimit) -> str:
        if row.valid_to and row.valid_to < self.day:
            return f"it ended on {row.valid_to}"
        if not row.is_waiting and row.valid_from <= self.day:
            return self._rival(self.after[0])
        return "on each of its days another limit is chosen or there is no reset"

    def _rival(self, period: Period) -> str:
        rival = period.limits[0]
        name = f"limit {rival.id}" if rival.id > 0 else "another new limit"
        return f"{name}, of {self._money(rival.amount)}, is lower"

    def _next_reset(self) -> str:
        return f"the next reset, at {instant_text(self.next_reset_at)}"

    def _money(self, amount: Cash) -> str:
        return f"{readable_cash(amount)} {self.key[1]}"


def _chooses_anew(steps: list[Step], chosen_on: date, today: date) -> bool:
    """A change to a limit of other days leaves the last reset's choice alone, as in `LimitChanges`."""
    pairs = ([row.in_force if row else None for row in (step.old, step.new)] for step in steps)
    versions = (version for pair in pairs if pair[0] != pair[1] for version in pair if version)
    return any(version.covers(today) or version.covers(chosen_on) for version in versions)


def _period_at(periods: list[Period], at: datetime) -> Period:
    return next((period for period in reversed(periods) if period.starts_at <= at), periods[0])
