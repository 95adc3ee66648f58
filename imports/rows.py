"""This module adapts django-import-export, which runs the rows of every import of reference data and limits.

The library cleans each cell, finds the row's record, skips an unchanged row, compares old with new and collects the
faults. It never writes: "saving" a row hands it to the import's own rules, which only plan the change.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, time
from functools import cache
from typing import Any, NamedTuple

from django.core.exceptions import ValidationError
from import_export import fields, instance_loaders, resources, widgets
from tablib import Dataset

from base.errors import MISSING_FIELD, Error, Faults, Reason, Refusal
from base.sheets import reader, writer
from base.sheets.refusals import BAD_CELL, DUPLICATE_ROW
from base.text import quoted
from base.transfers import Imported, RecordChange
from base.wire import Amount, plain
from journal.memory import References
from journal.preparing import giving_way

Values = dict[str, Any]
"""These are the typed values of a record or a row, by column."""

_PARSERS: dict[str, Callable[[str], object]] = {
    "text": str,
    "integer": int,
    "decimal": Amount,
    "day": date.fromisoformat,
    "time": time.fromisoformat,
    "flag": "true".__eq__,
}


@dataclass(frozen=True)
class Column:
    name: str
    type: Any = "text"
    """The type is one of the reader's column types."""
    required: bool = False
    """The header must have the column."""
    parse: Callable[[str], object] | None = None
    """This function turns a cell's text into its value, if the type alone does not. A `ValueError` names a fault."""
    clears: bool = False
    """A blank cell sets the value to `blank`. Otherwise it keeps the stored value."""
    blank: object = None
    stand_in: object = None
    """A column with a stand-in needs a value in a new record. The row's other cells are checked beside the stand-in."""
    if_missing: Reason = MISSING_FIELD
    """This refuses a blank cell that needs a value."""
    names: Callable[[References], Iterable[str]] | None = None
    """This function gives the stored names that the column refers to. A cell may spell one in any letter case."""


class Row(NamedTuple):
    line: int
    values: Values
    """The row sets these values."""
    unread: Collection[str]
    """The cells of these columns have a fault already."""
    is_new: bool


class Planned(NamedTuple):
    """A planned change says what a row does to its record."""

    title: str
    values: Values
    """The record will be stored with these values. A preview shows those that differ from the stored ones."""
    action: str = ""
    """This verb names the change, if it is not just "created" or "changed"."""
    old: Values | None = None
    """A preview shows these as the stored values, if `find` could not give them."""


class RowRules(ABC):
    """Each kind of import has rules that find its records and plan its rows."""

    checked_first: Collection[str] = ()
    """A fault in one of these columns stops the rules early, so the row is checked again without that cell."""

    def in_order(self, rows: list[reader.Row]) -> list[reader.Row]:
        return rows

    def file_faults(self) -> list[Error]:
        """Give the faults that lie between rows, and not in any one."""
        return []

    @abstractmethod
    def find(self, values: Values) -> Values | None:
        """Give the stored record that a row's values name, or None if the row creates one."""

    @abstractmethod
    def plan(self, row: Row) -> Planned | None:
        """Plan a row's change, or raise a refusal. None means that the row changes nothing."""


def run(columns: Sequence[Column], sheet: reader.Sheet, rules: RowRules, *, key: str | None) -> Imported:
    """Plan every row, or raise `Faults` with every fault of every row."""
    duplicates = {fault.line for fault in sheet.faults if fault.code == DUPLICATE_ROW.code}
    # Without its key a row's record is unknown, so its other cells cannot be judged.
    legible = (row for row in sheet.faulty_rows if row.cells and (key not in sheet.columns or key in row.cells))
    rows = rules.in_order(sorted([*sheet.rows, *(row for row in legible if row.line not in duplicates)]))
    present = [column for column in columns if column.name in sheet.columns]
    dataset = Dataset(*([*map(row.cells.get, sheet.columns)] for row in rows), headers=sheet.columns)
    result = _Resource(present, columns, rules, rows).import_data(dataset)
    for error in (*result.base_errors, *(error for row in result.error_rows for error in row.errors)):
        raise error.error  # A bug or the database caused it, and not the file.
    invalid = (fault for row in result.invalid_rows for fault in row.error.params["faults"])
    told = {(fault.line, fault.column) for fault in sheet.faults}
    others = [fault for fault in (*rules.file_faults(), *invalid) if (fault.line, fault.column) not in told]
    if faults := [*sheet.faults, *others]:
        position = {name: at for at, name in enumerate(sheet.columns)}
        raise Faults(sorted(faults, key=lambda fault: position.get(fault.column or "", len(position))))
    by_line = {row.line: done.diff for row, done in zip(rows, result.rows, strict=True) if done.diff}
    changes = [by_line[line] for line in sorted(by_line)]
    created = sum(change.old is None for change in changes)
    return Imported(created, len(changes) - created, len(rows) - len(changes), changes)


def exported(columns: Sequence[Column], records: Iterable[object]) -> Iterator[list[writer.Cell]]:
    """Give the cells of each record, which is a dict by column or an object with such attributes."""
    own = list(map(_Field, columns))
    return ([field.export(record) for field in own] for record in records)


