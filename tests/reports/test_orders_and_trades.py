from datetime import UTC, datetime, timedelta

import pytest

from reports import files, packing
from tests.reports.support import CLEARING, NET, fetch, newest, report, table
from tests.support.rig import HOUR, OPERATOR, A, B, C
from tests.webgui.support import rows_of
from trading.history.filing import file_revisions

ORDERS, HISTORY, TRADES = "orders", "order-history", "trades"
FIRST, SECOND = "2027-01-12", "2027-01-13"


def just_before_midnight(rig):
    rig.move_to(datetime(2027, 1, 12, 22, 59, tzinfo=UTC))


def test_orders_are_as_they_stood_at_the_days_end_however_late_it_is_made(rig, monkeypatch):
    monkeypatch.setattr("reports.orders.ORDERS_AT_A_TIME", 2)
    monkeypatch.setattr("journal.queries.PROBES", 3)
    monkeypatch.setattr(packing, "BYTES_AT_A_TIME", 300)
    resting, moved, gone = (rig.buy(A, 5, price, text="=x") for price in (10, 20, 30))
    rig.sell(A, 10, 90, type="ICEBERG", peak=2)
    rig.send(OPERATOR, "modify", id=moved["id"], price=21, on_behalf_of=A)
    rig.send(A, "delete", id=gone["id"])
    rig.sell(B, 1, 21, client_order_id="secret")
    rig.pass_time(hours=8)
    rig.send(A, "modify", id=moved["id"], price=22)
    rig.buy(A, 1, 1)
    rig.pass_time(days=2)
    columns = "order_id state last_action price quantity filled peak actor"

    assert report(rig, ORDERS, FIRST, columns) == [
        "1 ACTI UADD 10.00 5.0 0.0 - -",
        "2 ACTI PEXE 21.00 4.0 1.0 - OPERATOR",
        "3 IACT UDEL 30.00 5.0 0.0 - -",
        "4 ACTI UADD 90.00 10.0 0.0 2.0 -",
    ]
    assert report(rig, ORDERS, SECOND, "order_id price") == ["1 10.00", "2 22.00", "4 90.00", "6 1.00"]
    assert report(rig, ORDERS, "2027-01-14", "order_id") == []  # Their contract closed the day before.
    assert (
        report(rig, ORDERS, FIRST, "text entered_at contract_id")[0]
        == f"'=x 2027-01-12T16:00:00+01:00 {resting['contract']}"
    )
    assert report(rig, ORDERS, FIRST, "member client_order_id", OPERATOR)[-1] == "TM002 secret"
    assert fetch(rig, CLEARING, f"{newest(rig, ORDERS)}/file/").status_code == 404


def test_the_history_report_has_each_revision_of_its_day_and_only_the_members_own(rig):
    rig.buy(A, 500, "44.44")
    rig.send(OPERATOR, "modify", id=1, quantity="0.2", price=1, on_behalf_of=A)
    file_revisions()
    rig.sell(B, "0.1", 1)
    so_far = rows_of(fetch(rig, A, f"kinds/{HISTORY}/provisional/file/"))
    rig.pass_time(hours=8)
    rig.send(A, "delete", id=1)
    rig.pass_time(days=1)
    columns = "order_id revision last_action state price quantity actor at"

    assert report(rig, HISTORY, FIRST, columns) == [
        f"1 1 UADD ACTI 44.44 500.0 {A} 2027-01-12T16:00:00+01:00",
        f"1 2 AMOD ACTI 1.00 0.2 {OPERATOR} 2027-01-12T16:00:00+01:00",
        "1 3 PEXE ACTI 1.00 0.1 - 2027-01-12T16:00:00+01:00",
    ]
    assert report(rig, HISTORY, SECOND, columns) == [f"1 4 UDEL IACT 1.00 0.1 {A} 2027-01-13T00:00:00+01:00"]
    assert [row["last_action"] for row in so_far] == ["UADD", "AMOD", "PEXE"]
    assert report(rig, HISTORY, FIRST, "member", OPERATOR) == ["TM001"] * 3 + ["TM002"] * 2
    assert fetch(rig, CLEARING, f"{newest(rig, HISTORY)}/file/").status_code == 404


