"""The one object that owns a process's memory, gate, queue and clock."""

import asyncio
import logging
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from django.conf import settings
from django.db import Error as DatabaseError
from django.db import connection

from auctions.actions.sessions import Agenda, due_sessions
from auctions.results.worker import clear_next
from base.background.pool import Background, Job
from base.clock import Clock
from base.errors import Refusal
from base.request_id import request_id
from connections.watch import Watch
from journal.database import checkpoint
from journal.feed import Feed, off_loop
from journal.journal import Journal
from journal.memory import Reference
from journal.sequencer import Sequencer
from journal.write_probe import PROBE_SECONDS
from m7site.background_job import BackgroundJob
from m7site.housekeeping import keep_house
from markets.halts import due_sweep
from markets.holidays import Calendar, due_holidays
from markets.lifecycle import due_contracts
from markets.listing import Listing
from markets.pending import NextSwitch, due_switches
from members.admission import LOOP_THREADS, Admission
from members.directory import Directory
from messages.actions import report_failed_work
from monitoring.monitor import Monitor
from monitoring.readings import PULSE_SECONDS
from reference.kinds.users import suspend_user
from reports.tasks import make_reports
from risk.actions.limit_batches import due_limit_batch
from risk.actions.resets import due_reset
from risk.cash_warnings import CashWarnings
from risk.ledger import Ledger
from risk.policy import RiskPolicy
from stream.consumers import Roster
from stream.hub import Hub
from stream.instruments import Announcer, NextCycle
from stream.settlement import Settler
from stream.subjects import Grants
from throttling.actions.changes import record_start
from throttling.gate import Gate
from throttling.rulebook import Rulebook
from trading.filing import file_revisions
from trading.gateway import Gateway
from trading.keys import Keys
from trading.market import Market
from trading.positions import Positions
from trading.prevention import Preventions
from trading.statistics import Statistics
from trading.sweeps import OrderExpiry, Sweeper
from trading.tape import Tape
from trading.withdrawals import Withdrawals, WithdrawalTimer
from webgui.screen.boards import Boards

logger = logging.getLogger(__name__)

REFERENCES: list[type[Reference]] = [
    Directory,
    Listing,
    RiskPolicy,
    Rulebook,
    Agenda,
    NextSwitch,
    Calendar,
    Grants,
    CashWarnings,
    Preventions,
]
END_IDLE_SECONDS = 2
TICK_SECONDS = 0.05
RUN_DUE_SECONDS = 0.5
CHECKPOINT_SECONDS = 0.1


