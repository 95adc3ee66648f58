"""The plainest book there is: one list in order of arrival, searched from end to end for every single trade."""

from dataclasses import dataclass


@dataclass
class Plain:
    id: int
    side: str
    price: int
    quantity: int
    peak: int = 0
    peak_price_delta: int = 0
    shown: int = 0

    def show_next(self):
        self.shown = min(self.peak or self.quantity, self.quantity)


class PlainBook:
    def __init__(self, *, is_whole=False):
        self.orders, self.is_whole = [], is_whole

    def side(self, side):
        """Sorting is stable, so time decides within a price."""
        return sorted((o for o in self.orders if o.side == side), key=lambda o: -o.price if side == "BUY" else o.price)

    def public(self):
        return [[(o.id, o.price, o.shown) for o in self.side(side)] for side in ("BUY", "SELL")]

    def remove(self, order_id):
        self.orders = [order for order in self.orders if order.id != order_id]

    def enter(self, order, *, rests=True):
        """Match an order, and give (resting order, price, quantity) for each fill."""
        fills, by_slices = [], bool(order.peak_price_delta)
        order.show_next()
        while order.quantity and (resting := self._best_for(order)):
            quantity = min(order.shown if by_slices else order.quantity, resting.shown)
            fills.append((resting.id, resting.price, quantity))
            self.take(order, quantity)
            if self.take(resting, quantity):
                self.remove(resting.id)
                self.orders += [resting] if resting.quantity else []
        if not by_slices:
            order.show_next()
        self.orders += [order] if rests and order.quantity else []
        return fills

    def _best_for(self, order):
        for other in self.side("SELL" if order.side == "BUY" else "BUY"):
            crosses = other.price <= order.price if order.side == "BUY" else other.price >= order.price
            if crosses and (other.quantity == order.quantity or not self.is_whole):
                return other
        return None

    @staticmethod
    def take(order, quantity):
        """Say whether that used up what the order showed."""
        order.quantity -= quantity
        order.shown -= quantity
        if order.shown > 0:
            return False
        order.price += order.peak_price_delta if order.quantity else 0
        order.show_next()
        return True
