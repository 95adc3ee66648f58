"""The probe finds out whether the database would store a turn, at times when no turn shows it."""

import logging
import secrets
import time
from contextlib import suppress

from django.db import Error as DatabaseError
from django.db import connection, transaction
from psycopg.errors import LockNotAvailable

from base.errors import Refusal
from journal import head
from journal.database import drop_suspect_connection
from journal.journal import PATIENCE_SECONDS, Journal
from journal.turn import EVENTS, Entry

logger = logging.getLogger(__name__)

PROBE_SECONDS = 2.0
RECOVERY_BYTES = 262_144
"""After a failure the probe writes more than an order does, or the last free bytes of a disk would pass for room."""


class WriteProbe:
    def __init__(self, journal: Journal) -> None:
        self._journal, self._tally = journal, journal.tally
        self._began_at: float | None = None

    @property
    def is_stuck(self) -> bool:
        """Say whether the probe has waited for longer than a command may."""
        began_at = self._began_at
        return began_at is not None and time.monotonic() - began_at > PATIENCE_SECONDS

    def probe(self) -> None:
        """Try a write, unless a turn has just been stored. The outcome goes to the journal's tally."""
        if self._tally.is_storing and time.monotonic() - self._tally.stored_at < PROBE_SECONDS:
            return
        self._began_at = time.monotonic()
        try:
            drop_suspect_connection()
            connection.ensure_connection()  # Wait for the pool before taking the mutex, which orders need.
            with self._journal.mutex.held(timeout=PATIENCE_SECONDS):
                self._write(0 if self._tally.is_storing else RECOVERY_BYTES)
                if not self._tally.is_storing:
                    logger.warning("The database stores changes again.")
                self._tally.stored()
        except (Refusal, DatabaseError) as error:
            was_storing = self._tally.is_storing
            self._tally.not_stored(error)
            if was_storing:
                logger.error("The database stores no changes: %s", error)
            # On a busy server the probe never reaches the lock, as turns that wait for it keep the mutex.
            if isinstance(error, Refusal) or isinstance(error.__cause__, LockNotAvailable):
                self._name_lock_holders()
            if not connection.in_atomic_block:
                connection.close()
        finally:
            self._began_at = None

    @staticmethod
    def _name_lock_holders() -> None:
        """Nothing can take the lock from a frozen process of PostgreSQL, so the administrator must be told which."""
        with suppress(DatabaseError):
            for pid in head.lock_holders():
                logger.error("PostgreSQL's process %d keeps the journal's lock. If it is frozen, resume it.", pid)

    @staticmethod
    def _write(size: int) -> None:
        """Take the turns' lock, and commit an event together with its deletion. No reader ever sees it."""
        with transaction.atomic(durable=True), connection.cursor() as cursor:
            last, _ = head.lock()
            filler = secrets.token_urlsafe(size)  # It is random so that PostgreSQL cannot compress it.
            EVENTS.write([Entry(last.seq + 1, "", "probe", filler, 0, "", None, last.at)])
            cursor.execute("DELETE FROM journal_event WHERE seq = %s", [last.seq + 1])
