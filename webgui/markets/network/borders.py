"""These pages disable all borders at once, and enable them again."""

from functools import partial

from django.http import HttpResponse

from base.text import counted
from markets.models import BorderHalt
from markets.network import switching
from markets.network.borders import Network
from members.access import PageRequest
from members.directory import Caller
from members.roles import Right
from webgui.common.action_pages import ConfirmationPage
from webgui.common.cells import address
from webgui.common.forms import ShownRecord
from webgui.common.routes import page_at


@page_at("borders/disable/", Right.OPERATE, {"enable": False}, name="borders-disable")
@page_at("borders/enable/", Right.OPERATE, {"enable": True}, name="borders-enable")
def switch(request: PageRequest, caller: Caller, *, enable: bool) -> HttpResponse:
    def consequences() -> list[str]:
        network = request.journal.references[Network]
        switching.check_switch(network, enable=enable)
        borders = counted(sum(border.is_enabled for border in network.borders.values()), "interconnector")
        if enable:
            return [
                f"This opens {borders}. Orders that cross between areas then trade at once, as far as capacity allows.",
                "An interconnector that was disabled by itself stays so.",
            ]
        return [
            f"This closes {borders}, so no new trade crosses a border.",
            "Trading goes on within each area. Orders, trades, flows and capacities stay as they are.",
        ]

    shown = ShownRecord("the state of the borders", lambda: list(BorderHalt.objects.all()))
    verb, style = ("Enable", "btn-primary") if enable else ("Disable", "btn-danger")
    crumbs = [("Interconnectors", address("interconnectors"))]
    question = ConfirmationPage(request, f"{verb} all borders?", crumbs, verb, consequences, record=shown, style=style)
    action = partial(switching.switch_borders, actor=caller, enable=enable)
    return question.respond(action, f"Trading across borders is {verb.lower()}d.")
