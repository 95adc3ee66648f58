"""Reference data as spreadsheets, through django-import-export, the one reader and the register."""

import hashlib
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import time
from decimal import Decimal
from functools import cache
from types import SimpleNamespace
from typing import Any

import msgspec
from django.core.exceptions import NON_FIELD_ERRORS, ValidationError
from import_export import fields, instance_loaders, resources, widgets
from tablib import Dataset

from base.errors import INVALID_FIELD, MISSING_FIELD, Error, Faults, Refusal
from base.sheets import reader, writer
from base.transfers import Format, Imported, RecordChange
from base.wire import Amount, convert, encode, plain
from journal import preparing
from journal.database import snapshot
from journal.journal import Journal
from journal.turn import Turn
from members.directory import Caller
from messages import refusals
from reference.kind import Kind, differences, fields_of
from reference.register import Change, Register, editing

_FLAGS = dict.fromkeys(("true", "yes", "1", "wahr"), True) | dict.fromkeys(("false", "no", "0", "falsch"), False)
_CHOICES = ("state", "role", "kind")


class _Cell(widgets.Widget):  # type: ignore[misc]
    """Between a cell, as the reader gives it and the writer takes it, and a record's field."""

    def __init__(self, field: msgspec.structs.FieldInfo) -> None:
        super().__init__()
        self.field = field

    def clean(self, value: str, row: object = None, **_: object) -> object:
        if isinstance(self.field.default, bool) and value:
            if value.lower() not in _FLAGS:
                raise ValueError(f"{self.field.name} must be true or false.")
            return _FLAGS[value.lower()]
        if isinstance(self.field.default, time) and value:
            return time.fromisoformat(value)
        if "tuple" in str(self.field.type):
            return tuple(filter(None, re.split(r"[\s,;|]+", value)))
        if value:
            return value.lower() if self.field.name in _CHOICES else value
        return None if self.field.default is None else msgspec.UNSET

    def render(self, value: object, obj: object = None, **_: object) -> object:
        match value:
            case Amount():
                return value.number
            case tuple():
                return " ".join(value)
            case time():
                return f"{value:%H:%M}"
        return value


class _Records(resources.Resource):  # type: ignore[misc]
    """A row becomes the fields that it sets, and "saving" them is the register's own create or change."""

    class Meta:
        skip_diff = True  # The register knows what differs.
        use_transactions = False
        import_id_fields = ()
        instance_loader_class = instance_loaders.BaseInstanceLoader

    def __init__(self, kind: Kind[Any], register: Register | None = None) -> None:
        super().__init__()
        self.kind, self.register = kind, register
        self.steps: dict[int, dict[str, Any]] = {}
        for field in msgspec.structs.fields(kind.shape):
            if field.name not in ("revision", *kind.derived):
                self.fields[field.name] = fields.Field(field.name, field.name, _Cell(field))

    def get_or_init_instance(self, instance_loader: object, row: object) -> tuple[SimpleNamespace, bool]:
        return SimpleNamespace(), True

    def save_instance(self, instance: SimpleNamespace, is_create: bool, row: object, **kwargs: Any) -> None:
        assert self.register
        values = {name: value for name, value in vars(instance).items() if value is not msgspec.UNSET}
        before = len(self.register.changes)
        try:
            _put(self.register, self.kind, values)
        except Refusal as refusal:
            raise ValidationError(
                {r.field or NON_FIELD_ERRORS: _as_invalid(r) for r in (refusal, *refusal.further)}
            ) from None
        if len(self.register.changes) > before:
            self.steps[kwargs["row_number"]] = values


@dataclass(frozen=True)
class Plan:
    """What a file would do."""

    kind: Kind[Any]
    steps: dict[int, dict[str, Any]]
    """By line, the fields of each row that changes something."""
    rehearsal: Register
    unchanged: int

    @property
    def changes(self) -> list[Change[Any]]:
        return self.rehearsal.changes

    @property
    def created(self) -> int:
        return sum(change.old is None for change in self.changes)

    @property
    def changed(self) -> int:
        return len(self.steps) - self.created

    @property
    def outcome(self) -> Imported:
        changes = [RecordChange(self.kind.key_of(c.new), c.done, *plain(c.values)) for c in self.changes]
        return Imported(self.created, self.changed, self.unchanged, changes)

    @property
    def digest(self) -> str:
        return _digest(self.changes)


def export(kind: Kind[Any], records: Iterable[Any], file_format: Format) -> bytes:
    """With no records, this is the template."""
    resource = _Records(kind)
    return writer.write(file_format, list(resource.fields), _cells(resource, records))


