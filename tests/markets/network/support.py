"""These set and read capacities through the API. The tests' day is 2027-01-13, when Berlin is one hour ahead of UTC."""

from urllib.parse import urlencode

from tests.support.rig import OPERATOR, A, B

DE, GRID = "DE-AMP", "GRID"
LAST_HOUR = {"start": "2027-01-13T22:00:00Z", "end": "2027-01-13T23:00:00Z"}
"""The contract `rig.hour` delivers in this span."""
NL_DE = {"from": "NL", "to": "DE"} | LAST_HOUR


def post(rig, capacity, user=OPERATOR, **changed):
    return rig.request(user, "POST", "capacities/", NL_DE | {"capacity": capacity} | changed)


def listed(rig, *fields, user=A, **changed):
    rows = rig.results(user, f"capacities/?{urlencode(NL_DE | changed)}")
    return [row[fields[0]] if len(fields) == 1 else tuple(row[name] for name in fields) for row in rows]


def cross(rig, quantity):
    """Offer power in NL, bid for it in DE, and give what trades."""
    rig.sell(A, quantity, 40)
    return rig.buy(B, quantity, 50, area=DE).fills


def faults(answer):
    return [(error["code"], error.get("field")) for error in answer["errors"]]
