"""Bulk writes, for either database."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import msgspec
from django.db import connection, models

from base.wire import encode

ROWS_PER_STATEMENT = 5_000
_SQLITE_ROWS = "(SELECT value FROM json_each(%(rows)s) LIMIT -1 OFFSET 0)"
"""The offset keeps this a subquery. If SQLite merged it into the outer query, it would copy a row for each column."""


class Table:
    """A table writes thousands of a model's rows in one statement.

    The rows travel as one JSON array, which the database takes apart. That skips the ORM's work for
    each value, and the thread gives up the interpreter's lock once instead of once for each row.
    """

    def __init__(self, model: type[models.Model], columns: Sequence[str], *, update: Sequence[str] = ()):
        """`columns` name a row's values in order. A row whose key exists sets those in `update`."""
        self._model = model
        self._columns = columns
        self._update = update

    def write(self, rows: Sequence[tuple[object, ...] | msgspec.Struct]) -> None:
        self._run(self._insert, rows)

    def amend(self, rows: Sequence[tuple[object, ...]]) -> None:
        """Set the other columns of the rows that the first one names."""
        self._run(self._amendment, rows)

    @staticmethod
    def _run(statement: str, rows: Sequence[object]) -> None:
        for start in range(0, len(rows), ROWS_PER_STATEMENT):
            with connection.cursor() as cursor:
                # Unless the parameter is named, Django searches the long statement with a regular expression.
                cursor.execute(statement, {"rows": encode(rows[start : start + ROWS_PER_STATEMENT]).decode()})

    @cached_property
    def _select(self) -> str:
        field_of = {field.attname: field for field in self._model._meta.concrete_fields}
        values = [f"{self._value(field_of[name], index)} AS c{index}" for index, name in enumerate(self._columns)]
        rows = "jsonb_array_elements(%(rows)s::jsonb)" if connection.vendor == "postgresql" else _SQLITE_ROWS
        return f"SELECT {', '.join(values)} FROM {rows}"

    @cached_property
    def _insert(self) -> str:
        meta, quote = self._model._meta, connection.ops.quote_name
        statement = f"INSERT INTO {meta.db_table} ({', '.join(map(quote, self._columns))}) {self._select} WHERE true"
        if self._update:
            changes = ", ".join(f"{quote(name)} = excluded.{quote(name)}" for name in self._update)
            key = ", ".join(quote(str(field.column)) for field in meta.pk_fields)
            statement += f" ON CONFLICT ({key}) DO UPDATE SET {changes}"
        return statement

    @cached_property
    def _amendment(self) -> str:
        table, (key, *others) = self._model._meta.db_table, map(connection.ops.quote_name, self._columns)
        changes = ", ".join(f"{name} = sent.c{index}" for index, name in enumerate(others, 1))
        return f"UPDATE {table} SET {changes} FROM ({self._select}) AS sent WHERE {table}.{key} = sent.c0"

    @staticmethod
    def _value(field: "models.Field[Any, Any]", index: int) -> str:
        if connection.vendor == "postgresql":
            # A cast to varchar(n) would cut a long text; assigning it fails instead.
            return f"(value->>{index})::{str(field.db_type(connection)).partition('(')[0]}"
        value = f"json_extract(value, '$[{index}]')"
        if isinstance(field, models.DateTimeField):
            return f"replace(rtrim({value}, 'Z'), 'T', ' ')"  # This turns ISO 8601 in UTC into Django's format.
        return value
