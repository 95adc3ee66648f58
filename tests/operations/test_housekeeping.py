"""The rig verifies the exchange after each of these."""

from contextlib import suppress
from datetime import timedelta

import pytest

from auctions.models import Session, Submission
from journal.batch_deleter import BatchDeleter, Enough
from journal.journal import read_head
from journal.models import AuditEntry, Event
from m7site import settings as project
from markets import quarters
from markets.models import Capacity, CapacityChange, Contract
from markets.network.housekeeping import delete_capacities
from messages.models import Notice
from operations.housekeeping import keep_house
from reports import making
from reports.models import Report
from risk.models import LimitReset
from stream.models import SettlementPrice
from tests.reports.support import report
from tests.stream.support import NL, Reader
from tests.support.network import flows, set_capacity, span_of
from tests.support.rig import HOUR, OPERATOR, START, A, B
from tests.trading.support import NOON, TWO_PM, block
from tests.webgui.support import text_of
from trading.history.filing import file_revisions
from trading.models import BasketKey, Order, OrderFile, OrderRevision, Trade

FAR = {"delivery_start": "2028-02-01T00:00:00Z", "delivery_end": "2028-02-01T01:00:00Z"}
FAR |= {"opens_at": "2027-01-01T00:00:00Z", "closes_at": "2028-01-31T12:00:00Z", "product": HOUR, "name": "Far"}


@pytest.fixture(autouse=True)
def _small(rig, settings, monkeypatch):
    """Few products, as each day lists their contracts anew, and batches that do not hold everything."""
    for product in rig.results(OPERATOR, "products/"):
        if product["name"] != HOUR:
            rig.operate("POST", f"products/{product['name']}/deactivate/")
    settings.STREAM_RETENTION_DAYS, settings.ORDER_RETENTION_DAYS, settings.HISTORY_RETENTION_DAYS = 1, 7, 7
    monkeypatch.setattr("journal.batch_deleter.BATCH_ROWS", 50)


