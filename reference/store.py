"""These functions read and write records' tables, with the same few queries for one record as for thousands."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

from django.db import models
from django.db.models import QuerySet

from base.wire import Amount
from journal.database import snapshot
from journal.table import Table
from members.models import NOT_DELETED
from reference.kind import R, RecordKind

ROWS_PER_STATEMENT = 500


def rows_of(kind: RecordKind[R]) -> QuerySet[Any]:
    return kind.model._default_manager.all()


def in_state(kind: RecordKind[R], state: str | None) -> QuerySet[Any]:
    """Give the rows in a state. With no state, give all but the deleted ones."""
    return rows_of(kind).filter(state=state) if state else rows_of(kind).filter(NOT_DELETED)


def load(kind: RecordKind[R], rows: QuerySet[Any]) -> list[R]:
    """Give the records of these rows, in the rows' order."""
    columns, lists = _split(kind)
    with snapshot():
        found = list(rows.values_list("pk", *(_path(kind, name) for name in columns)))
        linked: dict[str, dict[object, list[str]]] = {name: defaultdict(list) for name in lists}
        for name in lists if found else ():
            owners = rows_of(kind).filter(pk__in=rows.values("pk"), **{f"{name}__isnull": False})
            for pk, code in owners.values_list("pk", _path(kind, name)):
                linked[name][pk].append(code)
    records = []
    for pk, *values in found:
        fields: dict[str, Any] = dict(zip(columns, values, strict=True)) | {
            name: tuple(sorted(linked[name][pk])) for name in lists
        }
        fields |= {
            name: Amount(text_of(fields[name])) for name, text_of in kind.amounts.items() if fields[name] is not None
        }
        records.append(kind.shape(**fields))
    return records


def get(kind: RecordKind[R], key: object) -> R:
    for record in load(kind, rows_of(kind).filter(**{kind.key: key})):
        return record
    raise kind.not_found(key)


def to_row(kind: RecordKind[R], record: R) -> models.Model:
    """Make a record's row without its links, which need the other tables."""
    values = {name: getattr(record, name) for name in kind.fields if name not in kind.links}
    values |= {name: values[name] and values[name].millionths for name in kind.amounts}
    row = kind.model(**values)
    row.pk = row.pk or None  # A new contract has no id yet.
    return row


def write_rows(kind: RecordKind[R], records: Sequence[R]) -> list[Any]:
    """Insert or update the records' rows, and give their keys."""
    columns, _ = _split(kind)
    rows = [to_row(kind, record) for record in records]
    for name in kind.links.keys() & columns:
        pk_of = _pk_finder(kind.links[name].to)
        for row, record in zip(rows, records, strict=True):
            setattr(row, f"{name}_id", pk_of(getattr(record, name)))
    for row in rows:
        for name, value in kind.row_defaults().items():
            setattr(row, name, value)
    changing = [name for name in columns if name != kind.key]
    kind.model._default_manager.bulk_create(
        rows, ROWS_PER_STATEMENT, update_conflicts=True, unique_fields=[kind.key], update_fields=changing
    )
    return [getattr(row, kind.key) for row in rows]


def write_lists(kind: RecordKind[R], changes: Sequence[tuple[R | None, R]]) -> None:
    """Bring the many-to-many tables up to date, once the rows of every kind are written."""
    for name in _split(kind)[1]:
        changed = [(old, new) for old, new in changes if (getattr(old, name) if old else ()) != getattr(new, name)]
        if not changed:
            continue
        through, other = getattr(kind.model, name).through, kind.links[name].to
        link = getattr(kind.model, name)
        columns = link.field.m2m_column_name(), link.field.m2m_reverse_name()
        own_column, other_column = columns[::-1] if link.reverse else columns
        own_pk, other_pk = _pk_finder(kind), _pk_finder(other)
        through.objects.filter(
            **{f"{own_column}__in": [own_pk(kind.key_of(new)) for old, new in changed if old]}
        ).delete()
        pairs = [(own_pk(kind.key_of(new)), other_pk(code)) for _, new in changed for code in getattr(new, name)]
        Table(through, (own_column, other_column)).write(pairs)


@cache
def _split(kind: RecordKind[Any]) -> tuple[list[str], list[str]]:
    """Give the fields that are columns of the kind's own table, and those that are lists of links."""
    lists = [name for name in kind.links if kind.model._meta.get_field(name).many_to_many]
    return [name for name in kind.fields if name not in lists], lists


def _path(kind: RecordKind[Any], name: str) -> str:
    return f"{name}__{kind.links[name].to.key}" if name in kind.links else name


def _pk_finder(kind: RecordKind[Any]) -> Callable[[Any], Any]:
    """Give a function from a record's key to its row's primary key. The two differ only for a product."""
    if kind.model._meta.pk.name == kind.key:
        return lambda key: key
    return dict(rows_of(kind).values_list(kind.key, "pk")).get
