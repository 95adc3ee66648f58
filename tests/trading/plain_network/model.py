"""A model of matching across borders. It searches all orders for every single trade, and leaves cash out."""

import pickle
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import count, product

from risk.cash_value import PREDEFINED
from tests.trading.model import Entry, Model, Refused
from tests.trading.plain_network.grid import carried
from tests.trading.reference import PlainBook


@dataclass(kw_only=True)
class Placed(Entry):
    area: str
    """An area's first letter names its market area."""
    since: int = 0
    """This is the order's place in time while it rests, and 0 otherwise."""

    @property
    def home(self):
        return self.area[0]

    @property
    def traded(self):
        return self.contract, self.last_contract

    @property
    def rank(self):
        return -self.price if self.side == "BUY" else self.price, self.since

    @property
    def kind(self):
        if self.peak_price_delta:
            return "iceberg with a delta"
        return self.restriction if self.type == "LIMIT" and self.restriction != "NON" else self.type


@dataclass
class Deal:
    buy: int
    sell: int
    price: int
    quantity: int
    aggressor: str
    route: dict
    made_at: int
    state: str = "ACTI"

    @property
    def stands(self):
        return self.state in ("ACTI", "RREQ")


class Killed(Exception):
    pass


class NetworkModel(Model):
    """Prices are in cents, which is also the tick, and quantities in tenths of a MW."""

    whole_sizes = (5, 10)

    def __init__(self, grid, deliveries):
        """`deliveries` go by (contract, last contract)."""
        super().__init__(PREDEFINED, {})
        self.grid, self.deliveries, self.preventing, self._places = grid, deliveries, set(), count(1)

    def current(self, user):
        return 0

    def held(self, order):
        return 0

    def command(self, user, op, fields):
        answer = self.run(user, op, fields)
        self.run_rounds(f"round after {op}")
        return answer

    def resting(self, traded, side):
        own = (order for order in self.orders.values() if order.since and (order.traded, order.side) == (traded, side))
        return sorted(own, key=lambda order: order.rank)

    def seen_from(self, home, traded, side):
        """Give (id, quantity) for the orders of one side that an area sees."""
        flows, quarters, shown = self.grid.flows.copy(), self.deliveries[traded].quarters, []
        for order in self.resting(traded, side):
            ends = (home, order.home) if side == "BUY" else (order.home, home)
            if quantity := self._carried(order, *ends, order.shown, self.grid.links(quarters)):
                self.grid.send(*ends, quantity, quarters)
                shown.append((order.id, quantity))
        self.grid.flows = flows
        return shown

    def run_rounds(self, cause):
        """Look at every contract, whatever has happened, until no two resting orders can trade."""

        def longest_first(traded):
            return -len(self.deliveries[traded].quarters), self.deliveries[traded].quarters.start, traded[0]

        done = set()
        while traded := next(filter(self._best_pair, sorted(self.deliveries, key=longest_first)), None):
            self._release_stops(self.round(traded), "round")
            done.add(traded)
        self.seen[cause] += bool(done)
        self.seen["rounds of several contracts"] += len(done) > 1

    def round(self, traded):
        deals, limits = [], []
        while pair := self._best_pair(traded):
            bid, ask, quantity = pair
            limits.append((bid.price, ask.price))
            deals.append(self._deal(bid, ask, None, quantity, "BUY" if bid.since > ask.since else "SELL"))
            for order in (bid, ask):
                self.seen[f"{order.kind} in a round"] += 1
                self._fill_resting(order, quantity)
        for deal, (bid, ask) in zip(deals, limits, strict=True):
            mean = (sum(limits[-1]) + 1) // 2
            deal.price = sorted((bid, mean, ask))[1]
            self.seen["round's price moved"] += deal.price != mean
        return deals

    def _best_pair(self, traded):
        def rank(pair):
            bid, ask = pair
            return ask.price - bid.price, *sorted((bid.since, ask.since))

        links = self.grid.links(self.deliveries[traded].quarters)
        pairs = product(self.resting(traded, "BUY"), self.resting(traded, "SELL"))
        for bid, ask in sorted((pair for pair in pairs if self._cross(*pair)), key=rank):
            if quantity := self._carried(bid, ask.home, bid.home, min(bid.shown, ask.shown), links):
                if not self._is_forbidden(bid, ask):
                    return bid, ask, quantity
                self.seen["self-trade skipped"] += 1
        return None

    def _is_whole(self, order):
        return order.last_contract or self.deliveries[order.traded].is_all_or_none

    def _cross(self, bid, ask):
        return bid.price >= ask.price and (bid.quantity == ask.quantity or not self._is_whole(bid))

    def _is_forbidden(self, one, other):
        return one.owner == other.owner and one.owner in self.preventing

    def _carried(self, order, source, target, wanted, links):
        lot = wanted if self._is_whole(order) else self.deliveries[order.traded].lot
        return carried(links, source, target, wanted, lot)

    def _deal(self, bid, ask, price, quantity, aggressor):
        grid, quarters = self.grid, self.deliveries[bid.traded].quarters
        before = grid.flows.copy()
        route = grid.send(ask.home, bid.home, quantity, quarters)
        self.trades.append(Deal(bid.id, ask.id, price, quantity, aggressor, route, grid.now))
        self.seen["transit"] += len(route) > 1
        self.seen["split route"] += any(flow < quantity for flow in route.values())
        self.seen["netted"] += any(before[*link, quarters[0]] < 0 for link in route)
        self.seen["against a cut"] += any(grid.spare(*link[::-1], quarters) < flow for link, flow in route.items())
        return self.trades[-1]

    def _fill_resting(self, order, quantity):
        if PlainBook.take(order, quantity):
            order.since = next(self._places)
        if not order.quantity:
            self._take_out(order, "IACT")

    def _take_out(self, order, state):
        order.state, order.since = state, 0

    @contextmanager
    def _all_or_nothing(self):
        before = pickle.dumps((self.orders, self.trades, self.grid.flows, self.seen))
        try:
            yield
        except (Refused, Killed):
            self.orders, self.trades, self.grid.flows, self.seen = pickle.loads(before)
            raise

    def _enter(self, user, **terms):
        order = Placed(id=len(self.orders) + 1, owner=user, **terms)
        self._check_stop(order)
        self.orders[order.id] = order
        return self._place(order)

    def _modify(self, user, id, **changes):  # noqa: A002
        old = self._open(user, id)
        if old.since and self._is_whole(old) and changes.get("quantity", old.quantity) != old.quantity:
            return self._place(old, **changes)
        return super()._modify(user, id, **changes)

    def _basket(self, user, execution, items):
        known = len(self.trades)
        try:
            results = super()._basket(user, execution, items)
        except Refused:
            if any(deal.route for deal in self.trades[known:]):
                raise Refused(422, f"{execution} refused after a trade across") from None
            raise
        self.seen[f"{execution} across"] += any(deal.route for deal in self.trades[known:])
        return results

    def _recall(self, user, id):  # noqa: A002
        self.trades[id - 1].state = "RREQ"

    def _grant_recall(self, user, id, confirm):  # noqa: A002
        self._undo(self.trades[id - 1], "RGRA")

    def _cancel_trade(self, user, id, confirm):  # noqa: A002
        self._undo(self.trades[id - 1], "CNCL")

    def _undo(self, deal, state):
        deal.state, quarters = state, self.deliveries[self.orders[deal.buy].traded].quarters
        self.grid.add(deal.route, quarters, sign=-1)
        self.seen[f"{state} across"] += bool(deal.route)
        self.seen["undone past a limit"] += any(self.grid.spare(*link[::-1], quarters) < 0 for link in deal.route)

    def _prices_for(self, stop, deals):
        sides = ((deal, self.orders[deal.buy], self.orders[deal.sell]) for deal in deals if deal.stands)
        return [
            deal.price
            for deal, bid, ask in sides
            if bid.traded == stop.traded and bid.owner != ask.owner and stop.home in (bid.home, ask.home)
        ]

    def _check_stop(self, order):
        if order.type == "STOP" and self._is_reached(order, self._prices_for(order, self.trades)[-1:]):
            raise Refused(422, "stop on the wrong side")

    def _place(self, order, **changes):
        vars(order).update(changes, since=0)
        deals = [] if order.type == "STOP" else self._match(order)
        self.seen["modified into a trade across"] += "price" in changes and any(deal.route for deal in deals)
        self._release_stops(deals, "order")
        return [(deal.price, deal.quantity) for deal in deals]

    def _release_stops(self, deals, cause):
        """Enter the stops that these trades reach, and those that theirs reach, the oldest first."""
        deals = list(deals)
        while deals:
            waiting = (order for order in self.orders.values() if (order.type, order.state) == ("STOP", "ACTI"))
            reached = (order for order in waiting if self._is_reached(order, self._prices_for(order, deals)))
            if not (stop := next(filter(self._may_trigger, reached), None)):
                return
            self.seen[f"stop after {cause}"] += 1
            try:
                deals += self._match(stop)
                self.orders[stop.id].type = "LIMIT"
            except Refused:
                self.orders[stop.id].state = "HIBE"

    def _may_trigger(self, stop):
        return True

    def _match(self, order):
        with suppress(Killed), self._all_or_nothing():
            deals = self._trade_all(order)
            if order.restriction != "FOK" or not order.quantity:
                rests = order.quantity and order.restriction in ("NON", "AON")
                order.state, order.since = ("ACTI", next(self._places)) if rests else ("IACT", 0)
                return deals
            raise Killed
        self.seen["FOK killed after a fill across"] += any(deal.route for deal in deals)
        self.orders[order.id].state = "IACT"
        return []

    def _trade_all(self, order):
        deals, by_slices = [], bool(order.peak_price_delta)
        order.show_next()
        while order.quantity and (found := self._best_for(order, order.shown if by_slices else order.quantity)):
            resting, quantity = found
            if self._is_forbidden(order, resting):
                raise Refused(422, "self-trade" if order.home == resting.home else "self-trade across")
            deals.append(self._deal(*_bid_and_ask(order, resting), resting.price, quantity, order.side))
            self.seen[f"{order.kind} across"] += order.home != resting.home
            PlainBook.take(order, quantity)
            self._fill_resting(resting, quantity)
        if not by_slices:
            order.show_next()
        return deals

    def _best_for(self, order, offered):
        links, is_first = self.grid.links(self.deliveries[order.traded].quarters), True
        for resting in self.resting(order.traded, "SELL" if order.side == "BUY" else "BUY"):
            bid, ask = _bid_and_ask(order, resting)
            if self._cross(bid, ask):
                wanted = min(offered, resting.shown)
                if quantity := self._carried(order, ask.home, bid.home, wanted, links):
                    self.seen["passed over"] += not is_first
                    self.seen["cut to the capacity"] += quantity < wanted
                    self.seen["rounded to the lot"] += quantity < carried(links, ask.home, bid.home, wanted, 1)
                    return resting, quantity
                is_first = False
                self._note_closures(order, ask.home, bid.home)
        return None

    def _note_closures(self, order, source, target):
        """Count the orders that a shut border between their two areas keeps apart, although it has room."""
        grid, quarters = self.grid, self.deliveries[order.traded].quarters
        for border in {(source, target), (target, source)} & grid.closings.keys():
            if grid.spare(source, target, quarters) >= order.quantity and not grid.is_open(border, quarters):
                self.seen["disabled border" if border in grid.disabled else "closed border"] += 1


def _bid_and_ask(one, other):
    return (one, other) if one.side == "BUY" else (other, one)
