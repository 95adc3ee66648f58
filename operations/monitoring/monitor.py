"""A server process's view of itself and of the others. No answer waits for the database or for a turn."""

import threading
import time
from collections.abc import Callable

from base import tallies
from journal.feed import Feed
from journal.journal import Journal
from journal.sequencer import Sequencer
from journal.write_probe import WriteProbe
from operations.monitoring import health
from operations.monitoring.damage import DamageWatch
from operations.monitoring.health import Database, System
from operations.monitoring.process_registry import ProcessRegistry
from operations.monitoring.readings import SILENT_SECONDS, Pulse, Reading, own_pulse
from operations.monitoring.siblings import Siblings
from pmi.broker.reading import LinkReading


class Monitor:
    def __init__(
        self,
        journal: Journal,
        sequencer: Sequencer,
        feed: Feed,
        *,
        is_ready: Callable[[], bool],
        broker: Callable[[], LinkReading | None],
        redis_url: str,
    ) -> None:
        self._turns, self._sequencer, self._feed, self._is_ready = journal.tally, sequencer, feed, is_ready
        self._broker = broker
        self.writes, self.damage = WriteProbe(journal), DamageWatch(journal.tally)
        self.registry = ProcessRegistry(redis_url)
        self._started_at = self.registry.now()
        self._siblings = Siblings()
        self._telling = threading.Lock()

    @property
    def database(self) -> Database:
        """The feed reads the log every second, and the write probe writes when no turn does."""
        if self.damage.is_damaged:
            return Database.DAMAGED
        if not self._feed.is_healthy:
            return Database.DOWN
        if self._feed.unanswered_seconds > SILENT_SECONDS or self.writes.is_stuck:
            return Database.SILENT
        return Database.WELL if self._turns.is_storing else Database.FAILING

    def pulse(self) -> None:
        self.registry.report(self._tell_siblings().pulse)

    def leave(self) -> None:
        self.registry.leave(self._tell_siblings().pulse)

    def recorded(self, name: str, work: Callable[[], object]) -> Callable[[], None]:
        """Wrap a timer's work, so that it is reported and logged as the recurring task `name`."""

        def run() -> None:
            started_at, has_failed = self.registry.task_started(name), True
            try:
                work()
                has_failed = False
            finally:
                self.registry.task_ended(name, started_at=started_at, has_failed=has_failed)

        run.__name__ = name
        return run

    def readings(self) -> list[Reading]:
        """Of this server's processes. Its own is stored first, or a sibling could next give lower counts."""
        return [self._tell_siblings(), *self._siblings.others()]

    def system(self) -> System:
        heard, own = self.registry.read(), self._own_pulse()
        return health.judge(own, heard, database=self.database, has_redis=self.registry.is_shared)

    def _own_pulse(self) -> Pulse:
        pulse = own_pulse("server", started_at=self._started_at, now=self.registry.now())
        pulse.is_ready = self._is_ready() and self.database is Database.WELL
        pulse.queue_depth = self._sequencer.depth
        pulse.sockets = sum(list(self._feed.sockets_of.values()))
        pulse.feed_lag_seconds = self._feed.lag_seconds
        pulse.broker = self._broker()
        return pulse

    def _tell_siblings(self) -> Reading:
        with self._telling:
            reading = Reading(
                self._own_pulse(),
                commands=list(tallies.commands.copy().items()),
                refusals=list(tallies.refusals.copy().items()),
                http_answers=list(tallies.http_answers.copy().items()),
                orders=self._turns.ids["order"],
                trades=self._turns.ids["trade"],
                turn_buckets=self._turns.buckets.copy(),
                turn_seconds=self._turns.seconds,
                turn_failures=self._turns.failures,
                cpu_seconds=time.process_time(),
            )
            self._siblings.tell(reading)
        return reading
