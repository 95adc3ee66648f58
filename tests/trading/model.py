"""A model of the market that keeps no totals: its cash is added up from nothing."""

from collections import defaultdict
from contextlib import contextmanager
from decimal import Decimal
from fractions import Fraction

from base.wire import encode
from tests.support.rig import A, B, C
from tests.trading.reference import Plain, PlainBook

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

    def parameters_of(self, contract):
        return self.parameters

    def initial(self, user):
        return LIMIT

    def value(self, kind, side, contract, price, quantity):
        parameters = self.parameters_of(contract)
        a = parameters[f"a_{kind}_{side.lower()}_{'negative' if price < 0 else 'positive'}"]
        alpha = parameters[f"alpha_{kind}_{side.lower()}"]
        energy = Fraction(quantity, 10) * self.hours[contract]
        return Fraction(a, 100) * energy * Fraction(price, 100) + Fraction(alpha, 100) * energy

    def held(self, order_id, order=None):
        order = order or self.orders[order_id]
        return self.value("order", order.side, self.contract[order_id], order.price, order.quantity)

    def own(self, user, *states):
        return [i for i, state in self.state.items() if self.owner[i] == user and state in states]

    def current(self, user):
        traded = sum(self.value("trade", *trade) for owner, *trade in self.trades if owner == user)
        return self.initial(user) - traded - sum(map(self.held, self.own(user, "ACTI")))

    def run(self, user, op, fields):
        """The status and the fills that the exchange must answer."""
        with self.breaching():
            return self._enter(user, **fields) if op == "enter" else self._change(user, op, **fields)

    @contextmanager
    def breaching(self):
        """Whoever the block takes further below zero loses its active orders."""
        before = {name: self.current(name) for name in USERS}
        yield
        for name in USERS:
            if self.current(name) < min(0, before[name]):
                self.breaches += 1
                for order_id in self.own(name, "ACTI"):
                    self._take_out(order_id, "HIBE")

    def _enter(self, user, contract, side, price, quantity, restriction):
        order = Plain(len(self.orders) + 1, side, price, quantity)
        self.contract[order.id] = contract
        if not self._covers(user, self.held(order.id, order), contract):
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
        if not self._covers(user, needed, self.contract[order_id]):
            return 422, []
        if op == "modify" and (not is_active or (new.price == old.price and new.quantity <= old.quantity)):
            old.price, old.quantity = new.price, new.quantity
            return 200, []
        self._take_out(order_id, "HIBE")
        return 200, self._place(new, "NON")

    def _covers(self, user, needed, contract):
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
