"""The operators' list of sessions, a session's page, and what they can do there."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from django import forms
from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import redirect, render
from django.utils import timezone
from django.utils.html import format_html

from auctions import queries
from auctions.actions import sessions
from auctions.kinds import KINDS
from auctions.models import Auction, BlockOrder, LinearOrder, Result, Session
from auctions.refusals import WRONG_STATE
from auctions.results import actions
from auctions.results.queries import CLEARABLE, UNDER_WAY, Seen, run_of, states_seen_by
from journal.database import snapshot
from members.access import page
from members.directory import Caller
from members.roles import Right
from webgui import filters
from webgui.auction_results import parts
from webgui.auctions.parts import may_open, title_of, url
from webgui.cells import Button, address, buttons, counted
from webgui.confirmation import ConfirmationForm, confirm
from webgui.forms import ActionForm
from webgui.lists import Column, ListPage

State = Session.State


class Step(NamedTuple):
    label: str
    done: str
    style: str
    states: Sequence[str]
    """In which it is offered. The action has the last word."""
    action: Callable[..., Session]
    consequences: Sequence[str] = ()


STEPS = {
    "close": Step(
        "Close",
        "closed",
        "btn-primary",
        [State.OPEN],
        sessions.close,
        ["The gate closes now, and no order can be entered, changed or deleted after that."],
    ),
    "publish": Step(
        "Publish",
        "published",
        "btn-primary",
        [State.CLEARED],
        actions.publish,
        ["Traders see their results, and the payments join today's net amounts.", "This cannot be undone."],
    ),
    "clear": Step(
        "Clear",
        "cleared",
        "btn-primary",
        CLEARABLE,
        actions.request,
        ["The solver looks for prices and volumes. What it finds replaces any earlier result."],
    ),
    "reopen": Step(
        "Reopen",
        "reopened",
        "",
        CLEARABLE,
        sessions.reopen,
        ["Traders can change their orders again, and any result no longer counts."],
    ),
    "replace": Step(
        "Replace",
        "replaced",
        "btn-primary",
        [State.CANCELLED],
        sessions.replace,
        ["A new session opens now, with the same terms and delivery. It has no orders, so members must bid again."],
    ),
    "cancel": Step(
        "Call off the session",
        "cancelled",
        "btn-danger",
        [State.PENDING, State.OPEN, *CLEARABLE],
        sessions.cancel,
        [
            "The session is cancelled: it will have no result, and everyone is told.",
            "This cannot be undone. You can replace it with a new session, in which members must bid again.",
        ],
    ),
}


def auction_filter() -> filters.Choice:
    names = Auction.objects.order_by("name").values_list("name", "name")
    return filters.Choice("Auction", names.all, field_name="auction__name")


def session_columns(route: str) -> list[Column]:
    def link(row: Session) -> str:
        return format_html('<a href="{}">{}</a>', address(route, row.id), row.title)

    return [
        Column("id", ""),
        Column("auction", "", value=lambda row: row.auction.name),
        Column("auction_at", "Session", link, sort="auction_at"),
        Column("state", "State", lambda row: parts.badge(row.state), sort="state"),
        Column("delivery_start", "Delivery", parts.delivery, style="wide-only"),
    ]


class Sessions(ListPage):
    name = "auction-sessions"
    title = "Auction sessions"
    right = Right.SUPERVISE
    default_sort = "-auction_at"
    empty = "An active auction's schedule makes its sessions."

    class Filters(filters.Filters):
        auction = auction_filter()
        state = filters.one_of("State", State.values)
        first_day = filters.day("From", "auction_at")
        last_day = filters.day("To", "auction_at", is_last=True)

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        return queries.sessions()

    def columns(self, caller: Caller) -> Sequence[Column]:
        return [
            *session_columns("auction-session"),
            Column("closes_at", "Gate closure", lambda row: parts.local(row, row.closes_at)),
            Column("", "Results", lambda row: buttons(_results(caller, row)), style="actions"),
        ]


def _results(caller: Caller, session: Session) -> list[Button]:
    return [Button("Market results", address("auction-results", session.id))] * (
        session.state in states_seen_by(caller)
    )


def _offered(session: Session, *, is_under_way: bool) -> list[Button]:
    found = []
    for name, step in STEPS.items():
        if session.state in step.states and not (name == "clear" and is_under_way):
            button = Button(step.label, address(f"auction-session-{name}", session.id), step.style)
            is_again = (name, session.state) == ("clear", State.CLEARED)
            found.append(button._replace(label="Clear again", style="") if is_again else button)
    return found


def _orders(session: Session) -> str:
    linear, blocks = (model.objects.filter(session=session) for model in (LinearOrder, BlockOrder))
    portfolios = counted(linear.values("portfolio").union(blocks.values("portfolio")).count(), "portfolio")
    return f"{counted(linear.count(), 'linear order')} and {counted(blocks.count(), 'block')}, from {portfolios}"


@page(Right.SUPERVISE)
def session_page(request: HttpRequest, caller: Caller, session_id: int) -> HttpResponse:
    with snapshot():
        session = queries.find_session(session_id)
        run, results = run_of(session), _results(caller, session)
        offered = _offered(session, is_under_way=bool(run and run.state in UNDER_WAY))
        context: dict[str, object] = {
            "session": session,
            "state": parts.badge(session.state),
            "opens": sessions.local_text(session, session.opens_at),
            "closes": sessions.local_text(session, session.closes_at),
            "delivery": parts.delivery(session),
            "orders": _orders(session),
            "screens": [
                (title_of(kind), url(session, kind)) for kind in KINDS.values() if may_open(caller, session, kind)
            ],
            "buttons": results + offered * caller.may(Right.OPERATE),
            "crumbs": [(Sessions.title, address(Sessions.name))],
        }
        if run:
            times = {"Asked for": run.requested_at, "Started": run.started_at, "Ended": run.ended_at}
            context |= {"run": run, "run_state": parts.badge(run.state), "max_attempts": actions.MAX_ATTEMPTS}
            context["times"] = [(label, sessions.local_text(session, at)) for label, at in times.items() if at]
        if results:
            seen = Seen(caller, session)
            outcome, published = seen.outcome, seen.row.published_at
            context |= {
                "outcome": outcome,
                "quality": parts.quality(seen),
                "priced": sum(period.price is not None for period in outcome.periods),
                "accepted": sum(block.ratio > 0 for block in outcome.blocks),
                "published": published and sessions.local_text(session, published),
            }
    return render(request, "auction_results/session.html", context)


def _crumbs(session: Session) -> list[tuple[str, str]]:
    return [(Sessions.title, address(Sessions.name)), (session.title, address("auction-session", session.id))]


@page(Right.OPERATE)
def step_page(request: HttpRequest, caller: Caller, session_id: int, name: str) -> HttpResponse:
    session, step, back = queries.find_session(session_id), STEPS[name], address("auction-session", session_id)
    number = Result.objects.filter(session=session).values_list("number", flat=True).first()
    form = ConfirmationForm(request, revision=number)
    reviewed = {"number": form.cleaned_data["revision"]} if name == "publish" and form.is_valid() else {}
    if form.submit(lambda turn: step.action(turn, actor=caller, session_id=session_id, **reviewed)):
        if name != "clear":  # The page shows how that goes.
            messages.success(request, f"{session.title} is {step.done}.")
        return redirect(back)

    def rehearse() -> list[str]:
        if session.state not in step.states:
            raise WRONG_STATE(session=session.title, state=session.state, done=step.done)
        told = [*step.consequences, f"It has {_orders(session)}."]
        if name == "publish":
            told.append(f"{parts.quality(Seen(caller, session))}.")
        elif name == "close" and session.auction.clears_itself:
            told.append("It is then cleared by itself.")
        if session.auction.publishes_itself and (
            name == "clear" or (name == "close" and session.auction.clears_itself)
        ):
            told.append("Its result is published at once, with no review.")
        return told

    # On a confirmation, "Cancel" is the way back.
    title, verb = f"{step.label.removesuffix(' the session')} {session.title}", Button(step.label, back, step.style)
    return confirm(request, form, title=title, verb=verb, rehearse=rehearse, crumbs=_crumbs(session))


class ReopenForm(ActionForm):
    closes_at = forms.DateTimeField(
        label="New gate closure",
        widget=forms.TextInput({"placeholder": "2027-01-15 11:00", "autocomplete": "off"}),
        error_messages={
            "invalid": "Write it as 2027-01-15 11:00, or with an offset as 2027-01-15 11:00+01:00.",
            "ambiguous_timezone": "A clock change skips or repeats this time. Add its offset, as in 02:30+01:00.",
        },
    )


@page(Right.OPERATE)
def opening_page(request: HttpRequest, caller: Caller, session_id: int, name: str) -> HttpResponse:
    """Reopen a session or replace a cancelled one. Both ask for a gate closure."""
    session, step, back = queries.find_session(session_id), STEPS[name], address("auction-session", session_id)
    form = ReopenForm(request.POST if request.method == "POST" else None)
    latest = parts.local(session, session.delivery_start)
    form.fields["closes_at"].help_text = f"In {session.time_zone}, and at the latest {latest}, when delivery starts."
    with timezone.override(session.time_zone):
        form.full_clean()
    if opened := form.submit(lambda turn: step.action(turn, actor=caller, session_id=session_id, **form.cleaned_data)):
        messages.success(request, f"{session.title} is open again.")
        return redirect("auction-session", opened.id)
    context = {
        "title": f"{step.label} {session.title}",
        "warnings": [(text, None) for text in step.consequences],
        "form": form,
        "verb": step.label,
        "back": back,
        "crumbs": _crumbs(session),
    }
    return render(request, "webgui/form.html", context)
