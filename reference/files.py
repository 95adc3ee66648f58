"""Reference data is imported and exported as spreadsheets, with a row for each record.

A `ChangeSet` checks and stores the rows.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import datetime, time
from functools import cache, partial
from typing import Any

import msgspec
from msgspec.structs import asdict

from base.errors import Faults, Refusal
from base.text import counted
from base.transfers import Format
from base.wire import Amount, convert
from imports import flow
from imports.rows import Column, Planned, Row, Values
from journal.memory import References
from journal.turn import Turn
from members.identity import codes
from members.logins.queries import invited
from messages.refusals import FIXED_FIELD
from reference import kinds, refusals
from reference.change_set import Change, ChangeSet
from reference.kind import MAX_AMOUNT, RecordKind, fields_of
from trading.book.order import ACTIVE
from trading.queries import count_in_currency, count_open

_CHOICES = ("state", "role", "kind", "type")
_NEWER_COLUMNS = (
    *codes.FIELDS,
    "needs_clearing_account",
    "m7_code",
    "m7_id",
    "type",
    "clients",
    "own_trading",
    "balancing",
)
"""These come last, so that a script which reads an export by position finds the older columns where they were."""
_STAND_INS = {
    "email": "nobody@example.invalid",
    "time_zone": "UTC",
    "min_price": Amount(-MAX_AMOUNT),
    "max_price": Amount(MAX_AMOUNT),
    "max_quantity": Amount(MAX_AMOUNT),
    "tick": Amount("0.000001"),
    "lot": Amount("0.000001"),
    "areas": (),
}
"""These values pass every rule that also looks at another field, so they cause no fault in another column."""


class RecordsPlan(flow.ImportPlan):
    def __init__(self, kind: RecordKind[Any], file: flow.SentFile, references: References, now: datetime) -> None:
        super().__init__(file, references, now)
        self.kind, self.checked_first = kind, {*kind.links, *kind.fixed, "state"} - {kind.key}
        self.change_set = ChangeSet.dry_run(references, actor=file.actor, now=now)
        self.changing_rows: list[Values] = []
        self._check_header()

    def find(self, values: Values) -> Values | None:
        record = self.change_set.all(self.kind).get(values.get(self.kind.key))
        return record and asdict(record)

    def plan(self, row: Row) -> Planned | None:
        before = len(self.change_set.changes)
        _put(self.change_set, self.kind, row.values)
        if not (changes := self.change_set.changes[before:]):
            return None
        self.changing_rows.append(row.values)
        action = next((change.done for change in changes if change.done != "changed"), "")
        values = {name: value for change in changes for name, value in change.values[1].items()}
        return Planned(self.kind.key_of(changes[0].new), values, action)

    def complete(self) -> None:
        self.warnings += _warnings(self.kind, [change for change in self.change_set.changes if change.old])

    def holds_in(self, turn: Turn) -> bool:
        """Some rules look at open orders, which keep changing, so the turn itself checks those rows again."""
        if self.change_set.holds_in(turn):
            return True
        change_set = ChangeSet(actor=self.file.actor, now=turn.now, reference=turn.reference)
        try:
            for values in self.changing_rows:
                _put(change_set, self.kind, values)
        except Refusal as refusal:
            if refusal.status == 503:
                raise
            return False
        planned, self.change_set = self.change_set, change_set
        return _summary(change_set) == _summary(planned)

    def commit(self, turn: Turn, *, confirm: bool) -> None:
        self.change_set.commit(turn, confirm=confirm)

    def _check_header(self) -> None:
        """A file that only changes records may leave out any column. One that creates some needs the required ones."""
        kind, sheet = self.kind, self.file.sheet
        missing = [c.name for c in self.file.kind.columns if c.stand_in is not None and c.name not in sheet.columns]
        keys = ((row.line, row.cells.get(kind.key)) for row in sorted(sheet.rows + sheet.faulty_rows))
        if missing and (line := next((line for line, key in keys if key and key not in self.change_set.all(kind)), 0)):
            needed = [refusals.COLUMN_NEEDED.at(line, name, name=name, kind=kind.one) for name in missing]
            raise Faults([*sheet.faults, *needed])


@cache
def import_of(kind: RecordKind[Any]) -> flow.Import:
    own = (field for field in msgspec.structs.fields(kind.shape) if field.name not in ("revision", *kind.derived))
    columns = [_column(kind, field) for field in sorted(own, key=lambda field: field.name in _NEWER_COLUMNS)]
    return flow.Import(kind.route, columns, partial(RecordsPlan, kind), key=kind.key, may_breach=True)


def export(kind: RecordKind[Any], records: Iterable[Any], file_format: Format) -> bytes:
    return import_of(kind).export(records, file_format)


def _column(kind: RecordKind[Any], field: msgspec.structs.FieldInfo) -> Column:
    name, stand_in = field.name, _STAND_INS.get(field.name, "") if field.required else None
    if kind.model._meta.get_field(name).many_to_many:
        return Column(name, parse=_codes, clears=True, blank=(), stand_in=stand_in)
    types = {bool: "flag", time: "time", int: "integer"}
    value_type = int if name == "m7_id" else type(field.default)
    return Column(
        name,
        "decimal" if name in kind.amounts else types.get(value_type, "text"),
        required=name == kind.key,
        parse=str.lower if name in _CHOICES else None,
        clears=field.default in (None, ""),
        blank="" if field.default == "" else None,
        stand_in=stand_in,
    )


def _codes(text: str) -> tuple[str, ...]:
    return tuple(filter(None, re.split(r"[\s,;|]+", text)))


def _put(change_set: ChangeSet, kind: RecordKind[Any], values: Values) -> None:
    """Create a record, or bring it to these values."""
    values = values | {name: str(values[name]) for name in kind.amounts if values.get(name)}
    key = values[kind.key]
    old = change_set.all(kind).get(key)
    if old is None:
        change_set.create(kind, convert(values, kind.shape))
        return
    wanted = fields_of(convert(values, kind.change_shape))
    state = wanted.pop("state", old.state)
    if state == old.state:
        change_set.change(kind, key, wanted)
        return
    actions = {switch.state: name for name, switch in kind.switches.items() if switch.state != kind.final_state}
    if state not in actions and old.state != kind.final_state:
        raise FIXED_FIELD(field="state", cause=f" to {state[:20]} by a file")
    # Some fields can be edited only while the record is not active, so it is stopped first or started last.
    if state == "active":
        change_set.change(kind, key, wanted)
    change_set.switch(kind, key, actions.get(state, "delete"))
    change_set.change(kind, key, wanted)


def _summary(change_set: ChangeSet) -> list[object]:
    return [(change.kind.key_of(change.new), change.values) for change in change_set.changes]


def _warnings(kind: RecordKind[Any], changes: list[Change[Any]]) -> Iterator[str]:
    """Say what follows from changes of stored records."""
    if kind is kinds.INTERCONNECTORS:
        states = Counter(change.new.state for change in changes if _sets(change, "state"))
        if count := states["disabled"]:
            yield f"This disables {counted(count, 'interconnector')}. Trading within each area goes on."
        if count := states["active"]:
            yield f"This enables {counted(count, 'interconnector')}. Orders that then cross trade at once."
        return
    if stopped := [change.new for change in changes if _sets(change, "state") and change.new.state != "active"]:
        if kind in kinds.CLEARING:
            yield f"This deletes {counted(_open_orders(kind, stopped), 'open order')}."
        else:
            yield f"This hibernates {counted(_open_orders(kind, stopped, state=ACTIVE), 'active order')}."
        if kind is kinds.USERS:
            yield f"This ends the sessions and the invitations of {counted(len(stopped), 'user')}."
    switched = {change.new.currency for change in changes if _sets(change, "cash_limit_enabled")}
    if at_risk := sum(map(count_in_currency, switched)):
        yield f"Switching a cash check may breach members, and hibernate up to {counted(at_risk, 'active order')}."
    readdressed = {change.new.code for change in changes if _sets(change, "email")}
    if readdressed and (count := len(readdressed.intersection(invited().values_list("code", flat=True)))):
        yield f"A new address ends the open invitation of {counted(count, 'user')}. Invite them again."
    if with_new_role := sum(_sets(change, "role") for change in changes):
        yield f"A new role revokes the API tokens of {counted(with_new_role, 'user')}."


def _sets(change: Change[Any], field: str) -> bool:
    return getattr(change.old, field, None) != getattr(change.new, field, None)


def _open_orders(kind: RecordKind[Any], records: list[Any], *, state: str | None = None) -> int:
    filters = [kind.orders(record) for record in records]
    if kind is kinds.PRODUCTS:
        return sum(count_open(**own, state=state) for own in filters)
    # A file can suspend thousands of members, groups or users, so these take one query together.
    return count_open(**{f"{name}__in": {own[name] for own in filters} for name in filters[0]}, state=state)
