"""Random commands of every kind for the model, and the same as the exchange takes them."""

from datetime import timedelta
from decimal import Decimal

from tests.support.rig import OPERATOR, QUARTER, START
from tests.trading.model import USERS

STEPS = dict.fromkeys(("price", "stop_price", "peak_price_delta"), 100) | dict.fromkeys(("quantity", "peak"), 10)


def contracts(rig):
    """An hour, with two more after it for blocks, and a quarter hour."""
    return rig.contract("2027-01-13 12:00-13:00"), rig.contract("2027-01-13 12:00-12:15", QUARTER)


def random_command(chance, model, *, is_dated=True):
    user, roll = chance.choice(USERS), chance.random()
    offers = [order for order in model.orders.values() if order.counterparty and order.state != "IACT"]
    if roll < 0.05 and offers:
        offer = chance.choice(offers)
        return offer.counterparty, "accept_offer", {"id": offer.id}
    if roll < 0.1 and model.trades:
        return OPERATOR, "cancel_trade", {"id": chance.randint(1, len(model.trades)), "confirm": chance.random() < 0.5}
    if roll < 0.25:
        execution, count = chance.choice(("NONE", "VALID", "LNKD")), chance.randint(2, 3)
        if execution == "LNKD":
            orders = [_limit(chance, model, most=20) | {"restriction": "FOK"} for _ in range(count)]
            items = [("enter", order | {"price": 4_000 if order["side"] == "BUY" else -3_000}) for order in orders]
        else:
            items = [_item(chance, model, user, is_dated) for _ in range(count)]
        return user, "basket", {"execution": execution, "items": items}
    return user, *_item(chance, model, user, is_dated)


def as_sent(op, fields):
    if op == "basket":
        return fields | {"items": [as_sent(*item) | {"action": item[0]} for item in fields["items"]]}
    sent = fields | {name: Decimal(fields[name]) / per for name, per in STEPS.items() if name in fields}
    if "valid_until" in sent:
        sent["valid_until"] = START + timedelta(minutes=sent["valid_until"])
    if "counterparty" in sent:
        sent["counterparty"] = f"TM00{sent['counterparty'][-1]}-BG"
    return sent | ({"area": "NL"} if op == "enter" else {})


def _price(chance):
    return chance.randint(-6, 8) * 500 + chance.randint(0, 1)


def _limit(chance, model, most=300):
    where = {"contract": chance.choice(list(model.hours)), "side": chance.choice(("BUY", "SELL"))}
    return where | {"price": _price(chance), "quantity": chance.randint(1, most)}


def _item(chance, model, user, is_dated):
    op = chance.choice(["enter"] * 7 + ["modify", "modify", "hibernate", "activate", "activate", "delete"])
    if op == "enter":
        return op, _entry(chance, model, user, is_dated)
    fields = {"id": chance.choice([*(order.id for order in model.own(user, "ACTI", "HIBE")), chance.randint(1, 50)])}
    terms = {"price": _price(chance), "quantity": chance.choice((20, chance.randint(1, 300)))}
    return op, fields | (dict(chance.sample(list(terms.items()), chance.randint(1, 2))) if op == "modify" else {})


def _entry(chance, model, user, is_dated):
    order, kind = _limit(chance, model), chance.choice(["LIMIT"] * 4 + ["ICEBERG", "STOP", "BLOCK"] * 2 + ["OTC"])
    if kind == "LIMIT":
        order["restriction"] = chance.choice(("NON", "NON", "NON", "IOC", "FOK"))
    elif kind == "ICEBERG":
        order["peak"] = chance.randint(max(1, order["quantity"] // 8), order["quantity"])
        order["peak_price_delta"] = chance.choice((0, 1, 500)) * (-1 if order["side"] == "BUY" else 1)
    elif kind == "STOP":
        order |= {"stop_price": _price(chance), "quantity": chance.randint(1, 60)}
    elif kind == "BLOCK":
        hour = next(iter(model.hours))
        order |= {
            "contract": hour,
            "last_contract": hour + chance.choice((1, 1, 2)),
            "quantity": chance.choice((20, 20, 30)),
        }
        order["restriction"] = chance.choice(("NON", "NON", "IOC"))
    else:
        order["counterparty"] = chance.choice([other for other in USERS if other != user])
    if is_dated and order.get("restriction", "NON") == "NON" and chance.random() < 0.3:
        order["valid_until"] = model.now + chance.randint(1, 4)
    return order | {"type": kind}
