"""What the layout shows on every page."""

from django.conf import settings
from django.http import HttpRequest

from base.clock import to_ms
from base.services import service
from journal.journal import Journal
from members.roles import RIGHTS


def layout(request: HttpRequest) -> dict[str, object]:
    user = getattr(request, "user", None)
    if user is None or not user.is_authenticated:
        return {}
    return {
        "may": {right.name.lower(): True for right in RIGHTS[user.role]},
        "clock_ms": to_ms(service(Journal).clock.now()),
        "time_zone": settings.TIME_ZONE,
    }
