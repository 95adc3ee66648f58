from urllib.parse import urlencode

from tests.auctions.results.support import bid, step
from tests.auctions.setup.support import level_id
from tests.support.rig import HOUR, QUARTER, A, B

NOON = "2027-01-13 12:00-13:00"
"""This hour runs from 11:00 in UTC."""


def noon(rig):
    return {"contract": rig.contract(NOON, HOUR)}


def quarter_past_noon(rig):
    return {"contract": rig.contract("2027-01-13 12:15-12:30", QUARTER)}


def trade(rig, quantity, price, *, buyer=A, seller=B, **where):
    assert rig.sell(seller, quantity, price, **where).status == 201
    (made,) = rig.buy(buyer, quantity, price, **where)["trades"]
    return made["id"]


def rows(rig, user=A, **query):
    return rig.results(user, f"positions/?{urlencode({'page_size': 1_000} | query)}")


def figures(rig, user=A, **query):
    """Each row's time of day in UTC, bought, sold and cash."""
    return [(row["start"][11:16], row["bought"], row["sold"], row["cash"]) for row in rows(rig, user, **query)]


def clear_auction(desk):
    """A buys 10 MW from B at 2.25 GBP, in GB, for the four hours from 23:00 UTC on 15 January. It is not published."""
    desk.rig.operate("PATCH", f"bidding-levels/{level_id()}/", {"delivery_area": "GB"})
    bid(desk)
    step(desk, "close")
    step(desk, "clear")
