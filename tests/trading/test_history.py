"""Every revision of an order is kept, and says who made it."""

from datetime import timedelta
from importlib import import_module

import pytest
from django.apps import apps
from django.db import connection
from django.test.utils import CaptureQueriesContext

from journal.batch_deleter import BatchDeleter
from journal.models import Event
from tests.members.connections.support import connect, disconnect
from tests.support.rig import OPERATOR, START, A, B
from tests.webgui.support import link, text_of
from trading.history import filing
from trading.history.filing import file_revisions
from trading.models import AutomaticHibernation, OrderRevision, Trade

STORY = "revision last_action state price quantity filled actor"


def history(rig, order, columns=STORY, user=A):
    rows = rig.results(user, f"orders/{order}/history/")
    return [" ".join(str(row[name] or "-") for name in columns.split()) for row in rows]


def forget_events(rig):
    rig.buy(B, 1, 1)  # The log keeps its last event.
    BatchDeleter(rig.journal).prune_log(before=rig.seq)


def test_it_is_the_same_from_the_log_partly_filed_and_with_the_events_gone(rig, monkeypatch):
    file_revisions()
    monkeypatch.setattr(filing, "BATCH_EVENTS", 4)
    monkeypatch.setattr(filing, "BATCHES_PER_RUN", 1)
    until = START + timedelta(hours=1)
    rig.buy(A, 500, "44.44", type="ICEBERG", peak=100, peak_price_delta="-0.01", text="one", valid_until=until)
    rig.pass_time(seconds=1)
    rig.send(A, "modify", id=1, quantity="0.1", price=1, text="two", valid_until=None)
    rig.pass_time(microseconds=1)
    rig.send(A, "delete", id=1)
    whole = rig.get(A, "orders/1/history/")

    assert history(rig, 1, f"{STORY} at text valid_until peak peak_price_delta shown") == [
        f"1 UADD ACTI 44.44 500.0 0.0 {A} 2027-01-12T15:00:00Z one 2027-01-12T16:00:00Z 100.0 -0.01 100.0",
        f"2 UMOD ACTI 1.00 0.1 0.0 {A} 2027-01-12T15:00:01Z two - 100.0 -0.01 0.1",
        f"3 UDEL IACT 1.00 0.1 0.0 {A} 2027-01-12T15:00:01.000001Z two - 100.0 -0.01 0.1",
    ]
    filed = set()
    while not file_revisions():
        filed.add(OrderRevision.objects.count())
        assert rig.get(A, "orders/1/history/") == whole
    assert filed & {1, 2}
    forget_events(rig)
    assert rig.get(A, "orders/1/history/") == whole


@pytest.mark.parametrize("is_filed", [False, True])
def test_each_revision_names_who_made_it_and_never_a_counterparty(rig, is_filed):
    colleague = rig.add_user("COLLEAGUE", "trader", "TM001")
    rig.send(OPERATOR, "enter", **rig.order("BUY", 5, 50, on_behalf_of=A))
    rig.sell(B, 1, 50)
    rig.send(colleague, "hibernate", id=1)
    rig.send(A, "activate", id=1)
    connect(rig, colleague, "HIBE_BG_ORDERS", "bot")
    disconnect(rig, colleague, "bot")
    assert history(rig, 1, "last_action actor")[-1] == "UHIB -"
    rig.send(A, "activate", id=1)
    rig.send(A, "hibernate", id=1)
    rig.send(OPERATOR, "modify", id=1, price=40, on_behalf_of=A)
    offer = rig.send(OPERATOR, "enter", **rig.order(type="OTC", counterparty="TM002-BG", on_behalf_of=A))["id"]
    rig.send(B, "reject_offer", id=offer)
    rig.pass_time(days=2)
    if is_filed:
        assert (file_revisions(), AutomaticHibernation.objects.count()) == (True, 0)

    assert history(rig, 1, "last_action actor") == [
        *(f"AADD {OPERATOR}", "PEXE -", f"UHIB {colleague}", f"UADD {A}", "UHIB -"),
        *(f"UADD {A}", f"UHIB {A}", f"AMOD {OPERATOR}", "SDEL -"),
    ]
    assert history(rig, offer, "last_action user actor") == [f"AADD {A} {OPERATOR}", f"UREJ {A} -"]
    assert B not in "".join(rig.browser(A).get(f"/orders/{order}/").text for order in (1, offer))


