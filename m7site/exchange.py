"""The one object that owns a process's memory, gate, queue and clock."""

import asyncio
import logging
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial

from django.conf import settings
from django.db import Error as DatabaseError
from django.db import connection

from auctions.actions.sessions import AuctionSchedule, due_sessions
from auctions.cash.revaluation import revalue_auctions
from auctions.results.worker import clear_next
from base.background.pool import Background, Job
from base.chores import Chore
from base.clock import Clock
from base.errors import Refusal
from base.request_id import request_id
from clearinghouse.settlement.reminders import Reminders
from clearinghouse.statements.tasks import issue_statements
from journal.database import checkpoint
from journal.feed import Feed, off_loop
from journal.journal import Journal, read_head
from journal.memory import Reference
from journal.sequencer import Sequencer
from journal.turn import Handlers, LiveState, handled_by
from journal.write_probe import PROBE_SECONDS
from m7site.background_job import BackgroundJob
from markets.halts import due_sweep
from markets.holidays import Calendar, due_holidays
from markets.lifecycle import due_contracts
from markets.listing import Listing
from markets.m7_names import Names
from markets.network.borders import Network
from markets.network.capacities import Capacities
from markets.pending import NextSwitch, due_switches
from markets.phases.state import PhaseChanged, Phases
from markets.phases.timer import PhaseTimer
from members.admission import LOOP_THREADS, Admission
from members.connections.watch import Watch
from members.directory import Directory
from members.identity.brand import Brand
from members.logins.mailer import Mailer
from members.requests import Expire, Hibernate, Rematch, RequireSwept, Revalue, Sweep
from messages.actions import report_failed_work
from operations.housekeeping import keep_house
from operations.monitoring.monitor import Monitor
from operations.monitoring.readings import PULSE_SECONDS
from pmi.broker.link import Link
from reference.kinds.users import suspend_user
from reports.surveillance.scanning import scan
from reports.tasks import make_reports
from risk.actions.limit_batches import due_limit_batch
from risk.actions.resets import due_reset
from risk.cash_warnings import CashWarnings
from risk.ledger import Ledger
from risk.policy import RiskPolicy
from risk.positions.store import Positions
from sandbox.clock.driver import ClockDriver
from sandbox.clock.moves import Moves
from sandbox.clock.stepping import Stepper
from sandbox.reset.resetter import Resetter
from sandbox.score.refusal_counts import STORE_SECONDS, RefusalCounts
from sandbox.setup import SandboxSetup
from stream.consumers import StreamConnections
from stream.hub import Hub
from stream.instruments import Announcer, NextCycle, announce_span
from stream.settlement import Settler, settle_again, settle_contract
from stream.subjects import Grants
from throttling.actions.changes import record_start
from throttling.gate.gate import Gate
from throttling.rulebook import Rulebook
from trading.call_auctions.progress import Uncross
from trading.engine import sweeps, uncrossing
from trading.engine.idempotency_keys import IdempotencyKeys
from trading.engine.order_store import OrderStore, SpanShown
from trading.engine.rounds import Rounds, RoundTimer, rematch
from trading.engine.self_trades import Preventions
from trading.engine.statistics import Statistics
from trading.engine.trade_store import PriceUndone, TradeStore
from trading.engine.withdrawals import Withdrawals, WithdrawalTimer
from trading.gateway.books.channels import BookChannels
from trading.gateway.gateway import Gateway
from trading.history.filing import file_revisions
from trading.makers.store import QuoteTimes
from trading.quotes.requests import QuoteRequests
from webgui.trading.screen.boards import Boards

logger = logging.getLogger(__name__)

REFERENCES: list[type[Reference]] = [
    Directory,
    Brand,
    Listing,
    Network,
    RiskPolicy,
    Rulebook,
    AuctionSchedule,
    NextSwitch,
    Calendar,
    Grants,
    CashWarnings,
    Preventions,
    SandboxSetup,
    Names,
]

