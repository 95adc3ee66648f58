import csv
import re
import zipfile
from collections import Counter
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest
from django.core.management import CommandError, call_command

from sandbox.replay.epex.history import read_history
from sandbox.replay.epex.placement import NOT_OPEN, place
from tests.support.outside import case_file
from tests.support.rig import OPERATOR, A, B, C

USUAL = {
    "OrderId": 1,
    "InitialId": None,
    "ParentId": "",
    "Side": "SELL",
    "Product": "XBID_Hour_Power",
    "DeliveryStart": "2021-06-26T10:00:00Z",
    "DeliveryEnd": "2021-06-26T11:00:00Z",
    "DeliveryArea": "NL",
    "ExecutionRestriction": "NON",
    "UserDefinedBlock": "N",
    "LinkedBasketId": "",
    "RevisionNo": 1,
    "ActionCode": "A",
    "TransactionTime": None,
    "ValidityTime": "",
    "Price": "50.0",
    "Currency": "EUR",
    "Quantity": "10.0",
    "QuantityUnit": "MAW",
}
NOON = "2027-01-13 12:00-13:00"
"""The usual delivery is noon in Berlin, in summer. The rig's is a winter day."""


def row(action, order, revision=1, **cells):
    return {"ActionCode": action, "OrderId": order, "InitialId": order, "RevisionNo": revision} | cells


def at(second):
    return {"TransactionTime": f"2021-06-25T13:{second // 60:02}:{second % 60:02}.000Z"}


@pytest.fixture
def history(tmp_path):
    """Writes rows a second apart, below a title as EPEX's own files have. The first is on line 3."""

    def history(*rows):
        path = tmp_path / "orders.csv"
        with path.open("w", newline="") as file:
            file.write("# Continuous orders\n")
            writer = csv.DictWriter(file, USUAL)
            writer.writeheader()
            writer.writerows(USUAL | at(second) | cells for second, cells in enumerate(rows))
        return path

    return history


@pytest.fixture
def replay(live, history, capsys):
    def replay(*rows, **options):
        call_command("replay", history(*rows), url=live.url, **options)
        return capsys.readouterr().out

    return replay


def noon_book(rig):
    return [[entry[1:] for entry in side] for side in rig.book(contract=rig.contract(NOON))]


def test_the_real_history_leaves_the_orders_that_epex_had(live, rig, capsys):
    """EPEX SPOT's Dutch orders of 25 June 2021, as kept in zlumi/DT-Power."""
    path = case_file("epex-orders.csv")
    with path.open() as file:
        rows = list(csv.DictReader(file))
    last = {each["OrderId"]: each for each in rows}
    shift = datetime(2027, 1, 12, 23, tzinfo=UTC) - datetime(2021, 6, 25, 22, tzinfo=UTC)  # Midnight in Berlin.

    call_command("replay", path, "--lift-limits", url=live.url)

    assert "Used 736 of 736 rows." in capsys.readouterr().out
    contracts = {each["id"]: each for each in rig.results(A, "contracts/?state=open&page_size=1000")}
    assert {
        order["text"]: (
            order["state"],
            order["side"],
            Decimal(order["price"]),
            Decimal(order["quantity"]),
            datetime.fromisoformat(contracts[order["contract"]]["delivery_start"]) - shift,
            datetime.fromisoformat(contracts[order["contract"]]["delivery_end"]) - shift,
        )
        for order in rig.results(OPERATOR, "orders/?page_size=1000")
    } == {
        f"EPEX {key}": (
            {"A": "ACTI", "C": "ACTI", "H": "HIBE", "D": "IACT"}[each["ActionCode"]],
            each["Side"],
            Decimal(each["Price"]),
            Decimal(each["Quantity"]),
            datetime.fromisoformat(each["DeliveryStart"]),
            datetime.fromisoformat(each["DeliveryEnd"]),
        )
        for key, each in last.items()
    }
    assert rig.results(OPERATOR, "trades/") == []


@pytest.mark.parametrize(
    ("start", "hours_open"),
    [
        (datetime(2027, 1, 11, 23, 30, tzinfo=UTC), 23),
        (datetime(2027, 1, 12, 13, 57, tzinfo=UTC), 8),  # Just before the next day opens.
        (datetime(2027, 1, 12, 22, 50, tzinfo=UTC), 24),
        (datetime(2027, 3, 27, 22, 50, tzinfo=UTC), 23),  # Only the short day is open.
    ],
)
def test_at_any_time_of_day_as_much_of_a_day_as_is_open_is_placed(rig, history, hours_open):
    starts = [datetime(2021, 6, 25, 22, tzinfo=UTC) + timedelta(hours=n) for n in range(24)]
    rows = [row("A", n, DeliveryStart=each, DeliveryEnd=each + timedelta(hours=1)) for n, each in enumerate(starts)]

    placement = place(
        Counter(each.delivery for each in read_history(history(*rows)).revisions),
        products=rig.results(A, "products/"),
        contracts=rig.results(A, "contracts/?state=open&page_size=1000"),
        area=None,
    )

    assert len({book["contract"] for book in placement.books.values()}) == hours_open
    assert list(placement.homeless.values()) == [NOT_OPEN] * (24 - hours_open)


