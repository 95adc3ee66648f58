"""The settlement calendar: when cash limits are reset, changing that, and a reset on demand."""

from collections.abc import Iterator
from datetime import datetime

from django import forms
from django.conf import settings as configured
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from msgspec.structs import asdict

from base.clock import instant_text, trading_day
from base.services import service
from base.wire import WEEKDAYS
from journal.journal import Journal
from journal.turn import Turn
from markets.listing import Listing
from members.access import page
from members.directory import SYSTEM, Caller, Directory
from members.roles import Right
from risk.actions import resets, settings
from risk.models import MAX_LIMITS, CashLimit, LimitReset, RiskSettings
from risk.policy import RiskPolicy
from risk.queries import breaches_at_reset, live_limits
from webgui.cells import Button, address, counted
from webgui.confirmation import ConfirmationForm, confirm
from webgui.forms import ActionForm, breach_warning, several, under

CRUMBS = [("Settlement calendar", "/calendar/")]
DAY_NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
RESETS_AHEAD = 5
RESETS_BEHIND = 10


class CalendarForm(ActionForm):
    revision = forms.IntegerField(widget=forms.HiddenInput)
    reset_time = forms.TimeField(
        label="Reset at", help_text=f"In {configured.TIME_ZONE}.", widget=forms.TimeInput({"type": "time"}, "%H:%M")
    )
    weekdays = several("Weekdays", "On any other day, and on a holiday, trades go on counting until the next reset.")
    max_internal_limits = under(
        "Cash limits of one member",
        forms.IntegerField(
            label="Internal, at most",
            help_text=f"Of {MAX_LIMITS}. The rest are for the clearing house. No existing limit is removed.",
            min_value=0,
            max_value=MAX_LIMITS,
        ),
    )


@page(Right.READ_CASH)
def overview(request: HttpRequest, caller: Caller) -> HttpResponse:
    def who(reset: LimitReset) -> str:
        if reset.actor == SYSTEM.code:
            return "The exchange"
        return reset.actor if caller.may(Right.SUPERVISE) else "An operator"

    journal = service(Journal)
    with journal.reading() as references:
        policy = references[RiskPolicy]
        recent = [(reset.at, who(reset)) for reset in LimitReset.objects.order_by("-id")[:RESETS_BEHIND]]
    buttons = [Button("Edit", address("calendar-edit"), "btn-primary"), Button("Reset now", address("calendar-reset"))]
    context = {
        "policy": policy,
        "weekdays": [DAY_NAMES[day] for day in sorted(policy.calendar.weekdays)],
        "ahead": list(_ahead(policy, journal.clock.now())),
        "recent": recent,
        "buttons": buttons if caller.may(Right.OPERATE) else (),
    }
    return render(request, "risk/calendar.html", context)


def _ahead(policy: RiskPolicy, now: datetime) -> Iterator[datetime]:
    """One that is overdue runs now."""
    at = max(policy.next_reset_at, now)
    for _ in range(RESETS_AHEAD):
        yield at
        at = policy.calendar.next_reset_after(at)


@page(Right.OPERATE)
def edit(request: HttpRequest, caller: Caller) -> HttpResponse:
    def change(turn: Turn) -> RiskSettings:
        return settings.change_settings(turn, actor=caller, change=form.read(settings.RiskSettingsChange))

    form = CalendarForm(request.POST or None, initial=asdict(settings.as_change(RiskSettings.current())))
    form.offer("weekdays", list(zip(WEEKDAYS, DAY_NAMES, strict=True)))
    if form.submit(change):
        messages.success(request, "The settlement calendar was saved.")
        return redirect("calendar")
    context = {"form": form, "title": "Edit the settlement calendar", "back": address("calendar"), "crumbs": CRUMBS}
    return render(request, "webgui/form.html", context)


@page(Right.OPERATE)
def reset(request: HttpRequest, caller: Caller) -> HttpResponse:
    form = ConfirmationForm(request)
    if form.submit(lambda turn: resets.reset_limits(turn, actor=caller)):
        messages.success(request, "The cash limits were reset.")
        return redirect("calendar")
    verb = Button("Reset now", address("calendar"), "btn-danger")
    return confirm(request, form, title="Reset all cash limits now?", verb=verb, rehearse=_consequences, crumbs=CRUMBS)


def _consequences() -> list[str]:
    journal = service(Journal)
    with journal.reading() as references:
        now = journal.clock.now()
        today, following = trading_day(now), references[RiskPolicy].calendar.next_reset_after(now)
        waiting = sum(row.is_waiting for row in live_limits().filter(activation=CashLimit.Activation.DEFERRED))
        expired = live_limits().filter(valid_to__lt=today).count()
        breaches = breaches_at_reset(today, references[Directory].member_is_active, references[Listing].currencies)
        warning = breach_warning(breaches) if breaches else "With the orders as they are, it breaches no member."
    return [
        "Every member's trades so far stop counting against its cash limits. This cannot be undone.",
        f"It puts {counted(waiting, 'deferred change')} in force, archives {counted(expired, 'expired limit')}, "
        "and chooses each member's limit anew for today.",
        f"Active orders go on counting. {warning}",
        f"The scheduled reset at {instant_text(following)} still runs.",
    ]