LIVE_STATES: list[type[LiveState]] = [
    # These only write their own rows, if they have any. They come first, so that the others can query the tables.
    OrderStore,
    Withdrawals,
    TradeStore,
    Statistics,
    IdempotencyKeys,
    QuoteRequests,
    Positions,
    QuoteTimes,
    Phases,
    # These also emit events as they write, so their order is the order of a turn's last events.
    Capacities,
    Rounds,
    Ledger,
    Settler,  # It reads the trades that `TradeStore` has just written.
    Announcer,  # Its cycle of instruments describes the market as the turn leaves it.
]
"""A turn has the live states write in this order. Each catches up from the tables alone, so in any order."""

HANDLERS: Handlers = {
    **handled_by(Hibernate, sweeps.hibernate_orders),
    **handled_by(Sweep, sweeps.sweep_orders),
    **handled_by(RequireSwept, sweeps.require_swept),
    # A settlement price can come from the resting orders, so a contract is settled before its orders end. The
    # statistics that are forgotten are those of earlier contracts, which neither of the other two reads.
    **handled_by(Expire, sweeps.forget_old_statistics, settle_contract, sweeps.end_orders),
    # The first sets every balance, with the auctions' old values. The second then adds what those have gained.
    **handled_by(Revalue, sweeps.revalue_cash, revalue_auctions),
    **handled_by(Rematch, rematch),
    **handled_by(PhaseChanged, uncrossing.follow_phase),
    **handled_by(Uncross, uncrossing.work_off),
    **handled_by(PriceUndone, settle_again),
    **handled_by(SpanShown, announce_span),
}
"""An app cannot import a higher one, so it passes a request to `Turn.ask`, which calls these from left to right."""

END_IDLE_SECONDS = 2
TICK_SECONDS = 0.05
RUN_DUE_SECONDS = 0.5
CHECKPOINT_SECONDS = 0.1


