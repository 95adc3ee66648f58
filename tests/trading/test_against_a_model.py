"""Seeded runs of the whole market beside a model."""

import random
from collections import Counter
from decimal import Decimal
from fractions import Fraction

import pytest

from base import services
from risk.cash_value import PREDEFINED, Parameters
from tests.support.rig import OPERATOR, QUARTER
from tests.trading.model import LIMIT, USERS, Model, as_json, random_command
from trading.gateway import Ticket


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
