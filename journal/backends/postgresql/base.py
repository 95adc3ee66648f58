"""Django's PostgreSQL backend, which replaces its connections when one has been given up."""

import math
from collections.abc import Iterable
from typing import Any, Self

from django.db.backends.postgresql import base, schema

from journal.backends.postgresql.deadline import WatchedConnection, statement_limit


class DatabaseSchemaEditor(schema.DatabaseSchemaEditor):
    """A migration's statements may take any time."""

    def __enter__(self) -> Self:
        editor = super().__enter__()
        self._no_limit = statement_limit(math.inf)
        self._no_limit.__enter__()
        return editor

    def __exit__(self, *raised: Any) -> None:
        try:
            super().__exit__(*raised)
        finally:
            self._no_limit.__exit__(None, None, None)


class DatabaseWrapper(base.DatabaseWrapper):
    SchemaEditorClass = DatabaseSchemaEditor

    def check_constraints(self, table_names: Iterable[str] | None = None) -> None:
        """After a restore, one statement checks every row."""
        with statement_limit(math.inf):
            super().check_constraints(table_names)

    def close_if_suspect(self) -> None:
        if self.connection is not None and not self.in_atomic_block and self.connection.is_suspect:
            self.close()


def _replace_pooled_connections() -> None:
    """Replace the pooled connections, or each frozen one would hold up another caller."""
    for pool in list(DatabaseWrapper._connection_pools.values()):  # type: ignore[attr-defined]
        pool.drain()


WatchedConnection.on_give_up.append(_replace_pooled_connections)
