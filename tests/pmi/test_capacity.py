"""The hub-to-hub figures of M7's API are those of REST."""

from datetime import timedelta
from decimal import Decimal

import pytest

from markets.models import Contract
from pmi.messages import capacity
from tests.pmi.support import refusal_of
from tests.support.live import eventually
from tests.support.network import set_capacity
from tests.support.rig import QUARTER, A, B

DAY, SOON, FOUR, FIVE = "2027-01-12", "2027-01-12 17:00-18:00", "2027-01-12T16:00:00.000Z", "2027-01-12T17:00:00.000Z"


@pytest.fixture(autouse=True)
def _quick_notifications(monkeypatch):
    monkeypatch.setattr(capacity, "NOTIFY_SECONDS", 0.01)
    monkeypatch.setattr(capacity, "PAUSE_PER_WORK", 0)
    monkeypatch.setattr(capacity, "HEARTBEAT_SECONDS", 0.2)


def figures(client, message, end=FIVE):
    """Give what can flow for each pair in the delivery from 17:00 in Berlin. `in` must agree with `out`."""
    ours, out, back = client.names.market_areas.ours, {}, {}
    for hub in message.iterfind(f"HubToHubAtcList[@dlvryStart='{FOUR}'][@dlvryEnd='{end}']/HubFrom"):
        for atc in hub:
            here, there = ours[hub.get("frm")], ours[atc.get("to")]
            out[here, there], back[there, here] = int(atc.get("out")), int(atc.get("in"))
    assert all(back[pair] == out[pair] for pair in back.keys() & out.keys())
    return out


def of_rest(rig, contract):
    rows = rig.results(A, f"hub-to-hub/?contract={contract}")
    return {(row["from"], row["to"]): Decimal(row["available"]) * 1000 for row in rows}


def test_a_day_has_the_figures_of_rest(m7, rig):
    soon, quarter = rig.contract(SOON), rig.contract("2027-01-12 17:00-17:15", QUARTER)
    set_capacity(rig, {"NL>DE": 30, "NL>BE": 20, "BE>FR": 7, "FR>DE": 9, "DE>NL": 4}, contract=soon)
    set_capacity(rig, {"NL>DE": 50}, contract=quarter)
    client = m7.log_in(A)
    names, day = client.names, client.ask("HubToHubReq", dlvryDay=DAY)

    assert figures(client, day) == of_rest(rig, soon)
    assert figures(client, day, "2027-01-12T16:15:00.000Z") == of_rest(rig, quarter)
    assert figures(client, day)["NL", "DE"] == 37_000
    starts = [
        node.get("dlvryStart") for node in client.ask("HubToHubReq", dlvryDay="2027-01-13").iter("HubToHubAtcList")
    ]
    assert (starts[0], starts[-1]) == ("2027-01-12T23:00:00.000Z", "2027-01-13T22:45:00.000Z")

    from_germany = {pair: most for pair, most in of_rest(rig, soon).items() if pair[0] == "DE"}
    for where in ({"mktArea": names.market_areas.m7["DE"]}, {"area": names.areas.m7["DE-AMP"]}):
        assert figures(client, client.ask("HubToHubReq", dlvryDay=f"{DAY}+01:00", **where)) == from_germany
    assert client.ask("HubToHubReq", dlvryDay="9999-12-31").find("HubToHubAtcList") is None
    assert refusal_of(client.ask("HubToHubReq", dlvryDay=DAY, area="X" * 16))[0] == 2004
    for bad in ("2027-02-30", "soon"):
        assert "dlvryDay" in refusal_of(client.ask("HubToHubReq", dlvryDay=bad))[1]

    hubs = {hub.get("name"): hub.get("areaId") for hub in client.ask("H2HAreaInfoReq").iter("H2HArea")}
    assert hubs == {here: names.market_areas.m7[here] for here, _ in of_rest(rig, soon)}
    assert client.broadcast("HubToHubHeartbeat").get("sobConnectionState") == "CONNECTED"


def test_limits_trades_and_closing_borders_are_notified(m7, rig, monkeypatch):
    monkeypatch.setattr(capacity, "MAX_NOTIFIED_PAIRS", 1)
    soon, client = rig.contract(SOON), m7.log_in(A)
    revisions = [int(client.ask("HubToHubReq", dlvryDay="2027-01-01").get("revisionNo"))]

    def notified():
        while True:
            message = client.broadcast("HubToHubNtf")
            revisions.append(int(message.get("revisionNo")))
            assert len(message.findall("HubToHubAtcList")) == 1
            if found := figures(client, message):
                assert found == of_rest(rig, soon)
                return found["NL", "DE"], found["DE", "NL"]

    set_capacity(rig, {"NL>DE": 30}, contract=soon)
    assert notified() == (30_000, 0)
    rig.sell(A, 10, 50, contract=soon)
    rig.buy(B, 10, 50, contract=soon, area="DE-AMP")
    assert notified() == (20_000, 10_000)
    monkeypatch.setattr(capacity, "MAX_NOTIFIED_PAIRS", 20_000)
    rig.clock.stands_at = Contract.objects.get(id=soon).delivery_start - timedelta(minutes=30)
    closed = eventually(lambda: figures(client, client.broadcast("HubToHubNtf")))
    assert set(closed.values()) == {0}
    assert revisions == sorted(set(revisions))
