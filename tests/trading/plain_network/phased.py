"""The model of matching across borders, with phases, call auctions by brute force, interruptions and cash."""

from collections import Counter
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import replace
from fractions import Fraction

from tests.trading.model import Refused
from tests.trading.plain_network.model import Killed, NetworkModel
from tests.trading.reference import PlainBook

MATCHING = ("CONT", "SDAT")


class PhasedModel(NetworkModel):
    whole_sizes = (10,)
    """With one size, the order in which crossed blocks trade at a phase's end is that of price and time alone."""

    def __init__(self, grid, deliveries, *, corridors, balancing):
        """`corridors` go by contract, and `balancing` has the users with that right."""
        super().__init__(grid, deliveries)
        self.corridors, self.balancing = corridors, balancing
        self.phases, self.interrupted, self.of_auctions = {}, {}, set()
        self._lasts, self._is_cut_short = {}, False

    def phases_in(self, traded, home):
        return {self.phases.get((contract, home), "CONT") for contract in traded if contract}

    def phase(self, traded, home):
        return min(self.phases_in(traded, home), key=("CLSD", "AUCT", "BALA", "SDAT", "CONT").index)

    def view(self, area, traded, side):
        is_split = self.phase(traded, area[0]) == "SDAT"
        return [
            seen for seen in self.seen_from(area[0], traded, side) if self.orders[seen[0]].area == area or not is_split
        ]

    def used_cash(self, user):
        """Add up what a user's active orders reserve and its standing trades have cost, in all currencies together."""

        def value(kind, order, price, quantity):
            side, hours = order.side.lower(), Fraction(len(self.deliveries[order.traded].quarters), 4)
            a = self.parameters[f"a_{kind}_{side}_{'negative' if price < 0 else 'positive'}"]
            return Fraction((a * price + 100 * self.parameters[f"alpha_{kind}_{side}"]) * quantity, 100_000) * hours

        held = [value("order", order, order.price, order.quantity) for order in self.own(user, "ACTI")]
        return sum(held) + sum(value("trade", o, d.price, d.quantity) for d, o in self._sides() if o.owner == user)

    def positions(self):
        """Give what each user has bought and sold, by delivery area and quarter hour."""
        found = Counter()
        for deal, order in self._sides():
            for quarter in self.deliveries[order.traded].quarters:
                found[order.owner, order.area, quarter, order.side] += deal.quantity
        return found

    def _sides(self):
        return [(deal, self.orders[order]) for deal in self.trades if deal.stands for order in (deal.buy, deal.sell)]

    def end_interruptions(self):
        """Each book goes back to the phase that was interrupted."""
        for contract in self.corridors:
            resumed = {home: phase for (each, home), phase in sorted(self.interrupted.items()) if each == contract}
            self._switch(contract, resumed)

    def switch(self, contract, homes, new):
        self._switch(contract, dict.fromkeys(homes, new))

    def _switch(self, contract, phases):
        traded, first = (contract, None), len(self.trades)
        changed = {home: old for home, new in phases.items() if (old := self.phase(traded, home)) != new}
        self.phases |= {(contract, home): new for home, new in phases.items()}
        interrupted = {home for home in phases if self.interrupted.pop((contract, home), None)}
        for home, old in changed.items():
            new = phases[home]
            known, areas = (
                len(self.trades),
                sorted({order.area for order in self.orders.values() if order.home == home}),
            )
            if new == "CONT" or (old == "AUCT" and not (new == "SDAT" and home in interrupted)):
                self._call(traded, areas)
            elif new == "SDAT":
                for area in areas:
                    self._call(traded, [area])
            self.seen[f"uncrossed after {old}"] += len(self.trades) > known
        for home in changed:
            for each in self.deliveries:
                if contract in each and self.phase(each, home) in MATCHING:
                    self._clear(each, home)
        self._release_stops(self.trades[first:], "a call")
        self.run_rounds("round after a phase")

    def _call(self, traded, areas):
        """Trade the orders of some delivery areas at one price."""

        def side(name):
            return [o for o in self.resting(traded, name) if o.area in areas and not self._is_whole(o)]

        if traded not in self.deliveries or not (side("BUY") and side("SELL")):
            return
        last = self._prices_for(side("BUY")[0], self.trades)[-1:]
        price, keeps_all_apart = call_price(side("BUY"), side("SELL"), *last)
        while price is not None:
            pairs = ((bid, ask) for bid in side("BUY") for ask in side("SELL") if ask.price <= price <= bid.price)
            allowed = (
                p for p in pairs if not (self._is_forbidden(*p) or (keeps_all_apart and p[0].owner == p[1].owner))
            )
            if not (pair := next(allowed, None)):
                return
            self._trade_resting(*pair, price)
            self.of_auctions.add(len(self.trades))
            self.seen["hidden quantity in a call"] += any(order.peak and order.since for order in pair)
            self.seen["self-trade in a call"] += pair[0].owner == pair[1].owner

    def _clear(self, traded, home):
        """What still crosses trades at the older order's price, unless one member has both."""
        areas = sorted({order.area for order in self.orders.values() if order.home == home})
        for together in [[area] for area in areas] if self.phase(traded, home) == "SDAT" else [areas]:
            while True:
                bids, asks = ([o for o in self.resting(traded, side) if o.area in together] for side in ("BUY", "SELL"))
                if not (bids and asks and bids[0].price >= asks[0].price):
                    break
                older, newer = sorted((bids[0], asks[0]), key=lambda order: order.since)
                if older.owner == newer.owner:
                    self._take_out(newer, "HIBE")
                    self.seen["crossed its own order"] += 1
                else:
                    self._trade_resting(bids[0], asks[0], older.price)
                    self.seen[f"{older.kind} left crossed"] += 1

    def _trade_resting(self, bid, ask, price):
        quantity = min(bid.shown, ask.shown)
        self._deal(bid, ask, price, quantity, "BUY" if bid.since > ask.since else "SELL")
        for order in (bid, ask):
            self._fill_resting(order, quantity)

    @contextmanager
    def _all_or_nothing(self):
        before = self.phases.copy(), self.interrupted.copy()
        try:
            with super()._all_or_nothing():
                yield
        except (Refused, Killed):
            self.phases, self.interrupted = before
            raise

    def _enter(self, user, **terms):
        kind, restriction, is_span = terms.get("type"), terms.get("restriction"), "last_contract" in terms
        phases = self.phases_in((terms["contract"], terms.get("last_contract")), terms["area"][0])
        if kind == "BALANCE" and user not in self.balancing:
            raise Refused(403, "no balancing right")
        for is_refused, cause in (
            ("CLSD" in phases, "entry while closed"),
            (kind == "BALANCE" and phases != {"BALA"}, "balance order in another phase"),
            (kind == "BALANCE" and is_span and restriction != "IOC", "balance block that is FOK"),
            ("AUCT" in phases and restriction in ("IOC", "FOK"), "immediate in an auction"),
            ("BALA" in phases and kind == "BLOCK" and restriction == "IOC", "sweep while balancing"),
        ):
            if is_refused:
                raise Refused(422, cause)
        return super()._enter(user, **terms)

    def _modify(self, user, id, **changes):  # noqa: A002
        self._check_not_closed(self._open(user, id))
        return super()._modify(user, id, **changes)

    def _activate(self, user, id):  # noqa: A002
        self._check_not_closed(self._open(user, id))
        return super()._activate(user, id)

    def _check_not_closed(self, order):
        if self.phase(order.traded, order.home) == "CLSD":
            raise Refused(422, "change while closed")

    def _recall(self, user, id):  # noqa: A002
        self._check_not_of_auction(id)
        super()._recall(user, id)

    def _cancel_trade(self, user, id, confirm):  # noqa: A002
        self._check_not_of_auction(id)
        super()._cancel_trade(user, id, confirm)

    def _check_not_of_auction(self, trade):
        if trade in self.of_auctions:
            raise Refused(422, "undoing an auction's trade")

    def _may_trigger(self, stop):
        self.seen["stop held by a phase"] += self.phase(stop.traded, stop.home) not in MATCHING
        return self.phase(stop.traded, stop.home) in MATCHING

    def _carried(self, order, source, target, wanted, links):
        if source != target and {self.phase(order.traded, home) for home in (source, target)} != {"CONT"}:
            return 0
        return super()._carried(order, source, target, wanted, links)

    def _cross(self, bid, ask):
        if not super()._cross(bid, ask):
            return False
        phase = self.phase(bid.traded, bid.home)
        if phase == "SDAT" and bid.area != ask.area:
            self.seen["other delivery area passed over"] += bid.home == ask.home
            return False
        return phase in MATCHING or "BALANCE" in (bid.type, ask.type)

    def _match(self, order):
        phase, self._is_cut_short = self.phase(order.traded, order.home), False
        has_corridor = order.contract in self.corridors and not order.last_contract and phase in MATCHING
        if has_corridor and (order.restriction != "FOK" or self._could_fill(order)):
            homes = {each.home: each for each in self.orders.values() if each.traded == order.traded}
            self._lasts = {home: self._prices_for(each, self.trades)[-1:] for home, each in homes.items()}
        try:
            deals = super()._match(order)
        finally:
            self._lasts = {}
        self.seen[f"{order.type} traded in {phase}"] += bool(deals)
        if self._is_cut_short:
            self.phases[order.contract, order.home] = "AUCT"
            self.interrupted[order.contract, order.home] = phase
            self.seen["interrupted after a trade" if deals else "interrupted"] += 1
        return deals

    def _could_fill(self, order):
        trial = deepcopy(self, {id(self.trades): []})
        trial.preventing = set()
        return sum(deal.quantity for deal in trial._trade_all(trial.orders[order.id])) == order.quantity

    def _best_for(self, order, offered):
        found = super()._best_for(order, offered)
        if found and self._lasts:
            lasts = self._lasts[order.home] + self._lasts[found[0].home]
            if any(abs(found[0].price - last) > self.corridors[order.contract] for last in lasts):
                self._is_cut_short = True
                return None
        return found


