"""Seeded runs of the whole market beside a model that keeps no totals: its cash is added up from nothing."""

import random
from collections import Counter, defaultdict
from decimal import Decimal
from fractions import Fraction

import pytest

from base import services
from base.wire import encode
from risk.cash_value import PREDEFINED, Parameters
from tests.support.rig import OPERATOR, QUARTER, A, B, C
from tests.trading.reference import Plain, PlainBook
from trading.gateway import Ticket

LIMIT = 1_500
USERS = (A, B, C)


class Model:
    """Prices are in cents and quantities in tenths of a MW, so that no cash value needs rounding."""

    def __init__(self, parameters, hours):
        self.parameters, self.hours = parameters._asdict(), hours
        self.books = defaultdict(PlainBook)
        self.orders, self.owner, self.contract, self.state = {}, {}, {}, {}
        self.trades = []
        self.breaches = 0

    def value(self, kind, side, contract, price, quantity):
        a = self.parameters[f"a_{kind}_{side.lower()}_{'negative' if price < 0 else 'positive'}"]
        alpha = self.parameters[f"alpha_{kind}_{side.lower()}"]
        energy = Fraction(quantity, 10) * self.hours[contract]
        return Fraction(a, 100) * energy * Fraction(price, 100) + Fraction(alpha, 100) * energy

    def held(self, order_id, order=None):
        order = order or self.orders[order_id]
        return self.value("order", order.side, self.contract[order_id], order.price, order.quantity)

    def own(self, user, *states):
        return [i for i, state in self.state.items() if self.owner[i] == user and state in states]

    def current(self, user):
        traded = sum(self.value("trade", *trade) for owner, *trade in self.trades if owner == user)
        return LIMIT - traded - sum(map(self.held, self.own(user, "ACTI")))

    def run(self, user, op, fields):
        """The status and the fills that the exchange must answer."""
        before = {name: self.current(name) for name in USERS}
        outcome = self._enter(user, **fields) if op == "enter" else self._change(user, op, **fields)
        for name in USERS:
            if self.current(name) < min(0, before[name]):
                self.breaches += 1
                for order_id in self.own(name, "ACTI"):
                    self._take_out(order_id, "HIBE")
        return outcome

    def _enter(self, user, contract, side, price, quantity, restriction):
        order = Plain(len(self.orders) + 1, side, price, quantity)
        self.contract[order.id] = contract
        if not self._covers(user, self.held(order.id, order)):
            return 422, []
        self.owner[order.id] = user
        return 201, self._place(order, restriction)

    def _change(self, user, op, order_id, price=None, quantity=None):
        if self.owner.get(order_id) != user:
            return 404, []
        old, state = self.orders[order_id], self.state[order_id]
        if state == "IACT" or (op, state) in (("hibernate", "HIBE"), ("activate", "ACTI")):
            return 422, []
        if op in ("hibernate", "delete"):
            self._take_out(order_id, "HIBE" if op == "hibernate" else "IACT")
            return 200, []
        new = Plain(order_id, old.side, old.price if price is None else price, quantity or old.quantity)
        is_active = state == "ACTI" or op == "activate"
        needed = self.held(order_id, new) * is_active - self.held(order_id) * (state == "ACTI")
        if not self._covers(user, needed):
            return 422, []
        if op == "modify" and (not is_active or (new.price == old.price and new.quantity <= old.quantity)):
            old.price, old.quantity = new.price, new.quantity
            return 200, []
        self._take_out(order_id, "HIBE")
        return 200, self._place(new, "NON")

    def _covers(self, user, needed):
        return self.current(user) >= needed or needed < 0

    def _take_out(self, order_id, state):
        self.books[self.contract[order_id]].remove(order_id)
        self.state[order_id] = state

    def _place(self, order, restriction):
        contract = self.contract[order.id]
        self.orders[order.id] = order
        fills = self.books[contract].enter(order, restriction)
        self.state[order.id] = "ACTI" if order.quantity and restriction == "NON" else "IACT"
        for resting, price, quantity in fills:
            self.state[resting] = "ACTI" if self.orders[resting].quantity else "IACT"
            self.trades += [
                (self.owner[i], self.orders[i].side, contract, price, quantity) for i in (order.id, resting)
            ]
        return [(price, quantity) for _, price, quantity in fills]


