"""This page shows and changes the thresholds of surveillance."""

import msgspec
from django.http import HttpResponse

from members.access import PageRequest
from members.directory import Caller
from members.roles import Right
from reports.surveillance.actions import change_settings
from reports.surveillance.models import Settings
from reports.surveillance.schemas import SurveillanceSettingsChange, show_settings
from webgui.common.action_pages import FormPage
from webgui.common.cells import address
from webgui.common.fields import WholeNumberField, amount, under
from webgui.common.forms import ActionForm, ShownRecord
from webgui.common.routes import page_at
from webgui.reports.alerts import CRUMBS

_TYPES = {
    field.name: field.type
    for field in msgspec.inspect.type_info(SurveillanceSettingsChange).fields  # type: ignore[attr-defined]
}


def _whole(name: str, label: str, help_text: str) -> WholeNumberField:
    return WholeNumberField(label=label, help_text=help_text, min_value=_TYPES[name].ge, max_value=_TYPES[name].le)


class SettingsForm(ActionForm):
    episode_minutes = _whole("episode_minutes", "Episode (minutes)", "After a longer pause, a new alert is raised.")
    round_trip_seconds = under("Round trip", _whole("round_trip_seconds", "Within (s)", "Both ways lie in this time."))
    round_trip_quantity_percent = _whole(
        "round_trip_quantity_percent", "Quantities within (%)", "The two ways' MW differ by no more."
    )
    round_trip_price_percent = _whole(
        "round_trip_price_percent", "Prices within (%)", "Their average prices differ by no more."
    )
    spoofing_quantity = under("Spoofing", amount("Withdrawn (MW)", "A member's orders on one side count together."))
    spoofing_seconds = _whole("spoofing_seconds", "After a trade (s)", "The orders are withdrawn within this time.")
    spoofing_ratio = _whole("spoofing_ratio", "Times the traded MW", "At least so many times as much is withdrawn.")
    spoofing_price_move = amount("Moved away by, per MWh", "An order that retreats this far counts as withdrawn.")
    close_minutes = under(
        "Marking the close",
        _whole("close_minutes", "Before the close (minutes)", "The settlement window is always watched too."),
    )
    close_move_percent = _whole("close_move_percent", "Move (%)", "The price moves by at least this share.")
    close_price_move = amount("Move, per MWh", "It also moves by at least this much, which matters near zero.")


@page_at("alerts/settings/", Right.SUPERVISE, name="surveillance-settings")
def settings_page(request: PageRequest, caller: Caller) -> HttpResponse:
    shown = ShownRecord("the surveillance settings", Settings.current, lambda row: row.revision)
    form = SettingsForm(request.POST or None, initial=msgspec.structs.asdict(show_settings(shown.value)))
    return FormPage(request, "Thresholds", CRUMBS, form, record=shown, right_to_save=Right.OPERATE).respond(
        lambda turn: change_settings(turn, actor=caller, change=form.read(SurveillanceSettingsChange)),
        lambda saved: (
            "Nothing was changed." if saved.revision == shown.value.revision else "The thresholds were saved."
        ),
        then=address("surveillance-settings"),
    )