def test_only_its_member_and_the_operators_read_it(rig):
    rig.buy(A, 1, 50, type="OTC", counterparty="TM002-BG")
    own, viewer = rig.add_user("OWN", "trader_read_only", "TM001"), rig.add_user("VIEWER", "operator_read_only")
    expected = {A: 200, own: 200, OPERATOR: 200, viewer: 200, B: 404, "CLEARING": 403, "VENDOR01": 403, None: 401}

    assert {user: rig.request(user, "GET", "orders/1/history/").status for user in expected} == expected
    assert rig.request(A, "GET", "orders/2/history/").refusal == rig.request(B, "GET", "orders/1/history/").refusal
    assert rig.refused("GET", "orders/1/history/?cursor=x") == (102, "cursor")
    assert rig.get(A, f"orders/1/history/?cursor={10**40}") == {"results": [], "next": None}


def test_the_list_and_the_page_are_paged_across_the_table_and_the_log(rig, monkeypatch):
    monkeypatch.setattr("webgui.trading.order_history.PAGE_SIZE", 3)
    rig.buy(A, 1, 11, text="<b>")
    for price in range(12, 18):
        rig.send(A, "modify", id=1, price=price)
        if price == 13:
            file_revisions()

    pages, url = [], "orders/1/history/?page_size=2"
    while url:
        page = rig.get(A, url)
        pages.append([row["price"][:2] for row in page["results"]])
        url = page["next"]
    assert pages == [["11", "12"], ["13", "14"], ["15", "16"], ["17"]]

    client = rig.browser(A)
    newest = client.get("/orders/1/")
    earlier = client.get(link(newest, "Earlier").partition("#")[0])
    assert ("5 to 7 of 7" in text_of(newest), link(newest, "Later"), "<b>" in newest.text) == (True, None, False)
    assert [price for price in range(11, 18) if f"Active {price}.00" in text_of(earlier)] == [12, 13, 14]


@pytest.mark.logs_errors  # Django logs every 503.
def test_a_request_searches_only_so_much_of_the_log(rig, monkeypatch):
    monkeypatch.setattr("trading.history.revisions.MAX_UNFILED_EVENTS", 6)
    rig.buy(A, 1, 10)
    for _ in range(4):
        rig.buy(A, 1, 20)
    for price in (11, 12):
        rig.send(A, "modify", id=1, price=price)

    assert rig.request(A, "GET", "orders/1/history/").status == 503
    assert "still being filed" in text_of(rig.browser(A).get("/orders/1/"))
    assert history(rig, 2, "price") == ["20.00"]
    file_revisions()
    with CaptureQueriesContext(connection) as captured:
        assert history(rig, 1, "price") == ["10.00", "11.00", "12.00"]
    assert [query for query in captured if Event._meta.db_table in query["sql"]] == []


def test_two_processes_file_a_batch_once(rig, monkeypatch):
    rig.buy(A, 1, 10)
    read = filing.revisions_in

    def overtaken(*arguments, **bounds):
        monkeypatch.setattr(filing, "revisions_in", read)
        found = list(read(*arguments, **bounds))
        file_revisions()
        return found

    monkeypatch.setattr(filing, "revisions_in", overtaken)
    assert (file_revisions(), OrderRevision.objects.count()) == (True, 1)


def test_an_upgrade_starts_with_the_events_that_are_left_and_the_last_state_of_the_rest(rig):
    for order in (1, 2):
        rig.buy(A, 5, 10)
        rig.send(A, "modify", id=order, price=11)
    rig.send(A, "delete", id=2)
    forget_events(rig)
    rig.send(OPERATOR, "enter", **rig.order("SELL", 2, 30, on_behalf_of=B))
    rig.buy(A, 1, 30)
    rig.send(B, "modify", id=4, price=31)
    rig.buy(A, 1, 31)
    Trade.objects.update(buy_actor=None, sell_actor=None)

    import_module("trading.migrations.0002_order_history").start_history(apps, None)
    rig.send(A, "delete", id=1)
    file_revisions()

    assert history(rig, 1) == [f"2 UMOD ACTI 11.00 5.0 0.0 {A}", f"3 UDEL IACT 11.00 5.0 0.0 {A}"]
    assert history(rig, 2) == [f"3 UDEL IACT 11.00 5.0 0.0 {A}"]
    assert history(rig, 4, "last_action price", B) == ["AADD 30.00", "PEXE 30.00", "UMOD 31.00", "FEXE 31.00"]
    assert list(Trade.objects.order_by("id").values_list("buy_actor", "sell_actor")) == [(None, OPERATOR), (None, None)]
    assert "Earlier revisions are no longer kept" in text_of(rig.browser(A).get("/orders/2/"))


def test_filing_gives_way_to_waiting_orders_until_its_backlog_is_large(rig, monkeypatch):
    filing.file_revisions()
    rig.buy(A, 1, 50)

    assert not filing.file_revisions(is_busy=lambda: True)
    monkeypatch.setattr(filing, "PUT_OFF_EVENTS", 1)
    assert filing.file_revisions(is_busy=lambda: True)