def random_command(chance, model):
    user, side = chance.choice(USERS), chance.choice(("BUY", "SELL"))
    terms = {"price": chance.randint(-6, 8) * 500 + chance.randint(0, 1), "quantity": chance.randint(1, 300)}
    op = chance.choice(["enter"] * 5 + ["modify", "modify", "hibernate", "activate", "delete"])
    if op == "enter":
        restriction = chance.choice(("NON", "NON", "NON", "IOC", "FOK"))
        return (
            user,
            op,
            {"contract": chance.choice(list(model.hours)), "side": side, "restriction": restriction} | terms,
        )
    fields = {"order_id": chance.choice([*model.own(user, "ACTI", "HIBE"), chance.randint(1, 50)])}
    return user, op, fields | (dict(chance.sample(list(terms.items()), chance.randint(1, 2))) if op == "modify" else {})


def as_json(op, fields):
    decimals = {name: Decimal(fields[name]) / per for name, per in (("price", 100), ("quantity", 10)) if name in fields}
    sent = {name.removeprefix("order_"): value for name, value in (fields | decimals).items()}
    return encode(sent | ({"area": "NL"} if op == "enter" else {}))


def in_steps(price, quantity):
    return int(Decimal(price) * 100), int(Decimal(quantity) * 10)


@pytest.mark.parametrize("seed", range(6))
def test_books_and_cash_agree_with_the_model_across_turns_processes_and_restarts(rig, seed):
    chance = random.Random(seed)
    # Trades that weigh more than their orders are what causes a breach.
    weights = {name: value * (3 if "trade" in name else 1) for name, value in PREDEFINED._asdict().items()}
    parameters = Parameters(*(w + chance.randint(-5, 5) * 10 for w in weights.values())) if seed % 2 else PREDEFINED
    assert rig.set_parameters(parameters).status == 200
    rig.lift_rules(*USERS)
    for user in USERS:
        rig.set_limit(user, LIMIT)
    model = Model(parameters, {rig.hour: 1, rig.contract("2027-01-13 12:00-12:15", QUARTER): Fraction(1, 4)})
    processes, statuses = [rig, rig.twin()], Counter()

    for _ in range(40):
        process = chance.choice(processes)
        if chance.random() < 0.1:
            process.restart()
        turn = []
        for _ in range(chance.randint(1, 20)):
            user, op, fields = random_command(chance, model)
            turn.append((Ticket(process.caller(user), lambda: None), model.run(user, op, fields)))
            process.exchange.gateway.submit(turn[-1][0], op, as_json(op, fields))
        process.exchange.sequencer.drain()

        for ticket, expected in turn:
            fills = [] if ticket.refusal else [in_steps(t.price, t.quantity) for t in ticket.body.trades]
            assert (ticket.status, fills) == expected
            statuses[ticket.refusal.reason.code if ticket.refusal else ticket.status] += 1
        services.use(process)
        for contract in model.hours:
            found = [[(i, *in_steps(p, q)) for i, q, p in side] for side in rig.book(contract=contract)]
            assert found == [
                [(o.id, o.price, o.quantity) for o in model.books[contract].side(s)] for s in ("BUY", "SELL")
            ]
        cash = {row["member"]: row["current"] for row in rig.results(OPERATOR, "cash/") if row["currency"] == "EUR"}
        assert [Fraction(cash[rig.caller(user).member]) for user in USERS] == list(map(model.current, USERS))

    assert min(len(model.trades), statuses[201], statuses[12105]) > 0, "the run must trade, and meet the limit"
    assert model.breaches or parameters == PREDEFINED, "the run must breach"
