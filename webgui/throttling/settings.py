"""This page shows and changes the exchange's throttling settings."""

from django import forms
from django.http import HttpResponse

from members.access import PageRequest
from members.directory import Caller
from members.roles import Right
from throttling.actions.settings import ThrottlingSettingsChange, change_settings
from throttling.models import Settings
from throttling.rule import MAX_SECONDS, MAX_THRESHOLD
from webgui.common.cells import address
from webgui.common.fields import WholeNumberField, checkbox, under
from webgui.common.forms import ActionForm, ShownRecord
from webgui.common.routes import page_at
from webgui.throttling.rule_editing import CRUMBS, UNCHANGED, ThrottlingPage


def _bucket(label: str) -> WholeNumberField:
    help_text = "For a rule that is saved with no bucket. Stored rules keep theirs."
    return WholeNumberField(label=label, help_text=help_text, min_value=1, max_value=MAX_SECONDS)


class SettingsForm(ActionForm):
    short_bucket = under("Buckets", _bucket("Short rule (s)"))
    long_bucket = _bucket("Long rule (s)")
    suspension_threshold = under(
        "Protective suspension",
        WholeNumberField(
            label="Messages a second",
            help_text="A user whose order messages reach this is suspended until an operator activates it. "
            "If blank, nobody is.",
            min_value=1,
            max_value=MAX_THRESHOLD,
            required=False,
        ),
    )
    pass_through = under(
        "Pass-through",
        checkbox(
            "Let every message through",
            "Nothing is counted, refused or suspended, and every restriction ends. "
            "Afterwards all counts start from zero.",
        ),
    )


@page_at("throttling/settings/", Right.SUPERVISE, name="throttling-settings")
def settings_page(request: PageRequest, caller: Caller) -> HttpResponse:
    shown = ShownRecord("the throttling settings", Settings.current, lambda row: row.revision)
    form = SettingsForm(request.POST or None, initial=forms.model_to_dict(shown.value))
    editor = ThrottlingPage(request, "Throttling settings", CRUMBS, form, record=shown, right_to_save=Right.OPERATE)
    if shown.value.pass_through:
        editor.warn("Pass-through is on: no member is throttled.")
    return editor.respond(
        lambda turn: change_settings(turn, actor=caller, change=form.read(ThrottlingSettingsChange)),
        lambda saved: UNCHANGED if saved.revision == shown.value.revision else "The throttling settings were saved.",
        then=address("throttling-settings"),
    )
