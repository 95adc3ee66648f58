"""Every change to cash limits, one or thousands, from a page, REST, an import or the clearing house (DFS170 3.2).

Changes are checked against a copy of the limits and written in bulk by `commit`, so a preview needs no turn.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from copy import copy
from datetime import date, datetime
from typing import NamedTuple, Self

from msgspec.structs import replace

from base.clock import trading_day
from base.errors import Findings
from base.units import CENT, MAX_CASH, ONE, Cash, cash_text
from base.wire import Amount
from journal import audiences
from journal.database import keep_alive
from journal.memory import References
from journal.table import Table
from journal.turn import Turn
from markets.listing import Listing
from members.directory import SYSTEM, Caller, Directory
from messages import notices, refusals
from messages.actions import announce
from risk import queries, shapes
from risk.ledger import Ledger
from risk.limits import Balance, Limit, initial_limit, is_breach
from risk.models import MAX_LIMITS, CashLimit
from risk.policy import RiskPolicy
from risk.queries import Key

COLUMNS = [field.attname for field in CashLimit._meta.concrete_fields]
LIMITS = Table(CashLimit, COLUMNS, update=COLUMNS[1:])
MAX_CHANGES_TOLD = 3


class Terms(NamedTuple):
    amount: Amount
    valid_from: date
    valid_to: date | None
    activation: str = "IMDT"


class Step(NamedTuple):
    """A limit before and after. A new one has a negative id until it is committed."""

    action: str
    old: CashLimit | None
    new: CashLimit | None

    @property
    def limit(self) -> CashLimit:
        limit = self.new or self.old
        assert limit
        return limit


class LimitChanges:
    """The caller checks the actor's right, and that it may touch the kind of limit."""

    def __init__(
        self, directory: Directory, listing: Listing, policy: RiskPolicy, now: datetime, members: Collection[str]
    ) -> None:
        """`members` are all whose limits may be changed."""
        self._directory, self._listing, self._policy = directory, listing, policy
        self.today = trading_day(now)
        self.steps: list[Step] = []
        self.of_member: dict[str, dict[int, CashLimit]] = {member: {} for member in members}
        """The limits that are not archived, with the changes so far."""
        for row in queries.live_limits().filter(member__in=members).order_by("id"):
            self.of_member[row.member_id][row.id] = row

    @classmethod
    def in_turn(cls, turn: Turn, members: Collection[str]) -> Self:
        return cls(turn.reference(Directory), turn.reference(Listing), turn.reference(RiskPolicy), turn.now, members)

    @classmethod
    def rehearsal(cls, references: References, now: datetime, members: Collection[str]) -> Self:
        return cls(references[Directory], references[Listing], references[RiskPolicy], now, members)

    def create(self, member: str, currency: str, terms: Terms, *, external_id: str = "") -> CashLimit:
        """With the clearing house's id it is an external limit."""
        kind = "external" if external_id else "internal"
        new = CashLimit(-1 - len(self.steps), member_id=member, currency=currency, kind=kind, external_id=external_id)
        findings = Findings()
        with findings:
            self._directory.check_member(member, field="member")
        if currency not in self._listing.currencies:
            findings.note(refusals.LIMIT_CURRENCY(field="currency", currency=currency))
        self._set_terms(None, new, terms, findings)
        own = self.of_member[member].values()
        for counted, count, most in (
            (kind, sum(limit.kind == kind for limit in own), self._policy.max_limits[kind]),
            ("cash", len(own), MAX_LIMITS),  # The split may have changed since the others were entered.
        ):
            if count >= most:
                raise refusals.TOO_MANY_LIMITS(member=member, count=count, kind=counted, limit=most)
        return self._take(Step("created", None, new))

    def change(self, old: CashLimit, terms: Terms) -> CashLimit:
        new = copy(old)
        new.revision += 1
        self._set_terms(old, new, terms, Findings())
        return self._take(Step("changed", old, new))

    def delete(self, old: CashLimit) -> CashLimit:
        """Deleting always takes effect at once (3.2.5)."""
        return self._take(Step("deleted", old, None))

    def breaches(self) -> dict[Key, Cash]:
        """For a preview: the current limits below zero that committing now would leave."""
        keys = {(step.limit.member_id, step.limit.currency) for step in self.steps}
        stored = queries.balances({member for member, _ in keys}, {currency for _, currency in keys})
        return {
            key: after.current
            for key, after in self._chosen_anew(stored)
            if is_breach(before=stored[key].current, after=after.current)
        }

    def commit(self, turn: Turn, *, actor: Caller, confirm: bool) -> None:
        """Each limit may have been changed only once."""
        for step in self.steps:
            if step.old is None:
                step.limit.id = turn.next_number("cash_limit")
        CashLimit.objects.filter(id__in=[step.limit.id for step in self.steps if step.new is None]).delete()
        LIMITS.write([tuple(getattr(new, name) for name in COLUMNS) for _, _, new in self.steps if new])
        self._tell(turn, actor)
        keep_alive()
        ledger = turn.keeper(Ledger)
        for key, balance in self._chosen_anew(dict(ledger.balances)):
            ledger.set(turn, key, balance)
        ledger.enforce_change(turn, confirm=confirm)

    def _set_terms(self, old: CashLimit | None, new: CashLimit, terms: Terms, findings: Findings) -> None:
        amount = terms.amount.millionths
        if amount is None or amount % CENT or not 0 <= amount <= MAX_CASH:
            findings.note(refusals.LIMIT_OUT_OF_RANGE(field="amount", bound=f"{MAX_CASH // ONE:,}"))
        # The clearing house's limits have started in its own system, maybe before this exchange had the member.
        if terms.valid_from < self.today and not new.external_id and not (old and old.valid_from == terms.valid_from):
            findings.note(refusals.LIMIT_STARTS_IN_PAST(field="valid_from", today=self.today))
        if terms.valid_to and terms.valid_to < terms.valid_from:
            findings.note(refusals.LIMIT_DATES_REVERSED(field="valid_to"))
        findings.refuse_any()
        assert amount is not None
        new.amount, new.valid_from, new.valid_to, new.activation = amount, *terms[1:]
        if new.activation == CashLimit.Activation.IMMEDIATE:
            new.amount_in_force, new.valid_from_in_force, new.valid_to_in_force = amount, new.valid_from, new.valid_to

    def _take(self, step: Step) -> CashLimit:
        limit = step.limit
        if step.new:
            self.of_member[limit.member_id][limit.id] = limit
        else:
            del self.of_member[limit.member_id][limit.id]
        self.steps.append(step)
        return limit

    def _chosen_anew(self, balances: dict[Key, Balance]) -> Iterator[tuple[Key, Balance]]:
        """What is consumed stays consumed. A change to a limit of other days leaves the choice alone (4.4)."""
        touched: dict[Key, list[Limit]] = defaultdict(list)
        for step in self.steps:
            before, after = (row.in_force if row else None for row in (step.old, step.new))
            if before != after:
                touched[step.limit.member_id, step.limit.currency] += filter(None, (before, after))
        for (member, currency), versions in touched.items():
            balance = balances.get((member, currency), Balance())
            if not (last := balance.chosen_on) or any(v.covers(self.today) or v.covers(last) for v in versions):
                own = (row.in_force for row in self.of_member[member].values() if row.currency == currency)
                initial = initial_limit(filter(None, own), day=self.today)
                yield (member, currency), replace(balance, initial=initial, chosen_on=self.today)

    def _tell(self, turn: Turn, actor: Caller) -> None:
        told = defaultdict(list)
        for step in self.steps:
            member = step.limit.member_id
            old, new = (shapes.show_limit(row) if row else None for row in (step.old, step.new))
            shown = new or old
            assert shown
            turn.audit(f"cash_limit.{step.action}", actor=actor.code, subject=member, old=old, new=new)
            turn.emit(audiences.member(member), "cash_limit", shapes.changed(step.action, shown))
            told[member].append(step)
        for member, steps in told.items() if actor is not SYSTEM else ():
            sentences = [*map(_sentence, steps[:MAX_CHANGES_TOLD])]
            sentences += [f"So were {len(steps) - MAX_CHANGES_TOLD} more"] * (len(steps) > MAX_CHANGES_TOLD)
            announce(
                turn, notices.LIMITS_CHANGED, audiences.member(member), member=member, changes=". ".join(sentences)
            )


def _sentence(step: Step) -> str:
    limit = step.limit
    dates = f"from {limit.valid_from}" + (f" to {limit.valid_to}" if limit.valid_to else "")
    deferred = ", with effect from the next reset" if step.new and limit.is_waiting else ""
    terms = f"{cash_text(limit.amount)} {limit.currency} {dates}{deferred}"
    return f"Your {limit.kind} cash limit {limit.id} was {step.action}: {terms}"
