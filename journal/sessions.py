"""Django's database sessions, taking their turn to write.

SQLite's write lock is not fair: under a flood of orders a login would never get it.
"""

from contextlib import AbstractContextManager

from django.contrib.sessions.backends import db

from base.services import service
from journal.journal import PATIENCE_SECONDS, Journal


def between_turns() -> AbstractContextManager[None]:
    return service(Journal).mutex.held(timeout=PATIENCE_SECONDS)


class SessionStore(db.SessionStore):
    def save(self, must_create: bool = False) -> None:
        if self.session_key is None:
            self.create()  # Comes back here with a key.
            return
        with between_turns():
            super().save(must_create)

    def delete(self, session_key: str | None = None) -> None:
        with between_turns():
            super().delete(session_key)