class Exchange:
    def __init__(self, clock: Clock | None = None) -> None:
        self.watch = Watch()
        self.journal = Journal(
            clock or Clock(),
            references=REFERENCES,
            keepers=[Market, Withdrawals, Tape, Statistics, Keys, Positions, Ledger, Settler, Sweeper, Announcer],
            schedules=[due_sweep, due_switches, due_holidays, due_contracts, due_limit_batch, due_reset, due_sessions],
            timers=[self.watch, OrderExpiry(), NextCycle(), WithdrawalTimer()],
            alert=report_failed_work,
        )
        self.sequencer = Sequencer(self.journal)
        self.feed = Feed(self.journal)
        self.admission, self.background = Admission(), Background()
        self.boards = Boards(self.feed, self.admission)
        self.hub, self.roster = Hub(), Roster(self.journal)
        self.feed.listeners += [self.hub.take, self.roster.take]
        self.gate = Gate(self.journal, self.sequencer, suspend=suspend_user, redis_url=settings.REDIS_URL)
        self.gateway = Gateway(self.journal, self.sequencer, self.gate)
        self.watch.attach(self.journal, self.sequencer, self.gate.queue_behind)
        self.monitor = Monitor(
            self.journal, self.sequencer, self.feed, is_ready=lambda: self.is_ready, redis_url=settings.REDIS_URL
        )
        self.sequencer.is_damaged = lambda: self.monitor.damage.is_damaged
        self._stopping = threading.Event()
        self._has_given_notice = False
        self._timers: list[threading.Thread] = []

    @property
    def services(self) -> tuple[object, ...]:
        delivery = self.feed, self.boards, self.hub, self.roster, self.admission, self.background
        return self.journal, self.sequencer, self.gate, self.gateway, self.watch, self.monitor, *delivery

    @property
    def is_ready(self) -> bool:
        """Whether orders can be taken."""
        is_stopping = self._has_given_notice or self._stopping.is_set()
        return self.sequencer.is_running and self.feed.is_healthy and self.gate.is_healthy and not is_stopping

    def give_notice(self) -> None:
        """Turn a load balancer away, ahead of `stop`. Whoever still comes is served."""
        self._has_given_notice = True

    @property
    def is_alive(self) -> bool:
        """False only if a restart would help."""
        return self._stopping.is_set() or (self.sequencer.is_running and self.gate.is_healthy and self.feed.is_running)

    def tick(self) -> None:
        """The work that time alone causes in this process's memory."""
        self.gate.tick()
        self.sequencer.expire()

    async def start(self) -> None:
        """Load the market and start the threads. Only the server's lifespan calls this."""
        asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(LOOP_THREADS, "off-loop"))
        self.background.start(self._background_job)
        await off_loop(self._resume)
        await self.feed.start()
        self.sequencer.start()
        self.gate.start()
        self._beating = asyncio.create_task(self._beat())
        self._repeat(self.background.end_idle, END_IDLE_SECONDS)
        self._repeat(self.tick, TICK_SECONDS)
        self._repeat(self.watch.keep_leases, RUN_DUE_SECONDS)
        self._repeat(self.monitor.pulse, PULSE_SECONDS)
        self._repeat(self.monitor.writes.probe, PROBE_SECONDS)
        await asyncio.to_thread(self.monitor.damage.start)
        if connection.vendor == "sqlite":
            self._repeat(checkpoint, CHECKPOINT_SECONDS)
        if not settings.REDIS_URL:  # With Redis, Celery beat asks.
            self._repeat(self.monitor.recorded("run-due", self._run_due), RUN_DUE_SECONDS)
            self._repeat(self.monitor.recorded("keep-house", self._keep_house), settings.HOUSEKEEPING_SECONDS)
            self._repeat(self.monitor.recorded("make-reports", make_reports), settings.REPORTS_SECONDS)
            self._repeat(self.monitor.recorded("clear-sessions", self._clear_sessions), RUN_DUE_SECONDS)
            self._repeat(self.monitor.recorded("file-history", self._file_history), RUN_DUE_SECONDS)

    async def stop(self) -> None:
        """Finish what is queued."""
        self.background.stop()
        self._stopping.set()
        for timer in self._timers:
            await asyncio.to_thread(timer.join)
        await asyncio.to_thread(self.monitor.damage.stop)
        self._beating.cancel()
        await self.roster.stop()
        await asyncio.to_thread(self.gate.stop)
        await asyncio.to_thread(self.sequencer.stop)
        await self.feed.stop()
        await asyncio.to_thread(self.monitor.leave)

    def _resume(self) -> None:
        self.journal.run_due()
        is_from_zero = self.gate.starts_from_zero()
        with self.journal.turn() as turn:  # The first turn loads the market.
            if is_from_zero:
                record_start(turn)
            if not settings.REDIS_URL:
                self.watch.take_over(turn)

    def _background_job(self, work: Job) -> BackgroundJob:
        database = str(connection.settings_dict["NAME"])
        return BackgroundJob(work, self.journal.clock, REFERENCES, database, request_id.get())

    def _run_due(self) -> None:
        self.journal.run_due(self._stopping)

    def _keep_house(self) -> None:
        keep_house(self.journal, self._stopping)

    def _file_history(self) -> None:
        file_revisions(self._stopping, is_busy=lambda: self.sequencer.depth > 0)

    def _clear_sessions(self) -> None:
        clear_next(self.journal, self._stopping)

    async def _beat(self) -> None:
        while True:
            self.gate.stalls.beat()
            await asyncio.sleep(TICK_SECONDS)

    def _repeat(self, work: Callable[[], None], seconds: float) -> None:
        def loop() -> None:
            while not self._stopping.wait(seconds):
                try:
                    work()
                except (Refusal, DatabaseError):
                    connection.close()  # The turn or the feed has logged it; the next round reconnects.
                except Exception:
                    logger.exception("The timer's %s failed", work.__name__)
            connection.close()

        self._timers.append(threading.Thread(target=loop, name=work.__name__, daemon=True))
        self._timers[-1].start()
