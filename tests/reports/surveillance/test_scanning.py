"""Abuse is planted through the gateway under the default settings, and read back through REST."""

from datetime import timedelta
from importlib import import_module

import pytest
from django.apps import apps
from django.conf import settings

from base.background.pool import OWN_PARTY
from m7site.celery import app
from markets.models import Contract
from operations.housekeeping import keep_house
from reports.surveillance import episodes, scanning
from reports.surveillance.detectors.evidence import Thresholds
from reports.surveillance.reading import Stretch
from reports.surveillance.scanning import scan
from tests.operations import test_restore
from tests.reports.surveillance.support import gist, scanned, trade
from tests.support.rig import HOUR, OPERATOR, A, B, C
from trading.history.filing import file_revisions
from trading.models import Order

FIRST = "2027-01-12 17:00-18:00"
skip = test_restore.skip


def late_hours(count):
    hours = Contract.objects.filter(product__name=HOUR, state="open").order_by("-delivery_start")
    return list(hours.values_list("id", flat=True)[:count])


def test_a_self_trade_is_told_to_operators_alone(rig):
    trade(rig, seller=A, buyer=B)
    assert scanned(rig) == []
    made = trade(rig, seller=A, buyer=A, quantity=1)
    before = rig.seq

    (alert,) = scanned(rig)

    assert gist([alert]) == [("self_trade", ["TM001"], [made])]
    assert (alert["state"], alert["orders"]) == ("open", [3, 4])
    assert [data["text"] for _, data in rig.events(after=before, audience="operators")] == [
        f"Alert {alert['id']}: possible self-trade by TM001."
    ]
    assert len(rig.events(after=before)) == 1
    assert [9270 in rig.told(user) for user in (OPERATOR, A, "CLEARING", "VENDOR01")] == [True, False, False, False]


@pytest.mark.parametrize("between", [scanned, lambda rig: None], ids=["in two scans", "in one"])
def test_a_round_trip(rig, between):
    out = trade(rig, seller=A, buyer=B)
    between(rig)
    rig.pass_time(seconds=3)
    back = trade(rig, seller=B, buyer=A)

    (alert,) = scanned(rig)

    assert gist([alert]) == [("round_trip", ["TM001", "TM002"], [out, back])]
    assert alert["orders"] == [1, 2, 3, 4]


@pytest.mark.parametrize("between", [scanned, lambda rig: None], ids=["in many scans", "in one"])
def test_spoofing_in_each_way_names_only_the_spoofer(rig, between):
    rig.lift_rules(A)
    ways = [
        ([200], "delete", {}),
        ([50] * 4, "delete", {}),
        ([200], "hibernate", {}),
        ([200], "modify", {"quantity": 1}),
        ([200], "modify", {"price": 10}),
    ]
    expected = []
    for contract, (sizes, op, terms) in zip(late_hours(5), ways, strict=True):
        orders = [rig.buy(A, size, 45, contract=contract)["id"] for size in sizes]
        made = trade(rig, seller=A, buyer=B, quantity=1, contract=contract)
        for order in orders:
            between(rig)
            rig.pass_time(seconds=15)
            assert rig.send(A, op, id=order, **terms).status == 200
        expected.append(("spoofing", ["TM001"], [made], orders))

    assert [(a["kind"], a["members"], a["trades"], a["orders"]) for a in scanned(rig)] == expected


def test_near_misses_of_spoofing(rig):
    rig.lift_rules(A)
    contracts = iter(late_hours(8))

    def plant(quantity=200, *, user=A, buyer=B, wait=1, **terms):
        contract = next(contracts)
        order = rig.buy(user, quantity, 45, **{"contract": contract} | terms)["id"]
        trade(rig, seller=A, buyer=buyer, quantity=1, contract=contract)
        rig.pass_time(seconds=wait)
        return order

    for terms in ({"quantity": 99}, {"wait": 61}, {"area": "DE-AMP"}, {"type": "ICEBERG", "peak": 10}):
        assert rig.send(A, "delete", id=plant(**terms)).status == 200
    assert rig.send(C, "delete", id=plant(user=C)).status == 200
    assert rig.send(A, "delete", id=plant(state="HIBE")).status == 200
    rig.operate("POST", "members/TM001/orders/withdraw/", {"action": "delete", "order": plant()})
    same_side = rig.buy(A, 200, 45, contract=(contract := next(contracts)))["id"]
    trade(rig, seller=B, buyer=A, quantity=1, contract=contract)
    rig.send(A, "delete", id=same_side)

    assert scanned(rig) == []


