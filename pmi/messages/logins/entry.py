"""This module logs users in and out."""

from contextlib import suppress
from typing import Any, Literal

from base.clock import instant_text
from base.errors import Refusal
from journal.job import Lane
from journal.turn import Turn
from markets.m7_names import Names
from members.connections import actions as connections
from members.connections.announcing import return_text
from members.connections.login import Login, Terms
from members.connections.models import Connection, Way
from members.connections.refusals import NOT_OWN_CONNECTION
from members.directory import Caller
from members.roles import Right
from pmi.messages.logins import actions, credentials, refusals, users
from pmi.messages.logins.lifecycle import Logins, logout_report
from pmi.requests import Answer, Request
from pmi.sessions import Session
from pmi.wire.reading import Asked, Long, Name
from throttling.actions.order_actions import ThrottlingActionsChange, actions_of, set_actions

DISCONNECT_ACTIONS: dict[str, Any] = {
    "NO": "NO",
    "DEACT_USER_ORDRS": "HIBE_USER_ORDERS",
    "DEACT_ACCT_ORDRS": "HIBE_BG_ORDERS",
}

UserAction = Literal["NONE_USER_ORDERS", "HIBE_USER_ORDERS", "HIBE_BG_ORDERS"]
MemberAction = Literal["NONE_MBR_ORDERS", "HIBE_MBR_ORDERS"]


class LoginReq(Asked, frozen=True, kw_only=True):
    """DFS230 section 5 and real clients name the throttling actions differently. One left out stays as it is."""

    user: Name
    force: bool
    disconnect_action: Literal["NO", "DEACT_USER_ORDRS", "DEACT_ACCT_ORDRS"]
    auth_verification_code: Name | None = None
    on_throttling_action_user: UserAction | None = None
    on_throttling_action_member: MemberAction | None = None
    throttling_user_action: UserAction | None = None
    throttling_member_action: MemberAction | None = None


class LogoutReq(Asked, frozen=True, kw_only=True):
    session_id: Long


async def log_in(request: Request, asked: LoginReq) -> Answer:
    caller, context, queue = request.caller, request.context, request.incoming.reply_to
    logins = context.part(Logins)
    if asked.user != caller.code:
        raise refusals.ANOTHER_USER(field="user", trader=caller.code, user=asked.user)
    await logins.has_taken_over.wait()
    if asked.auth_verification_code:
        await credentials.check_code(request, asked.auth_verification_code)
    # Nothing would ever report the loss of a queue that has gone already.
    if not await context.broker.has_queue(queue):
        raise refusals.NO_RESPONSE_QUEUE()
    old = context.broadcaster.sessions.of_user.get(caller.code)
    if old and not asked.force:
        since = instant_text(old.opened_at)
        raise refusals.LOGGED_IN_ELSEWHERE(trader=caller.code, previous_login_time=since, login_interface="M7's API")
    lane = Lane()
    session = Session(0, caller, queue, Login(caller, lane), lane, context.broadcaster.journal.clock.real_now())
    with logins.opening(caller.code, queue):
        try:
            record, loss = await _open(session, old, asked, client=request.incoming.app_id or "")
            await logins.displace(session)
        except BaseException:
            if session.login.is_open:  # The commit may have been stored all the same.
                logins.release(session)
            raise
        logins.begin(session)
    context.part(users.UserChanges).note(session, record)
    return [request.response(users.user_report(record, session.id, loss=loss))]


async def log_out(request: Request, asked: LogoutReq) -> Answer:
    session, logins = request.session, request.context.part(Logins)
    assert session
    if asked.session_id != session.id:
        raise NOT_OWN_CONNECTION(field="sessionId")
    logins.detach(session)
    try:
        await session.login.log_out(session.login.id)
    finally:  # If the logout is not stored, the session counts as lost.
        logins.release(session)
    report = logout_report(request.references[Names], session.caller.code, session.id, "You have logged out.")
    return [request.response(report)]


async def _open(session: Session, old: Session | None, asked: LoginReq, *, client: str) -> tuple[users.Record, str]:
    """Store the login, and give the session its id. Give the user's record, and what to say of its last loss."""
    caller, login, records = session.caller, session.login, []
    is_repeat = old is not None and old.reply_to == session.reply_to

    def first(turn: Turn) -> None:
        if old and is_repeat:  # The connection is still there, so its old action must not fire.
            with suppress(Refusal):
                connections.log_out(turn, actor=caller, connection=old.login.id)
        _set_throttling_actions(turn, caller, asked)
        session.id = actions.store(turn, user=caller.code, connection=login.id)
        records.extend(users.records(turn.reference(Names), code=caller.code))

    losses = await login.open(
        Terms(DISCONNECT_ACTIONS[asked.disconnect_action]),
        first=first,
        way=Way.M7,
        client=client[: Connection._meta.get_field("client").max_length],
        displaces=old.login.id if old and not is_repeat else "",
    )
    # The report has room for one loss, and the last that changed orders matters most.
    worst = max(losses, key=lambda loss: (loss.changed_orders, loss.id), default=None)
    return records[0], return_text(caller, worst) if worst else ""


def _set_throttling_actions(turn: Turn, caller: Caller, asked: LoginReq) -> None:
    """Set only what differs, so that a bot's usual login also works for a user that cannot trade at present."""
    own = asked.on_throttling_action_user or asked.throttling_user_action
    shared = asked.on_throttling_action_member or asked.throttling_member_action
    if not caller.may(Right.TRADE) and own in (None, "NONE_USER_ORDERS") and shared in (None, "NONE_MBR_ORDERS"):
        return
    was = actions_of(caller, caller.member)
    if own not in (None, was.user_action) or shared not in (None, was.member_action):
        set_actions(turn, actor=caller, change=ThrottlingActionsChange(own, shared))
