"""The settlement states of trades, and the notice of those that stay unacknowledged."""

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from clearinghouse.settlement import queries, reminders
from clearinghouse.settlement.housekeeping import delete_orphans
from clearinghouse.settlement.models import Settlement, State
from journal.batch_deleter import BatchDeleter
from members.visibility import members_of
from tests.support.rig import HOUR, OPERATOR, A, B, C
from tests.trading.support import NOON, ONE_PM, TWO_PM, trade
from tests.webgui.support import errors_of, first_cells, link, press, text_of
from trading.models import Trade

CLEARING, PATH = "CLEARING", "trade-settlements/"


def switch(rig, **fields):
    return rig.operate("PATCH", f"{PATH}settings/", {"enabled": True} | fields)


def set_state(rig, state, *revisions):
    """Each revision is a trade's id, or its id and a revision other than the first."""
    named = [each if isinstance(each, tuple) else (each, 1) for each in revisions]
    body = {"state": state, "trades": [{"id": key, "revision": revision} for key, revision in named]}
    return rig.request(CLEARING, "POST", PATH, body)


def listed(rig, query="", user=CLEARING):
    return [(row["trade"]["id"], row["state"]) for row in rig.results(user, f"{PATH}?{query}")]


def reminded(rig):
    messages = rig.results(OPERATOR, "messages/?routine=false")
    return [message["text"] for message in reversed(messages) if message["id"] == 9240]


def test_a_state_goes_only_forward_and_many_are_set_together_or_not_at_all(rig):
    for buyer in (A, A, C):
        trade(rig, buyer, B, 1, 50)
    assert set_state(rig, "SNDG", 1).refusal == (422, 3023)
    switch(rig)
    assert (listed(rig), Settlement.objects.count()) == ([(1, "INIT"), (2, "INIT"), (3, "INIT")], 0)

    assert set_state(rig, "SENT", 1, 1).body == {"changed": 1, "unchanged": 0}
    refused = set_state(rig, "SNDG", 2, 1, (3, 2), 4)

    assert [(e["code"], e["field"], e["index"]) for e in refused["errors"]] == [
        (3027, "state", 1),
        (3028, "revision", 2),
        (3028, "id", 3),
    ]
    assert listed(rig) == [(1, "SENT"), (2, "INIT"), (3, "INIT")]
    assert set_state(rig, "INIT", 1).refusal == (422, 3027)
    assert [set_state(rig, "SENT", *ids).error["field"] for ids in ((), [1] * 1_001)] == ["trades"] * 2
    assert set_state(rig, "SENT", 1, 2).body == {"changed": 1, "unchanged": 1}
    one = rig.request(CLEARING, "PUT", f"{PATH}2/", {"state": "ACKN", "revision": 1})
    assert (one["state"], one["since"]) == ("ACKN", "2027-01-12T15:00:00Z")
    assert [listed(rig, f"state={state}") for state in State.values] == [
        [(3, "INIT")],
        [],
        [(1, "SENT")],
        [(2, "ACKN")],
    ]
    assert [entry["new"]["trades"] for entry in rig.results(OPERATOR, "audit/?action=settlement.state_set")] == [
        ["2/1"],
        ["2/1"],
        ["1/1"],
    ]
    assert (listed(rig, "state=ACKN", A), listed(rig, "state=ACKN&member=TM003")) == ([(2, "ACKN")], [])
    assert (listed(rig, user=C), listed(rig, "member=TM002", C)) == ([(3, "INIT")], [])
    assert (rig.request(C, "GET", f"{PATH}1/").status, rig.browser(C).get(f"/{PATH}1/").status_code) == (404, 404)
    assert rig.get(C, f"{PATH}3/")["trade"]["sell_member"] is None


def test_each_revision_has_a_state_of_its_own(rig):
    switch(rig)
    trade(rig, A, B, 1, 50)
    set_state(rig, "SENT", 1)
    rig.send(A, "recall", id=1)
    rig.send(OPERATOR, "grant_recall", id=1)

    set_state(rig, "ACKN", 1)
    assert listed(rig, "state=INIT") == [(1, "INIT")]
    set_state(rig, "SNDG", (1, 3))

    history = rig.get(A, f"{PATH}1/")
    assert [(row["revision"], row["trade_state"], row["state"]) for row in history["revisions"]] == [
        (1, "ACTI", "ACKN"),
        (2, "RREQ", "INIT"),
        (3, "RGRA", "SNDG"),
    ]
    assert (history["state"], listed(rig, "state=SNDG")) == ("SNDG", [(1, "SNDG")])
    Trade.objects.update(settlement_state="ACKN")
    assert rig.differences() == ["Trade 1 is listed under the settlement state ACKN, not SNDG."]
    Trade.objects.update(settlement_state="SNDG")
    Settlement.objects.create(trade_id=99, revision=1, state="ACKN", at=rig.clock.at)
    delete_orphans(BatchDeleter(rig.journal))
    assert list(Settlement.objects.values_list("trade", flat=True)) == [1, 1]