def test_a_block_has_a_book_of_its_own(rig):
    last, first = late_hours(2)
    block = {"type": "BLOCK", "contract": first, "last_contract": last}
    out = trade(rig, seller=A, buyer=B, **block)
    trade(rig, seller=B, buyer=A, contract=first)
    assert scanned(rig) == []
    back = trade(rig, seller=B, buyer=A, **block)

    assert [(alert["trades"], alert["book"]) for alert in scanned(rig)] == [
        ([out, back], f"{HOUR} 2027-01-13 22:00-23:00 to 2027-01-13 23:00-24:00 in NL")
    ]


def test_marking_the_close_names_only_the_member_that_pays_for_it(rig):
    contract = Contract.objects.get(id=rig.contract(FIRST))
    trade(rig, seller=A, buyer=B, price=20, contract=contract.id)
    before = trade(rig, seller=A, buyer=B, price=50, contract=contract.id)  # This move is too early to count.
    assert scanned(rig) == []
    rig.move_to(contract.closes_at - timedelta(minutes=20))
    trade(rig, seller=A, buyer=B, price=50)
    trade(rig, seller=A, buyer=C, price=90)  # This contract closes tomorrow.
    made = trade(rig, seller=A, buyer=C, quantity=1, price=90, contract=contract.id)
    rig.move_to(contract.closes_at)

    (alert,) = scanned(rig)

    assert gist([alert]) == [("marking_the_close", ["TM003"], [made])]
    assert [rig.stored({"id": order})["member"] for order in alert["orders"]] == ["TM003"]
    evidence = rig.get(OPERATOR, f"alerts/{alert['id']}/")["evidence"]
    assert [(fact["action"], fact["price"], fact["trade"]) for fact in evidence] == [
        ("reference", "50.00", before),
        ("traded", "90.00", made),
    ]


def test_an_episode_grows_within_bounds_until_a_pause_or_its_closing(rig, monkeypatch):
    monkeypatch.setattr(episodes, "MAX_FACTS", 3)
    for _ in range(5):
        rig.pass_time(minutes=15)
        trade(rig, seller=A, buyer=A)
        (alert,) = scanned(rig)
    assert (alert["trades"], alert["omitted"], alert["revision"]) == ([1, 2, 3], 2, 3)
    assert (alert["first_at"], alert["last_at"]) == ("2027-01-12T15:15:00Z", "2027-01-12T16:15:00Z")
    assert rig.told(OPERATOR).count(9270) == 1

    for _ in range(2):  # A scan that is late still tells the episodes apart.
        rig.pass_time(minutes=15, seconds=1)
        trade(rig, seller=A, buyer=A)
    rig.operate("POST", f"alerts/{scanned(rig)[-1]['id']}/close/", {"note": "Warned."})
    trade(rig, seller=A, buyer=A)

    assert [alert["trades"] for alert in scanned(rig)] == [[1, 2, 3], [6], [7], [8]]


def test_a_member_that_trades_with_itself_everywhere_floods_nobody(rig):
    rig.lift_rules(A)
    for contract in late_hours(9):
        trade(rig, seller=A, buyer=A, contract=contract)

    alerts = scanned(rig)

    assert [alert["trades"] for alert in alerts] == [[1], [2], [3], [4], [5], [6, 7, 8, 9]]
    assert [alert["book"] is None for alert in alerts] == [False] * 5 + [True]
    assert [notice for notice in rig.told(OPERATOR) if notice in (9270, 9271)] == [9270] * 5 + [9271]
    assert FIRST not in (page := rig.browser(OPERATOR).get(f"/alerts/{alerts[-1]['id']}/").text)
    assert page.count(" in NL</td>") == 4


