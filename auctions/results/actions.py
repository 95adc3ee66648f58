"""Asking for a session to be cleared, a worker's claim on that, storing what it finds, and publishing."""

import secrets
from datetime import timedelta
from functools import partial

from auctions import deliveries
from auctions.actions import sessions
from auctions.cash.executions import settle
from auctions.models import Result, Run, Session
from auctions.queries import find_session
from auctions.results import notices, positions, queries, refusals
from auctions.results.cleared import Cleared, Job
from auctions.results.flows import ResultFlows
from journal import audiences
from journal.models import RESTORED, AuditEntry
from journal.turn import Reported, Turn
from members.directory import SYSTEM, Caller, require
from members.roles import Right
from messages.actions import announce

State = Session.State

LEASE = timedelta(seconds=15)
MAX_ATTEMPTS = 3


def request(turn: Turn, *, actor: Caller, session_id: int) -> Session:
    """Joins a run that is under way. An earlier result counts until there is a new one."""
    if session := _published_itself(turn, actor, session_id):
        return session
    session = sessions.operated(turn, actor, session_id, "cleared", *queries.CLEARABLE)
    run = queries.run_of(session)
    if not (run and run.state in queries.UNDER_WAY):
        _save(turn, _new_run(turn, session, actor))
    return session


def publish(turn: Turn, *, actor: Caller, session_id: int) -> Session:
    """Publish a result. If its flows no longer fit, refuse, and have the session cleared again."""
    if session := _published_itself(turn, actor, session_id):
        return session
    session = sessions.operated(turn, actor, session_id, "published", State.CLEARED)
    deliveries.check_unsold(session, deliveries.published_beside(session))
    result = Result.objects.only("number", "zones").get(session=session)
    flows = ResultFlows(session, result)
    if cause := flows.misfit(turn):
        refusal = refusals.RESULT_VOID(session=session.title, cause=cause)
        raise Reported(refusal, partial(_void, session_id=session_id, number=result.number, cause=cause))
    flows.book(turn)
    Result.objects.filter(session=session).update(published_at=turn.now)
    positions.add(turn, session)
    session.published_seq = turn.next_seq
    sessions.move(turn, session, State.PUBLISHED)
    announce(turn, notices.PUBLISHED, audiences.EVERYONE, session=session.title)
    settle(turn, session)
    return session


def claim(turn: Turn) -> Run | None:
    """The next run that needs a worker, with a new lease."""
    session = queries.next_to_clear(turn.real_now)
    if session is None:
        return None
    run = queries.run_of(session) or _new_run(turn, session, SYSTEM)
    if run.state == Run.State.RUNNING:
        _end_attempt(turn, run, "its worker stopped answering", may_retry=True)
    if run.state == Run.State.FAILED:
        return None
    run.state, run.attempts, run.started_at = Run.State.RUNNING, run.attempts + 1, turn.now
    run.lease, run.lease_until = secrets.token_hex(16), turn.real_now + LEASE
    _save(turn, run)
    return run


def store(turn: Turn, claimed: Run, cleared: Cleared, job: Job) -> None:
    """Store a result if the claim still holds. One that would publish itself but no longer fits is a failed attempt."""
    if not (run := queries.held(claimed).first()):
        return
    session = find_session(run.session_id)
    number = 1 + (Result.objects.filter(session=session).values_list("number", flat=True).first() or 0)
    result = new_result(session, cleared, job.members, zones=job.zones, number=number, cleared_at=turn.now)
    publishes_itself = _publishes_itself(session)
    if publishes_itself and (cause := ResultFlows(session, result).misfit(turn)):
        _end_attempt(turn, run, _tell_void(turn, session, cause), may_retry=True)
        return
    result.save()
    run.state, run.ended_at, run.failure = Run.State.DONE, turn.now, ""
    _save(turn, run)
    stored = {"session": session.title, "number": number}
    turn.audit("auction_session.result_stored", actor=SYSTEM.code, subject=session.id, new=stored)
    sessions.move(turn, session, State.CLEARED)
    if publishes_itself:
        publish(turn, actor=SYSTEM, session_id=session.id)
    else:
        announce(turn, notices.CLEARED, audiences.OPERATORS, session=session.title)


def _void(turn: Turn, *, session_id: int, number: int, cause: str) -> None:
    """This runs in a turn after the refused one, so the session may have moved on."""
    if not Result.objects.filter(session=session_id, session__state=State.CLEARED, number=number).exists():
        return
    session = find_session(session_id)
    sessions.move(turn, session, State.CLOSED)
    run = _new_run(turn, session, SYSTEM)
    run.failure = _tell_void(turn, session, cause)
    _save(turn, run)


def _tell_void(turn: Turn, session: Session, cause: str) -> str:
    """Tell the operators that a result is void, and give that as a run's failure."""
    told = {"session": session.title, "cause": cause}
    turn.audit("auction_session.result_void", actor=SYSTEM.code, subject=session.id, new=told)
    announce(turn, notices.VOID, audiences.OPERATORS, **told)
    return f"the result was void, as {cause}"


def _publishes_itself(session: Session) -> bool:
    """A session from before a restore may have been published since the backup, with other bids."""
    return (
        session.auction.publishes_itself
        and not deliveries.overlapping(session, deliveries.published_beside(session))
        and not AuditEntry.objects.filter(action=RESTORED, at__gte=session.opens_at).exists()
    )


def new_result(session: Session, cleared: Cleared, members: dict[str, str], **more: object) -> Result:
    texts = {"outcome": cleared.outcome, "executions": cleared.executions, "curves": cleared.curves}
    return Result(session=session, members=members, **texts, **more)


def fail(turn: Turn, claimed: Run, cause: str, *, may_retry: bool) -> None:
    if run := queries.held(claimed).first():
        _end_attempt(turn, run, cause, may_retry=may_retry)


def release(turn: Turn, claimed: Run) -> None:
    """For a worker that is asked to stop. That is no failed attempt."""
    if run := queries.held(claimed).first():
        run.state, run.attempts = Run.State.WAITING, run.attempts - 1
        _save(turn, run)


def _published_itself(turn: Turn, actor: Caller, session_id: int) -> Session | None:
    """A script that closes, clears and publishes must not fail because the auction was quicker."""
    require(turn, actor, Right.OPERATE)
    session = find_session(session_id)
    return session if session.state == State.PUBLISHED and session.auction.publishes_itself else None


def _new_run(turn: Turn, session: Session, actor: Caller) -> Run:
    asked = {"requested_by": actor.code, "requested_at": turn.now}
    return Run(session=session, bids_version=session.bids_version, state=Run.State.WAITING, **asked)


def _end_attempt(turn: Turn, run: Run, cause: str, *, may_retry: bool) -> None:
    run.state, run.failure = Run.State.WAITING, cause
    if not may_retry or run.attempts >= MAX_ATTEMPTS:
        run.state, run.ended_at = Run.State.FAILED, turn.now
        announce(turn, notices.FAILED, audiences.OPERATORS, session=run.session.title, cause=cause)
    _save(turn, run)


def _save(turn: Turn, run: Run) -> None:
    run.save()
    turn.emit(audiences.OPERATORS, "auction_run", {"session": run.session_id, "state": run.state})