def test_operators_are_told_of_what_stays_unacknowledged_since_the_switch(rig, monkeypatch):
    trade(rig, A, B, 1, 50)
    rig.pass_time(minutes=31)
    assert reminded(rig) == []
    switch(rig, delay_minutes=10)
    for _ in range(3):
        trade(rig, A, B, 1, 50)
    set_state(rig, "ACKN", 2)
    set_state(rig, "SENT", 3)
    rig.pass_time(minutes=9)
    assert reminded(rig) == []

    rig.pass_time(minutes=1)
    rig.twin().journal.run_due()
    rig.restart()
    rig.pass_time(minutes=9)

    assert reminded(rig) == [
        "The clearing house has not acknowledged 2 trades within 10 minutes. The oldest is trade 3."
    ]
    monkeypatch.setattr(reminders, "COUNTED_UP_TO", 1)
    rig.pass_time(minutes=1)
    assert "more than 1 trades" in reminded(rig)[1]
    set_state(rig, "ACKN", 3, 4)
    rig.pass_time(minutes=1)
    rig.send(OPERATOR, "cancel_trade", id=1)
    rig.pass_time(minutes=9)
    assert len(reminded(rig)) == 2
    rig.pass_time(minutes=1)
    assert reminded(rig)[2].endswith("1 trade within 10 minutes. The oldest is trade 1.")
    switch(rig, enabled=False)
    rig.pass_time(minutes=20)
    assert (len(reminded(rig)), 9240 in rig.told(A)) == (3, False)
    assert rig.refused("PATCH", f"{PATH}settings/", {"delay_minutes": 1_441}) == (102, "delay_minutes")
    assert rig.refused("PATCH", f"{PATH}settings/", {"enabled": True, "revision": 1}) == (12580, "revision")


def test_the_clearing_house_sets_the_revisions_that_its_page_showed(rig):
    for _ in range(3):
        trade(rig, A, B, 1, 50)
    house = rig.browser(CLEARING)
    assert "switched off" in text_of(house.get(f"/{PATH}"))
    press(rig.browser(OPERATOR), f"/{PATH}settings/", {"enabled": "on", "delay_minutes": "5"})
    set_state(rig, "ACKN", 3)
    url = link(house.get(f"/{PATH}"), "Set the state of several")
    offered = house.get(url).context["form"].initial
    assert offered == {"state": "SNDG", "trades": ["1/1", "2/1"]}
    rig.send(OPERATOR, "cancel_trade", id=2)

    assert "cannot go back" in errors_of(house.post(url, offered | {"trades": ["1/1", "3/1"]}))["state"]
    assert errors_of(house.post(url, offered | {"trades": ["1/1", "9/1", "x"]})).keys() == {"trades"}
    assert "Set 2 trades to SNDG." in text_of(house.post(url, offered, follow=True))

    assert listed(rig) == [(1, "SNDG"), (2, "INIT"), (3, "ACKN")]
    assert first_cells(rig.browser(A).get(f"/{PATH}?state=SNDG")) == ["1"]
    odd = ("state=x", "member=%00", "member=TM003", "trade=x", f"trade={'9' * 30}", f"state=INIT&product={HOUR}")
    assert [first_cells(house.get(f"/{PATH}?{query}")) for query in odd] == [[]] * 5 + [["2"]]
    assert [house.get(f"/{PATH}set/?{query}").status_code for query in odd] == [200] * 6
    assert "Stands SNDG: Being sent" in text_of(rig.browser(A).get(f"/{PATH}2/"))


def test_more_trades_cost_a_list_no_more_queries(rig):
    house, counts = rig.browser(CLEARING), []
    for name in (NOON, ONE_PM, TWO_PM):
        trade(rig, A, B, 1, 50, contract=rig.contract(name))
        with CaptureQueriesContext(connection) as asked:
            assert len(listed(rig)) == len(first_cells(house.get(f"/{PATH}"))) == len(counts) + 1
            house.get(f"/{PATH}?export=csv")
        counts.append(len(asked))

    assert counts[1] == counts[2]


@pytest.mark.sqlite_only
@pytest.mark.usefixtures("db")
def test_a_page_of_one_state_is_read_from_an_index_in_order():
    for state, index in (("INIT", "unsent_trade"), ("ACKN", "trade_by_settlement")):
        for rows in (Trade.objects.all(), Trade.objects.filter(id__gt=5), Trade.objects.filter(id__range=(5, 9))):
            plan = queries.in_state(rows, state).order_by("-id")[:50].explain()
            assert (index in plan, "TEMP" in plan) == (True, False), plan
    assert "trade_by_settlement" not in queries.trades_of(members_of("TM001"), "ACKN").order_by("id")[:50].explain()
