"""A connection to PostgreSQL that gives up a frozen or silent back end.

Keep-alives find a machine that has gone, but the kernel answers them for a frozen process. So a connection that has
heard nothing for a while asks PostgreSQL, over a new connection, whether its statement is being run. If it is not, the
connection is given up. If it is, the statement may go on until its time limit, because a back end that froze in the
middle of a statement looks the same as one that is working.
"""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from enum import Enum, auto
from functools import partial
from typing import Any, ClassVar, Self, TypeVar

import psycopg
from psycopg.abc import PQGen
from psycopg.rows import TupleRow

logger = logging.getLogger(__name__)

T = TypeVar("T")

QUIET_SECONDS = 3.0
"""After this long without a byte, and again at this interval, a connection asks what its back end is doing."""
STATEMENT_SECONDS = 60.0
"""A running statement may stay silent for this long, unless `statement_limit` says otherwise."""
UNCONFIRMED_SECONDS = 30.0
"""A statement that was seen running is waited for this long while new connections get no answer."""

_STARTED = "extract(epoch FROM backend_start)::text"
"""This tells a back end from a later one with its number. It is text so that no time zone can shift it."""
_BACK_END = f"FROM pg_stat_activity WHERE pid = %s AND {_STARTED} = %s"
_limit: ContextVar[float | None] = ContextVar("statement_limit", default=None)


@contextmanager
def statement_limit(seconds: float) -> Iterator[None]:
    """Set how long each running statement of the block may stay silent. Of nested limits, the outermost holds."""
    token = _limit.set(_limit.get() or seconds)
    try:
        yield
    finally:
        _limit.reset(token)


class _State(Enum):
    RUNNING = auto()
    NOT_RUNNING = auto()
    UNREACHABLE = auto()


class _Silence(psycopg.OperationalError):
    """The back end did not answer in time."""


class _QuietLimitedConnection(psycopg.Connection[TupleRow]):
    """This connection closes itself when `_why_give_up` has a reason. By default it waits for one quiet period."""

    def wait(self, gen: PQGen[T], *args: Any, **options: Any) -> T:
        """psycopg does all of a connection's waiting here: for statements, commits, cursors and COPY."""
        try:
            return super().wait(self._timed(gen), *args, **options)
        except _Silence as silence:
            self.close()
            self._given_up(silence)
            raise

    def _timed(self, steps: PQGen[T]) -> PQGen[T]:
        """Pass on psycopg's steps, which it resumes when the socket is ready and otherwise ten times a second."""
        heard_at = asked_at = time.monotonic()
        try:
            wanted = next(steps)
            while True:
                ready = yield wanted
                if not ready and time.monotonic() - asked_at > QUIET_SECONDS:
                    cause = self._why_give_up(heard_at)
                    asked_at = time.monotonic()
                    ready = yield wanted  # The answer may have come meanwhile.
                    if cause and not ready:
                        raise _Silence(f"PostgreSQL has not answered for {asked_at - heard_at:.0f} s, and {cause}")
                if ready:
                    heard_at = asked_at = time.monotonic()
                wanted = steps.send(ready)
        except StopIteration as end:
            result: T = end.value
            return result

    def _why_give_up(self, heard_at: float) -> str | None:
        return "the connection is new"

    def _given_up(self, silence: _Silence) -> None:
        pass


class WatchedConnection(_QuietLimitedConnection):
    on_give_up: ClassVar[list[Callable[[], object]]] = []
    """Each of these functions is called after any connection of the process has been given up."""
    _last_given_up_at: ClassVar[float] = -float("inf")

    _back_end: tuple[int, str] | None = None
    _state = _State.RUNNING
    _seen_running_at = -float("inf")
    _connect_again: Callable[[], _QuietLimitedConnection]
    _opened_at: float

    @classmethod
    def connect(cls, conninfo: str = "", **options: Any) -> Self:
        connection = super().connect(conninfo, **options)
        connection._opened_at = time.monotonic()
        options["autocommit"] = True
        connection._connect_again = partial(_QuietLimitedConnection.connect, conninfo, **options)
        # The number that libpq knows is not the back end's if a pooler stands between them.
        identity = f"SELECT pid, {_STARTED} FROM pg_stat_activity WHERE pid = pg_backend_pid()"
        connection._back_end = connection.execute(identity).fetchone()
        connection.commit()
        return connection

    @property
    def is_suspect(self) -> bool:
        """Say whether another connection was given up after this one opened. Back ends often freeze together."""
        return self._opened_at < WatchedConnection._last_given_up_at

    def _why_give_up(self, heard_at: float) -> str | None:
        if self._back_end is None:
            return super()._why_give_up(heard_at)
        self._state, now = self._ask(), time.monotonic()
        if self._state is _State.NOT_RUNNING:
            return f"its process {self._back_end[0]} is not running the statement"
        if self._state is _State.RUNNING:
            self._seen_running_at = now
        elif self._seen_running_at < max(heard_at, now - UNCONFIRMED_SECONDS):
            return "a new connection gets no answer either"
        if now - heard_at > (_limit.get() or STATEMENT_SECONDS):
            return f"its process {self._back_end[0]} is past the statement's time limit"
        return None

    def _ask(self) -> _State:
        is_waiting_for_us = "state LIKE 'idle%%' OR wait_event IN ('ClientRead', 'ClientWrite')"
        try:
            with self._connect_again() as other:
                row = other.execute(f"SELECT {is_waiting_for_us} {_BACK_END}", self._back_end).fetchone()
        except (psycopg.errors.ConnectionTimeout, _Silence):
            return _State.UNREACHABLE
        except psycopg.Error:  # A refusal, such as of one connection too many, says nothing against the back end.
            return _State.RUNNING
        return _State.NOT_RUNNING if row is None or row[0] else _State.RUNNING

    def _given_up(self, silence: _Silence) -> None:
        logger.error("%s. The connection is given up.", silence)
        WatchedConnection._last_given_up_at = time.monotonic()
        for listener in self.on_give_up:
            listener()
        if self._back_end and self._state is not _State.UNREACHABLE:
            self._end_back_end()

    def _end_back_end(self) -> None:
        """Free the back end's locks. A frozen one ends as it thaws, before it runs what it was sent."""
        try:
            with self._connect_again() as other:
                other.execute(f"SELECT pg_terminate_backend(pid) {_BACK_END}", self._back_end)
        except psycopg.Error as error:
            logger.warning("Cannot end the process of a connection that was given up: %s", error)
