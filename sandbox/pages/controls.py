"""Operators move the clock from the header of every page, and reset the sandbox after a confirmation."""

from datetime import timedelta
from functools import partial

from django import forms
from django.http import HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.utils import timezone

from base.clock import instant_text, next_hour
from base.current_request import step_aside
from base.errors import MALFORMED, Refusal
from base.services import service
from journal.journal import read_head
from members.access import PageRequest
from members.directory import Caller
from sandbox.clock.driver import MAX_ADVANCE, MAX_SPEED, ClockDriver
from sandbox.refusals import ADVANCE_STOPPED
from sandbox.reset.resetter import Resetter
from webgui.common import fields
from webgui.common.action_pages import ConfirmationPage, OwnTurn
from webgui.common.forms import ShownRecord

SPEEDS = ((0, "Pause"), (1, "1×"), (10, "10×"), (60, "60×"), (600, "600×"), (3_600, "3,600×"))  # noqa: RUF001
STEPS = ((10, "10 s"), (60, "1 min"), (900, "15 min"), (3_600, "1 h"), (21_600, "6 h"), (86_400, "24 h"))

CONSEQUENCES = (
    "The market and the clock go back to the sandbox's first start. This cannot be undone.",
    "All orders, trades, scores and changes of the set-up since then are lost, for every member.",
    "Logins and tokens stay. Every socket is closed, and programs must start again from a snapshot.",
)


class ClockForm(forms.Form):
    """Each control sends one of these fields."""

    speed = forms.FloatField(label="The speed", min_value=0, max_value=MAX_SPEED, required=False)
    advance = forms.IntegerField(min_value=0, max_value=MAX_ADVANCE // timedelta(seconds=1), required=False)
    to = fields.InstantField(label="Advance to", required=False)


def clock(request: PageRequest, caller: Caller) -> HttpResponse:
    """Give the controls, or carry one out and say how that went."""
    if request.method != "POST":
        context = {
            "speeds": SPEEDS,
            "steps": STEPS,
            "to": f"{timezone.localtime(next_hour(request.now)):%Y-%m-%d %H:%M}",
        }
        return render(request, "sandbox/controls.html", context)
    outcome = partial(render, request, "sandbox/outcome.html")
    form = ClockForm(request.POST)
    if not form.is_valid():
        faults = (f"{field.label}: {error}" for field in form for error in field.errors)
        return outcome({"text": " ".join(faults), "style": "danger"})
    try:
        return outcome({"text": _move(request, form), "style": "success"})
    except Refusal as refusal:
        return outcome({"text": refusal.message, "style": "warning" if refusal.reason is ADVANCE_STOPPED else "danger"})


def _move(request: PageRequest, form: ClockForm) -> str:
    speed, seconds, to = (form.cleaned_data[name] for name in ("speed", "advance", "to"))
    if sum(value is not None for value in (speed, seconds, to)) != 1:
        raise MALFORMED(cause="it needs one speed, step or instant")
    step_aside()  # An advance can take minutes, in which operators' other requests go on.
    if speed is not None:
        service(ClockDriver).set_speed(speed)
        return ""
    service(ClockDriver).advance(to or timedelta(seconds=seconds))
    return f"Advanced to {instant_text(request.journal.clock.now())}."


def reset(request: PageRequest, caller: Caller) -> HttpResponse:
    """A confirmation counts only in its own epoch, so sending it twice resets once."""
    epoch = ShownRecord("The sandbox", lambda: read_head().epoch)
    page = ConfirmationPage(
        request, "Reset the sandbox?", [], "Reset", lambda: CONSEQUENCES, record=epoch, back=reverse("home")
    )

    def run() -> str:
        page.form.check_revision()
        step_aside()  # Reads would otherwise give way to it, while it waits for them.
        service(Resetter).reset()
        return f"The sandbox was reset to {instant_text(request.journal.clock.now())}."

    return page.respond(OwnTurn(run), lambda done: done)
