"""Seeded runs beside the model, with indicative orders, and with the hour as a lift product."""

import random
from fractions import Fraction

import pytest

from risk.cash_value import PREDEFINED
from tests.support.rig import OPERATOR
from tests.trading.flow import as_sent, contracts, random_command
from tests.trading.model import LIMIT, PREVENTS_SELF_TRADES, USERS, Deal, Model, Refused
from tests.trading.support import set_product
from tests.trading.test_against_a_model import in_steps, public_book

MUST_HAPPEN = (
    *("LIMIT lifted", "ICEBERG lifted", "lifted in a basket", "LIMIT traded", "crossed", "indicated"),
    *("nothing to lift", "beyond the limit", "too large", "not in a lift product", "self-trade", "cash"),
)


class LiftModel(Model):
    def __init__(self, parameters, hours):
        super().__init__(parameters, hours)
        self.lifted, self.target = next(iter(hours)), None

    def held(self, order):
        return 0 if order.type == "INDICATIVE" else super().held(order)

    def indicated(self):
        active = (order for order in self.orders.values() if (order.type, order.state) == ("INDICATIVE", "ACTI"))
        return [(order.id, order.price, order.quantity) for order in active]

    def bought(self, user):
        """This is the net energy in tenths of a MWh. No block trades here."""
        sides = ((self.orders[each], deal) for deal in self.trades if deal.stands for each in deal.orders)
        own = ((order, deal.quantity * self.hours[order.contract]) for order, deal in sides if order.owner == user)
        return sum(energy if order.side == "BUY" else -energy for order, energy in own)

    def _enter(self, user, lifts=None, **terms):
        self.target, kind = lifts, terms.get("type", "LIMIT")
        is_immediate = kind != "LIFT" and terms.get("restriction", "NON") != "NON"
        if terms["contract"] == self.lifted and (kind in ("STOP", "BLOCK") or is_immediate):
            raise Refused(422, "not in a lift product")
        return super()._enter(user, **terms)

    def _match(self, order):
        if order.type == "INDICATIVE":
            self.seen["indicated"] += 1
            return []
        if order.contract != self.lifted:
            return super()._match(order)
        book = self.book(order.contract)
        if order.type == "LIFT":
            return self._lift(book, order)
        order.show_next()
        book.orders.append(order)
        bids, asks = book.public()
        self.seen["crossed"] += bool(bids and asks and bids[0][1] >= asks[0][1])
        return []

    def _lift(self, book, order):
        resting = next((o for o in book.orders if o.id == self.target and o.side != order.side), None)
        if not resting:
            raise Refused(422, "nothing to lift")
        if resting.price > order.price if order.side == "BUY" else resting.price < order.price:
            raise Refused(422, "beyond the limit")
        if order.restriction == "FOK" and order.quantity > resting.shown:
            raise Refused(422, "too large")
        if order.owner == resting.owner == PREVENTS_SELF_TRADES:
            raise Refused(422, "self-trade")
        price, quantity = resting.price, min(order.quantity, resting.shown)
        if book.take(resting, quantity):
            book.remove(resting.id)
            book.orders += [resting] if resting.quantity else []
        order.state, resting.state = "IACT", "ACTI" if resting.quantity else "IACT"
        self.trades.append(Deal((resting.id, order.id), price, quantity, resting.owner != order.owner))
        self.seen[f"{resting.type} lifted"] += 1
        return [(price, quantity)]


def random_lift(chance, model):
    resting = chance.choice(model.book(model.lifted).orders)
    return {
        "type": "LIFT",
        "contract": model.lifted,
        "lifts": resting.id if chance.random() < 0.85 else chance.randint(1, len(model.orders)),
        "side": "SELL" if resting.side == "BUY" else "BUY",
        "price": resting.price + chance.choice((0, 0, 100, -100)),
        "quantity": chance.randint(1, 2 * resting.shown),
        "restriction": chance.choice(("IOC", "IOC", "FOK")),
    }


def next_command(chance, model):
    user, roll = chance.choice(USERS), chance.random()
    if roll < 0.3 and model.book(model.lifted).orders:
        if roll < 0.24:
            return user, "enter", random_lift(chance, model)
        items = [("enter", random_lift(chance, model)) for _ in range(2)]
        return user, "basket", {"execution": chance.choice(("NONE", "VALID")), "items": items}
    if roll > 0.92:
        where = {"contract": chance.choice(list(model.hours)), "side": chance.choice(("BUY", "SELL"))}
        return user, "enter", where | {"type": "INDICATIVE", "price": chance.randint(-3_000, 4_000), "quantity": 900}
    return random_command(chance, model, is_dated=False)


@pytest.mark.parametrize("seed", range(2))
def test_books_lists_cash_and_positions_agree_with_the_model(rig, seed):
    chance = random.Random(seed)
    set_product(rig, hit_and_lift=True, cross_border=False)
    rig.lift_rules(*USERS)
    rig.request(PREVENTS_SELF_TRADES, "PUT", "self-trade-prevention/", {"enabled": True})
    for user in USERS:
        rig.set_limit(user, LIMIT)
    model = LiftModel(PREDEFINED, dict(zip(contracts(rig), (1, Fraction(1, 4)), strict=True)))

    for number in range(100):
        if number >= 10 and all(model.seen[case] for case in MUST_HAPPEN):
            break
        if chance.random() < 0.2:
            rig.restart()
        for _ in range(20):
            user, op, fields = next_command(chance, model)
            before = model.seen["LIMIT lifted"]
            (status, fills), answer = model.run(user, op, fields), rig.send(user, op, **as_sent(op, fields))
            assert answer.status == status, (fields, answer)
            if status == 201:
                assert [in_steps(price, quantity) for quantity, price in answer.fills] == fills
            model.seen["lifted in a basket"] += op == "basket" and status == 200 and model.seen["LIMIT lifted"] > before

        for key, book in model.books.items():
            assert public_book(rig, *key) == book.public()
        listed = rig.results(OPERATOR, "indicative-orders/")
        assert [(each["id"], *in_steps(each["price"], each["quantity"])) for each in listed] == model.indicated()
        assert [Fraction(rig.cash(user)["current"]) for user in USERS] == list(map(model.current, USERS))

    for user in USERS:
        quarters = rig.results(user, "positions/")
        assert sum(Fraction(each["net"]) for each in quarters) * 10 / 4 == model.bought(user)
    assert [case for case in MUST_HAPPEN if not model.seen[case]] == []