def test_changes_hibernation_and_new_ids_follow_one_order(replay, rig):
    said = replay(
        row("A", 1),
        row("H", 1, 2),
        row("A", 1, 3, Price="51.0"),
        row("A", 2, Price="52.0"),
        row("A", 3, InitialId=2, Price="53.0", **at(4)),
        row("D", 2, 2, Price="52.0", **at(4)),
        row("C", 3, 2, InitialId=2, Price="53.0", Quantity="4.0"),
        row("A", 4),
        row("X", 4, 2),
        row("C", 5, 7, Side="BUY", Price="-5.0"),
        row("H", 6),
    )

    assert "Used 11 of 11 rows.\n" in said
    assert noon_book(rig) == [[("10.0", "-5.00")], [("10.0", "51.00"), ("4.0", "53.00")]]
    assert rig.states() == ["ACTI", "IACT", "ACTI", "IACT", "ACTI", "HIBE"]


def test_recorded_fills_recur_even_if_the_resting_order_is_listed_first(replay, rig):
    said = replay(
        row("A", 1, Quantity="5.0"),
        row("M", 1, 2, Quantity="0.0", **at(1)),
        row("A", 2, Side="BUY", Price="55.0", Quantity="7.0", **at(1)),
        row("P", 2, 2, Side="BUY", Price="55.0", Quantity="2.0", **at(1)),
        row("I", 1, 3, Quantity="5.0", **at(1)),
        row("M", 2, 3, Side="BUY", Price="55.0", Quantity="0.0", **at(1)),
        row("P", 1, 4, Quantity="3.0", **at(1)),
        row("A", 3, Side="BUY", Price="40.0", ExecutionRestriction="IOC"),
        row("X", 3, 2, Side="BUY", Price="40.0", ExecutionRestriction="IOC"),
    )

    assert "2 trades. 0 recorded fills did not recur.\nUsed 9 of 9 rows" in said
    assert [trade["quantity"] for trade in rig.results(B, "trades/")] == ["5.0", "2.0"]
    assert noon_book(rig) == [[], [("3.0", "50.00")]]


def test_a_fill_whose_other_side_is_not_in_the_file_leaves_the_book_as_recorded(replay, rig):
    said = replay(row("A", 1), row("P", 1, 2, Quantity="6.0"), row("A", 2), row("M", 2, 2, Quantity="0.0"))

    assert "0 trades. 2 recorded fills did not recur" in said
    assert noon_book(rig) == [[], [("6.0", "50.00")]]


def test_blocks_and_linked_baskets_stay_what_they_were(replay, rig):
    block = {"UserDefinedBlock": "Y", "ExecutionRestriction": "AON", "DeliveryEnd": "2021-06-26T13:00:00Z"}
    later = {"DeliveryStart": "2021-06-26T11:00:00Z", "DeliveryEnd": "2021-06-26T12:00:00Z"}
    leg = {"Side": "BUY", "ExecutionRestriction": "FOK", "Quantity": "4.0"}

    said = replay(
        row("A", 1, **block),
        row("A", 2),
        row("A", 3, LinkedBasketId=8, **leg),
        row("A", 4, LinkedBasketId=8, **leg, **later),
        row("A", 5, **later),
        row("A", 6, LinkedBasketId=9, **leg),
        row("A", 7, LinkedBasketId=9, **leg, **later),
    )

    order = rig.results(A, "orders/")[0]
    assert (order["type"], order["last_contract"]) == ("BLOCK", rig.contract("2027-01-13 14:00-15:00"))
    assert "Used 5 of 7 rows" in said
    assert "Lines 5-6" in said
    assert [trade["quantity"] for trade in rig.results(B, "trades/")] == ["4.0", "4.0"]


