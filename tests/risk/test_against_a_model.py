"""A seeded state machine of orders, limits, risk sets, resets and restarts. After each step, cash is added up anew."""

import random
from collections import Counter
from contextlib import nullcontext
from datetime import date, timedelta
from fractions import Fraction
from urllib.parse import urlencode

import pytest

from base import services
from risk.cash_value import PREDEFINED, UNCHECKED, Parameters
from tests.support.rig import HOUR, OPERATOR, QUARTER
from tests.trading.flow import as_sent, contracts, random_command
from tests.trading.model import LIMIT, PREVENTS_SELF_TRADES, USERS, Model
from trading.explanations.what_if import Question

MEMBER_OF = {user: f"TM00{user[-1]}" for user in USERS}
TODAY = date(2027, 1, 12)


class RiskModel(Model):
    def __init__(self, products, limit_ids):
        super().__init__(PREDEFINED, dict(zip(products, (1, Fraction(1, 4)), strict=True)))
        self.products, self.day = products, TODAY
        self.sets = {"Pre-defined": PREDEFINED, "Other": PREDEFINED}
        self.assigned = {product: {"risk_set": "Pre-defined", "areas": {}} for product in products.values()}
        self.checked = dict.fromkeys(products.values(), True)
        self.entered = {limit_ids[user]: (user, LIMIT, TODAY, date.max) for user in USERS}
        self.in_force = dict(self.entered)

    def parameters_of(self, contract):
        product = self.products[contract]
        name = self.assigned[product]["areas"].get("NL", self.assigned[product]["risk_set"])
        return (self.sets[name] if self.checked[product] else UNCHECKED)._asdict()

    def initial(self, user):
        valid = (
            amount
            for owner, amount, first, last in self.in_force.values()
            if owner == user and first <= self.day <= last
        )
        return min(valid, default=0)

    def _check_cash(self, order, needed):
        if self.checked[self.products[order.contract]]:
            super()._check_cash(order, needed)

    def reset(self):
        self.entered = {key: limit for key, limit in self.entered.items() if limit[3] >= self.day}
        self.in_force = dict(self.entered)
        self.forget_trades()


class Machine:
    """Each step does one thing to the exchange and to the model."""

    def __init__(self, rig, chance):
        self.rig, self.chance, self.processes = rig, chance, [rig, rig.twin()]
        rig.request(PREVENTS_SELF_TRADES, "PUT", "self-trade-prevention/", {"enabled": True})
        rig.lift_rules(*USERS)
        for user in USERS:
            rig.set_limit(user, LIMIT)
        self.set_ids = {"Pre-defined": 1, "Other": rig.operate("POST", "risk-sets/", {"name": "Other"})["id"]}
        products = dict(zip(contracts(rig), (HOUR, QUARTER), strict=True))
        self.model = RiskModel(products, {user: rig.limit_id(user) for user in USERS})

    def orders(self):
        for _ in range(6):
            user, op, fields = random_command(self.chance, self.model, is_dated=False)
            refusals, sent = self.model.seen["cash"], as_sent(op, fields)
            status, _ = self.model.run(user, op, fields)
            if op == "enter" and fields["type"] != "STOP":
                asked = urlencode({name: value for name, value in sent.items() if name in Question.__struct_fields__})
                assert self.rig.get(user, f"cash/what-if/?{asked}")["passes"] == (self.model.seen["cash"] == refusals)
            assert self.rig.send(user, op, **sent).status == status

    def limit(self):
        chance, model = self.chance, self.model
        key = chance.choice([None, None, *model.entered])
        if key and chance.random() < 0.2:
            self.rig.operate("DELETE", f"cash-limits/{key}/?confirm=true")
            del model.entered[key]
            model.in_force.pop(key, None)
            return
        user, first = (
            model.entered[key][0] if key else chance.choice(USERS),
            model.day + timedelta(chance.random() < 0.3),
        )
        limit = user, chance.choice((0, 50, 300, 1_000, 3_000)), first, first + timedelta(chance.randint(0, 1))
        body = dict(zip(("amount", "valid_from", "valid_to"), limit[1:], strict=True))
        body |= {
            "member": MEMBER_OF[user],
            "currency": "EUR",
            "activation": chance.choice(("IMDT", "DLYD")),
            "confirm": True,
        }
        key = self.rig.operate(*(("PATCH", f"cash-limits/{key}/") if key else ("POST", "cash-limits/")), body)["id"]
        model.entered[key] = limit
        if body["activation"] == "IMDT":
            model.in_force[key] = limit

    def risk_set(self):
        name = self.chance.choice(list(self.set_ids))
        weights = (value * self.chance.randint(1, 3) + self.chance.randint(-5, 5) * 10 for value in PREDEFINED)
        self.model.sets[name] = Parameters(*weights)
        assert self.rig.set_parameters(self.model.sets[name], self.set_ids[name]).status == 200

    def assignment(self):
        product, names = self.chance.choice((HOUR, QUARTER)), self.chance.choices(list(self.set_ids), k=2)
        self.model.assigned[product] = {"risk_set": names[0], "areas": {self.chance.choice(("NL", "DE-AMP")): names[1]}}
        self.rig.operate("PUT", f"risk-assignments/{product}/", self.model.assigned[product] | {"confirm": True})

    def cash_check(self):
        product = self.chance.choice((HOUR, QUARTER))
        self.model.checked[product] = self.chance.random() < 0.7
        self.rig.operate(
            "PATCH", f"products/{product}/?confirm=true", {"cash_limit_enabled": self.model.checked[product]}
        )

    def reset(self):
        self.rig.operate("POST", "cash-limits/reset/")
        self.model.reset()

    def midnight(self):
        self.rig.pass_time(hours=9)
        self.model.day += timedelta(1)
        self.model.reset()

    def restart(self):
        self.rig = self.chance.choice(self.processes)
        if self.chance.random() < 0.5:
            self.rig.restart()
        services.use(self.rig)

    def check(self):
        cash = {row["member"]: row for row in self.rig.results(OPERATOR, "cash/") if row["currency"] == "EUR"}
        assert [Fraction(cash[MEMBER_OF[user]]["current"]) for user in USERS] == list(map(self.model.current, USERS))
        assert self.rig.states() == [order.state for order in self.model.orders.values()]
        user = self.chance.choice(USERS)
        lines = self.rig.results(user, "cash/explanation/?currency=EUR&page_size=1000")
        assert sum(Fraction(line["value"]) for line in lines) == Fraction(cash[MEMBER_OF[user]]["consumption"])


@pytest.mark.parametrize("seed", range(1, 4))
def test_after_every_step_the_cash_equals_a_recomputation_from_nothing(rig, seed):
    chance = random.Random(seed)
    machine = Machine(rig, chance)
    steps = {
        "orders": 30,
        "limit": 10,
        "risk_set": 6,
        "assignment": 4,
        "cash_check": 3,
        "reset": 3,
        "restart": 6,
        "midnight": 1,
    }
    plan = list(Counter(steps).elements())
    chance.shuffle(plan)

    for step in plan:
        with nullcontext() if step == "orders" else machine.model.breaching():
            getattr(machine, step)()
        machine.check()

    assert min(machine.model.seen[case] for case in ("cash", "breach", "cancelled after a reset")) > 0
    assert any(trade.price < 0 for trade in machine.model.trades)
