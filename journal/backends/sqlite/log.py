"""Checkpoints of SQLite's write-ahead log that never overlap a write.

Before 3.51.3, SQLite loses committed rows if one connection checkpoints while another's commit resets the log
(the "WAL-reset bug" in sqlite.org/wal.html). So automatic checkpoints are off, and ours run only while a second
connection holds the write lock. The modes that take that lock themselves would not do, because they go on without it
when it is busy. The checkpoint of a closing connection is safe: it runs only if no other connection is open.
"""

import logging
import sqlite3
import threading
from contextlib import closing
from pathlib import Path

logger = logging.getLogger(__name__)

CHECKPOINT_BYTES = 16 * 1_048_576
"""The log is checkpointed once it is longer than this. Writers wait for the checkpoint."""
RETRY_BYTES = 4 * 1_048_576
"""A reader can keep the log from being reset. The next checkpoint then waits until the log has grown by this much."""


class WriteAheadLog:
    """The connections of a process share one of these for each database's log."""

    def __init__(self, database: Path) -> None:
        self._database, self._file = database, Path(f"{database}-wal")
        self._checkpointing = threading.Lock()
        self._size_at_checkpoint = 0

    @staticmethod
    def configure(connection: sqlite3.Connection) -> None:
        connection.execute("PRAGMA wal_autocheckpoint=0")
        # A reset cuts the file back to this size, so a longer file means a longer log.
        connection.execute(f"PRAGMA journal_size_limit={CHECKPOINT_BYTES}")

    def checkpoint_if_due(self, connection: sqlite3.Connection) -> None:
        """Checkpoint through a connection that is in no transaction. If another is writing, a later call does it."""
        with self._checkpointing:
            size = self._size()
            if size <= CHECKPOINT_BYTES:
                self._size_at_checkpoint = 0
                return
            if abs(size - self._size_at_checkpoint) < RETRY_BYTES:
                return
            try:
                with closing(sqlite3.connect(self._database, timeout=0, isolation_level=None)) as guard:
                    guard.execute("BEGIN IMMEDIATE")
                    connection.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()
            except sqlite3.Error as error:
                if error.sqlite_errorname.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
                    return
                logger.error("Cannot copy the write-ahead log into the database: %s", error)
            self._size_at_checkpoint = size

    def _size(self) -> int:
        try:
            return self._file.stat().st_size
        except FileNotFoundError:
            return 0