class Exchange:
    def __init__(self, clock: Clock | None = None) -> None:
        self.watch, self._next_cycle = Watch(), NextCycle()
        self.journal = Journal(
            clock or Clock(),
            references=REFERENCES,
            live_states=LIVE_STATES,
            handlers=HANDLERS,
            schedules=[due_sweep, due_switches, due_holidays, due_contracts, due_limit_batch, due_reset, due_sessions],
            timers=[
                self.watch,
                sweeps.OrderExpiry(),
                self._next_cycle,
                WithdrawalTimer(),
                PhaseTimer(),
                RoundTimer(),
                Reminders(),
            ],
            alert=report_failed_work,
        )
        self.sequencer = Sequencer(self.journal)
        self.feed = Feed(self.journal)
        self.admission, self.background = Admission(), Background()
        self.mailer = Mailer(self.journal)
        self.boards = Boards(self.journal, self.feed, self.admission)
        self.hub, self.consumers = Hub(), StreamConnections(self.journal)
        self.books = BookChannels(self.journal, self.feed, self.admission, is_busy=lambda: self.sequencer.depth > 0)
        self.feed.listeners += [self.books.take, self.hub.take, self.consumers.take]
        self.gate = Gate(self.journal, self.sequencer, suspend=suspend_user, redis_url=settings.REDIS_URL)
        self.gateway = Gateway(self.journal, self.sequencer, self.gate)
        self.watch.attach(self.journal, self.sequencer, self.gate.queue_behind)
        self.broker = Link()
        self.monitor = Monitor(
            self.journal,
            self.sequencer,
            self.feed,
            is_ready=lambda: self.is_ready,
            broker=self.broker.reading,
            redis_url=settings.REDIS_URL,
        )
        self.sequencer.is_damaged = lambda: self.monitor.damage.is_damaged
        self._stopping, self._interrupting = threading.Event(), threading.Event()
        self._has_given_notice = False
        self._timers: list[threading.Thread] = []
        self.chores = _, clearing, *hourly = self._chores()
        moves = Moves(self.gateway)
        stepper = partial(Stepper, self.gateway, moves, clearing=clearing, hourly=hourly, stopping=self._interrupting)
        self.driver = ClockDriver(
            self.journal,
            moves,
            stepper,
            jumps=self.feed.jumps,
            interrupting=self._interrupting,
            is_alone=not settings.REDIS_URL,
        )
        self.refusal_counts = RefusalCounts(self.journal)
        self.resetter = Resetter(self.gateway, self.driver, forget=self._forget, resume=self._resume)

    @property
    def services(self) -> tuple[object, ...]:
        delivery = self.feed, self.boards, self.hub, self.consumers, self.admission, self.background, self.mailer
        trading = self.journal, self.sequencer, self.gate, self.gateway, self.watch, self.books
        return *trading, self.monitor, self.driver, self.resetter, self.refusal_counts, *delivery

    @property
    def is_ready(self) -> bool:
        """Say whether this process can take orders."""
        is_stopping = self._has_given_notice or self._stopping.is_set()
        return self.sequencer.is_running and self.feed.is_healthy and self.gate.is_healthy and not is_stopping

    def give_notice(self) -> None:
        """Turn a load balancer away, ahead of `stop`. Whoever still comes is served."""
        self._has_given_notice = True
        self.driver.give_notice()

    @property
    def is_alive(self) -> bool:
        """This is false only if a restart would help."""
        return self._stopping.is_set() or (self.sequencer.is_running and self.gate.is_healthy and self.feed.is_running)

    def tick(self) -> None:
        """Do the work that time alone causes in this process's memory."""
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
        await off_loop(self.mailer.start)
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
            for chore in self.chores:
                self._repeat(self.monitor.recorded(chore.name, partial(self.driver.by_timer, chore)), chore.seconds)
        if self.journal.references[SandboxSetup].is_sandbox:
            self._repeat(self.refusal_counts.store, STORE_SECONDS)
            await off_loop(self.driver.start)
        self.broker.start()

    async def stop(self) -> None:
        """Finish the queued jobs, and stop the threads."""
        await self.broker.stop()
        self.background.stop()
        self._stopping.set()
        await asyncio.to_thread(self.driver.stop)
        for timer in self._timers:
            await asyncio.to_thread(timer.join)
        await asyncio.to_thread(self.mailer.stop)
        await asyncio.to_thread(self.monitor.damage.stop)
        self._beating.cancel()
        await self.consumers.stop()
        await asyncio.to_thread(self.gate.stop)
        await asyncio.to_thread(self.sequencer.stop)
        with suppress(Refusal, DatabaseError):
            await off_loop(self.refusal_counts.store)
        await self.feed.stop()
        await asyncio.to_thread(self.monitor.leave)

    def _chores(self) -> list[Chore]:
        """A sandbox's clock also runs these in this order, so each comes after those whose results it reads."""
        journal, stopping, sequencer = self.journal, self._interrupting, self.sequencer
        file_history = partial(file_revisions, stopping, is_busy=lambda: sequencer.depth > 0)
        return [
            Chore("run-due", lambda: journal.run_due(stopping), seconds=RUN_DUE_SECONDS, is_prompt=True),
            Chore("clear-sessions", lambda: clear_next(journal, stopping), seconds=RUN_DUE_SECONDS, is_prompt=True),
            Chore("file-history", file_history, seconds=RUN_DUE_SECONDS, is_prompt=True),
            Chore("watch-market", lambda: scan(journal, stopping), seconds=settings.SURVEILLANCE_SECONDS),
            Chore("make-reports", make_reports, seconds=settings.REPORTS_SECONDS),
            Chore("issue-statements", issue_statements, seconds=settings.STATEMENTS_SECONDS),
            Chore("keep-house", lambda: keep_house(journal, stopping), seconds=settings.HOUSEKEEPING_SECONDS),
        ]

    def _forget(self) -> None:
        """Drop what this process remembers of the history before a reset. The caller holds the journal's mutex."""
        for part in (self.journal, self.driver, self.watch, self._next_cycle):
            part.forget()
        self.feed.change_history(read_head())
        self.journal.refresh()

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
