"""Takes the next session that wants clearing and sees it through. It holds a turn only to claim and to store."""

import logging
import threading
import time
from contextlib import suppress

from django.db import Error as DatabaseError
from django.db import connection

from auctions import coupling
from auctions.models import Portfolio, Run
from auctions.queries import book, find_session
from auctions.results import actions, process, queries
from auctions.results.cleared import Job, NoResultError
from base.errors import Refusal
from journal.journal import Journal, between_turns, read_head
from markets.network.borders import Network

logger = logging.getLogger(__name__)

RENEW_SECONDS = 2


class Interrupted(Exception):
    """The process is stopping, or the result would no longer count."""


def clear_next(journal: Journal, stopping: threading.Event | None = None) -> None:
    """Calling it twice, or in several processes at once, does no harm."""
    if not queries.next_to_clear(journal.clock.real_now()):
        return
    with journal.turn() as turn:
        run = actions.claim(turn)
    if run is None:
        return
    lease = Lease(journal, run, stopping or threading.Event())
    try:
        job = _read(journal, run)
        cleared = process.solve(job, lease.keep)
    except Interrupted:
        with journal.turn() as turn:
            actions.release(turn, run)
    except (NoResultError, OSError) as error:
        is_known = isinstance(error, NoResultError)
        cause = str(error) if is_known else f"the solver could not be started ({error})"
        logger.error("Attempt %s to clear auction session %s gave no result: %s", run.attempts, run.session_id, cause)
        with journal.turn() as turn:
            actions.fail(turn, run, cause, may_retry=getattr(error, "may_retry", True))
    else:
        with journal.turn() as turn:
            actions.store(turn, run, cleared, job)


def _read(journal: Journal, run: Run) -> Job:
    with journal.reading() as references:
        if not queries.held(run).exists():
            raise Interrupted
        session = find_session(run.session_id)
        zones, capacities = coupling.offer(session, references[Network], journal.clock.now())
        bids = book(session)._replace(capacities=capacities)
        names = {order.portfolio for order in bids.linear} | {order.portfolio for order in bids.blocks}
        members = dict(Portfolio.objects.filter(name__in=names).values_list("name", "member"))
        return Job(bids, members, session.auction.time_limit_seconds, zones, read_head().is_sandbox)


class Lease:
    def __init__(self, journal: Journal, run: Run, stopping: threading.Event) -> None:
        self._journal, self._run, self._stopping = journal, run, stopping
        self._renewed = time.monotonic()

    def keep(self) -> None:
        if self._stopping.is_set():
            raise Interrupted
        if time.monotonic() - self._renewed < RENEW_SECONDS:
            return
        self._renewed = time.monotonic()
        try:
            with suppress(Refusal), between_turns():  # A lease outlasts several missed renewals.
                if not queries.held(self._run).update(lease_until=self._journal.clock.real_now() + actions.LEASE):
                    raise Interrupted
        except DatabaseError:
            connection.close()