def call_price(bids, asks, last=None):
    """Try every tick: the most volume between members, the least left over, the nearest to the last or the middle.

    Also say whether price and time alone would pair members only with themselves.
    """
    meetings = _meetings(bids, asks)
    own = [meeting for meeting in meetings if meeting[0].owner == meeting[1].owner]
    buying, selling = _slices(bids), _slices(asks)

    def rank(price):
        volume = sum(q for bid, ask, q in meetings if bid.owner != ask.owner and ask.price <= price <= bid.price)
        demand = sum(s.shown for s in buying if s.price >= price) - sum(q for bid, _, q in own if bid.price >= price)
        supply = sum(s.shown for s in selling if s.price <= price) - sum(q for _, ask, q in own if ask.price <= price)
        return -volume, abs(demand - supply)

    if len(own) < len(meetings):
        ranks = {price: rank(price) for price in range(asks[0].price, bids[0].price + 1)}
        least = min(ranks.values())
        best = [price for price in ranks if ranks[price] == least]
    else:
        others = [(ask, bid) for bid in bids for ask in asks if bid.owner != ask.owner and ask.price <= bid.price]
        if not others:
            return None, False
        ask, bid = max(others, key=lambda pair: pair[1].price - pair[0].price)
        best = range(ask.price, bid.price + 1)
    aim = Fraction(best[0] + best[-1], 2) if last is None else last
    return min(best, key=lambda price: (abs(price - aim), -price)), len(own) == len(meetings)


def _slices(orders):
    """Give one side's slices in the order in which an endless order would take them."""
    book, found = PlainBook(), []
    book.orders = [replace(order) for order in orders]
    while book.orders:
        best = book.side(orders[0].side)[0]
        found.append(replace(best))
        book.remove(best.id)
        book.take(best, best.shown)
        book.orders += [best] if best.quantity else []
    return found


def _meetings(bids, asks):
    """Pair the slices by price and time, one tenth of a MW after another, as far as they cross."""
    buying, selling = ([each for each in _slices(side) for _ in range(each.shown)] for side in (bids, asks))
    counts = Counter((id(bid), id(ask)) for bid, ask in zip(buying, selling, strict=False) if bid.price >= ask.price)
    slices = {id(each): each for each in buying + selling}
    return [(slices[bid], slices[ask], quantity) for (bid, ask), quantity in counts.items()]