def test_a_trade_has_the_own_side_and_whoever_acted_at_its_moment(rig):
    order = rig.sell(A, 5, 50, client_order_id="mine")
    rig.buy(B, 1, 50, client_order_id="secret")
    rig.send(OPERATOR, "modify", id=order["id"], quantity=3, on_behalf_of=A)
    rig.buy(B, 1, 50)
    rig.send(A, "modify", id=order["id"], quantity="1.5")
    rig.buy(A, 1, 50)
    span = {"contract": rig.contract("2027-01-13 10:00-11:00"), "last_contract": rig.contract("2027-01-13 12:00-13:00")}
    offer = rig.buy(A, 2, 40, type="OTC", counterparty="TM003-BG", **span)
    rig.send(OPERATOR, "accept_offer", id=offer["id"], on_behalf_of=C)
    columns = "trade_id side type mwh amount client_order_id actor self_trade counterparty"
    so_far = fetch(rig, A, f"kinds/{TRADES}/provisional/file/")
    rig.pass_time(days=1)

    assert report(rig, TRADES, FIRST, columns) == [
        "1 SELL BOOK 1.0 50.00 mine - false -",
        "2 SELL BOOK 1.0 50.00 mine OPERATOR false -",
        "3 BUY BOOK 1.0 50.00 - - true -",
        "3 SELL BOOK 1.0 50.00 mine - true -",
        "4 BUY OTC 6.0 240.00 - - false TM003",
    ]
    assert [row["actor"] for row in rows_of(so_far)] == ["", OPERATOR, "", "", ""]
    assert report(rig, TRADES, FIRST, "actor counterparty delivery_end", C) == [
        "OPERATOR TM001 2027-01-13T13:00:00+01:00"
    ]
    own = "".join(fetch(rig, A, f"{newest(rig, kind)}/file/").text for kind in (ORDERS, TRADES))
    assert [word for word in ("TM002", B, "secret", C) if word in own] == []
    assert table(rig, NET, "sold_mwh sold_amount", member="TM003") == [("6.0", "240.00")]


def test_a_trade_undone_on_a_later_day_stays_in_its_own_and_is_reversed_in_that(rig):
    just_before_midnight(rig)
    rig.sell(B, 10, 50)
    for quantity in (1, 2, 3):
        rig.send(OPERATOR, "enter", **rig.order("BUY", quantity, 50, on_behalf_of=A))
    rig.send(OPERATOR, "cancel_trade", id=1)
    rig.send(A, "recall", id=2)
    rig.pass_time(minutes=1)
    rig.send(OPERATOR, "grant_recall", id=2)
    rig.send(B, "recall", id=3)
    rig.send(OPERATOR, "reject_recall", id=3)
    rig.pass_time(days=1)
    rig.send(OPERATOR, "cancel_trade", id=3)
    rig.pass_time(days=2)
    days, figures = (
        (FIRST, SECOND, "2027-01-14", "2027-01-15"),
        "bought_amount reversed_receivable net_receivable reversed_trades",
    )

    assert [report(rig, TRADES, day, "trade_id state") for day in days] == [
        ["1 CNCL", "2 RREQ", "3 ACTI"],
        ["2 RGRA", "3 RREJ"],
        ["3 CNCL"],
        [],
    ]
    assert (
        report(rig, TRADES, SECOND, "executed_at state_since actor")[0]
        == "2027-01-12T23:59:00+01:00 2027-01-13T00:00:00+01:00 OPERATOR"
    )
    assert [table(rig, NET, figures, day=day)[0] for day in days] == [
        ("250.00", "0.00", "-250.00", "0"),
        ("0.00", "100.00", "100.00", "1"),
        ("0.00", "150.00", "150.00", "1"),
        ("0.00", "0.00", "0.00", "0"),
    ]
    assert [table(rig, NET, "net_receivable", day=day, member="TM002")[0][0] for day in days[:3]] == [
        "250.00",
        "-100.00",
        "-150.00",
    ]
    for kind in (NET, ORDERS, TRADES):
        assert rig.operate("POST", f"reports/{newest(rig, kind, FIRST)}/remake/")["version"] == 1


@pytest.mark.parametrize(
    ("start", "day", "hours"),
    [
        (datetime(2027, 3, 27, 22, 59, 59, tzinfo=UTC), "2027-03-28", 23),
        (datetime(2027, 10, 30, 21, 59, 59, tzinfo=UTC), "2027-10-31", 25),
    ],
)
def test_a_day_with_a_clock_change_runs_from_midnight_to_midnight(rig, day, hours):
    for wait in (timedelta(seconds=1), timedelta(hours=hours, microseconds=-1), timedelta(microseconds=1), timedelta()):
        contract = rig.results(A, f"contracts/?product={HOUR}&state=open")[-1]["id"]
        rig.sell(B, 1, 1, contract=contract)
        rig.buy(A, 1, 1, contract=contract)
        rig.move_to(rig.clock.at + wait)

    assert report(rig, TRADES, day, "trade_id") == ["2", "3"]
    assert report(rig, ORDERS, day, "order_id") == ["4", "6"]


def test_a_file_that_would_be_too_large_is_refused_but_a_members_csv_never(rig, monkeypatch):
    monkeypatch.setattr(files, "MAX_ROWS", {"csv": 1, "xlsx": 1})
    monkeypatch.setattr(files, "MAX_PROVISIONAL_ROWS", 1)
    rig.buy(A, 1, 1)
    rig.buy(A, 1, 2)
    assert rig.refused("GET", f"reports/kinds/{ORDERS}/provisional/file/") == (90307, None)
    rig.pass_time(days=1)
    path = f"{newest(rig, ORDERS)}/file/"

    assert rig.refused("GET", f"reports/{path}") == (90306, None)
    assert (fetch(rig, A, f"{path}?type=xlsx").status_code, len(rows_of(fetch(rig, A, path)))) == (413, 2)
