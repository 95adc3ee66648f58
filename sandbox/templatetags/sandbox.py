"""Error pages are rendered without a request, so templates learn from a tag that the exchange is a sandbox."""

from django import template

from base.services import service
from journal.journal import Journal
from sandbox.pages.access import known_setup
from sandbox.pages.clock_state import clock_state

register = template.Library()


@register.simple_tag
def current_sandbox() -> dict[str, object] | None:
    if setup := known_setup():
        return {"is_copy": setup.is_copy, "clock": lambda: clock_state(service(Journal))}
    return None
