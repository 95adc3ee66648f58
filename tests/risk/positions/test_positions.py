"""The rig verifies the positions against the trades and the results after each of these."""

from datetime import UTC, datetime, timedelta
from decimal import Decimal
from importlib import import_module

import pytest
from django.apps import apps

from auctions.models import BiddingLevel
from base.units import ONE
from operations.housekeeping import keep_house
from reference import kinds
from risk.models import Position
from risk.positions import queries
from risk.positions.holdings import Account, Delivery, Holding, Totals, each_quarter
from risk.positions.store import Positions
from tests.auctions.results.support import step
from tests.risk.positions.support import clear_auction, figures, noon, quarter_past_noon, rows, trade
from tests.support.rig import DAY_AHEAD, HOUR, OPERATOR, A, B, C
from tests.webgui.support import rows_of
from trading.models import Trade

ACCOUNT = Account("TM001", "TM001-BG", "NL", "power", "EUR")
ELEVEN = datetime(2027, 1, 13, 11, tzinfo=UTC)


def cancel(rig, trade_id):
    assert rig.send(OPERATOR, "cancel_trade", id=trade_id, confirm=True).status == 200


def long_contract(rig, start, end):
    times = {"delivery_start": start, "delivery_end": end, "opens_at": "2027-01-01T00:00:00Z", "closes_at": start}
    return rig.operate("POST", "contracts/", {"product": HOUR, "name": f"From {start}"} | times)["id"]


def test_hours_quarters_blocks_and_otc_trades_make_one_position(rig):
    trade(rig, 10, 50, **noon(rig))
    trade(rig, 4, 60, buyer=B, seller=A, **quarter_past_noon(rig))
    trade(rig, 2, -20, type="BLOCK", last_contract=rig.contract("2027-01-13 13:00-14:00"), **noon(rig))
    offer = rig.sell(A, 1, 40, type="OTC", counterparty="TM003-BG", area="DE-AMP", **quarter_past_noon(rig))
    assert rig.send(C, "accept_offer", id=offer["id"], area="DE-TTG").status in (200, 201)

    # A quarter of the hour costs 125, and one of the block brings 10. The sale brings 60.
    assert figures(rig, area="NL") == [
        ("11:00", "12.0", "0.0", "-115.00"),
        ("11:15", "12.0", "4.0", "-55.00"),
        ("11:30", "12.0", "0.0", "-115.00"),
        ("11:45", "12.0", "0.0", "-115.00"),
        *((f"12:{minute:02}", "2.0", "0.0", "10.00") for minute in (0, 15, 30, 45)),
    ]
    assert rows(rig, area="DE-AMP") == [
        {"member": "TM001", "balancing_group": "TM001-BG", "area": "DE-AMP", "commodity": "power"}
        | {"start": "2027-01-13T11:15:00Z", "end": "2027-01-13T11:30:00Z"}
        | {"bought": "0.0", "sold": "1.0", "net": "-1.0", "currency": "EUR", "cash": "10.00"}
    ]
    assert [(row["area"], row["net"]) for row in rows(rig, C)] == [("DE-TTG", "1.0")]
    assert figures(rig, area="NL", start="2027-01-13T12:15:00+01:00", end="2027-01-13T11:30:00Z") == [
        ("11:15", "12.0", "4.0", "-55.00")
    ]
    everyones = rows(rig, "CLEARING")
    assert [sum(Decimal(row[name]) for row in everyones) for name in ("net", "cash")] == [0, 0]
    assert rows(rig, OPERATOR, member="TM003") == rows(rig, OPERATOR, balancing_group="TM003-BG") == rows(rig, C)
    assert rows(rig, C, member="TM001") == rows(rig, C, balancing_group="TM001-BG") == rows(rig, commodity="gas") == []


def test_each_balancing_group_has_its_own_position_also_in_a_self_trade(rig):
    rig.create(kinds.GROUPS, code="SECOND", name="Second", member="TM001", products=[HOUR], areas=["NL"])
    trade(rig, 3, 40, seller=rig.add_user("COLLEAGUE", "trader", "TM001", ["SECOND"]), **noon(rig))
    trade(rig, 1, 40, seller=A, **noon(rig))

    assert [(row["balancing_group"], row["bought"], row["sold"], row["cash"]) for row in rows(rig)[:2]] == [
        ("SECOND", "0.0", "3.0", "30.00"),
        ("TM001-BG", "4.0", "1.0", "-30.00"),
    ]


