from reference import kinds
from tests.support.rig import HOUR

NOON, ONE_PM, TWO_PM = (f"2027-01-13 {hour}:00-{hour + 1}:00" for hour in (12, 13, 14))


def set_product(rig, **fields):
    """This hibernates the product's orders."""
    rig.switch(kinds.PRODUCTS, HOUR, "deactivate")
    rig.change(kinds.PRODUCTS, HOUR, **fields)
    rig.switch(kinds.PRODUCTS, HOUR, "activate")


def set_area(rig, area, **fields):
    target = {"scope": "area", "area": area}
    rig.operate("POST", "halts/", target)
    rig.change(kinds.DELIVERY_AREAS, area, **fields)
    rig.operate("POST", "halts/resume/", target)


def iceberg(peak, delta="0"):
    return {"type": "ICEBERG", "peak": peak, "peak_price_delta": delta}


def stop(price):
    return {"type": "STOP", "stop_price": price}


def block(rig, first=NOON, last=TWO_PM):
    return {"type": "BLOCK", "contract": rig.contract(first), "last_contract": rig.contract(last)}


def offer(member="TM002"):
    return {"type": "OTC", "counterparty": f"{member}-BG"}


def trade(rig, buyer, seller, quantity, price, **more):
    rig.sell(seller, quantity, price, **more)
    return rig.buy(buyer, quantity, price, **more)["trades"][0]["id"]


def told_since(rig, seq, user):
    """The ids of the stored notices that a user has got after an event."""
    return [message["id"] for message in reversed(rig.results(user, "messages/?routine=false")) if message["seq"] > seq]


def public_events(rig, after):
    return [(kind, data) for kind, data in rig.events(after=after) if kind in ("book", "public_trade")]
