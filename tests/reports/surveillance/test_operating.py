"""Operators list and close alerts, and change the thresholds, through REST and pages."""

from members.roles import Role
from tests.reports.surveillance.support import scanned, trade
from tests.support.rig import OPERATOR, A, B, C
from tests.webgui.support import errors_of, first_cells, hidden_fields, press, rows_of, text_of
from tests.webgui.test_forms import as_shown

SETTINGS = "surveillance-settings/"


def test_filtering_and_closing_through_rest(rig):
    trade(rig, seller=C, buyer=C)
    trade(rig, seller=A, buyer=B)
    trade(rig, seller=B, buyer=A)
    own, both = (alert["id"] for alert in scanned(rig))
    close = f"alerts/{own}/close/"
    trade(rig, seller=C, buyer=C)
    scanned(rig)

    for body in ({}, {"note": " \n"}, {"note": "x" * 2_001}, {"note": "\0"}):
        assert rig.refused("POST", close, body)[1] == "note"
    assert rig.refused("POST", close, {"note": "Seen.", "revision": 1}) == (91702, "revision")
    assert rig.refused("POST", "alerts/999999/close/", {"note": "Seen."}) == (91700, None)
    closed = rig.operate("POST", close, {"note": "Two desks.", "revision": 2})

    assert (closed["state"], closed["closed_by"], closed["note"]) == ("closed", OPERATOR, "Two desks.")
    assert rig.refused("POST", close, {"note": "Again."}) == (91701, None)
    (entry,) = rig.results(OPERATOR, "audit/?action=alert.closed")
    assert (entry["actor"], entry["subject"], entry["new"]) == (OPERATOR, str(own), {"note": "Two desks."})
    assert (9272 in rig.told(OPERATOR), 9272 in rig.told(C)) == (True, False)
    lists = {"state=open": [both], "kind=self_trade": [own], "member=TM002": [both], "first=newest": [both, own]}
    assert {query: [alert["id"] for alert in scanned(rig, f"?{query}")] for query in lists} == lists


def test_the_page_shows_the_evidence_and_closes_only_what_it_has_shown(rig):
    operator = rig.browser(OPERATOR)
    assert "Nothing here yet" in text_of(operator.get("/alerts/"))
    trade(rig, seller=A, buyer=A)
    (alert,) = scanned(rig)
    url, note = f"/alerts/{alert['id']}/", {"note": "<b>Two desks</b>"}
    opened = operator.get(url)
    assert "1 2027-01-12 16:00:00 CET Trade TM001 TM001 10.0 50.00" in text_of(opened)
    assert opened.text.count('<circle class="traded"') == 1
    assert ">1 alert</a>" in operator.get("/recalls/count/").text
    assert "/alerts/" not in rig.browser(A).get("/orders/").text
    assert "<textarea" not in rig.browser(rig.add_user("VIEWER", Role.OPERATOR_READ_ONLY)).get(url).text
    assert list(errors_of(press(operator, url))) == ["note"]
    trade(rig, seller=A, buyer=A)
    scanned(rig)

    stale = operator.post(url, hidden_fields(opened) | note)
    assert "has new evidence" in text_of(stale)
    assert stale.text.count('<circle class="traded"') == 2
    assert operator.post(url, hidden_fields(stale) | note).status_code == 302

    assert "&lt;b&gt;Two desks" in operator.get(url).text
    assert "has already closed" in text_of(operator.post(url, hidden_fields(stale) | note))
    assert "alert" not in operator.get("/recalls/count/").text
    assert first_cells(operator.get("/alerts/?state=closed&member=TM001&kind=self_trade")) == [str(alert["id"])]
    assert [(row["members"], row["note"]) for row in rows_of(operator.get("/alerts/?export=csv"))] == [
        ("TM001", note["note"])
    ]
    assert f'href="{url}"' in operator.get("/audit/").text


def test_thresholds_are_settings(rig):
    operator, url = rig.browser(OPERATOR), "/alerts/settings/"
    before = rig.get(OPERATOR, SETTINGS)
    assert (before["spoofing_quantity"], before["spoofing_seconds"]) == ("100.0", 60)
    faults = {"spoofing_quantity": "0", "close_price_move": "1e9", "spoofing_price_move": "1e-7", "episode_minutes": 0}
    for name, value in faults.items():
        assert rig.refused("PATCH", SETTINGS, {"spoofing_seconds": 5, name: value})[1] == name
    assert list(errors_of(operator.post(url, as_shown(operator, url) | {"spoofing_seconds": 601}))) == [
        "spoofing_seconds"
    ]
    assert rig.operate("PATCH", SETTINGS, {"spoofing_quantity": 100}) == before

    assert operator.post(url, as_shown(operator, url) | {"spoofing_quantity": "10,5"}).status_code == 302

    assert rig.get(OPERATOR, SETTINGS) == before | {"spoofing_quantity": "10.5", "revision": 2}
    assert rig.refused("PATCH", SETTINGS, {"spoofing_ratio": 2, "revision": 1}) == (12580, "revision")
    (entry,) = rig.results(OPERATOR, "audit/?action=surveillance_settings.changed")
    assert (entry["old"], entry["new"]) == ({"spoofing_quantity": "100.0"}, {"spoofing_quantity": "10.5"})
    order = rig.buy(A, "10.5", 45)["id"]
    trade(rig, seller=A, buyer=B, quantity=1)
    rig.send(A, "delete", id=order)
    assert [alert["orders"] for alert in scanned(rig)] == [[order]]