def test_what_is_undone_or_refused_leaves_no_position_in_any_process(rig):
    other, where = rig.twin(), quarter_past_noon(rig)
    recalled, kept = trade(rig, 1, 40, **where), trade(other, 2, 40, **where)
    rig.sell(B, 5, 40, **where)
    items = [rig.order("BUY", quantity, 40, restriction="FOK", **where) for quantity in (4, 4)]
    assert rig.send(A, "basket", execution="LNKD", items=items).status == 422
    for trade_id, decision in ((recalled, "grant_recall"), (kept, "reject_recall")):
        rig.send(A, "recall", id=trade_id)
        assert other.send(OPERATOR, decision, id=trade_id).status == 200
    rig.buy(A, 4, 40, **where)
    rig.restart()
    rig.buy(A, 1, 40, **where)
    assert figures(rig) == [("11:15", "7.0", "0.0", "-70.00")]

    rig.move_to(ELEVEN + timedelta(minutes=30))  # The delivery has ended, so no process has it in memory.
    for process, trade_id, left in ((other, kept, "5.0"), (rig, 3, "1.0")):
        cancel(process, trade_id)
        assert [row["bought"] for row in rows(rig)] == [left]
    cancel(other, 4)
    assert rows(rig) == rows(rig, B) == []


def test_a_turn_that_fails_after_writing_leaves_memory_as_it_was(rig):
    trade(rig, 1, 40, **noon(rig))
    delivery = Delivery(Trade.objects.get().contract.product_id, ELEVEN + timedelta(hours=1), 60)

    def add_and_fail():
        with rig.journal.turn() as turn:
            for _ in range(2):
                turn.live_state(Positions).add(turn, ACCOUNT, delivery, Totals(bought=ONE))
                turn.live_state(Positions).add(turn, ACCOUNT, delivery, Totals(bought=ONE))
                turn.write_rows()
            raise KeyError

    with pytest.raises(KeyError):
        add_and_fail()
    trade(rig, 2, 40, **noon(rig))

    assert figures(rig)[0] == ("11:00", "3.0", "0.0", "-30.00")
    with rig.journal.turn() as turn:
        assert turn.live_state(Positions).net("TM001", "power", now=turn.now) == 3 * 60 * ONE


def test_sums_may_pass_64_bits(rig):
    rig.operate("PATCH", f"products/{HOUR}/", {"cash_limit_enabled": False})
    rig.operate("POST", f"products/{HOUR}/deactivate/")
    rig.operate("PATCH", f"products/{HOUR}/", {"max_price": 1_000_000, "max_quantity": 1_000_000})
    rig.operate("POST", f"products/{HOUR}/activate/")
    year = long_contract(rig, "2028-01-01T00:00:00Z", "2029-01-01T00:00:00Z")
    trade(rig, 1_000_000, 1_000_000, contract=year)
    rig.restart()
    trade(rig, 1_000_000, 1_000_000, contract=year)

    assert figures(rig, start="2028-06-01T00:00:00Z", end="2028-06-01T00:15:00Z") == [
        ("00:00", "2000000.0", "0.0", "-500000000000.00")
    ]
    assert Position.objects.get(member="TM001").paid == str(2 * 8_784 * 10**18)


def test_the_migration_adds_stored_trades_up_as_trading_does(rig, monkeypatch):
    migration = import_module("trading.migrations.0005_fill_positions")
    monkeypatch.setattr(migration, "BATCH_ROWS", 3)
    trade(rig, 1, 50, contract=long_contract(rig, "2027-01-13T11:00:00Z", "2027-01-13T13:00:00Z"))
    trade(rig, "0.1", "-0.01", buyer=B, seller=A, **quarter_past_noon(rig))
    trade(rig, 2, 50, type="BLOCK", last_contract=rig.contract("2027-01-13 13:00-14:00"), **noon(rig))
    trade(rig, 1, "30.125", area="TTF", contract=rig.contract("2027-01-13 Day-ahead", DAY_AHEAD))
    cancel(rig, trade(rig, 1, 50))
    traded = rows(rig, OPERATOR)

    Position.objects.all().delete()
    migration.fill_positions(apps, None)

    assert rows(rig, OPERATOR) == traded
    assert figures(rig, area="NL")[1] == ("11:15", "3.0", "0.1", "-37.50025")


