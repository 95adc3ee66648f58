"""These pages list the auction sessions for operators, show one, and take it through its steps."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from django.http import HttpResponse
from django.shortcuts import render
from django.utils import timezone

from auctions import queries
from auctions.actions import sessions
from auctions.kinds import KINDS
from auctions.models import Auction, BlockOrder, LinearOrder, Result, Session
from auctions.refusals import WRONG_STATE
from auctions.results import actions
from auctions.results.queries import CLEARABLE, UNDER_WAY, Seen, run_of, states_seen_by
from auctions.results.refusals import OTHER_RESULT
from base.text import counted
from journal.database import snapshot
from members.access import PageRequest
from members.directory import Caller
from members.roles import Right
from webgui.auctions.parts import may_open, title_of, url
from webgui.auctions.results import parts
from webgui.common import filters
from webgui.common.action_pages import ConfirmationPage, FormPage
from webgui.common.cells import Button, address, anchor, buttons
from webgui.common.fields import instant
from webgui.common.forms import ActionForm, ShownRecord
from webgui.common.lists import Column, ListPage
from webgui.common.routes import list_at, page_at

State = Session.State


class Step(NamedTuple):
    label: str
    done: str
    style: str
    states: Sequence[str]
    """The step is offered in these states. Its action still checks the state itself."""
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
        [
            "Traders see their results, and the payments join today's net amounts and this month's statements.",
            "What trades in a level with a delivery area joins the positions and nominations.",
            "This cannot be undone.",
        ],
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
        ["Traders can change their orders again, and any result no longer counts. Bids that were left out are back."],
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
        return anchor(address(route, row.id), row.title)

    return [
        Column("id", ""),
        Column("auction", "", value=lambda row: row.auction.name),
        Column("auction_at", "Session", link, sort="auction_at"),
        Column("state", "State", lambda row: parts.badge(row.state), sort="state"),
        Column("delivery_start", "Delivery", parts.delivery, style="wide-only"),
    ]


@list_at("auction-sessions/", menu=("Auctions", 20, "Sessions"))
class Sessions(ListPage):
    name = "auction-sessions"
    title = "Auction sessions"
    right = Right.SUPERVISE
    queryset = queries.sessions()
    default_sort = "-auction_at"
    empty = "An active auction's schedule makes its sessions."

    class Filters(filters.Filters):
        auction = auction_filter()
        state = filters.one_of("State", State.values)
        first_day, last_day = filters.days("From", "auction_at")

    def columns(self, caller: Caller) -> list[Column]:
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


@page_at("auction-sessions/<int:session_id>/", Right.SUPERVISE, name="auction-session")
def session_page(request: PageRequest, caller: Caller, session_id: int) -> HttpResponse:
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
            "is_coupled": session.auction.is_coupled,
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
                "is_coupled": bool(seen.row.zones),
                "quality": parts.quality(seen),
                "priced": sum(period.price is not None for period in outcome.periods),
                "accepted": sum(block.ratio > 0 for block in outcome.blocks),
                "published": published and sessions.local_text(session, published),
            }
    return render(request, "auctions/results/session.html", context)


def _crumbs(session: Session) -> list[tuple[str, str]]:
    return [(Sessions.title, address(Sessions.name)), (session.title, address("auction-session", session.id))]


def _shown(session: Session, step: str) -> ShownRecord[Any]:
    """A session counts no revision. A colleague's step shows in its gate closure or in the number of its result."""
    numbers = Result.objects.filter(session=session).values_list("number", flat=True)
    if step == "publish":
        return ShownRecord("the result", numbers.first, refusal=lambda _: OTHER_RESULT(session=session.title))
    closures = Session.objects.filter(id=session.id).values_list("closes_at", flat=True)
    return ShownRecord("this session or its result", lambda: (closures.first(), numbers.first()))


def step_page(request: PageRequest, caller: Caller, session_id: int, name: str) -> HttpResponse:
    session, step = queries.find_session(session_id), STEPS[name]

    def consequences() -> list[str]:
        if session.state not in step.states:
            raise WRONG_STATE(session=session.title, state=session.state, done=step.done)
        told = [*step.consequences, f"It has {_orders(session)}."]
        if name == "publish":
            seen = Seen(caller, session)
            told.append(f"{parts.quality(seen)}.")
            if any(each.flow for each in seen.outcome.flows):
                told.append("Its flows take up capacity. If they no longer fit, the session is cleared again instead.")
        elif name == "close" and session.auction.clears_itself:
            told.append("It is then cleared by itself.")
        if session.auction.publishes_itself and (
            name == "clear" or (name == "close" and session.auction.clears_itself)
        ):
            told.append("Its result is published at once, with no review.")
        return told

    # On a confirmation, "Cancel" is the way back.
    title = f"{step.label.removesuffix(' the session')} {session.title}"
    done = "" if name == "clear" else f"{session.title} is {step.done}."  # The session's page shows how clearing goes.
    return ConfirmationPage(
        request, title, _crumbs(session), step.label, consequences, record=_shown(session, name), style=step.style
    ).respond(partial(step.action, actor=caller, session_id=session_id), done)


class ReopenForm(ActionForm):
    closes_at = instant("New gate closure")


def opening_page(request: PageRequest, caller: Caller, session_id: int, name: str) -> HttpResponse:
    """Reopen a session or replace a cancelled one. Both ask for a gate closure."""
    session, step = queries.find_session(session_id), STEPS[name]
    form = ReopenForm(request.POST if request.method == "POST" else None)
    title, shown = f"{step.label} {session.title}", _shown(session, name)
    editor = FormPage(request, title, _crumbs(session), form, record=shown, verb=step.label)
    for text in step.consequences:
        editor.warn(text)
    latest = parts.local(session, session.delivery_start)
    form.fields["closes_at"].help_text = f"In {session.time_zone}, and at the latest {latest}, when delivery starts."
    with timezone.override(session.time_zone):
        form.full_clean()
    return editor.respond(
        lambda turn: step.action(turn, actor=caller, session_id=session_id, **form.values()),
        f"{session.title} is open again.",
        then=lambda opened: address("auction-session", opened.id),
    )


for verb in STEPS:
    verb_page = opening_page if verb in ("reopen", "replace") else step_page
    route = f"auction-sessions/<int:session_id>/{verb}/"
    page_at(route, Right.OPERATE, {"name": verb}, name=f"auction-session-{verb}")(verb_page)
