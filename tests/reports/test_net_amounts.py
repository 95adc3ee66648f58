from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest

from markets.models import Contract
from risk.cash_value import Parameters
from tests.reports.support import CLEARING, LIMITS, NET, fetch, listed, newest, table
from tests.support.rig import HALF_HOUR, HOUR, OPERATOR, QUARTER, A, B, C
from tests.webgui.support import rows_of
from trading.models import Trade

FIGURES = "bought_mwh bought_amount sold_mwh sold_amount net_receivable trades"


def trade(rig, buyer, seller, quantity, price, product=HOUR, area="NL"):
    contract = Contract.objects.filter(product__name=product, state="open").latest("delivery_start").id
    rig.sell(seller, quantity, price, contract=contract, area=area)
    (made,) = rig.buy(buyer, quantity, price, contract=contract, area=area)["trades"]
    return made["id"]


def test_amounts_are_price_times_energy_whatever_the_risk_set_and_add_up_to_zero(rig):
    rig.set_parameters(Parameters(alpha_trade_buy=700))
    trade(rig, A, B, "10", "50")
    trade(rig, A, C, "0.1", "33.33", QUARTER)
    trade(rig, B, A, "2", "-5")
    trade(rig, A, B, "3", "20", HALF_HOUR, "GB")
    assert listed(rig, NET) == []
    so_far = fetch(rig, CLEARING, f"kinds/{NET}/provisional/file/")
    assert 'filename="net-amounts_2027-01-12_provisional.csv"' in so_far["Content-Disposition"]

    rig.pass_time(hours=8)
    assert table(rig, NET, FIGURES) == [("10.025", "500.83325", "2.0", "-10.00", "-510.83325", "3")]
    assert table(rig, NET, FIGURES, member="TM002", currency="GBP") == [("0.0", "0.00", "1.5", "30.00", "30.00", "1")]
    assert table(rig, NET, FIGURES, member="TM005") == [("0.0", "0.00", "0.0", "0.00", "0.00", "0")]
    rows = rows_of(fetch(rig, OPERATOR, f"{newest(rig, NET)}/file/"))
    for currency in ("EUR", "GBP"):
        assert sum(Decimal(row["net_receivable"]) for row in rows if row["currency"] == currency) == 0
    assert [(row["net_receivable"], "provisional") for row in rows] == [
        (row["net_receivable"], row["version"]) for row in rows_of(so_far)
    ]


@pytest.mark.corrupts
def test_rounding_large_sums_and_undone_trades(rig):
    ids = [trade(rig, A, B, "1", "10", QUARTER) for _ in range(6)]
    Trade.objects.filter(id__in=ids[:2]).update(price=-2, state="RREQ")  # Each is half a millionth.
    Trade.objects.filter(id=ids[2]).update(price=9 * 10**12, quantity=8 * 10**12, state="RREJ")
    Trade.objects.filter(id=ids[3]).update(state="CNCL", changed_seq=rig.seq)
    Trade.objects.filter(id=ids[4]).update(state="RGRA", changed_seq=rig.seq)
    Trade.objects.filter(id=ids[5]).update(sell_member="TM001")
    in_the_day = rig.seq
    rig.pass_time(days=1)
    assert table(rig, NET, "net_receivable trades") == [("-17999999999999.999998", "4")]
    assert table(rig, NET, "net_receivable trades", member="TM002") == [("17999999999999.999998", "3")]

    Trade.objects.filter(id=ids[2]).update(state="CNCL", changed_seq=in_the_day)
    rig.operate("POST", f"reports/{newest(rig, NET)}/remake/")
    assert table(rig, NET, "net_receivable trades version") == [("0.000002", "3", "2")]


@pytest.mark.parametrize(
    ("start", "day", "hours"),
    [
        (datetime(2027, 3, 27, 22, 59, 59, tzinfo=UTC), "2027-03-28", 23),
        (datetime(2027, 10, 30, 21, 59, 59, tzinfo=UTC), "2027-10-31", 25),
    ],
)
def test_a_day_with_a_clock_change_runs_from_midnight_to_midnight(rig, day, hours):
    trade(rig, A, B, "1", "1")
    rig.pass_time(seconds=1)
    trade(rig, A, B, "1", "20")
    rig.pass_time(hours=hours, microseconds=-1)
    trade(rig, A, B, "1", "300")
    assert (day, 1) not in listed(rig, NET)
    assert listed(rig, LIMITS)[0] == (day, 1)

    rig.pass_time(microseconds=1)
    trade(rig, A, B, "1", "4000")
    assert table(rig, NET, "day bought_amount trades") == [(day, "320.00", "2")]


def test_missed_days_are_caught_up_a_week_at_a_time(rig):
    trade(rig, A, B, "1", "50")
    rig.clock.at += timedelta(days=9)
    rig.restart()

    assert listed(rig, NET) == [(f"2027-01-{day}", 1) for day in range(18, 11, -1)]
    assert listed(rig, NET) == listed(rig, NET) == [(f"2027-01-{day}", 1) for day in range(20, 11, -1)]
    assert [table(rig, NET, "net_receivable", day=f"2027-01-{day}") for day in (12, 13)] == [[("-50.00",)], [("0.00",)]]
