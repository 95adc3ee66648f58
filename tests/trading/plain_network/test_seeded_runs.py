"""Seeded runs of the exchange on random networks, beside the model."""

import json
import random
from collections import Counter
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest

from base.wire import convert, encode
from markets import quarters
from markets.models import Capacity, Contract
from members.directory import SYSTEM
from reference import kinds
from reference.change_set import editing
from reference.kind import fields_of
from risk.models import Position
from sandbox.demo.market import AREAS as DEMO_AREAS
from tests.support.network import set_capacity
from tests.support.rig import HALF_HOUR, HOUR, QUARTER, START, C
from tests.trading.flow import STEPS
from tests.trading.model import USERS
from tests.trading.plain_network.flow import NEVER, random_borders, random_command, random_limits, random_order
from tests.trading.plain_network.grid import Delivery, Grid
from tests.trading.plain_network.model import NetworkModel
from tests.trading.test_against_a_model import fills_of
from trading.engine import rounds
from trading.gateway.gateway import PendingCommand
from trading.models import Order, PendingRounds, Trade

NOON = datetime(2027, 1, 13, 11, tzinfo=UTC)
QUARTER_HOUR = timedelta(minutes=15)
CENT, TENTH = 10_000, 100_000
MARKET_AREAS = "PQRSTU"
AREAS = ("P1", "P2", "Q1", "R1", "S1", "T1")
"""P has two delivery areas, and power only passes through U."""
PRODUCTS = {HOUR: {}, QUARTER: {"lot": "0.5", "min_quantity": "0.5"}, HALF_HOUR: {"all_or_none": True}}

RESTING = ("LIMIT", "ICEBERG", "iceberg with a delta", "BLOCK", "AON")
MUST_HAPPEN = (
    *(f"{kind} across" for kind in (*RESTING, "IOC", "FOK", "STOP", "NONE", "VALID", "LNKD", "RGRA", "CNCL")),
    *(f"{kind} in a round" for kind in RESTING),
    *(f"round after {cause}" for cause in ("a new limit", "enabling", "enter", "basket", "cancel_trade")),
    *("transit", "split route", "netted", "passed over", "cut to the capacity", "rounded to the lot"),
    *("cut below the flow", "against a cut", "undone past a limit", "closed border", "disabled border"),
    *("VALID refused after a trade across", "LNKD refused after a trade across", "FOK killed after a fill across"),
    *("self-trade across", "self-trade skipped", "modified into a trade across", "stop after order"),
    *("stop after round", "rounds of several contracts", "restart"),
)
IN_LONG_ROUNDS = (
    *("round went on in another process", "round went on after a restart", "order waited for a round"),
    *("ICEBERG in a round", "stop after round", "rounds of several contracts", "round after enter"),
)


def as_sent(op, fields):
    if op == "basket":
        return fields | {"items": [as_sent(*item) | {"action": item[0]} for item in fields["items"]]}
    return fields | {name: Decimal(fields[name]) / per for name, per in STEPS.items() if name in fields}


def build_network(rig, closings):
    def create(kind, **fields):
        changes.create(kind, convert(fields, kind.shape))

    def change(kind, key, **fields):
        changes.change(kind, key, fields_of(convert(fields, kind.change_shape)))

    with rig.journal.turn() as turn, editing(turn, actor=SYSTEM) as changes:
        for code in MARKET_AREAS:
            create(kinds.MARKET_AREAS, code=code, name=code)
        for code in AREAS:
            create(kinds.DELIVERY_AREAS, code=code, name=code, market_area=code[0])
        for (here, there), minute in closings.items():
            before = (NOON - START) // timedelta(minutes=1) - minute
            create(
                kinds.INTERCONNECTORS, code=here + there, from_area=here, to_area=there, closes_minutes_before=before
            )
        for user in USERS:
            change(kinds.GROUPS, f"{rig.caller(user).member}-BG", areas=[*DEMO_AREAS, *AREAS])
    for product, fields in PRODUCTS.items():
        rig.switch(kinds.PRODUCTS, product, "deactivate")
        rig.change(kinds.PRODUCTS, product, areas=AREAS, cross_border=True, **fields)
        rig.switch(kinds.PRODUCTS, product, "activate")
    rig.lift_rules(*USERS)


def deliveries():
    """Give an hour, a block of two, and two quarter hours and a half hour within the first."""

    def contract(product, quarter):
        return Contract.objects.get(product__name=product, delivery_start=NOON + quarter * QUARTER_HOUR).id

    return {
        (contract(HOUR, 0), None): Delivery(range(4)),
        (contract(HOUR, 0), contract(HOUR, 4)): Delivery(range(8)),
        (contract(HALF_HOUR, 0), None): Delivery(range(2), is_all_or_none=True),
        **{(contract(QUARTER, n), None): Delivery(range(n, n + 1), lot=5) for n in (1, 2)},
    }


