"""A model of the market that keeps no totals: its cash is added up from nothing, and it undoes by copying."""

import pickle
from collections import Counter
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction

from tests.support.rig import A, B, C
from tests.trading.reference import Plain, PlainBook

LIMIT = 1_500
USERS = (A, B, C)
PREVENTS_SELF_TRADES = C


@dataclass(kw_only=True)
class Entry(Plain):
    owner: str
    contract: int
    last_contract: int | None = None
    type: str = "LIMIT"
    restriction: str = "NON"
    state: str = "ACTI"
    stop_price: int | None = None
    valid_until: int | None = None
    counterparty: str | None = None


@dataclass
class Deal:
    orders: tuple[int, int]
    price: int
    quantity: int
    sets_price: bool
    stands: bool = True
    charged: list | None = None
    """What each side was charged, once a reset has stopped counting it."""


class Refused(Exception):
    pass


class Model:
    """Prices are in cents, quantities in tenths of a MW and times in minutes, so that no cash value needs rounding."""

    def __init__(self, parameters, hours):
        self.parameters, self.hours = parameters._asdict(), hours
        self.books, self.orders, self.trades, self.credits = {}, {}, [], Counter()
        self.now, self.seen = 0, Counter()

    def parameters_of(self, contract):
        return self.parameters

    def initial(self, user):
        return LIMIT

    def book(self, contract, last_contract=None):
        return self.books.setdefault((contract, last_contract), PlainBook(is_whole=bool(last_contract)))

    def value(self, kind, order, price, quantity):
        parameters, side = self.parameters_of(order.contract), order.side.lower()
        a = parameters[f"a_{kind}_{side}_{'negative' if price < 0 else 'positive'}"]
        contracts = (order.last_contract or order.contract) - order.contract + 1
        return (
            Fraction((a * price + 100 * parameters[f"alpha_{kind}_{side}"]) * quantity * contracts, 100_000)
            * self.hours[order.contract]
        )

    def held(self, order):
        return self.value("order", order, order.price, order.quantity) if order.state == "ACTI" else 0

    def charges(self, deal):
        sides = map(self.orders.get, deal.orders)
        return [(order.owner, self.value("trade", order, deal.price, deal.quantity)) for order in sides]

    def own(self, user, *states):
        return [order for order in self.orders.values() if order.owner == user and order.state in states]

    def current(self, user):
        counted = (deal for deal in self.trades if deal.stands and deal.charged is None)
        traded = sum(value for deal in counted for owner, value in self.charges(deal) if owner == user)
        return self.initial(user) - traded + self.credits[user] - sum(map(self.held, self.own(user, "ACTI")))

    def run(self, user, op, fields):
        """The status that the exchange must answer and, for a basket or an order, the fills of each item."""
        try:
            with self._all_or_nothing():
                fills = getattr(self, f"_{op}")(user, **fields)
        except Refused as refused:
            self.seen[refused.args[1]] += 1
            return refused.args[0], []
        return 201 if op == "enter" else 200, fills or []

    def pass_minute(self):
        self.now += 1
        with self.breaching():
            for order in self.orders.values():
                if order.state != "IACT" and order.valid_until == self.now:
                    self._take_out(order, "IACT")
                    self.seen["expired"] += 1

    def forget_trades(self):
        """A limit reset."""
        self.credits = Counter()
        for deal in self.trades:
            deal.charged = deal.charged or self.charges(deal)

    @contextmanager
    def breaching(self):
        """Whoever the block takes further below zero loses its active orders."""
        before = {name: self.current(name) for name in USERS}
        yield
        for name in USERS:
            if self.current(name) < min(0, before[name]):
                self.seen["breach"] += 1
                for order in self.own(name, "ACTI"):
                    self._take_out(order, "HIBE")

    @contextmanager
    def _all_or_nothing(self):
        before = pickle.dumps((self.books, self.orders, self.trades, self.credits))
        try:
            yield
        except Refused:
            self.books, self.orders, self.trades, self.credits = pickle.loads(before)
            raise

    def _enter(self, user, **terms):
        order = Entry(id=len(self.orders) + 1, owner=user, **terms)
        self._check_stop(order)
        self._check_cash(order, self.held(order))
        self.orders[order.id] = order
        return self._place(order)

    def _modify(self, user, id, **changes):  # noqa: A002
        old = self._open(user, id)
        new = replace(old, **changes)
        self._check_cash(new, self.held(new) - self.held(old))
        keeps_place = new.price == old.price and new.quantity <= old.quantity
        if old.state == "HIBE" or (keeps_place and (new.quantity == old.quantity or not old.last_contract)):
            with self.breaching():
                old.price, old.quantity, old.shown = new.price, new.quantity, min(old.shown, new.quantity)
            return []
        return self._place(old, **changes)

    def _activate(self, user, id):  # noqa: A002
        order = self._open(user, id, but="ACTI")
        awake = replace(order, state="ACTI")
        self._check_stop(awake)
        self._check_cash(order, self.held(awake))
        return self._place(order, state="ACTI")

    def _hibernate(self, user, id):  # noqa: A002
        with self.breaching():
            self._take_out(self._open(user, id, but="HIBE"), "HIBE")

    def _delete(self, user, id):  # noqa: A002
        with self.breaching():
            self._take_out(self._open(user, id), "IACT")

    def _basket(self, user, execution, items):
        results = []
        for op, fields in items:
            status, fills = self.run(user, op, fields)
            is_unfilled = execution == "LNKD" and not fills
            if execution != "NONE" and (status >= 400 or is_unfilled):
                raise Refused(422, f"{execution} refused after a trade" if any(results) else "basket refused")
            results.append(None if status >= 400 else fills)
        self.seen[execution] += 1
        return results

    def _accept_offer(self, user, id):  # noqa: A002
        offer = self.orders[id]
        if offer.state != "ACTI":
            raise Refused(422, "offer not open")
        side = "SELL" if offer.side == "BUY" else "BUY"
        terms = {"price": offer.price, "quantity": offer.quantity, "contract": offer.contract}
        self._enter(user, side=side, type="OTC", **terms)
        own = self.orders[len(self.orders)]
        with self.breaching():
            self.trades.append(Deal((offer.id, own.id), offer.price, offer.quantity, sets_price=False))
            offer.state = own.state = "IACT"
        self.seen["OTC traded"] += 1
        return [(offer.price, offer.quantity)]

    def _cancel_trade(self, user, id, confirm):  # noqa: A002
        deal, breaches = self.trades[id - 1], self.seen["breach"]
        if not deal.stands:
            raise Refused(422, "cancelled twice")
        with self.breaching():
            deal.stands = False
            for owner, value in deal.charged or ():
                self.credits[owner] += value
        if self.seen["breach"] > breaches and not confirm:
            raise Refused(409, "unconfirmed")
        self.seen["cancelled after a reset" if deal.charged else "cancelled"] += 1

    def _open(self, user, order_id, but=""):
        order = self.orders.get(order_id)
        if order is None or order.owner != user:
            raise Refused(404, "unknown")
        if order.state in ("IACT", but):
            raise Refused(422, "state")
        return order

    def _check_cash(self, order, needed):
        if self.current(order.owner) < needed and needed >= 0:
            raise Refused(422, "cash")

    def _check_stop(self, order):
        prices = [
            d.price
            for d in self.trades
            if d.stands and d.sets_price and self.orders[d.orders[0]].contract == order.contract
        ]
        if order.type == "STOP" and self._is_reached(order, prices[-1:]):
            raise Refused(422, "stop on the wrong side")

    @staticmethod
    def _is_reached(stop, prices):
        return any(price >= stop.stop_price if stop.side == "BUY" else price <= stop.stop_price for price in prices)

    def _take_out(self, order, state):
        self.book(order.contract, order.last_contract).remove(order.id)
        order.state = state

    def _place(self, order, **changes):
        """An order meets its book, and then each stop that is reached does, the oldest first."""
        is_new = order.id == len(self.orders) and not changes
        if is_new:
            order.state, changes = "HIBE", {"state": "ACTI"}
        with self.breaching():
            self._take_out(order, order.state)
            vars(order).update(changes)
            before = len(self.trades)
            fills = [] if order.type in ("STOP", "OTC") else self._match(order)
        reached = set()
        while not order.last_contract:
            waiting = [
                o for o in self.orders.values() if (o.type, o.state, o.contract) == ("STOP", "ACTI", order.contract)
            ]
            prices, before = [deal.price for deal in self.trades[before:] if deal.sets_price], len(self.trades)
            reached |= {o.id for o in waiting if self._is_reached(o, prices)}
            if not (stop := next((o for o in waiting if o.id in reached), None)):
                break
            with self.breaching():
                self._trigger(stop)
        return fills

    def _trigger(self, stop):
        try:
            fills = self._match(stop)
        except Refused:
            stop.state = "HIBE"
            return
        stop.type = "LIMIT"
        self.seen["stop traded" if fills else "stop rested"] += 1

    def _match(self, order):
        book = self.book(order.contract, order.last_contract)
        trial = pickle.loads(pickle.dumps(book)).enter(replace(order))
        if order.owner == PREVENTS_SELF_TRADES and any(self.orders[met].owner == order.owner for met, _, _ in trial):
            raise Refused(422, "self-trade")
        is_killed = order.restriction == "FOK" and sum(quantity for _, _, quantity in trial) < order.quantity
        fills = [] if is_killed else book.enter(order, rests=order.restriction == "NON")
        order.state = "ACTI" if order.quantity and order.restriction == "NON" else "IACT"
        for met, price, quantity in fills:
            resting = self.orders[met]
            resting.state = "ACTI" if resting.quantity else "IACT"
            sets_price = not order.last_contract and resting.owner != order.owner
            self.trades.append(Deal((met, order.id), price, quantity, sets_price))
            self.seen[f"{resting.type} traded"] += 1
        return [(price, quantity) for _, price, quantity in fills]
