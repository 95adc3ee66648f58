"""What ended while the exchange was stopped ended at its own instant, and every day gets its reports."""

from datetime import UTC, date, datetime, timedelta

from markets.models import Contract
from reports import making
from reports.models import Report
from tests.clearinghouse.support import delete, limit, send, xml
from tests.members.connections.support import connect
from tests.reports.support import LIMITS, add, listed, report, table
from tests.support.rig import OPERATOR, START, A, B, C

CLOSE = datetime(2027, 1, 13, 21, 55, tzinfo=UTC)
"""Of the rig's contract, which delivers from 23:00 to 24:00 on 13 January."""


def stop_for(rig, **duration):
    rig.clock.at += timedelta(**duration)
    rig.restart()
    rig.journal.run_due()


def test_after_40_days_each_day_has_its_reports_and_no_order_outlives_its_contract(rig):
    rig.buy(A, 1, 10)
    rig.buy(A, 1, 11, valid_until=START + timedelta(hours=1))
    rig.buy(A, 1, 12, type="OTC", counterparty="TM002-BG")
    rig.buy(A, 1, 13, state="HIBE")
    rig.buy(A, 1, 14, type="BLOCK", contract=rig.contract("2027-01-13 22:00-23:00"), last_contract=rig.hour)
    connect(rig, A, "HIBE_USER_ORDERS", "bot")  # Its lease runs out before any of them ends.
    rig.buy(B, 1, 15)
    rig.buy(B, 1, 16, valid_until=START + timedelta(hours=10))

    stop_for(rig, days=40)
    assert not Report.objects.exists()
    for _ in range(6):
        making.make_due(rig.journal)

    ends = ["13T21:55", "12T16:00", "13T21:55", "13T21:55", "13T20:55", "13T21:55", "13T01:00"]
    orders = rig.results(OPERATOR, "orders/")
    assert [(o["revision"], o["last_action"], o["updated_at"][8:16]) for o in orders] == [
        (2, "SDEL", at) for at in ends
    ]
    assert rig.results(B, "offers/")[0]["updated_at"] == "2027-01-13T21:55:00Z"
    assert [" ".join(report(rig, "orders", f"2027-01-{day}", "state", OPERATOR)) for day in (12, 13, 14, 31)] == [
        "ACTI IACT ACTI HIBE ACTI ACTI ACTI",
        "IACT IACT IACT IACT IACT IACT",
        "",
        "",
    ]
    assert report(rig, "order-history", "2027-01-13", "order_id last_action at", B) == [
        "6 SDEL 2027-01-13T22:55:00+01:00",
        "7 SDEL 2027-01-13T02:00:00+01:00",
    ]
    days = [(str(date(2027, 2, 21) - timedelta(days=n)), 1) for n in range(41)]
    assert (listed(rig, LIMITS), listed(rig, "orders")) == (days, days[1:])


def test_no_report_is_made_while_orders_of_its_day_are_still_to_be_ended(rig, monkeypatch):
    for price in range(1, 10):
        rig.buy(A, 1, price)
    for module in ("journal.turn", "trading.engine.sweeps"):
        monkeypatch.setattr(f"{module}.MAX_WORK", 1)
    rig.clock.at += timedelta(days=2)

    making.make_due(rig.journal)
    rig.journal.run_due()

    assert report(rig, "orders", "2027-01-13", "state") == ["IACT"] * 9


def test_a_settlement_price_is_from_the_book_as_it_was_at_the_close(rig):
    assert Contract.objects.get(id=rig.hour).closes_at == CLOSE
    rig.buy(A, 1, 45, valid_until=CLOSE - timedelta(minutes=1))
    rig.buy(A, 1, 40, valid_until=CLOSE)
    rig.sell(B, 1, 50)

    stop_for(rig, days=3)

    assert [(row["price"], row["method"]) for row in rig.results(C, "settlement-prices/")] == [("45.00", "midpoint")]


def test_a_missed_day_has_the_limits_that_its_reset_would_have_chosen(rig):
    rig.operate("POST", "risk-settings/holidays/", {"date": "2027-01-14", "name": "Rest"})
    add(rig, "700", valid_to="2027-01-13", activation="DLYD")
    later = add(rig, "800", valid_from="2027-01-14")
    assert send(rig, xml("1", limit("L", 900))).status == 200

    stop_for(rig, days=4)
    rig.operate("PATCH", f"cash-limits/{later}/", {"amount": "1"})
    assert send(rig, xml("2", delete("L"), limit("M", 2))).status == 200

    columns = "chosen_on initial_limit amount standing"
    assert {
        day: [" ".join(row)[8:] for row in table(rig, LIMITS, columns, day=f"2027-01-{day}")[1:]]
        for day in (12, 13, 14, 15, 16)
    } == {
        12: ["12 1000000.00 900.00 overridden"],
        13: ["13 700.00 700.00 applies", "13 700.00 900.00 overridden"],
        14: ["13 700.00 700.00 applies", "13 700.00 800.00 awaits_reset", "13 700.00 900.00 overridden"],
        15: ["15 800.00 800.00 applies", "15 800.00 900.00 overridden"],
        16: ["16 1.00 1.00 applies", "16 1.00 2.00 overridden"],
    }
