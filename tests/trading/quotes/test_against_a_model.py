"""Seeded runs of quotes among all other commands, beside the model."""

import random
from collections import Counter
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import pytest

from base import services
from risk.cash_value import PREDEFINED, Parameters
from risk.models import Position
from tests.support.rig import OPERATOR
from tests.trading.flow import as_sent, contracts, random_command
from tests.trading.model import LIMIT, PREVENTS_SELF_TRADES, USERS, Entry, Model, Refused
from tests.trading.test_against_a_model import public_book

SIDES = {"bid": "BUY", "ask": "SELL"}
MUST_HAPPEN = (
    "QUOTE traded",
    "quote took",
    "side kept",
    "side withdrawn",
    "jumped",
    "crossed quote",
    "cash for a quote",
)


class QuotingModel(Model):
    """Both sides leave the book and get their new terms before either meets it again."""

    def sides(self, user, contract):
        return {o.side: o for o in self.own(user, "ACTI", "HIBE") if (o.type, o.contract) == ("QUOTE", contract)}

    def _quote(self, user, contract, sides):
        if len(sides) == 2 and sides["BUY"][0] >= sides["SELL"][0]:
            raise Refused(422, "crossed quote")
        before, stood, moving = self.current(user), self.sides(user, contract), {}
        for side, old in stood.items():
            if side not in sides or old.state == "HIBE":
                self._take_out(old, "IACT")
                self.seen["side withdrawn"] += 1
        stood, changes = self.sides(user, contract), 0
        self.seen["jumped"] += "BUY" in sides and "SELL" in stood and sides["BUY"][0] >= stood["SELL"].price
        for side, (price, quantity) in sides.items():
            old = stood.get(side)
            changes += not old or (old.price, old.quantity) != (price, quantity)
            if old and old.price == price and quantity <= old.quantity:
                old.quantity = old.shown = quantity
                self.seen["side kept"] += 1
            else:
                moving[side] = {"price": price, "quantity": quantity}
                self.book(contract).remove(old.id if old else 0)
        asks = self.book(contract).public()[1]
        bid_takes = "BUY" in moving and asks and asks[0][1] <= moving["BUY"]["price"]
        in_order = []
        for side in sorted(moving, reverse=bool(bid_takes)):
            new = Entry(id=len(self.orders) + 1, owner=user, contract=contract, side=side, type="QUOTE", **moving[side])
            order = self.orders.setdefault(stood.get(side, new).id, new)
            vars(order).update(moving[side])
            in_order.append(order)
        if (after := self.current(user)) < 0 and after <= before and changes:
            raise Refused(422, "cash for a quote")
        if after < min(0, before):
            for order in self.own(user, "ACTI"):
                self._take_out(order, "HIBE")
        for order in in_order:
            self.seen["quote took"] += bool(self._place(order, state="ACTI"))

    def _modify(self, user, id, **changes):  # noqa: A002
        new = replace(self._open(user, id), **changes)
        if new.type == "QUOTE" and len(sides := self.sides(user, new.contract) | {new.side: new}) == 2:  # noqa: SIM102
            if sides["BUY"].price >= sides["SELL"].price:
                raise Refused(422, "crossed quote")
        return super()._modify(user, id, **changes)

    def positions(self):
        net = Counter()
        for deal in (deal for deal in self.trades if deal.stands):
            for order in map(self.orders.get, deal.orders):
                hours = self.hours[order.contract] * ((order.last_contract or order.contract) - order.contract + 1)
                net[f"TM00{order.owner[-1]}"] += deal.quantity * hours * (1 if order.side == "BUY" else -1)
        return net


def random_quote(chance, model):
    user, contract, low = chance.choice(USERS), chance.choice(list(model.hours)), chance.randint(-6, 8) * 500
    stood, sides = model.sides(user, contract), {}
    for side, price in (("BUY", low), ("SELL", low + chance.randint(0, 4) * 500)):
        if (roll := chance.random()) < 0.25 and side in stood:
            sides[side] = stood[side].price, chance.choice((stood[side].quantity, 1))
        elif roll < 0.85:
            sides[side] = price, chance.randint(1, 300)
    return user, {"contract": contract, "sides": sides}


def as_quoted(contract, sides):
    sent = {
        name: {"price": Decimal(sides[side][0]) / 100, "quantity": Decimal(sides[side][1]) / 10}
        for name, side in SIDES.items()
        if side in sides
    }
    return {"quotes": [{"contract": contract, "area": "NL", **sent}]}


def stored_positions():
    net = Counter()
    for member, minutes, bought, sold in Position.objects.values_list("member", "minutes", "bought", "sold"):
        net[member] += Fraction((int(bought) - int(sold)) * minutes, 60 * 100_000)
    return net


@pytest.mark.parametrize("seed", range(2))
def test_books_cash_and_positions_agree_with_the_model(rig, seed):
    chance = random.Random(seed)
    weights = (value * (3 if "trade" in name else 1) for name, value in PREDEFINED._asdict().items())
    parameters = Parameters(*(w + chance.randint(-5, 5) * 10 for w in weights)) if seed % 2 else PREDEFINED
    assert rig.set_parameters(parameters).status == 200
    rig.lift_rules(*USERS)
    rig.request(PREVENTS_SELF_TRADES, "PUT", "self-trade-prevention/", {"enabled": True})
    for user in USERS:
        rig.set_limit(user, LIMIT)
    model = QuotingModel(parameters, dict(zip(contracts(rig), (1, Fraction(1, 4)), strict=True)))
    processes = [rig, rig.twin()]

    for _ in range(30):
        process = chance.choice(processes)
        if chance.random() < 0.1:
            process.restart()
        for _ in range(10):
            if chance.random() < 0.6:
                (user, fields), op = random_quote(chance, model), "quote"
            else:
                user, op, fields = random_command(chance, model, is_dated=False)
            answer = process.send(user, op, **as_quoted(**fields) if op == "quote" else as_sent(op, fields))
            assert answer.status == model.run(user, op, fields)[0], (op, fields, answer)
        services.use(process)
        for key, book in model.books.items():
            assert public_book(rig, *key) == book.public()
        cash = {row["member"]: row["current"] for row in rig.results(OPERATOR, "cash/") if row["currency"] == "EUR"}
        assert [Fraction(cash[rig.caller(user).member]) for user in USERS] == list(map(model.current, USERS))

    assert rig.states() == [order.state for order in model.orders.values()]
    assert stored_positions() == model.positions()
    assert [case for case in MUST_HAPPEN if not model.seen[case]] == []
