"""Django's SQLite backend, with a private file and with checkpoints that never overlap a write."""

import json
import sqlite3
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from django.db.backends.sqlite3 import base

from base.text import folded
from journal.backends.sqlite.log import WriteAheadLog

_WRITES = ("BEGIN IMMEDIATE", "INSERT", "UPDATE", "DELETE")
_creating = threading.Lock()


def create_private(path: Path) -> None:
    """Create a missing database file for its owner alone. SQLite gives its -wal and -shm files the same mode."""
    # Closing any descriptor of a file drops the process's locks on it, so this opens no file that SQLite has open.
    with _creating, suppress(OSError):  # If the file cannot be made, SQLite names the cause.
        path.touch(mode=0o600, exist_ok=False)


@cache
def _files(name: str | Path) -> tuple[Path, WriteAheadLog]:
    path = Path(name).resolve()  # SQLite keeps the log beside a link's target.
    return path, WriteAheadLog(path)


def _folded_json(text: str) -> str:
    return folded(json.dumps(json.loads(text), ensure_ascii=False)).encode(errors="replace").decode()


class DatabaseWrapper(base.DatabaseWrapper):
    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.execute_wrappers.append(self._checkpoint_before_writing)

    def get_new_connection(self, conn_params: dict[str, Any]) -> sqlite3.Connection:
        path, self._log = _files(conn_params["database"])
        create_private(path)
        connection: sqlite3.Connection = super().get_new_connection(conn_params)
        self._log.configure(connection)
        connection.create_function("folded", 1, folded, deterministic=True)
        connection.create_function("folded_json", 1, _folded_json, deterministic=True)
        return connection

    def checkpoint_if_due(self) -> None:
        self.ensure_connection()
        if not self.connection.in_transaction:
            self._log.checkpoint_if_due(self.connection)

    def _checkpoint_before_writing(self, execute: Callable[..., Any], sql: str, *arguments: Any) -> Any:
        """Every writer keeps the log short, so a command needs no server beside it."""
        if not self.connection.in_transaction and sql.startswith(_WRITES):
            self._log.checkpoint_if_due(self.connection)
        return execute(sql, *arguments)
