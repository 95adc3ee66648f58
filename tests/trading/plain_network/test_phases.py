"""A seeded run through all phases on a random network, beside the model."""

import random
from collections import Counter
from fractions import Fraction

from base import services
from markets import quarters
from reference import kinds
from risk.models import Position
from tests.support.network import set_capacity
from tests.support.rig import HALF_HOUR, HOUR, OPERATOR, A, C
from tests.trading.model import USERS
from tests.trading.phases.support import set_phase
from tests.trading.plain_network.flow import random_command, random_order
from tests.trading.plain_network.phased import PhasedModel
from tests.trading.plain_network.test_seeded_runs import NOON, QUARTER_HOUR, TENTH, Run
from tests.trading.test_against_a_model import in_steps
from trading.engine import uncrossing
from trading.models import Order, PendingRounds

AREAS = ("P1", "P2", "Q1")
"""Few areas and contracts make thick books."""
PHASES = ("AUCT", "AUCT", "SDAT", "SDAT", "BALA", "BALA", "CLSD")
CORRIDOR = 200
MUST_HAPPEN = (
    *(f"uncrossed after {phase}" for phase in ("AUCT", "SDAT", "BALA")),
    *("BALANCE traded in BALA", "LIMIT traded in SDAT", "other delivery area passed over"),
    *("entry while closed", "change while closed", "immediate in an auction", "no balancing right"),
    *("balance order in another phase", "sweep while balancing", "undoing an auction's trade"),
    *("hidden quantity in a call", "self-trade in a call", "crossed its own order"),
    *("BLOCK left crossed", "AON left crossed", "stop after a call", "stop held by a phase"),
    *("interrupted", "interrupted after a trade", "round after a phase", "LIMIT across", "transit"),
    "call went on in another process",
)


class PhasedRun(Run):
    def __init__(self, rig, seed):
        super().__init__(rig, seed)
        deliveries = dict(list(self.model.deliveries.items())[:3])
        self.model = PhasedModel(
            self.grid, deliveries, corridors={next(iter(deliveries))[0]: CORRIDOR}, balancing={A, C}
        )
        for product in (HOUR, HALF_HOUR):
            corridor = (
                {"volatility_corridor": str(CORRIDOR / 100), "interruption_seconds": 60} if product == HOUR else {}
            )
            rig.switch(kinds.PRODUCTS, product, "deactivate")
            rig.change(kinds.PRODUCTS, product, allows_balance=True, **corridor)
            rig.switch(kinds.PRODUCTS, product, "activate")
        for user in self.model.balancing:
            rig.change(kinds.USERS, user, balancing=True)
        links = [link for border in self.borders for link in (border, border[::-1])]
        dict.update(self.grid.limits, {(*link, quarter): 30 for link in links for quarter in range(8)})
        set_capacity(rig, {">".join(link): 3 for link in links}, span=quarters.covering(NOON, 120))

    def step(self, *, most_commands):
        chance, model = self.chance, self.model
        if chance.random() < 0.3:
            self.process, self.other = self.other, self.process
        roll = chance.random()
        if roll < 0.01:
            self.process.restart()
        elif roll < 0.03:
            self.set_limits()
        elif roll < 0.13:
            self.grid.now += 1
            model.end_interruptions()
            self.process.pass_time(minutes=1)
        elif roll < 0.45:
            contract = chance.choice([contract for traded in model.deliveries for contract in traded if contract])
            home, phase = chance.choice(AREAS)[0], chance.choice(PHASES)
            if model.phase((contract, None), home) != "CONT" and chance.random() < 0.7:
                phase = "CONT"
            model.switch(contract, [home], phase)
            set_phase(self.process, phase, home, contract)
        else:
            self.send(self._command() for _ in range(chance.randint(1, most_commands)))
        if PendingRounds.objects.exists():
            self.process, self.other = self.other, self.process
            model.seen["call went on in another process"] += 1
            if model.seen["call went on in another process"] <= 3:
                assert self.process.differences() == []
            self.process.journal.run_due()

    def _command(self):
        chance, model = self.chance, self.model
        if chance.random() > 0.08:
            return random_command(chance, model, AREAS)
        places = [(traded, area) for traded in model.deliveries for area in AREAS]
        balancing = [(traded, area) for traded, area in places if model.phase(traded, area[0]) == "BALA"]
        traded, area = chance.choice(balancing if balancing and chance.random() < 0.8 else places)
        order = random_order(chance, model, [area], traded)
        terms = {
            name: order[name]
            for name in order.keys() & {"contract", "last_contract", "area", "side", "price", "quantity"}
        }
        restriction = "FOK" if model.deliveries[traded].is_all_or_none else chance.choice(("IOC", "IOC", "FOK"))
        return chance.choice(USERS), "enter", terms | {"type": "BALANCE", "restriction": restriction}

    def compare_reads(self, chance):
        """Compare one book as an area sees it, and every member's cash and positions."""
        rig, model = self.process, self.model
        services.use(rig)
        traded, area = chance.choice(list(model.deliveries)), chance.choice(AREAS)
        book = rig.get(OPERATOR, f"books/{traded[0]}/{area}/?last_contract={traded[1] or ''}")
        for name, side in (("bids", "BUY"), ("asks", "SELL")):
            assert [(o["id"], in_steps(o["price"], o["quantity"])[1]) for o in book[name]] == model.view(
                area, traded, side
            )
        cash = rig.results(OPERATOR, "cash/")
        users = {rig.caller(user).member: user for user in USERS}
        for member, user in users.items():
            used = (Fraction(row["initial"]) - Fraction(row["current"]) for row in cash if row["member"] == member)
            assert sum(used) == model.used_cash(user)
        stored = Counter()
        for row in Position.objects.filter(area__in=AREAS).select_related("group"):
            stop = (row.end - NOON) // QUARTER_HOUR
            for quarter in range(stop - row.minutes // 15, stop):
                for side, amount in (("BUY", row.bought), ("SELL", row.sold)):
                    stored[users[row.group.member_id], row.area_id, quarter, side] += int(amount) // TENTH
        assert +stored == model.positions()


def test_trades_books_cash_and_positions_agree_with_the_model_in_every_phase(rig, monkeypatch):
    monkeypatch.setattr(uncrossing, "MAX_WORK", 8)
    monkeypatch.setattr(uncrossing, "WORK_PER_TURN", 3)
    run = PhasedRun(rig, seed=13)
    run.switch_prevention()

    for number in range(1_000):
        if all(run.model.seen[case] for case in MUST_HAPPEN):
            break
        run.step(most_commands=10)
        run.compare()
        if number % 5 == 0:
            run.compare_reads(random.Random(number))

    run.compare_reads(run.chance)
    states = Order.objects.order_by("id").values_list("state", flat=True)
    assert list(states) == [order.state for order in run.model.orders.values()]
    assert [case for case in MUST_HAPPEN if not run.model.seen[case]] == []
