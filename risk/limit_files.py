"""Cash limits as a spreadsheet with a row for each limit."""

from collections.abc import Iterable
from datetime import datetime
from functools import lru_cache, partial
from typing import Annotated

import msgspec

from base.errors import INVALID_FIELD, Refusal
from base.sheets import reader
from base.transfers import Format
from base.units import Cash, cash_text
from base.wire import Amount
from imports import flow
from imports.digests import digest_of
from imports.rows import Column, Planned, Row, Values
from journal.memory import References
from journal.turn import Turn
from members.visibility import ALL_MEMBERS
from risk import backlog, limit_effects, refusals
from risk.actions.cash_limits import CashLimitChange, NewCashLimit, plan_change, plan_creation
from risk.actions.limit_changes import Ground, LimitChanges
from risk.models import CashLimit
from risk.queries import limits_seen_by

MAX_LABEL_CHARACTERS = 64


class BreachedAccount(msgspec.Struct):
    member: str
    currency: str
    current: str


class ImportedLimits(flow.ImportedFile):
    breaches: Annotated[list[BreachedAccount], msgspec.Meta(description="The current limits that it takes below zero.")]


class LimitsPlan(flow.ImportPlan):
    checked_first = ("member", "currency", "kind")

    def __init__(self, file: flow.SentFile, references: References, now: datetime) -> None:
        super().__init__(file, references, now)
        self.ground = Ground.of(references, now)
        owners = {str(key): member for key, member in limits_seen_by(ALL_MEMBERS).values_list("id", "member")}
        rows = file.sheet.rows + file.sheet.faulty_rows
        named = {owners.get(cells.get("id", ""), cells.get("member", "")) for _, cells in rows}
        self.changes = LimitChanges(*self.ground, named & self.ground.directory.member_is_active.keys())
        self.stored = {limit.id: limit for own in self.changes.of_member.values() for limit in own.values()}

    def in_order(self, rows: list[reader.Row]) -> list[reader.Row]:
        """Changes go first, so that a new row is compared with the limits as the file leaves them."""
        return sorted(rows, key=lambda row: not row.cells.get("id"))

    def find(self, values: Values) -> Values | None:
        if "id" not in values:
            twin = self._twin(values)
            return _values(twin) if twin else None
        # A row with an unknown id creates nothing, so it needs no more cells than any other change.
        return _values(self.stored[values["id"]]) if values["id"] in self.stored else {}

    def plan(self, row: Row) -> Planned | None:
        try:
            if "id" in row.values:
                return self._change(row.values)
            return self._create(row) if row.is_new else None
        except Refusal as refusal:
            refusal.field = refusal.field or "member"
            raise

    def complete(self) -> None:
        self.stamp, self.breaches = self.ground.stamp(), self.changes.breaches()
        for effect in limit_effects.effects(self.changes, self.ground):
            (self.warnings if effect.is_warning else self.notes).append(effect.text)
        self.effects_digest = digest_of(self.warnings, self.notes)

    def prepare(self) -> None:
        self.changes.prepare()

    def at_stake(self) -> object:
        """The digest covers who is breached, but not by how much."""
        return self.effects_digest, sorted(self.breaches)

    def holds_in(self, turn: Turn) -> bool:
        if not Ground.in_turn(turn).fits(self.stamp):
            return False
        turn.write_rows()  # Orders may have expired in this turn.
        self.breaches = self.changes.breaches()
        return True

    def commit(self, turn: Turn, *, confirm: bool) -> None:
        self.changes.commit(turn, actor=self.file.actor, confirm=confirm)

    def answer(self) -> ImportedLimits:
        breaches = [BreachedAccount(*key, cash_text(current)) for key, current in sorted(self.breaches.items())]
        return ImportedLimits(**msgspec.structs.asdict(super().answer()), breaches=breaches)

    def _twin(self, values: Values) -> CashLimit | None:
        """Find the limit that a row with no id repeats."""
        wanted = {"currency": None, "valid_to": None, "kind": "internal"} | values
        amount = values["amount"].millionths if "amount" in values else None
        for limit in self.changes.of_member.get(values.get("member", ""), {}).values():
            # A row with no first day matches whatever has started, or tomorrow the same file would double its limits.
            is_candidate = limit.amount == amount and ("valid_from" in values or limit.valid_from <= self.changes.today)
            if is_candidate and not _differing(limit, wanted):
                return limit
        return None

    def _change(self, values: Values) -> Planned | None:
        old = self.stored.get(values["id"])
        if old is None:
            raise refusals.UNKNOWN_CASH_LIMIT(field="id", limit=values["id"])
        differing = _differing(old, values)
        if old.is_waiting and values.get("activation") == CashLimit.Activation.IMMEDIATE:
            differing.append("activation")
        if not differing:
            return None
        try:
            new = plan_change(self.changes, old, CashLimitChange(**values))
        except Refusal as refusal:
            refusal.field = refusal.field or differing[0]
            raise
        return Planned(f"{new.member_id} {new.currency}, limit {new.id}", _values(new))

    def _create(self, row: Row) -> Planned:
        if row.values.get("kind") == CashLimit.Kind.EXTERNAL:
            cause = "must be internal, as only the clearing house creates external limits"
            raise INVALID_FIELD(field="kind", cause=cause)
        values = _values(new := plan_creation(self.changes, NewCashLimit(**row.values)))
        terms = {name: values[name] for name in ("amount", "valid_from", "valid_to", "activation")}
        return Planned(f"{new.member_id} {new.currency}, line {row.line}", terms)


def _label(text: str) -> str:
    if len(text) > MAX_LABEL_CHARACTERS or not text.isprintable():
        raise ValueError("is not a code")
    return text


def _one_of(choices: list[str], text: str) -> str:
    for choice in choices:
        if choice.casefold() == text.casefold():
            return choice
    raise ValueError(f"must be {' or '.join(choices)}")


IMPORT = flow.Import(
    "cash-limits",
    [
        Column("id", "integer"),
        Column("member", required=True, parse=_label, stand_in="", names=flow.member_codes),
        Column("currency", required=True, parse=lambda text: _label(text).upper(), stand_in=""),
        Column("amount", "decimal", required=True, stand_in=Amount(0), if_missing=refusals.LIMIT_WITHOUT_AMOUNT),
        Column("valid_from", "day"),
        Column("valid_to", "day", clears=True),
        Column("activation", parse=partial(_one_of, CashLimit.Activation.values)),
        Column("kind", parse=partial(_one_of, CashLimit.Kind.values)),
    ],
    LimitsPlan,
    key="id",
    may_breach=True,
    before=backlog.wait,
    after=backlog.finish,
)


def export(limits: Iterable[CashLimit], file_format: Format) -> bytes:
    return IMPORT.export(map(_values, limits), file_format)


def _differing(limit: CashLimit, values: Values) -> list[str]:
    return [name for name, value in _terms(limit).items() if values.get(name, value) != value]


@lru_cache(maxsize=reader.MAX_ROWS)
def _amount(cash: Cash) -> Amount:
    return Amount(cash_text(cash))


def _values(limit: CashLimit) -> Values:
    # The activation is not as it was entered: an edit of a limit that was deferred long ago would wait unasked.
    return _terms(limit) | {"activation": "DLYD" if limit.is_waiting else "IMDT"}


def _terms(limit: CashLimit) -> Values:
    return {
        "id": limit.id,
        "member": limit.member_id,
        "currency": limit.currency,
        "kind": limit.kind,
        "amount": _amount(limit.amount),
        "valid_from": limit.valid_from,
        "valid_to": limit.valid_to,
    }
