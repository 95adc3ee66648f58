"""Random networks and random commands for the model of matching across borders."""

from itertools import combinations, pairwise

from tests.support.rig import OPERATOR
from tests.trading.model import USERS

NEVER = 1_000
"""A border that closes at this minute stays open throughout a run."""


def random_borders(chance, areas):
    """Give a ring through all the areas with a few chords, each border in either direction."""
    ring = chance.sample(areas, len(areas))
    pairs = {tuple(sorted(pair)) for pair in pairwise([*ring, ring[0]])}
    pairs.update(chance.sample(list(combinations(sorted(areas), 2)), len(areas) // 2))
    return [pair[:: chance.choice((1, -1))] for pair in sorted(pairs)]


def random_limits(chance, borders):
    """Give a few directions new limits, of which many are too small for a whole order."""
    links = [link for border in borders for link in (border, border[::-1])]
    return {link: chance.choice((0, 0, 3, 7, 12, 20, 45)) for link in chance.sample(links, chance.choice((1, 3, 8)))}


def random_order(chance, model, areas, traded):
    delivery, side = model.deliveries[traded], chance.choice(("BUY", "SELL"))
    order = {"contract": traded[0], "area": chance.choice(areas), "side": side, "price": _price(chance)}
    order["quantity"] = _quantity(chance, model, traded)
    if traded[1]:
        return order | {
            "type": "BLOCK",
            "last_contract": traded[1],
            "restriction": chance.choice(("AON", "AON", "IOC")),
        }
    if delivery.is_all_or_none:
        return order | {"restriction": chance.choice(("AON", "AON", "AON", "FOK"))}
    kind = chance.choice(("NON", "NON", "NON", "IOC", "FOK", "ICEBERG", "ICEBERG", "STOP", "STOP"))
    if kind == "ICEBERG":
        delta = chance.choice((0, 0, 1, 100)) * (-1 if side == "BUY" else 1)
        peak, quantity = order["quantity"], order["quantity"] * 2 + delivery.lot
        return order | {"type": kind, "quantity": quantity, "peak": peak, "peak_price_delta": delta}
    if kind == "STOP":
        return order | {"type": kind, "stop_price": _price(chance), "price": 200 if side == "BUY" else -200}
    return order | {"restriction": kind} | ({"quantity": order["quantity"] * 2} if kind == "FOK" else {})


def random_command(chance, model, areas):
    user, roll = chance.choice(USERS), chance.random()
    standing = [(number, deal) for number, deal in enumerate(model.trades, 1) if deal.stands][-8:]
    if roll < 0.1 and standing:
        number, deal = chance.choice([item for item in standing if item[1].state == "RREQ"] or standing)
        if deal.state == "ACTI" and deal.made_at == model.grid.now and chance.random() < 0.5:
            return model.orders[deal.sell].owner, "recall", {"id": number}
        return OPERATOR, "grant_recall" if deal.state == "RREQ" else "cancel_trade", {"id": number, "confirm": True}
    if roll < 0.3:
        execution = chance.choice(("NONE", "VALID", "LNKD"))
        items = [(_linked if execution == "LNKD" else _item)(chance, model, areas, user) for _ in range(2)]
        if execution != "LNKD" and chance.random() < 0.5:  # This is refused if the first item has used up its order.
            items.append(("hibernate", {"id": len(model.orders) + 1}))
        return user, "basket", {"execution": execution, "items": items}
    return user, *_item(chance, model, areas, user)


def _price(chance):
    return chance.randint(-3, 3) * 100 + chance.choice((0, 0, 1))


def _quantity(chance, model, traded):
    delivery = model.deliveries[traded]
    if traded[1] or delivery.is_all_or_none:
        return chance.choice(model.whole_sizes)
    return chance.randint(1, 20 // delivery.lot) * delivery.lot


def _linked(chance, model, areas, user):
    traded = chance.choice([traded for traded in model.deliveries if not traded[1]])
    side, quantity = chance.choice(("BUY", "SELL")), _quantity(chance, model, traded)
    order = {"contract": traded[0], "area": chance.choice(areas), "side": side, "quantity": quantity}
    return "enter", order | {"restriction": "FOK", "price": 900 if side == "BUY" else -900}


def _item(chance, model, areas, user):
    op = chance.choice(["enter"] * 12 + ["modify", "modify", "modify", "hibernate", "activate", "delete"])
    own = model.own(user, "HIBE" if op == "activate" else "ACTI")
    if op == "enter" or not own:
        return "enter", random_order(chance, model, areas, chance.choice(list(model.deliveries)))
    order = chance.choice(own)
    terms = {"price": _price(chance), "quantity": _quantity(chance, model, order.traded)}
    changes = dict(chance.sample(list(terms.items()), chance.randint(1, 2))) if op == "modify" else {}
    return op, {"id": order.id} | changes
