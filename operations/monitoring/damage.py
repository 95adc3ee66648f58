"""Watches for a damaged database, in a thread of its own, because a check takes as long as reading the database."""

import logging
import threading
import time

from django.db import Error as DatabaseError
from django.db import connection

from journal import integrity
from journal.tally import TurnTally

logger = logging.getLogger(__name__)

LEAST_PAUSE_SECONDS = 10.0
PAUSE_FACTOR = 100
"""The pause after a check is this many times as long as the check, so checks take a hundredth of a core."""
LOOK_SECONDS = 1.0
WAIT_SECONDS = 1.0
"""How long a start or a stop waits for a check. That of a large database goes on in the background."""


class DamageWatch:
    """Checks SQLite's file from time to time, and either database when a turn has met damage."""

    def __init__(self, turns: TurnTally) -> None:
        self._turns = turns
        self._is_confirmed = False
        self._cleared = 0
        """How many of the turns' damage errors were followed by a check that found nothing."""
        self._check_at = 0.0
        self._has_looked, self._stopping = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._watch, name="damage", daemon=True)

    @property
    def is_damaged(self) -> bool:
        return self._is_confirmed or self._turns.damage_errors > self._cleared

    def start(self) -> None:
        self._thread.start()
        self._has_looked.wait(WAIT_SECONDS)

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join(WAIT_SECONDS)

    def _watch(self) -> None:
        while not self._stopping.is_set():
            is_news = self.is_damaged and not self._is_confirmed
            if is_news or (time.monotonic() >= self._check_at and (self.is_damaged or connection.vendor == "sqlite")):
                self._check()
            self._has_looked.set()
            self._stopping.wait(LOOK_SECONDS)

    def _check(self) -> None:
        began_at, errors = time.monotonic(), self._turns.damage_errors
        try:
            if self.is_damaged:
                integrity.check_everything()
            else:
                integrity.check_pages()
        except integrity.Damaged as damage:
            if not self._is_confirmed:
                logger.error("%s %s", damage, integrity.REMEDY)
            self._is_confirmed = True
        except DatabaseError:
            pass  # The feed and the write probe report a database that does not answer.
        else:
            self._is_confirmed, self._cleared = False, errors
        finally:
            connection.close()  # The next check must read the disk, not this connection's cache.
        now = time.monotonic()
        self._check_at = now + max(LEAST_PAUSE_SECONDS, PAUSE_FACTOR * (now - began_at))
