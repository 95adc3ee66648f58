"""The operator's System page."""

from contextlib import suppress

from django.db import InterfaceError, OperationalError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.template.loader import render_to_string
from django.views.decorators.http import require_GET

from base.services import service
from members.access import page
from members.directory import Caller
from members.roles import Right
from operations.monitoring.health import TROUBLE
from operations.monitoring.monitor import Monitor
from webgui.common.routes import add_menu_entry, add_page

REFRESH_SECONDS = 5
TITLES = {
    "database": "Database",
    "redis": "Redis",
    "servers": "Servers",
    "workers": "Workers",
    "beat": "Beat",
    "tasks": "Recurring tasks",
    "broker": "Broker",
}
LINK_STATES = {"down": "Not connected", "standing_by": "Standing by", "active": "Active", None: "\N{EN DASH}"}


@require_GET
def system_page(request: HttpRequest) -> HttpResponse:
    """Logins are in the database. Without it nobody is known, so this tells no more than `/readyz` tells anyone."""
    if service(Monitor).database.answers:
        with suppress(OperationalError, InterfaceError):
            return _for_operator(request)
    headers = {"Cache-Control": "no-store"}
    if "HX-Request" in request.headers:  # htmx would leave the last good news on show after a 503.
        return HttpResponse(render_to_string("operations/no_database_note.html"), headers=headers)
    headers["Refresh"] = str(REFRESH_SECONDS)
    return HttpResponse(render_to_string("operations/no_database.html"), status=503, headers=headers)


@page(Right.SUPERVISE)
def _for_operator(request: HttpRequest, caller: Caller) -> HttpResponse:
    system = service(Monitor).system()
    context = {
        "system": system,
        "parts": [(TITLES[part.name], part) for part in system.parts],
        "in_trouble": [TITLES[part.name] for part in system.parts if part.state in TROUBLE],
        "processes": [(each, each.memory_bytes // 2**20, LINK_STATES[each.broker]) for each in system.processes],
        "has_broker": any(part.name == "broker" for part in system.parts),
        "refresh_seconds": REFRESH_SECONDS,
    }
    return render(
        request, "operations/panel.html" if "HX-Request" in request.headers else "operations/page.html", context
    )


add_page("system/", system_page, name="system")
add_menu_entry("Exchange", 10, "System", "system", Right.SUPERVISE)
