"""The demo with long names, large amounts and something in every list."""

from tests.auctions.results.support import bid, finish
from tests.auctions.support import GUIDE_BLOCKS, Desk
from tests.clearinghouse import support as clearing
from tests.support.rig import GAS_HOUR, HOUR, OPERATOR, QUARTER, A, B, C

LONG_NAME = "Stadtwerke München Energiehandel und Vertrieb GmbH & Co. KG"
RULE = {"window": 3600, "bucket": 60, "l1": 900_000, "l2": 1_000_000, "tolerance": 600, "cooldown": 600}


def crowd(rig):
    """Needs the fixture `at_once`, which clears an auction in this process."""
    _set_up(rig)
    _trade(rig)
    _hold_an_auction(rig)
    _supervise(rig)


def last_open(rig, product):
    return rig.results(A, f"contracts/?product={product}&state=open&page_size=1000")[-1]["id"]


def _set_up(rig):
    for user in (A, B, C):
        rig.operate("PATCH", f"members/{rig.caller(user).member}/", {"name": f"{LONG_NAME} {user[-1]}"})
        rig.set_rules(user, short=RULE | {"window": 60}, long=RULE)
        for currency in ("EUR", "GBP"):
            rig.set_limit(user, "987654321098.76", currency)
    rig.operate("PATCH", f"users/{B}/", {"name": "Maximiliane Freifrau von Hohenberg-Schwarzenfels"})
    rig.operate("PATCH", f"users/{C}/", {"email": "christoph.schwarzenfels@energiehandel.stadtwerke.example.com"})
    rig.operate("PATCH", "balancing-groups/TM001-BG/", {"name": LONG_NAME})
    rig.operate("POST", "risk-sets/", {"name": "Cautious for winter evenings"})
    rig.operate("POST", "volume-limits/", {"product": QUARTER, "member": "TM001", "max_amount": "1234567.89"})
    external = clearing.limit("ECC-2027-000000000001", 123456789012, member="TM003")
    assert clearing.send(rig, clearing.xml("F1", external)).status in (200, 201)


def _trade(rig):
    closing = rig.results(A, f"contracts/?product={QUARTER}&state=open")[0]["id"]
    books = [(closing, "DE-AMP"), (last_open(rig, QUARTER), "DE-TTG"), (last_open(rig, GAS_HOUR), "TTF")]
    for contract, area in [*books, (rig.hour, "NL")]:
        for quantity, price in (("998", "-9.99"), ("333", "487.65")):
            rig.sell(B, quantity, price, contract=contract, area=area)
            assert rig.buy(A, quantity, price, contract=contract, area=area, text=LONG_NAME).fills
    until = {"valid_until": "2027-01-13T15:45:00Z"}
    for terms in (
        {"type": "ICEBERG", "peak": "100.5", "peak_price_delta": "-1.25", **until},
        {"type": "STOP", "stop_price": "1234.56", "state": "HIBE", **until},
        {"type": "BLOCK", "contract": rig.hour - 5, "last_contract": rig.hour},
        {"type": "OTC", "counterparty": "TM002-BG"},
    ):
        assert rig.buy(A, "998.7", "1111.11", **terms).status == 201
    first, second = (trade["id"] for trade in rig.results(A, "trades/") if trade["contract"] == rig.hour)
    asked = rig.send(A, "recall", id=first, reason=LONG_NAME)
    assert asked.status == 200, asked
    assert rig.send(OPERATOR, "cancel_trade", id=second).status == 200
    rig.pass_time(minutes=30)


def _hold_an_auction(rig):
    desk = Desk(rig)
    bid(desk)
    desk.submit("block", *GUIDE_BLOCKS)
    finish(desk)


def _supervise(rig):
    rig.operate("POST", "halts/", {"scope": "contract", "contract": last_open(rig, QUARTER)})
    later = {"scope": "contract", "contract": last_open(rig, HOUR), "action": "halt", "at": "2027-01-13T09:00:00Z"}
    rig.operate("POST", "halts/pending/", later)
    rig.operate("POST", "messages/", {"text": f"{LONG_NAME} " * 5, "severity": "warning"})
    rig.operate("POST", f"users/{C}/suspend/")
    rig.set_limit(A, "0")
    assert rig.cash(A)["current"].startswith("-"), rig.cash(A)
