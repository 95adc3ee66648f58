"""Sessions that end when their user is idle, or lacks a second factor that is required."""

from contextlib import suppress
from datetime import timedelta
from typing import Any

from django.contrib.auth import SESSION_KEY
from django.db import OperationalError
from django.http import HttpRequest

from base.clock import real_now
from base.errors import Refusal
from journal import sessions
from journal.journal import between_turns
from members.logins.models import Policy, Session

HAS_FACTOR = "has_factor"
LOGIN_TIME = timedelta(minutes=15)
"""From the right password to the last step of a login."""
ACTIVITY_GRAIN = timedelta(seconds=15)
"""Activity is stored at most this often."""


class SessionStore(sessions.SessionStore):
    _row: Session | None = None

    @classmethod
    def get_model_class(cls) -> type[Session]:
        return Session

    def load(self) -> dict[str, Any]:
        live = Session.objects.filter(pk=self.session_key, expire_date__gt=real_now())
        row = live.select_related("user").first()
        # Asked at each use, because a user's role can change under a session.
        if row is None or (row.user and not row.has_factor and row.user.role in Policy.current().roles_needing_factor):
            self._session_key = None
            return {}
        self._row = row
        return self.decode(row.session_data)

    def create_model_instance(self, data: dict[str, Any]) -> Session:
        now, user = real_now(), data.get(SESSION_KEY)
        return Session(
            session_key=self.session_key or "",
            session_data=self.encode(data),
            expire_date=now + (Policy.current().idle_time if user else LOGIN_TIME),
            user_id=user,
            has_factor=data.get(HAS_FACTOR, False),
            active_at=now,
        )

    def note_activity(self, request: HttpRequest) -> None:
        """Put off the idle time-out, if the request used this session and was not a panel fetching itself."""
        now, row = real_now(), self._row
        is_poll = request.method == "GET" and "HX-Request" in request.headers
        if is_poll or not row or not row.user_id or now - row.active_at < ACTIVITY_GRAIN:
            return
        # The request itself has been served, and the next one tries again.
        with suppress(Refusal, OperationalError):
            expire_date = now + Policy.current().idle_time
            with between_turns():
                Session.objects.filter(pk=row.pk, expire_date__gt=now).update(active_at=now, expire_date=expire_date)