def test_odd_amounts_and_periods_are_shared_out_without_loss():
    third = Holding(ACCOUNT, Delivery(0, ELEVEN + timedelta(minutes=45), 45), Totals(ONE, 0, -100, 0))
    across = Holding(ACCOUNT, Delivery(0, ELEVEN + timedelta(minutes=20), 10), Totals(0, 6 * ONE, 0, 50))

    found = [q.totals for q in each_quarter([third, across], start=ELEVEN, end=ELEVEN + timedelta(days=1))]

    assert found == [(ONE, 2 * ONE, -34, 25), (ONE, 2 * ONE, -33, 25), (ONE, 0, -33, 0)]


@pytest.mark.parametrize(
    ("start", "day", "power", "gas"),
    [
        (datetime(2027, 3, 27, 15, tzinfo=UTC), "2027-03-28", (92, "00:00:00+01:00"), (96, "06:00:00+02:00")),
        (datetime(2027, 10, 30, 15, tzinfo=UTC), "2027-10-31", (100, "00:00:00+02:00"), (96, "06:00:00+01:00")),
        (datetime(2027, 10, 29, 15, tzinfo=UTC), "2027-10-30", (96, "00:00:00+02:00"), (100, "06:00:00+02:00")),
    ],
)
def test_a_day_has_its_real_quarter_hours_and_gas_has_the_gas_day(rig, day, power, gas):
    hours = [c["id"] for c in rig.results(A, f"contracts/?product={HOUR}&state=open") if c["name"].startswith(day)]
    trade(rig, 2, 30, type="BLOCK", contract=hours[0], last_contract=hours[-1])
    trade(rig, 2, 30, area="TTF", contract=rig.contract(f"{day} Day-ahead", DAY_AHEAD))

    for commodity, (count, first) in (("power", power), ("gas", gas)):
        listed = rows(rig, commodity=commodity)
        exported = rows_of(rig.browser(A).get(f"/positions/?day={day}&commodity={commodity}&export=csv"))
        assert [(row["net"], row["cash"]) for row in listed] == [("2.0", "-15.00")] * count
        assert len({row["start"] for row in exported}) == count
        assert exported[0]["start"] == f"{day}T{first}"


@pytest.mark.usefixtures("at_once")
@pytest.mark.parametrize("is_late", [False, True])
def test_an_auction_counts_from_its_publication_where_it_was_published(rig, desk, is_late):
    clear_auction(desk)
    if is_late:
        rig.move_to(datetime(2027, 1, 16, 3, tzinfo=UTC))
    span = {"start": "2027-01-15T00:00:00Z"}
    assert rows(rig, **span) == []

    step(desk, "publish")
    BiddingLevel.objects.filter(name="LFS").update(delivery_area="NL")

    bought = rows(rig, **span)
    assert (bought[0]["start"], bought[-1]["end"]) == ("2027-01-15T23:00:00Z", "2027-01-16T03:00:00Z")
    assert [(r["area"], r["net"], r["currency"], r["cash"]) for r in bought] == [("GB", "10.0", "GBP", "-5.625")] * 16
    assert [(row["net"], row["cash"]) for row in rows(rig, B, **span)] == [("-10.0", "5.625")] * 16
    assert rows(rig, C, **span) == []


def test_pages_give_each_row_once_also_while_rows_are_added(rig, monkeypatch):
    monkeypatch.setattr(queries, "BATCH_ROWS", 1)
    trade(rig, 1, 50, **noon(rig))
    trade(rig, 1, 50, buyer=C, **quarter_past_noon(rig))
    trade(rig, 1, 50, contract=long_contract(rig, "2027-01-13T11:30:00Z", "2027-01-20T00:00:00Z"), seller=C)
    path = "positions/?end=2027-01-13T12:15:00Z&page_size="
    whole, page = rig.results(OPERATOR, f"{path}100"), rig.get(OPERATOR, f"{path}4")
    trade(rig, 1, 50, contract=rig.contract("2027-01-13 08:00-09:00"))

    found = page["results"]
    while page["next"]:
        page = rig.get(OPERATOR, page["next"])
        found += page["results"]

    assert found == whole
    assert "".join(row["member"][-1] for row in whole) == "12" + "123" * 3 + "13"


