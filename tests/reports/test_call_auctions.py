"""Nobody takes another's order in a call auction, so its trades have no aggressor and make nobody a suspect."""

from datetime import timedelta

import pytest

from markets.models import Contract
from tests.reports.surveillance.support import scanned, trade
from tests.reports.test_remit import content_of, rows
from tests.support.rig import HOUR, A, B, C
from tests.trading.phases.support import set_phase


@pytest.mark.parametrize(
    ("phase", "kinds"), [("CONT", {"marking_the_close", "round_trip", "spoofing"}), ("AUCT", set())]
)
def test_the_same_orders_are_suspect_only_in_continuous_trading(rig, phase, kinds):
    contract = Contract.objects.filter(product__name=HOUR, state="open").earliest("closes_at")
    place = {"contract": contract.id}
    rig.move_to(contract.closes_at - timedelta(minutes=3))
    trade(rig, seller=C, buyer=B, quantity=1, price=50, **place)
    for seller, buyer in ((A, B), (B, A)):
        set_phase(rig, phase, **place)
        large = rig.buy(seller, 200, 10, **place)
        rig.sell(seller, 10, 90, **place)
        rig.buy(buyer, 10, 90, **place)
        set_phase(rig, "CONT", **place)
        rig.send(seller, "delete", id=large["id"])

    assert {alert["kind"] for alert in scanned(rig)} == kinds
    aggressors = rows(content_of(rig), "TradeReport", "aggressor")
    assert aggressors[2:] == (["-"] * 4 if phase == "AUCT" else ["A", "I"] * 2)