def days_pass(rig, days, *, with_reports=True):
    rig.pass_time(days=days)
    rig.journal.run_due()
    for _ in range(days // making.MAX_DAYS_PER_RUN + 1 if with_reports else 0):
        making.make_due(rig.journal)
    keep_house(rig.journal)


def ids(model):
    return sorted(model.objects.values_list("pk", flat=True))


def test_only_trades_their_orders_and_what_is_open_outlast_the_retention(rig):
    far = rig.operate("POST", "contracts/", FAR)["id"]
    rig.sell(B, 2, 50)
    rig.buy(A, 1, 50)
    rig.buy(A, 1, 10)
    rig.buy(A, 1, 10, contract=far)
    rig.buy(A, 1, 10, contract=far, state="HIBE")
    audited, listed = AuditEntry.objects.count(), Contract.objects.filter(closes_at__lt=START + timedelta(days=1))
    assert listed.count() > 100

    days_pass(rig, 2)
    days_pass(rig, 6)
    assert ids(Order) == [1, 2, 3, 4, 5]  # Order 3 ended with its contract, on the second day.
    days_pass(rig, 2)

    assert (ids(Order), ids(Trade)) == ([1, 2, 4, 5], [1])
    assert Event.objects.order_by("seq").first().at >= rig.clock.at - timedelta(days=1)
    assert list(listed.all()) == []
    assert Contract.objects.filter(id=rig.hour).exists()
    assert AuditEntry.objects.count() >= audited
    rig.restart()
    assert rig.sell(B, 1, 10, contract=far).fills == [("1.0", "10.00")]


def test_the_log_is_kept_for_the_reports_that_are_still_to_be_made(rig):
    rig.buy(A, 1, 10)

    days_pass(rig, 3, with_reports=False)
    assert read_head().pruned == 0

    days_pass(rig, 0)
    assert read_head().pruned > 0


def test_the_log_is_kept_until_its_revisions_are_filed(rig, monkeypatch):
    rig.buy(A, 1, 10)
    file_revisions()
    filed = rig.seq
    rig.send(A, "delete", id=1)
    monkeypatch.setattr("trading.history.filing.BATCHES_PER_RUN", 0)
    monkeypatch.setattr("operations.housekeeping.unreported_since", lambda: None)

    days_pass(rig, 2, with_reports=False)

    assert read_head().pruned == filed


def test_an_order_and_its_history_stay_for_five_years_and_those_of_the_bots_do_not(rig, settings, monkeypatch):
    settings.STREAM_RETENTION_DAYS, settings.ORDER_RETENTION_DAYS = 7, 30
    settings.HISTORY_RETENTION_DAYS = project.HISTORY_RETENTION_DAYS
    monkeypatch.setattr("operations.housekeeping.unreported_since", lambda: None)  # Or it would take 9,000 reports.
    monkeypatch.setattr("journal.batch_deleter.BATCH_ROWS", 1_000)
    rig.buy(A, 500, "44.44", client_order_id="mine")
    rig.send(A, "modify", id=1, quantity="0.1", price=1)
    rig.send(A, "delete", id=1)
    rig.buy("BOT01", 1, 10)
    rig.sell(B, 1, 50)
    rig.buy("BOT01", 1, 50)

    def prices(order):
        return [row["price"] for row in rig.results(OPERATOR, f"orders/{order}/history/")]

    for days in (2, 32, 1827 - 34):
        days_pass(rig, days, with_reports=False)
        assert (prices(1), prices(3)) == (["44.44", "1.00", "1.00"], ["50.00", "50.00"])
    assert [order["id"] for order in rig.results(A, "orders/?client_order_id=mine")] == [1]
    assert "44.44" in rig.browser(A).get("/orders/1/").text
    assert (ids(Order), set(OrderRevision.objects.values_list("order", flat=True))) == ([1, 3, 4], {1, 3})

    days_pass(rig, 1, with_reports=False)
    assert (ids(Order), ids(OrderRevision), prices(3)) == ([3, 4], [], ["50.00"])


def test_a_longer_order_retention_keeps_the_order_after_its_history(rig, settings):
    settings.ORDER_RETENTION_DAYS, settings.HISTORY_RETENTION_DAYS = 30, 2
    rig.send(A, "delete", id=rig.buy(A, 1, 10)["id"])

    days_pass(rig, 3)

    assert (ids(Order), ids(OrderRevision)) == ([1], [])
    first = Report.objects.get(kind="order-history", day=START.date())
    assert rig.request(OPERATOR, "POST", f"reports/{first.id}/remake/").refusal == (422, 90308)


def test_reports_come_out_the_same_once_their_events_are_gone(rig):
    far = rig.operate("POST", "contracts/", FAR)["id"]
    rig.send(OPERATOR, "enter", **rig.order("SELL", 5, 50, contract=far, on_behalf_of=B))
    for trade in (1, 2):
        rig.buy(A, 1, 50, contract=far)
        rig.send(A, "recall", id=trade)
    rig.send(OPERATOR, "grant_recall", id=1)
    days_pass(rig, 1)
    rig.send(OPERATOR, "grant_recall", id=2)
    days_pass(rig, 3)
    rig.pass_time(days=1)
    rig.send(B, "delete", id=1)  # It has rested for longer than its events are kept.
    days_pass(rig, 0)

    assert report(rig, "orders", "2027-01-16", "state quantity actor", B) == [f"ACTI 3.0 {OPERATOR}"]
    for made in Report.objects.exclude(kind="cash-limits").filter(day__lte=START.date() + timedelta(days=1)):
        assert rig.request(OPERATOR, "POST", f"reports/{made.id}/remake/").status == 200, (made.kind, made.day)
    page = text_of(rig.browser(B).get("/trades/2/"))
    assert f"On its behalf, by {OPERATOR}" in page
    assert "2027-01-12 16:00:00 CET Recall requested 2027-01-13 16:00:00 CET Recalled" in page


def test_notices_uploads_and_reports_each_have_their_time(rig, settings):
    settings.NOTICE_RETENTION_DAYS, settings.UPLOAD_RETENTION_DAYS, settings.REPORT_RETENTION_DAYS = 2, 7, 3
    file = OrderFile.objects.create(member_id="TM001", user_id=A, at=START, execution="NONE", counts={}, results=b"")
    sent = {"member_id": "TM001", "user_id": A, "at": START, "replaces": False, "content": b"", "receipt": {}}
    Submission.objects.create(session=Session.objects.get(state="published"), **sent)
    undecided = Submission.objects.create(session=Session.objects.get(state="open", auction__name="FRA"), **sent)
    assert Notice.objects.filter(at=START).exists()

    days_pass(rig, 1)
    first_reports = set(ids(Report))
    days_pass(rig, 2)
    assert not Notice.objects.filter(at=START).exists()
    assert Notice.objects.filter(at=START + timedelta(days=1)).exists()
    assert first_reports < set(ids(Report))
    days_pass(rig, 4)
    assert first_reports.isdisjoint(ids(Report))
    assert ids(OrderFile) == [file.id]

    days_pass(rig, 5, with_reports=False)
    assert (ids(OrderFile), ids(Submission)) == ([], [undecided.id])
    assert sorted(Report.objects.values_list("kind", flat=True)) == sorted(making.KINDS)
    assert LimitReset.objects.count() == 1


def test_a_basket_is_known_again_for_as_long_as_one_of_its_orders_holds_its_key(rig):
    items = [rig.order(), rig.order(contract=rig.operate("POST", "contracts/", FAR)["id"])]
    rig.send(A, "basket", execution="NONE", items=items, key="held")
    rig.send(A, "basket", execution="NONE", items=items[:1], key="free")

    for days in (2, 8):
        days_pass(rig, days)

    again = rig.send(A, "basket", execution="NONE", items=items, key="held")
    assert (again["is_repeat"], again["results"][0]["errors"][0]["code"], again["results"][1]["id"]) == (True, 2014, 2)
    assert [row.key for row in BasketKey.objects.all()] == ["held"]


def test_the_demo_drops_its_bots_trades_and_verifies_between_any_two_batches(rig, monkeypatch):
    shared = rig.contract("2027-01-13 10:00-11:00")
    for contract, buyer in ((rig.hour, "BOT02"), (rig.hour, "BOT02"), (shared, "BOT02"), (shared, A)):
        rig.sell("BOT01", 1, 50, contract=contract)
        rig.buy(buyer, 1, 50, contract=contract)
    days_pass(rig, 2)
    with monkeypatch.context() as patch:
        patch.setattr("operations.housekeeping.BOTS", ())
        days_pass(rig, 2)
    monkeypatch.setattr("journal.batch_deleter.BATCH_ROWS", 1)
    monkeypatch.setattr("journal.batch_deleter.MAX_BATCHES", 1)

    left = []
    for _ in range(9):
        keep_house(rig.journal)
        left.append(Trade.objects.count() + Order.objects.count())
        assert rig.differences() == []

    assert left == [11, 10, 9, 8, 7, 6, 6, 6, 6]
    assert (ids(Trade), ids(Order)) == ([3, 4], [5, 6, 7, 8])


def nominated(rig):
    """Give what NL's groups take, and what its borders bring, in the last quarter hour of `rig.hour`."""
    nomination = rig.get(OPERATOR, "nominations/2027-01-13/NL/")
    return nomination["total"][-1], nomination["net_import"][-1]


def test_capacities_go_with_the_history_and_flows_stay_with_their_trades(rig):
    far = rig.operate("POST", "contracts/", FAR)["id"]
    for contract in (rig.hour, far):
        set_capacity(rig, {"NL>DE": 5, "BE>FR": 5}, contract=contract)
        rig.sell(A, 2, 50, contract=contract)
        rig.buy(B, 2, 50, contract=contract, area="DE-AMP")

    days_pass(rig, 7, with_reports=False)
    assert (Capacity.objects.count(), CapacityChange.objects.count()) == (16, 4)
    days_pass(rig, 2, with_reports=False)

    assert (Capacity.objects.count(), CapacityChange.objects.count()) == (12, 2)
    assert nominated(rig) == ("-2.0", "-2.0")
    assert rig.send(OPERATOR, "cancel_trade", id=1, confirm=True).status == 200
    assert (nominated(rig), flows(rig, far)) == (("0.0", "0.0"), {"NL>DE": "2.0"})


def test_capacities_verify_between_any_two_batches_and_within_a_block(rig, monkeypatch):
    span = range(span_of(rig, rig.contract(NOON)).start, span_of(rig, rig.contract(TWO_PM)).stop)
    set_capacity(rig, {"NL>DE": 5}, span=span)
    set_capacity(rig, {"NL>BE": 5}, span=span[:5])
    rig.sell(A, 2, 50, **block(rig))
    rig.buy(B, 2, 50, area="DE-AMP", **block(rig))
    monkeypatch.setattr("journal.batch_deleter.BATCH_ROWS", 3)
    monkeypatch.setattr("journal.batch_deleter.MAX_BATCHES", 2)

    left = []
    for _ in range(3):
        with suppress(Enough):
            delete_capacities(BatchDeleter(rig.journal), before=quarters.start_of(span[6]))
        left.append((Capacity.objects.count(), CapacityChange.objects.count()))
        assert rig.differences() == []

    assert left == [(14, 2), (12, 2), (12, 1)]


def test_the_demo_drops_only_its_bots_flows_even_if_they_made_room_for_a_users_trade(rig):
    both_hours = {"type": "BLOCK", "contract": rig.contract("2027-01-13 22:00-23:00"), "last_contract": rig.hour}
    span = range(span_of(rig).start - 4, span_of(rig).stop)
    set_capacity(rig, {"DE>NL": 5}, span=span)
    for contract, quantity in ((both_hours["contract"], 3), (rig.hour, 3), (rig.hour, 1)):
        rig.sell("BOT01", quantity, 50, area="DE-AMP", contract=contract)
        rig.buy("BOT02", quantity, 50, contract=contract)
    assert rig.send(OPERATOR, "cancel_trade", id=3).status == 200
    rig.sell(A, 2, 50, **both_hours)
    rig.buy(B, 2, 50, area="DE-AMP", **both_hours)
    assert nominated(rig) == ("1.0", "1.0")

    for _ in range(2):
        days_pass(rig, 2)

    assert (ids(Trade), nominated(rig), rig.differences()) == ([1, 4], ("-2.0", "-2.0"), [])
    assert rig.send(OPERATOR, "cancel_trade", id=4, confirm=True).status == 200
    assert nominated(rig) == ("0.0", "0.0")


def test_a_real_exchange_keeps_every_trade(rig):
    with rig.journal.turn() as turn:
        turn.head.is_sandbox = False
        turn.head.save()
    rig.sell("BOT01", 1, 50)
    rig.buy("BOT02", 1, 50)
    rig.send(OPERATOR, "cancel_trade", id=1)

    for days in (2, 8):
        days_pass(rig, days)

    assert (ids(Trade), ids(Order), ids(SettlementPrice)) == ([1], [1, 2], [])
    assert "2027-01-12 16:00:00 CET Cancelled" in text_of(rig.browser(OPERATOR).get("/trades/1/"))


@pytest.mark.corrupts
def test_verify_still_finds_what_housekeeping_has_not_deleted(rig):
    rig.buy(A, 1, 10)
    for days in (2, 8):
        days_pass(rig, days)
    rig.hour = rig.results(A, "contracts/?state=open")[-1]["id"]
    rig.send(A, "delete", id=rig.buy(A, 1, 10)["id"])
    assert rig.differences() == []

    Order.objects.all().delete()
    Event.objects.order_by("seq").first().delete()

    assert [text.partition(" have a gap")[0] for text in rig.differences()[:2]] == ["The journal's events", "Orders"]


def test_a_process_and_a_subscriber_that_are_behind_the_log_start_anew(live, rig):
    far, twin = rig.operate("POST", "contracts/", FAR)["id"], rig.twin()
    twin.buy(A, 1, 10, contract=far)
    rig.send(A, "delete", id=1)
    for days in (2, 8):
        days_pass(rig, days)

    assert (ids(Order), twin.sell(B, 1, 10, contract=far).fills) == ([], [])
    assert live.socket(A).ask("subscribe", channel="private", since=0)["status"] in (409, 422)
    reader = Reader(live)
    reader.subscribe(NL, startSeq=1)
    assert reader.next()["seq"] == 3