def test_a_restart_a_second_process_and_a_closing_repeat_and_lose_nothing(rig, monkeypatch):
    def planned(after):
        file_revisions()
        stretch = Stretch(after, rig.seq, Thresholds())
        return stretch, episodes.plan(stretch, rig.clock.at)

    trade(rig, seller=A, buyer=A)
    slower = planned(0)
    scan(rig.twin().journal)
    scanning.store(*slower)
    rig.restart()
    (alert,) = scanned(rig)

    after = rig.seq
    trade(rig, seller=A, buyer=A)
    overtaken = planned(after)
    rig.operate("POST", f"alerts/{alert['id']}/close/", {"note": "Seen."})
    assert scanning.store(*overtaken) == after

    monkeypatch.setattr(scanning, "BATCH_EVENTS", 2)
    assert [(each["state"], each["trades"]) for each in scanned(rig)] == [("closed", [1]), ("open", [2])]
    assert rig.told(OPERATOR).count(9270) == 2


def test_the_task_files_revisions_that_are_late_and_then_costs_little(rig, django_assert_num_queries):
    task = settings.CELERY_BEAT_SCHEDULE["watch-market"]["task"]
    import_module(task.rpartition(".")[0])
    trade(rig, seller=A, buyer=A)
    rig.pass_time(seconds=20)

    app.tasks[task]()

    assert len(rig.results(OPERATOR, "alerts/")) == 1
    scanned(rig)
    with django_assert_num_queries(3):
        scan(rig.journal)


def test_a_server_hands_only_a_heavy_scan_to_a_process_and_waits_for_no_report(live, rig, monkeypatch):
    background = rig.exchange.background
    trade(rig, seller=A, buyer=A)
    assert (len(scanned(rig)), background.process_ids) == (1, [])
    monkeypatch.setattr(scanning, "LIGHT_EVENTS", 2)
    trade(rig, seller=A, buyer=A)

    with background._queue.enter_blocking(OWN_PARTY), background._queue.enter_blocking("member TM001"):
        assert gist(scanned(rig)) == [("self_trade", ["TM001"], [1, 2])]

    assert background.process_ids


def test_the_scan_goes_on_across_the_gap_that_a_restore_leaves_in_the_ids(rig, skip):
    out = trade(rig, seller=A, buyer=B)
    assert scanned(rig) == []
    skip()
    rig.restart()

    back = trade(rig, seller=B, buyer=A)

    assert back > 10**13
    assert gist(scanned(rig)) == [("round_trip", ["TM001", "TM002"], [out, back])]


def test_an_upgrade_raises_nothing_for_the_past(rig):
    trade(rig, seller=A, buyer=A)
    import_module("reports.surveillance.migrations.0002_start_at_the_upgrade").start_at_the_upgrade(apps, None)
    made = trade(rig, seller=B, buyer=B)

    assert gist(scanned(rig)) == [("self_trade", ["TM002"], [made])]


def test_evidence_outlasts_housekeeping(rig, settings, monkeypatch):
    for kind in ("STREAM", "ORDER", "HISTORY"):
        setattr(settings, f"{kind}_RETENTION_DAYS", 0)
    monkeypatch.setattr("operations.housekeeping.unreported_since", lambda: None)
    order = rig.buy(A, 200, 45)["id"]
    trade(rig, seller=A, buyer=B, quantity=1)
    rig.send(A, "delete", id=order)
    path = f"alerts/{scanned(rig)[0]['id']}/"
    before = rig.get(OPERATOR, path)
    rig.send(A, "delete", id=rig.buy(A, 1, 45)["id"])  # This is pruned before any scan sees it.
    rig.pass_time(seconds=1)
    rig.buy(C, 1, 1)

    keep_house(rig.journal)

    assert not Order.objects.filter(id=order).exists()
    assert len(scanned(rig)) == 1
    assert rig.get(OPERATOR, path) == before
    assert [(fact["action"], fact["quantity"], fact["buyer"]) for fact in before["evidence"]] == [
        ("rested", "200.0", "TM001"),
        ("traded", "1.0", "TM002"),
        ("deleted", "200.0", "TM001"),
    ]
    assert rig.browser(OPERATOR).get(f"/{path}").status_code == 200
