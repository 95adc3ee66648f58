"""Every change to cash limits, one or thousands, from a page, REST, an import or the clearing house (DFS170 3.2).

Changes are checked against a copy of the limits and written in bulk by `commit`, so a preview needs no turn.
Too many for one turn go into the backlog, and take effect member by member.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from copy import copy
from datetime import date, datetime
from functools import cached_property
from typing import NamedTuple, Self

from django.db.models import Count, Max, Sum
from msgspec.structs import asdict, replace

from base.clock import trading_day
from base.errors import Findings
from base.units import CENT, MAX_CASH, ONE, Cash, readable_cash
from base.wire import Amount
from journal import audiences
from journal.memory import References
from journal.preparing import giving_way
from journal.table import Table
from journal.turn import Turn
from markets.listing import Listing
from members.directory import SYSTEM, Caller, Directory
from messages import notices
from messages.actions import announce
from risk import backlog, queries, refusals, schemas
from risk.ledger import ZERO_BALANCE, Ledger, WouldBreach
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


class Ground(NamedTuple):
    """What a plan is made on, beside the stored limits."""

    directory: Directory
    listing: Listing
    policy: RiskPolicy
    now: datetime

    @classmethod
    def of(cls, references: References, now: datetime) -> Self:
        return cls(references[Directory], references[Listing], references[RiskPolicy], now)

    @classmethod
    def in_turn(cls, turn: Turn) -> Self:
        return cls(turn.reference(Directory), turn.reference(Listing), turn.reference(RiskPolicy), turn.now)

    def stamp(self) -> object:
        """Differs after anything that could alter a plan. Ids and revisions only rise, so no two edits cancel out."""
        limits = queries.live_limits().aggregate(Count("id"), Max("id"), Sum("revision"))
        rules = self.policy.max_limits, self.policy.reset_after_seq, queries.currencies_of(self.listing, self.policy)
        return limits, rules, set(self.directory.member_is_active), trading_day(self.now)

    def fits(self, stamp: object) -> bool:
        """Whether a plan with this stamp can be committed as it is."""
        return not self.policy.has_backlog and stamp == self.stamp()


class Choice(NamedTuple):
    """What changes do to one balance: the limits in force before and after each, and the initial limit for today."""

    versions: list[Limit]
    initial: Cash


class LimitChanges:
    """The caller checks the actor's right, and that it may touch the kind of limit."""

    def __init__(
        self, directory: Directory, listing: Listing, policy: RiskPolicy, now: datetime, members: Collection[str]
    ) -> None:
        """`members` are all whose limits may be changed."""
        self._directory, self._policy, self._currencies = directory, policy, queries.currencies_of(listing, policy)
        self.today = trading_day(now)
        self.steps: list[Step] = []
        self.of_member: dict[str, dict[int, CashLimit]] = {member: {} for member in members}
        """The limits that are not archived, with the changes so far."""
        rows = queries.live_limits().filter(member__in=members).order_by("id")
        for row in giving_way(rows.iterator(backlog.LIMITS_IN_A_TURN)):
            self.of_member[row.member_id][row.id] = row

    @classmethod
    def in_turn(cls, turn: Turn, members: Collection[str]) -> Self:
        backlog.require_empty(turn)
        return cls(*Ground.in_turn(turn), members)

    @classmethod
    def commit_batch(cls, turn: Turn, *, actor: str, batch: backlog.Changes) -> None:
        """The batch was checked and confirmed when it was accepted, and its members' limits have not changed since."""
        changes = cls(*Ground.in_turn(turn), batch.members)
        stored = {key: row for own in changes.of_member.values() for key, row in own.items()}
        for action, key, new in batch.steps:
            changes._take(Step(action, stored.get(key), CashLimit(**asdict(new)) if new else None))
        changes._write(turn, actor=actor, confirm=True)

    def create(self, member: str, currency: str, terms: Terms, *, external_id: str = "") -> CashLimit:
        """With the clearing house's id it is an external limit."""
        kind = "external" if external_id else "internal"
        new = CashLimit(-1 - len(self.steps), member_id=member, currency=currency, kind=kind, external_id=external_id)
        findings = Findings()
        with findings:
            self._directory.check_member(member, field="member")
        if currency not in self._currencies:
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

    def prepare(self) -> None:
        """Do the slow part of `commit` now, outside its turn. No change may follow."""
        _ = self._choices, self._batches

    def breaches(self) -> dict[Key, Cash]:
        """The current limits below zero that committing now would leave. No change may follow."""
        keys = self._choices
        return self._breaches(queries.balances({member for member, _ in keys}, {currency for _, currency in keys}))

    def commit(self, turn: Turn, *, actor: Caller, confirm: bool) -> None:
        """Each limit may have been changed only once. After many changes, call `backlog.finish` behind the turn."""
        if len(self.steps) <= backlog.LIMITS_IN_A_TURN:
            self._write(turn, actor=actor.code, confirm=confirm)
            return
        if not confirm and (breaches := self._breaches(turn.live_state(Ledger).balances)):
            raise WouldBreach(breaches)
        backlog.add(turn, actor=actor.code, packed=self._batches)

    def _write(self, turn: Turn, *, actor: str, confirm: bool) -> None:
        for step in self.steps:
            if step.old is None:
                step.limit.id = turn.next_number("cash_limit")
        CashLimit.objects.filter(id__in=[step.limit.id for step in self.steps if step.new is None]).delete()
        LIMITS.write([tuple(getattr(new, name) for name in COLUMNS) for _, _, new in self.steps if new])
        self._tell(turn, actor)
        ledger = turn.live_state(Ledger)
        for key, balance in list(self._chosen_anew(ledger.balances)):
            ledger.set(turn, key, balance)
        ledger.enforce_change(turn, confirm=confirm)

    @cached_property
    def _batches(self) -> list[str]:
        """All of a member's changes are in one batch. Its unchanged limits count too, as that turn reads them."""
        batches, size = [backlog.Changes([], [])], 0
        for member, steps in giving_way(self._by_member().items()):
            if size >= backlog.LIMITS_IN_A_TURN:
                batches.append(backlog.Changes([], []))
                size = 0
            size += max(len(steps), len(self.of_member[member]))
            batches[-1].members.append(member)
            batches[-1].steps += [(step.action, step.limit.id, _row_of(step.new)) for step in steps]
        return [backlog.pack(batch) for batch in batches]

    def _by_member(self) -> dict[str, list[Step]]:
        found = defaultdict(list)
        for step in self.steps:
            found[step.limit.member_id].append(step)
        return found

    def _breaches(self, balances: Mapping[Key, Balance]) -> dict[Key, Cash]:
        return {
            key: after.current
            for key, after in self._chosen_anew(balances)
            if is_breach(before=balances.get(key, ZERO_BALANCE).current, after=after.current)
        }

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

    @cached_property
    def _choices(self) -> dict[Key, Choice]:
        touched: dict[Key, list[Limit]] = defaultdict(list)
        for step in giving_way(self.steps):
            before, after = (row.in_force if row else None for row in (step.old, step.new))
            if before != after:
                touched[step.limit.member_id, step.limit.currency] += filter(None, (before, after))
        choices = {}
        for (member, currency), versions in giving_way(touched.items()):
            own = (row.in_force for row in self.of_member[member].values() if row.currency == currency)
            choices[member, currency] = Choice(versions, initial_limit(filter(None, own), day=self.today))
        return choices

    def _chosen_anew(self, balances: Mapping[Key, Balance]) -> Iterator[tuple[Key, Balance]]:
        """What is consumed stays consumed. A change to a limit of other days leaves the choice alone (4.4)."""
        for key, (versions, initial) in self._choices.items():
            balance = balances.get(key, ZERO_BALANCE)
            if not (last := balance.chosen_on) or any(v.covers(self.today) or v.covers(last) for v in versions):
                yield key, replace(balance, initial=initial, chosen_on=self.today)

    def _tell(self, turn: Turn, actor: str) -> None:
        for step in self.steps:
            member = step.limit.member_id
            old, new = (schemas.show_limit(row) if row else None for row in (step.old, step.new))
            shown = new or old
            assert shown
            turn.audit(f"cash_limit.{step.action}", actor=actor, subject=member, old=old, new=new)
            turn.emit(audiences.member(member), "cash_limit", schemas.changed(step.action, shown))
        for member, steps in self._by_member().items() if actor != SYSTEM.code else ():
            sentences = [*map(_sentence, steps[:MAX_CHANGES_TOLD])]
            sentences += [f"So were {len(steps) - MAX_CHANGES_TOLD} more"] * (len(steps) > MAX_CHANGES_TOLD)
            announce(
                turn, notices.LIMITS_CHANGED, audiences.member(member), member=member, changes=". ".join(sentences)
            )


def _row_of(limit: CashLimit | None) -> backlog.LimitRow | None:
    return backlog.LimitRow(*(getattr(limit, name) for name in backlog.LimitRow.__struct_fields__)) if limit else None


def _sentence(step: Step) -> str:
    limit = step.limit
    dates = f"from {limit.valid_from}" + (f" to {limit.valid_to}" if limit.valid_to else "")
    deferred = ", with effect from the next reset" if step.new and limit.is_waiting else ""
    terms = f"{readable_cash(limit.amount)} {limit.currency} {dates}{deferred}"
    return f"Your {limit.kind} cash limit {limit.id} was {step.action}: {terms}"