class Run:
    """A run does the same to the model and to one of two processes."""

    def __init__(self, rig, seed):
        self.chance = chance = random.Random(seed)
        self.borders = random_borders(chance, MARKET_AREAS)
        closing = dict(zip(chance.sample([b for b in self.borders if "U" not in b], 2), (1, 4), strict=True))
        self.grid = Grid(dict.fromkeys(self.borders, NEVER) | closing)
        build_network(rig, self.grid.closings)
        self.model = NetworkModel(self.grid, deliveries())
        self.process, self.other = rig, rig.twin()

    def step(self, *, most_commands):
        if self.chance.random() < 0.3:
            self.process, self.other = self.other, self.process
        roll = self.chance.random()
        if roll < 0.01:
            self.process.restart()
            self.model.seen["restart"] += 1
        elif roll < 0.16:
            self.set_limits()
        elif roll < 0.18:
            self.switch_border()
        elif roll < 0.185:
            self.switch_prevention()
        elif roll < 0.2:
            self.grid.now += 1
            self.process.pass_time(minutes=1)
        else:
            count = self.chance.randint(1, most_commands)
            self.send(random_command(self.chance, self.model, AREAS) for _ in range(count))
        self.finish_rounds()

    def send(self, commands):
        sent = []
        for user, op, fields in commands:
            pending = PendingCommand(self.process.caller(user), lambda: None)
            sent.append((pending, self.model.command(user, op, fields)))
            self.process.exchange.gateway.submit(pending, op, encode(as_sent(op, fields)))
        self.process.exchange.sequencer.drain()
        for pending, expected in sent:
            assert (pending.status, fills_of(pending.body)) == expected, (pending.command, pending.body)

    def set_limits(self):
        span = self.chance.choice((range(8), range(8), range(4), range(1, 2), range(2, 5)))
        limits = random_limits(self.chance, self.borders)
        for link, limit in limits.items():
            dict.update(self.grid.limits, {(*link, quarter): limit for quarter in span})
            self.model.seen["cut below the flow"] += self.grid.spare(*link, span) < 0
        self.model.run_rounds("round after a new limit")
        first, in_mw = quarters.number_of(NOON), {">".join(link): limit / 10 for link, limit in limits.items()}
        set_capacity(self.process, in_mw, span=range(first + span.start, first + span.stop))

    def switch_border(self):
        border = self.chance.choice(sorted(self.grid.disabled) or self.borders)
        self.grid.disabled ^= {border}
        self.model.run_rounds("round after enabling")
        self.process.switch(kinds.INTERCONNECTORS, "".join(border), "disable" if self.grid.disabled else "enable")

    def switch_prevention(self):
        self.model.preventing ^= {C}
        self.model.run_rounds("round after allowing self-trades")
        self.process.change(kinds.MEMBERS, "TM003", self_trade_prevention=bool(self.model.preventing))

    def finish_rounds(self):
        """Every delivery shares a quarter hour with the hour, so an order in that waits for all rounds."""
        while PendingRounds.objects.exists():
            roll = self.chance.random()
            if roll < 0.4:
                self.process, self.other = self.other, self.process
                self.model.seen["round went on in another process"] += 1
            elif roll < 0.5:
                self.process.restart()
                self.model.seen["round went on after a restart"] += 1
            if self.chance.random() < 0.3:
                order = random_order(self.chance, self.model, AREAS, next(iter(self.model.deliveries)))
                self.send([(self.chance.choice(USERS), "enter", order)])
                self.model.seen["order waited for a round"] += 1
            else:
                self.process.journal.run_due()

    def compare(self):
        """The model's flows keep within their limits, and its books have no pair that could trade."""
        model, flows = self.model, stored_flows()
        assert stored_trades() == [
            (d.buy, d.sell, d.price, d.quantity, d.aggressor, d.state, d.route) for d in model.trades
        ]
        resting = sorted((order for order in model.orders.values() if order.since), key=lambda order: order.since)
        assert stored_books() == [(o.id, o.price * CENT, o.shown * TENTH, o.quantity * TENTH) for o in resting]
        assert flows == +self.grid.flows
        imports = Counter()
        for (here, there, quarter), flow in flows.items():
            imports.update({(here, quarter): -flow, (there, quarter): flow})
        assert net_positions() == imports


def directed(code, flow):
    return (code[0], code[1]) if flow > 0 else (code[1], code[0]), abs(flow) // TENTH


def stored_trades():
    columns = ("buy_order", "sell_order", "price", "quantity", "aggressor", "state", "route")
    rows = Trade.objects.order_by("id").values_list(*columns)
    return [
        (
            buy,
            sell,
            price / CENT,
            quantity / TENTH,
            *rest,
            dict(directed(*f) for f in json.loads(route or "{}").items()),
        )
        for buy, sell, price, quantity, *rest, route in rows
    ]


def stored_books():
    return list(
        Order.objects.filter(priority__gt=0).order_by("priority").values_list("id", "price", "shown", "quantity")
    )


def stored_flows():
    rows = Capacity.objects.exclude(flow=0).values_list("start", "interconnector", "flow")
    found = ((start, *directed(code, flow)) for start, code, flow in rows)
    return Counter({(*link, (start - NOON) // QUARTER_HOUR): flow for start, link, flow in found})


def net_positions():
    net, rows = Counter(), Position.objects.filter(area__in=AREAS)
    for area, end, minutes, bought, sold in rows.values_list("area", "end", "minutes", "bought", "sold"):
        stop = (end - NOON) // QUARTER_HOUR
        net.update({(area[0], q): (int(bought) - int(sold)) // TENTH for q in range(stop - minutes // 15, stop)})
    return net


@pytest.mark.parametrize(("seed", "has_long_rounds"), [(14, False), (21, True)])
def test_trades_books_and_flows_agree_with_the_model(rig, monkeypatch, seed, has_long_rounds):
    if has_long_rounds:
        monkeypatch.setattr(rounds, "MAX_WORK", 8)
        monkeypatch.setattr(rounds, "WORK_PER_TURN", 6)
    run = Run(rig, seed)
    cases = IN_LONG_ROUNDS if has_long_rounds else MUST_HAPPEN
    run.switch_prevention()

    for number in range(2_000):
        if number >= 200 and all(run.model.seen[case] for case in cases):
            break
        run.step(most_commands=1 if has_long_rounds else 8)
        run.compare()

    assert list(Order.objects.order_by("id").values_list("state", flat=True)) == [
        o.state for o in run.model.orders.values()
    ]
    assert [case for case in cases if not run.model.seen[case]] == []
