"""The plainest book there is: one list in order of arrival, searched from end to end."""

from dataclasses import dataclass


@dataclass
class Plain:
    id: int
    side: str
    price: int
    quantity: int


class PlainBook:
    def __init__(self):
        self.orders = []

    def side(self, side):
        """Sorting is stable, so time decides within a price."""
        return sorted((o for o in self.orders if o.side == side), key=lambda o: -o.price if side == "BUY" else o.price)

    def remove(self, order_id):
        self.orders = [order for order in self.orders if order.id != order_id]

    def enter(self, order, restriction="NON"):
        """Match an order, and give (resting order, price, quantity) for each fill."""
        if order.side == "BUY":
            within = [resting for resting in self.side("SELL") if resting.price <= order.price]
        else:
            within = [resting for resting in self.side("BUY") if resting.price >= order.price]
        if restriction == "FOK" and sum(resting.quantity for resting in within) < order.quantity:
            return []
        fills = []
        for resting in within:
            if quantity := min(order.quantity, resting.quantity):
                order.quantity -= quantity
                resting.quantity -= quantity
                fills.append((resting.id, resting.price, quantity))
        self.orders = [o for o in self.orders + ([order] if restriction == "NON" else []) if o.quantity]
        return fills