class _Widget(widgets.Widget):  # type: ignore[misc]
    """This widget converts between a value and its cell, as the reader gives it and the writer takes it."""

    def __init__(self, column: Column) -> None:
        super().__init__()
        # A large file repeats most of its values.
        self.parse, self.blank = cache(column.parse or _PARSERS[column.type]), column.blank

    def clean(self, value: str, row: object = None, **_: object) -> object:
        return self.parse(value) if value else self.blank

    def render(self, value: object, obj: object = None, **_: object) -> object:
        match value:
            case Amount():
                return value.number
            case tuple():
                return " ".join(value)
            case time():
                return f"{value:%H:%M}"
            case date():
                return str(value)
        return value


class _Field(fields.Field):  # type: ignore[misc]
    def __init__(self, column: Column) -> None:
        super().__init__(column.name, column.name, _Widget(column), saves_null_values=column.clears)

    def get_value(self, instance: object) -> object:
        """No column follows a relation, and the library's search for one would take most of a row's time."""
        return instance.get(self.attribute) if isinstance(instance, dict) else getattr(instance, self.attribute, None)


class _Record:
    """The library takes this for a model instance. Its attributes are the stored values, overlaid with the row's."""

    planned: Planned | None = None

    def __init__(self, values: Mapping[str, Any]) -> None:
        vars(self).update(values)

    def __deepcopy__(self, memo: object) -> "_Record":
        return _Record(vars(self))  # The values are immutable.


class _Diff:
    """This class gives the library's row result the old and the new values, in place of HTML."""

    def __init__(self, resource: object, original: _Record, is_new: bool) -> None:
        self.old, self.is_new = vars(original), is_new

    def compare_with(self, resource: object, instance: _Record) -> None:
        self.planned = instance.planned

    def as_html(self) -> RecordChange | None:
        if self.planned is None:
            return None
        title, values, action, old = self.planned
        if self.is_new:
            return RecordChange(title, "created", None, plain(values))
        old = old or self.old
        new = {name: value for name, value in values.items() if value != old[name]}
        return RecordChange(title, action or "changed", plain({name: old[name] for name in new}), plain(new))


class _Loader(instance_loaders.BaseInstanceLoader):  # type: ignore[misc]
    def get_instance(self, row: object) -> _Record | None:
        stored = self.resource.rules.find(self.resource.values)
        return None if stored is None else _Record(stored)


class _Resource(resources.Resource):  # type: ignore[misc]
    class Meta:
        import_id_fields = ()
        instance_loader_class = _Loader
        skip_unchanged = True
        use_transactions = False

    def __init__(
        self, present: Sequence[Column], columns: Sequence[Column], rules: RowRules, rows: Iterable[reader.Row]
    ) -> None:
        super().__init__()
        self.rules, self._rows = rules, giving_way(rows)
        self.fields = {column.name: _Field(column) for column in present}
        self._import_fields = list(self.fields.values())
        self._needed = {column.name: column for column in columns if column.stand_in is not None}

    @classmethod
    def get_diff_class(cls) -> type[_Diff]:
        return _Diff

    def get_import_fields(self) -> list[fields.Field]:
        return self._import_fields  # The library would order them anew, several times for each row.

    def before_import_row(self, row: Mapping[str, str | None], **_: object) -> None:
        """Clean the cells once and up front, because finding a record needs their values too."""
        self.line = next(self._rows).line
        self.values: Values = {}
        self.faults: dict[str | None, Error] = {}
        self.unread = []
        for name, field in self.fields.items():
            text = row[name]
            if text is None:
                self.unread.append(name)
            elif text or field.saves_null_values:
                try:
                    self.values[name] = field.widget.clean(text)
                except ValueError as error:
                    self.faults[name] = BAD_CELL.at(self.line, name, cause=f"{quoted(text)} {error}")
                    self.unread.append(name)

    def init_instance(self, row: object = None) -> _Record:
        return _Record({})

    def import_instance(self, instance: _Record, row: object, **_: object) -> None:
        vars(instance).update(self.values)

    def skip_row(self, instance: _Record, original: _Record, row: object, errors: object = None) -> bool:
        return not self.unread and bool(super().skip_row(instance, original, row, errors))

    def save_instance(self, instance: _Record, is_create: bool, row: object, **_: object) -> None:
        values = self.values
        for name, column in self._needed.items():
            if (is_create or (column.clears and name in self.fields)) and values.get(name) is None:
                values[name] = column.stand_in
                self.faults.setdefault(name, column.if_missing.at(self.line, name, field=name))
        dropped: set[str] = set()
        while True:
            try:
                instance.planned = self.rules.plan(Row(self.line, values, self.unread, is_create))
                break
            except Refusal as refusal:
                found = {fault.column: fault for fault in reversed(refusal.at(self.line))}
            self.faults = found | self.faults
            if not (hiding := {name for name in self.rules.checked_first if name in found} - dropped):
                break
            dropped |= hiding
            values = {name: value for name, value in values.items() if name not in hiding}
            values |= {name: self._needed[name].stand_in for name in hiding if is_create and name in self._needed}
        if self.faults:
            raise ValidationError("This row has faults.", params={"faults": list(self.faults.values())})

    def save_m2m(self, instance: _Record, row: object, **_: object) -> None:
        """Do nothing, because a list is planned like any other value."""
