"""Django's database sessions, written between turns."""

from django.contrib.sessions.backends import db

from journal.journal import between_turns


class SessionStore(db.SessionStore):
    def save(self, must_create: bool = False) -> None:
        if self.session_key is None:
            self.create()  # This calls `save` again, with a key.
            return
        with between_turns():
            super().save(must_create)

    def delete(self, session_key: str | None = None) -> None:
        with between_turns():
            super().delete(session_key)