def test_each_unused_row_is_named_with_its_reason_and_the_rest_go_on(replay, rig, tmp_path):
    rig.buy(C, 1, 20, contract=rig.contract(NOON))
    unusable = [
        (row("A", 1), "repeats an earlier row"),
        (row("Q", 2), "ActionCode is 'Q', and not one of A, C, D, H, I, M, P, X"),
        (row("A", 3, Price="NaN"), "Price: 'NaN' is not a number"),
        (row("A", 4, Price=""), "Price is empty"),
        (row("A", 5, TransactionTime="yesterday"), "TransactionTime: .yesterday. is not a day with a time"),
        (row("A", 6, DeliveryEnd="2021-06-26T10:00:00Z"), "DeliveryEnd is not after"),
        (row("A", 7, QuantityUnit="KWT"), "QuantityUnit is 'KWT'"),
        (row("A", 8, DeliveryArea="AT"), "No power product trades in the area AT"),
        (row("A", 9, Currency="GBP"), "No product in NL delivers for 60 minutes and trades in GBP"),
        (row("A", 10, DeliveryStart="2021-06-29T10:00Z", DeliveryEnd="2021-06-29T11:00Z"), "outside the open"),
        (row("A", 11, Quantity="0.05"), "Refused: .*0.05"),
        (row("D", 11, 2), "in a row that could not be used"),
        (row("D", 12, 2), "added before the file begins"),
        (row("C", 13, 2, Price="20.0", Quantity="0.5"), "already traded"),
    ]
    crossing = row("A", 13, Price="20.0", Quantity="1.0")

    said = replay(row("A", 1), crossing, *(each for each, _ in unusable), row("A", 14), unused=tmp_path / "unused.csv")

    with (tmp_path / "unused.csv").open(encoding="utf-8-sig") as file:
        listed = list(csv.DictReader(file))
    assert [int(each["line"]) for each in listed] == list(range(5, 5 + len(unusable)))
    for each, (_, reason) in zip(listed, unusable, strict=True):
        assert re.search(reason, each["reason"])
        assert each["reason"] in said
    assert noon_book(rig) == [[], [("10.0", "50.00"), ("10.0", "50.00")]]


def test_an_order_that_traded_only_here_cannot_be_changed(replay):
    said = replay(row("A", 1), row("A", 2, Side="BUY"), row("C", 1, 2, Quantity="3.0"), row("D", 1, 3))

    assert "1  Its order has already traded or expired here.\n         Line 5\n" in said


def test_another_area_can_be_named_and_a_file_with_no_usable_row_fails(replay, rig):
    with pytest.raises(CommandError, match="No row could be used"):
        replay(row("A", 1, DeliveryArea="DE3"))

    replay(row("A", 1, DeliveryArea="DE3"), area="DE-AMP")

    assert [order["area"] for order in rig.results(A, "orders/")] == ["DE-AMP"]


def test_the_speed_divides_the_recorded_pauses(replay, monkeypatch):
    class Time:
        now, wakings = 0, []

        def monotonic(self):
            return self.now

        def sleep(self, seconds):
            self.now += seconds
            self.wakings.append(self.now)

    monkeypatch.setattr("sandbox.replay.epex.player.time", Time())

    replay(row("A", 1, **at(10)), row("A", 3, **at(610)), row("A", 2, **at(130)), speed=60)

    assert Time.wakings == [0, 2, 10]


def test_an_option_that_does_not_fit_is_refused_before_anything_is_sent(history, tmp_path):
    path, flow = history(row("A", 1)), tmp_path / "flow.csv"
    flow.write_text("action,order,side,price,quantity\nADD,7,SELL,50,1\n")
    for file, options, complaint in (
        (path, {"speed": 0}, "--speed must be"),
        (path, {"speed": float("nan")}, "--speed must be"),
        (path, {"contract": 7}, "--contract is for a flow"),
        (path, {"unused": path}, "would overwrite"),
        (path, {"unused": tmp_path / "none" / "unused.csv"}, "Cannot use"),
        (flow, {"speed": 2}, "A flow has no times"),
    ):
        with pytest.raises(CommandError, match=complaint):
            call_command("replay", file, **options)

    path.write_text(path.read_text().replace("Side", "Way"))
    with pytest.raises(CommandError, match=r"line 2.*lacks the column Side"):
        call_command("replay", path)


def test_a_history_is_replayed_from_the_archive_that_it_came_in(live, rig, history, tmp_path):
    with zipfile.ZipFile(path := tmp_path / "orders.csv.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(history(row("A", 1)), "orders.csv")
        archive.writestr("__MACOSX/._orders.csv", b"\0\5\26\7")

    call_command("replay", path, url=live.url)

    assert [len(side) for side in noon_book(rig)] == [0, 1]
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("next day.csv", "")
    with pytest.raises(CommandError, match="holds 2 CSV files"):
        call_command("replay", path, url=live.url)


def test_the_columns_of_2020_are_read_and_otc_rows_left_out(tmp_path):
    header = (
        "Order ID;Initial ID;Side;Product;Delivery Start;Delivery End;Entry time;Delivery area;Market area;"
        "Is User Defined Block;isOTC;RevisionNo;Action code;Transaction Time;Price;Currency;Quantity;"
    )
    line = "{0};{0};BUY;Hour;2020-03-01T08:00Z;01.03.20 10:00;;NL;NL;{1};{2};1;A;2020-02-29T16:00:01.5Z;9.5;EUR;2.0;"
    rows = [line.format(*cells) for cells in ((1, 0, "N"), (2, 1, "N"), (3, 0, "Y"))]
    (path := tmp_path / "orders.csv").write_text("\n".join([header, *rows]))

    history = read_history(path)

    assert [(each.order, each.delivery.is_block) for each in history.revisions] == [(1, False), (2, True)]
    assert history.revisions[0].delivery.end == datetime(2020, 3, 1, 10, tzinfo=UTC)
    assert history.unused == {4: "It is an OTC order, which was in no book."}