def preview(journal: Journal, kind: Kind[Any], content: bytes, *, actor: Caller) -> Plan:
    """Check every row without a turn, and name every fault."""
    known = [column._replace(required=column.name == kind.key) for column in columns(kind)]
    sheet = reader.read(content, known, key=kind.key)
    register = Register.rehearsal(journal.refresh(), actor=actor, now=journal.clock.now())
    dataset = Dataset(*([row.cells[name] for name in sheet.columns] for row in sheet.rows), headers=sheet.columns)
    resource = _Records(kind, register)
    with snapshot():
        _check_header(sheet, kind, register)
        result = resource.import_data(dataset)
    for error in (*result.base_errors, *(error for row in result.error_rows for error in row.errors)):
        raise error.error  # A bug or the database, which is no fault of the file.
    faults = [*sheet.faults]
    for invalid in result.invalid_rows:
        faults += _faults(invalid.error, sheet.rows[invalid.number - 1].line)
    if faults:
        raise Faults(faults)
    steps = {sheet.rows[number - 1].line: values for number, values in resource.steps.items()}
    return Plan(kind, steps, register, len(sheet.rows) - len(steps))


def apply(journal: Journal, plan: Plan, *, confirm: bool = False) -> None:
    """Do all of a plan, or nothing if the records are no longer as it found them."""

    def commit(turn: Turn) -> None:
        if plan.rehearsal.holds_in(turn):
            plan.rehearsal.commit(turn, confirm=confirm)
        else:
            _check_again(turn, plan, confirm=confirm)
        counts = {"created": plan.created, "changed": plan.changed}
        turn.audit("file.imported", actor=plan.rehearsal.actor.code, subject=plan.kind.route, new=counts)

    if plan.steps:
        preparing.run(journal, commit)


def _check_header(sheet: reader.Sheet, kind: Kind[Any], register: Register) -> None:
    """A file that only changes records may leave out any column. One that creates some needs what they need."""
    missing = [column.name for column in columns(kind) if column.required and column.name not in sheet.columns]
    new = (row for row in sheet.rows if row.cells[kind.key] and row.cells[kind.key] not in register.all(kind))
    if missing and (row := next(new, None)):
        raise Faults([refusals.COLUMN_NEEDED.at(row.line, name, name=name, kind=kind.label) for name in missing])


def _check_again(turn: Turn, plan: Plan, *, confirm: bool) -> None:
    with editing(turn, actor=plan.rehearsal.actor, confirm=confirm) as register:
        for line, values in plan.steps.items():
            try:
                _put(register, plan.kind, values)
            except Refusal as refusal:
                if refusal.status in (401, 403, 503):
                    raise
                raise Faults(refusal.at(line)) from None
        if _digest(register.changes) != plan.digest:
            raise refusals.STALE_PREVIEW()


def _put(register: Register, kind: Kind[Any], values: dict[str, Any]) -> None:
    """Create a record or bring it to these values. A blank cell of a field that needs a value leaves it alone."""
    if kind.key not in values:
        raise MISSING_FIELD(field=kind.key)
    key = values[kind.key]
    old = register.all(kind).get(key)
    if old is None:
        register.create(kind, convert(values, kind.shape))
        return
    wanted = fields_of(convert(values, kind.change_shape))
    state = wanted.pop("state", old.state)
    if state == old.state:
        register.change(kind, key, wanted)
        return
    actions = {switch.state: name for name, switch in kind.switches.items() if switch.state != kind.final_state}
    if state not in actions and old.state != kind.final_state:
        raise refusals.FIXED_FIELD(field="state", cause=f" to {state[:20]} by a file")
    # What can be edited only while it rests is stopped first, or started last.
    if state == "active":
        register.change(kind, key, wanted)
    register.switch(kind, key, actions.get(state, "delete"))
    register.change(kind, key, wanted)


def _as_invalid(refusal: Refusal) -> ValidationError:
    return ValidationError("%(message)s", params={"message": refusal.message, "reason": refusal.reason})


def _faults(error: ValidationError, line: int) -> Iterator[Error]:
    for name, causes in error.error_dict.items():
        for cause in causes:
            reason = (cause.params or {}).get("reason", INVALID_FIELD)
            column = None if name == NON_FIELD_ERRORS else name
            yield Error(reason.code, reason.key, cause.messages[0], line=line, column=column)


def _cells(resource: _Records, records: Iterable[Any]) -> Iterator[list[str | int | Decimal | bool | None]]:
    exported = list(resource.fields.values())
    for record in records:
        yield [field.export(record) for field in exported]


def _digest(changes: list[Change[Any]]) -> str:
    return hashlib.sha256(encode([(c.kind.key_of(c.new), differences(c.old, c.new)) for c in changes])).hexdigest()


@cache
def columns(kind: Kind[Any]) -> list[reader.Column]:
    def column(field: msgspec.structs.FieldInfo) -> reader.Column:
        if field.name in kind.amounts:
            return reader.Column(field.name, "decimal", field.required)
        if isinstance(field.default, time):
            return reader.Column(field.name, "time", field.required)
        return reader.Column(field.name, "integer" if field.type is int else "text", field.required)

    return [column(field) for field in msgspec.structs.fields(kind.shape) if field.name in _Records(kind).fields]
