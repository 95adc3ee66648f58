"""These pages show and change when cash limits are reset, and reset them on demand."""

from collections.abc import Iterator
from datetime import datetime
from functools import partial

from django.conf import settings as configured
from django.http import HttpResponse
from django.shortcuts import render
from msgspec.structs import asdict

from base.clock import instant_text, trading_day
from base.text import counted
from base.wire import WEEKDAYS
from journal.journal import Journal
from journal.turn import Turn
from members.access import PageRequest
from members.directory import SYSTEM, Caller, Directory
from members.roles import Right
from risk.actions import resets, settings
from risk.models import MAX_LIMITS, CashLimit, LimitReset, RiskSettings
from risk.policy import RiskPolicy
from risk.queries import breaches_at_reset, cash_currencies, live_limits
from webgui.common.action_pages import ConfirmationPage, FormPage
from webgui.common.cells import Button, address
from webgui.common.fields import TimeField, WholeNumberField, several, under
from webgui.common.forms import ActionForm, ShownRecord, breach_warning
from webgui.common.routes import page_at

CRUMBS = [("Settlement calendar", "/calendar/")]
DAY_NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
RESETS_AHEAD = 5
RESETS_BEHIND = 10


class CalendarForm(ActionForm):
    reset_time = TimeField(label="Reset at", help_text=f"In {configured.TIME_ZONE}.")
    weekdays = several("Weekdays", "On any other day, and on a holiday, trades go on counting until the next reset.")
    max_internal_limits = under(
        "Cash limits of one member",
        WholeNumberField(
            label="Internal, at most",
            help_text=f"Of {MAX_LIMITS}. The rest are for the clearing house. No existing limit is removed.",
            min_value=0,
            max_value=MAX_LIMITS,
        ),
    )


@page_at("calendar/", Right.READ_CASH, name="calendar", menu=("Risk", 60, "Calendar"))
def overview(request: PageRequest, caller: Caller) -> HttpResponse:
    def who(reset: LimitReset) -> str:
        if reset.actor == SYSTEM.code:
            return "The exchange"
        return reset.actor if caller.may(Right.SUPERVISE) else "An operator"

    with request.journal.reading() as references:
        policy = references[RiskPolicy]
        recent = [(reset.at, who(reset)) for reset in LimitReset.objects.order_by("-id")[:RESETS_BEHIND]]
    buttons = [Button("Edit", address("calendar-edit"), "btn-primary"), Button("Reset now", address("calendar-reset"))]
    context = {
        "policy": policy,
        "weekdays": [DAY_NAMES[day] for day in sorted(policy.calendar.weekdays)],
        "ahead": list(_ahead(policy, request.now)),
        "recent": recent,
        "buttons": buttons if caller.may(Right.OPERATE) else (),
    }
    return render(request, "risk/calendar.html", context)


def _ahead(policy: RiskPolicy, now: datetime) -> Iterator[datetime]:
    """Yield the times of the next resets. A reset that is overdue runs now."""
    at = max(policy.next_reset_at, now)
    for _ in range(RESETS_AHEAD):
        yield at
        at = policy.calendar.next_reset_after(at)


@page_at("calendar/edit/", Right.OPERATE, name="calendar-edit")
def edit(request: PageRequest, caller: Caller) -> HttpResponse:
    def change(turn: Turn) -> RiskSettings:
        return settings.change_settings(turn, actor=caller, change=form.read(settings.RiskSettingsChange))

    shown = ShownRecord("the settlement calendar", RiskSettings.current, lambda row: row.revision)
    form = CalendarForm(request.POST or None, initial=asdict(settings.as_change(shown.value)))
    form.offer("weekdays", list(zip(WEEKDAYS, DAY_NAMES, strict=True)))
    editor = FormPage(request, "Edit the settlement calendar", CRUMBS, form, record=shown)
    return editor.respond(change, "The settlement calendar was saved.")


@page_at("calendar/reset/", Right.OPERATE, name="calendar-reset")
def reset(request: PageRequest, caller: Caller) -> HttpResponse:
    shown = ShownRecord("the cash limits by a reset", LimitReset.objects.order_by("id").last)
    consequences = partial(_consequences, request.journal)
    question = ConfirmationPage(request, "Reset all cash limits now?", CRUMBS, "Reset now", consequences, record=shown)
    return question.respond(lambda turn: resets.reset_limits(turn, actor=caller), "The cash limits were reset.")


def _consequences(journal: Journal) -> list[str]:
    with journal.reading() as references:
        now = journal.clock.now()
        today, following = trading_day(now), references[RiskPolicy].calendar.next_reset_after(now)
        waiting = sum(row.is_waiting for row in live_limits().filter(activation=CashLimit.Activation.DEFERRED))
        expired = live_limits().filter(valid_to__lt=today).count()
        breaches = breaches_at_reset(today, references[Directory].member_is_active, cash_currencies(references))
        warning = breach_warning(breaches) if breaches else "With the orders as they are, it breaches no member."
    return [
        "Every member's trades so far stop counting against its cash limits. This cannot be undone.",
        f"It puts {counted(waiting, 'deferred change')} in force, archives {counted(expired, 'expired limit')}, "
        "and chooses each member's limit anew for today.",
        f"Active orders go on counting. {warning}",
        f"The scheduled reset at {instant_text(following)} still runs.",
    ]
