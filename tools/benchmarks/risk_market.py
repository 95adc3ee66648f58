"""A market of 500 members in this process, for `risk.py`. Every order goes through the actions."""

import random
import statistics
import time
from collections.abc import Callable
from functools import partial
from timeit import timeit
from unittest.mock import patch

from base.services import service
from base.units import ONE
from base.wire import Amount
from journal import preparing
from journal.journal import Journal
from journal.sequencer import MAX_PER_TURN
from journal.turn import Turn
from markets.listing import Listing
from members.directory import SYSTEM, Directory
from reference.change_set import editing
from risk import backlog
from risk.actions import resets, risk_sets, volume_limits
from risk.actions.limit_changes import LimitChanges, Terms
from risk.cash_value import PREDEFINED, Valuer
from sandbox.demo.market import POWER_PRODUCTS, create_trading_member
from tools.benchmarks.scale import MEMBERS
from trading.commands import NewOrder, Side
from trading.engine import limits
from trading.orders import actions

LIMITS_EACH = 10
CONTRACTS = 20
TRADES = 20_000
WITH_TRADES = f"A risk set, with {TRADES:,} trades since the reset"
CHECKS = 1_000
ROUNDS = 200
HOUR, QUARTER, _ = POWER_PRODUCTS


class Market:
    def __init__(self) -> None:
        self._journal, self._chance, self._open = service(Journal), random.Random(7), 0
        with self._journal.turn() as turn:
            with editing(turn, actor=SYSTEM) as change_set:
                for member in MEMBERS:
                    create_trading_member(change_set, member, member, trader=member)
            changes = LimitChanges.in_turn(turn, MEMBERS)
            for member in MEMBERS:
                for n in range(LIMITS_EACH):
                    changes.create(member, "EUR", Terms(Amount(10**8 + n), changes.today, None))
            changes.commit(turn, actor=SYSTEM, confirm=False)
            caps = dict.fromkeys(volume_limits.CAPS, Amount(999)) | {"max_position": Amount(10**6)}
            volume_limits.create_volume_limit(
                turn, actor=SYSTEM, new=volume_limits.NewVolumeLimit(QUARTER, None, commodity=None, **caps)
            )
        backlog.finish(self._journal)
        listed = [c for c in self._journal.references[Listing].contracts.values() if not c.is_pending]
        hours, quarters = (
            [c.id for c in listed if c.product.name == name][-CONTRACTS // 2 :] for name in (HOUR, QUARTER)
        )
        self._contracts = hours + quarters

    def check_costs(self, *, open_orders: int) -> dict[str, float]:
        """Fill the books up, and give the cost of a check for the busiest member, in cash values computed."""
        self._enter([self._resting(n) for n in range(self._open, open_orders)])
        self._open = open_orders
        costs = {}
        baseline = partial(Valuer(PREDEFINED, 60).value, is_trade=False, is_buy=True, price=ONE, quantity=ONE)
        for name, contract in (("Cash", self._contracts[0]), ("Cash, size and position", self._contracts[-1])):
            with self._journal.turn() as turn:
                asked = NewOrder(contract=contract, area="NL", side="BUY", price=Amount(1), quantity=Amount(1))
                order = actions.enter(turn, actor=turn.reference(Directory).users[MEMBERS[0]], command=asked).order
                check = partial(limits.check, turn, None, order)
                # The two sizes are measured a while apart, so each is set against fixed work in the same moment.
                rounds = [timeit(check, number=CHECKS) / timeit(baseline, number=CHECKS) for _ in range(ROUNDS)]
            costs[name] = statistics.median(rounds)
        return costs

    def holds(self) -> dict[str, list[float]]:
        """The seconds of each turn that a change takes, with its commit."""

        def parameters(**values: int) -> Callable[[Turn], object]:
            change = risk_sets.RiskSetChange(parameters={name: Amount(n) for name, n in values.items()}, confirm=True)
            return partial(risk_sets.change_risk_set, actor=SYSTEM, set_id=1, change=change)

        def cut_every_limit(turn: Turn) -> None:
            changes = LimitChanges.in_turn(turn, MEMBERS)
            for member in MEMBERS:
                changes.create(member, "EUR", Terms(Amount(0), changes.today, None, "DLYD"))
            changes.commit(turn, actor=SYSTEM, confirm=False)

        usual = statistics.median(self._enter([self._resting(n) for n in range(2_500)]))
        found = {f"Baseline: {MAX_PER_TURN} orders": [usual]}
        found["A risk set"] = self._hold(parameters(a_order_buy_positive=2))
        sides: tuple[Side, ...] = ("SELL", "BUY")
        self._enter([self._order(n // 2, sides[n % 2], 50, self._chance.choice(MEMBERS)) for n in range(2 * TRADES)])
        found[WITH_TRADES] = self._hold(parameters(a_trade_buy_positive=2))
        found["A reset"] = self._hold(resets.reset_limits)
        self._hold(cut_every_limit)
        found["A reset that breaches every member"] = self._hold(resets.reset_limits)
        return found

    def _resting(self, n: int) -> tuple[str, NewOrder]:
        """One in four sells. The first member has an order in each contract from the start."""
        member = MEMBERS[0] if n < 4 * CONTRACTS or self._chance.random() < 0.1 else self._chance.choice(MEMBERS)
        if n % 4:
            return self._order(n // 4, "BUY", self._chance.randrange(1, 50), member)
        return self._order(n // 4, "SELL", self._chance.randrange(51, 99), member)

    def _order(self, place: int, side: Side, price: int, member: str) -> tuple[str, NewOrder]:
        contract = self._contracts[place % CONTRACTS]
        return member, NewOrder(contract=contract, area="NL", side=side, price=Amount(price), quantity=Amount(1))

    def _enter(self, orders: list[tuple[str, NewOrder]]) -> list[float]:
        """Enter the orders in full turns, and give each turn's seconds."""
        times = []
        for start in range(0, len(orders), MAX_PER_TURN):
            started = time.perf_counter()
            with self._journal.turn() as turn:
                for member, order in orders[start : start + MAX_PER_TURN]:
                    actions.enter(turn, actor=turn.reference(Directory).users[member], command=order)
            times.append(time.perf_counter() - started)
        return times

    def _hold(self, change: Callable[[Turn], object]) -> list[float]:
        """Only turns are timed, as trading goes on during a preparation."""
        times: list[float] = []
        with patch.object(self._journal.tally, "committed", lambda seconds, *_: times.append(seconds)):
            preparing.run(self._journal, change)
            backlog.finish(self._journal)
            while self._journal.references[Listing].sweep_due_at:
                self._journal.run_due()
        return times
