"""The exchange's throttling settings."""

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from base.services import service
from journal.journal import Journal
from members.access import page
from members.directory import Caller, Directory
from members.roles import Right
from throttling.actions.settings import ThrottlingSettingsChange, change_settings
from throttling.gate import Gate
from throttling.models import Settings
from throttling.rule import MAX_SECONDS, MAX_THRESHOLD
from webgui.cells import address
from webgui.forms import ActionForm, under


def _bucket(label: str) -> forms.IntegerField:
    help_text = "For a rule that is saved with no bucket. Stored rules keep theirs."
    return forms.IntegerField(label=label, help_text=help_text, min_value=1, max_value=MAX_SECONDS)


class SettingsForm(ActionForm):
    short_bucket = under("Buckets", _bucket("Short rule (s)"))
    long_bucket = _bucket("Long rule (s)")
    suspension_threshold = under(
        "Protective suspension",
        forms.IntegerField(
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
        forms.BooleanField(
            label="Let every message through",
            help_text="Nothing is counted, refused or suspended, and every restriction ends. "
            "Afterwards all counts start from zero.",
            required=False,
        ),
    )
    revision = forms.IntegerField(widget=forms.HiddenInput)


@page(Right.SUPERVISE)
def settings_page(request: HttpRequest, caller: Caller) -> HttpResponse:
    if request.method == "POST":
        service(Journal).references[Directory].require(caller, Right.OPERATE)
    settings = Settings.current()
    form = SettingsForm(request.POST or None, initial=forms.model_to_dict(settings))
    for field in form.fields.values():
        field.disabled = not caller.may(Right.OPERATE)
    saved = form.submit(lambda turn: change_settings(turn, actor=caller, change=form.read(ThrottlingSettingsChange)))
    if saved:
        service(Gate).tick()
        is_same = saved.revision == settings.revision
        messages.success(request, "Nothing was different." if is_same else "The throttling settings were saved.")
        return redirect("throttling-settings")
    back = address("throttling-rules")
    context = {
        "form": form,
        "title": "Throttling settings",
        "back": back,
        "is_read_only": not caller.may(Right.OPERATE),
    }
    warnings = [("Pass-through is on: no member is throttled.", None)] if settings.pass_through else []
    return render(request, "webgui/form.html", context | {"warnings": warnings, "crumbs": [("Throttling rules", back)]})
