"""Seeded runs of the whole market beside a model."""

import random
from decimal import Decimal
from fractions import Fraction

import pytest

from base import services
from base.errors import Errors
from base.wire import encode
from journal.models import Event
from risk.cash_value import PREDEFINED, Parameters
from tests.support.rig import OPERATOR
from tests.trading.flow import as_sent, contracts, random_command
from tests.trading.model import LIMIT, PREVENTS_SELF_TRADES, USERS, Model
from trading.gateway.gateway import PendingCommand

MUST_HAPPEN = (
    *(f"{kind} traded" for kind in ("LIMIT", "ICEBERG", "BLOCK", "OTC", "stop")),
    *("NONE", "VALID", "LNKD", "VALID refused after a trade", "LNKD refused after a trade"),
    *("cash", "self-trade", "expired", "cancelled", "stop on the wrong side"),
)


def in_steps(price, quantity):
    return int(Decimal(price) * 100), int(Decimal(quantity) * 10)


def fills_of(answer):
    if hasattr(answer, "results"):
        return [None if isinstance(result, Errors) else fills_of(result) for result in answer.results]
    return [in_steps(trade.price, trade.quantity) for trade in getattr(answer, "trades", ())]


def public_book(rig, contract, last_contract):
    book = rig.get(OPERATOR, f"books/{contract}/NL/?last_contract={last_contract or ''}")
    return [[(o["id"], *in_steps(o["price"], o["quantity"])) for o in book[side]] for side in ("bids", "asks")]


@pytest.mark.parametrize("seed", range(4))
def test_books_and_cash_agree_with_the_model_across_turns_processes_and_restarts(rig, seed):
    chance = random.Random(seed)
    # Trades that weigh more than their orders are what causes a breach.
    weights = {name: value * (3 if "trade" in name else 1) for name, value in PREDEFINED._asdict().items()}
    parameters = Parameters(*(w + chance.randint(-5, 5) * 10 for w in weights.values())) if seed % 2 else PREDEFINED
    assert rig.set_parameters(parameters).status == 200
    rig.lift_rules(*USERS)
    rig.request(PREVENTS_SELF_TRADES, "PUT", "self-trade-prevention/", {"enabled": True})
    for user in USERS:
        rig.set_limit(user, LIMIT)
    model = Model(parameters, dict(zip(contracts(rig), (1, Fraction(1, 4)), strict=True)))
    processes = [rig, rig.twin()]
    cases = [*MUST_HAPPEN, *([] if parameters == PREDEFINED else ["breach"])]

    for number in range(300):
        if number >= 40 and all(model.seen[case] for case in cases):
            break
        process = chance.choice(processes)
        if chance.random() < 0.1:
            process.restart()
        if chance.random() < 0.3:
            model.pass_minute()
            process.pass_time(minutes=1)
        turn, sent, seq = [], [], rig.seq
        for _ in range(chance.choice((1, 1, 10, 20))):
            user, op, fields = random_command(chance, model)
            turn.append((PendingCommand(process.caller(user), lambda: None), model.run(user, op, fields)))
            sent.append((turn[-1][0], op, encode(as_sent(op, fields))))
        for command in sent:  # A queued command would time out while the model works on a slow machine.
            process.exchange.gateway.submit(*command)
        process.exchange.sequencer.drain()

        for ticket, expected in turn:
            assert (ticket.status, fills_of(ticket.body)) == expected, (ticket.command, ticket.body)
        if all(ticket.refusal for ticket, _ in turn):
            assert not Event.objects.filter(seq__gt=seq).exclude(type="message").exists()
        services.use(process)
        for key, book in model.books.items():
            assert public_book(rig, *key) == book.public()
        cash = {row["member"]: row["current"] for row in rig.results(OPERATOR, "cash/") if row["currency"] == "EUR"}
        assert [Fraction(cash[rig.caller(user).member]) for user in USERS] == list(map(model.current, USERS))

    assert rig.states() == [order.state for order in model.orders.values()]
    assert [case for case in cases if not model.seen[case]] == []