def test_a_bad_span_or_cursor_names_its_field(rig):
    for query, field in {
        "start=2020-01-01T00:00:00Z&end=2030-01-01T00:00:00Z": "end",
        "start=2027-01-01T00:00:00Z&end=2028-01-02T00:00:01Z": "end",
        "start=2027-01-13T00:00:00Z&end=2027-01-13T00:00:00Z": "end",
        "end=2026-01-01T00:00:00Z": "end",
        "start=0001-01-01T00:00:00%2B14:00": "start",
        "start=9999-12-31T23:59:59Z": "start",
        "start=2027-01-13T00:00:00": "start",
        "commodity=coal": "commodity",
        "cursor=1~2": "cursor",
        "area=%00": "area",
    }.items():
        assert rig.refused("GET", f"positions/?{query}") == (102, field), query
    assert rows(rig, start="2027-01-01T00:00:00Z", end="2028-01-02T00:00:00Z", cursor="9" * 13 + "~a" * 5) == []


@pytest.mark.corrupts
@pytest.mark.usefixtures("at_once")
def test_verify_finds_a_wrong_a_missing_and_a_surplus_position(rig, desk):
    trade(rig, 2, 50)
    clear_auction(desk)
    step(desk, "publish")
    assert rig.differences() == []

    traded = Position.objects.filter(area="NL")
    traded.filter(member="TM001").update(paid="100000001")
    traded.filter(member="TM002").update(group="TM003-BG")
    Position.objects.filter(area="GB", member="TM002").delete()

    assert sorted((line.split()[3], line.split()[7], line.partition("UTC, ")[2]) for line in rig.differences()) == [
        ("TM001-BG", "NL", "has paid 100000001 millionths, not 100000000."),
        ("TM002-BG", "GB", "is missing."),
        ("TM002-BG", "NL", "is missing."),
        ("TM003-BG", "NL", "has received 100000000 millionths, not 0."),
        ("TM003-BG", "NL", "has sold 2000000 millionths, not 0."),
    ]


def test_the_bots_dropped_trades_leave_the_table_once_they_are_delivered(rig, settings, monkeypatch):
    for product in rig.results(OPERATOR, "products/"):
        if product["name"] != HOUR:
            rig.operate("POST", f"products/{product['name']}/deactivate/")
    settings.STREAM_RETENTION_DAYS = 1
    monkeypatch.setattr("operations.housekeeping.unreported_since", lambda: None)
    bots, one = {"buyer": "BOT01", "seller": "BOT02"}, rig.contract("2027-01-13 13:00-14:00")
    twin = long_contract(rig, "2027-01-13T11:00:00Z", "2027-01-13T13:00:00Z")
    shared = trade(rig, 1, 50, buyer="BOT01", seller=A, contract=twin)
    trade(rig, 2, 50, type="BLOCK", last_contract=one, **noon(rig), **bots)  # It has the same row as that trade.
    cancel(rig, trade(rig, 1, 50, **bots))
    undelivered = trade(rig, 1, 50, contract=long_contract(rig, "2027-01-13T00:00:00Z", "2027-01-21T00:00:00Z"), **bots)

    def left_after(days):
        for _ in range(2):
            rig.pass_time(days=days)
            keep_house(rig.journal)
        assert rig.differences() == []
        held = Position.objects.order_by("minutes", "member").values_list("member", "bought")
        return sorted(Trade.objects.values_list("id", flat=True)), [(member, int(mw) // ONE) for member, mw in held]

    assert left_after(2) == ([shared, undelivered], [("BOT01", 1), ("TM001", 0), ("BOT01", 1), ("BOT02", 0)])
    assert left_after(3) == ([shared], [("BOT01", 1), ("TM001", 0)])
    cancel(rig, shared)
