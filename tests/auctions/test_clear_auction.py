import csv
import json
import time
from decimal import Decimal

import pytest
from django.core.management import CommandError, call_command

from auctions.files.network import capacities
from tests.auctions.support import block, curve, file_of, grouped
from tests.support.outside import case_file
from tools.benchmarks.support.running import manage


@pytest.fixture
def clear(tmp_path, capsys):
    def run(curves, blocks, *options):
        for kind, rows in (("linear", curves), ("block", blocks)):
            (tmp_path / f"{kind}.csv").write_bytes(file_of(kind, *rows))
        call_command("clear_auction", "--linear", tmp_path / "linear.csv", "--blocks", tmp_path / "block.csv", *options)
        return capsys.readouterr().out

    return run


WANTED = curve("0;11;7.18;11;7.18;0;20;0")


def test_it_clears_exclusive_groups_and_refuses_half_a_loop(clear):
    offers = [grouped("C04", 1, price=2, volumes=volume) for volume in (-4, -6)]
    blocks = json.loads(clear([WANTED], offers, "--json"))["blocks"]
    assert [each["outcome"] for each in blocks] == ["other_block_accepted", "accepted"]
    with pytest.raises(CommandError, match="loop 1 of TM001-T01 in LFS would have 1 block"):
        clear([WANTED], [grouped("C88", 1)])


@pytest.mark.processes
def test_it_gives_the_prices_that_the_italian_exchange_published_with_no_database(tmp_path):
    """GME's data of April 2025, as kept in rebase-energy/OpenEUPHEMIA."""
    with case_file("italy-prices.csv").open() as file:
        expected = {(row["bidding_level"], int(row["period"])): row["published_price"] for row in csv.DictReader(file)}

    done = manage(tmp_path / "none", "clear_auction", "--linear", case_file("italy-curves.csv"), "--json")

    prices = {(row["bidding_level"], row["period"]): row["price"] for row in json.loads(done.stdout)["prices"]}
    assert (len(expected), prices) == (40, expected)
    assert list(tmp_path.glob("**/*.sqlite3")) == []


@pytest.mark.parametrize(("rule", "price"), [("marginal", "7.18"), ("lowest_cost", "2.25")])
def test_either_rule_prices_a_block_against_a_curve(clear, rule, price):
    result = json.loads(clear([WANTED], [block(price="2.25")], "--price-rule", rule, "--json"))

    assert result["prices"] == [{"bidding_level": "LFS", "period": 1, "price": price, "volume": "10.0"}]
    assert (result["welfare"], result["optimal"], result["curves"][0]["volume"]) == ("49.30", True, "10.0")
    assert result["blocks"] == [{"order_id": 1, "ratio": "1.0", "outcome": "accepted"}]


def test_the_summary_and_the_faults_are_plain_text(clear):
    assert "Welfare 49.30, proven optimal." in clear([WANTED], [block(price="2.25")])
    assert "Welfare 0.00" in clear([WANTED], [])
    for curves, blocks, complaint in [
        ([WANTED, curve("0;1;19;1", period=2)], [block()], r"linear.csv: The file has 1 fault.\n  line 3, column 2P"),
        ([WANTED], [block(1, 2), block(2, 1)], r"block.csv: The file has 2 faults.\n  line 2, column BlockPRM"),
        ([WANTED], [block(price=21)], r"block.csv: .*\n  line 2, column Price"),
    ]:
        with pytest.raises(CommandError, match=complaint):
            clear(curves, blocks)


@pytest.mark.parametrize(
    ("one", "other"), [("LFS", "lfs"), ("Süd 1", "SU\N{COMBINING DIAERESIS}D\N{NO-BREAK SPACE} 1")]
)
def test_two_spellings_of_a_level_are_one_market_within_a_file_and_across_both(clear, one, other):
    curves = [WANTED.replace("LFS", one), curve("0;0;1;0;1;-1;20;-1", portfolio="Seller", level=other)]

    result = json.loads(clear(curves, [block(price="2.25", volumes=-9, level=other)], "--json"))

    assert result["prices"] == [{"bidding_level": one, "period": 1, "price": "7.18", "volume": "10.0"}]


ZONES = [curve("0;0;2;0;2;-100;20;-100", level="North"), curve("0;50;9;50;9;0;20;0", level="South")]


@pytest.fixture
def couple(clear, tmp_path):
    def run(rows, *options, curves=ZONES):
        (tmp_path / "borders.csv").write_text("\n".join(["From;To;Period;Capacity", *rows]), encoding="utf-8")
        return clear(curves, [], "--capacities", tmp_path / "borders.csv", *options)

    return run


def test_capacities_give_flows_also_through_a_level_with_no_orders(couple, clear):
    rows = ["north;Hub;1;30,5", "HUB;South;1;40", "South;Hub;1;0"]

    result = json.loads(couple(rows, "--json"))

    assert [row["price"] for row in result["prices"]] == ["9.00", "2.00", "9.00"]
    assert result["flows"] == [
        {"from": "Hub", "to": "South", "period": 1, "flow": "30.5", "congestion_income": "0.00"},
        {"from": "North", "to": "Hub", "period": 1, "flow": "30.5", "congestion_income": "213.50"},
        {"from": "South", "to": "Hub", "period": 1, "flow": "0.0", "congestion_income": "0.00"},
    ]
    assert "North Hub 1 30.5 213.50" in " ".join(couple(rows).replace("│", "").split())
    assert "Bought, MW" in couple(rows)
    assert "Nothing flows" in couple(["South;North;1;5"])
    assert "flows" not in json.loads(clear(ZONES, [], "--json"))


def test_a_level_with_no_orders_is_named_in_case_it_is_misspelt(tmp_path, capsys):
    (tmp_path / "linear.csv").write_bytes(file_of("linear", *ZONES))
    (tmp_path / "capacities.csv").write_text("From;To;Period;Capacity\nNorth;Hub;1;5\nHub;South;1;5", encoding="utf-8")

    call_command("clear_auction", *(f"--{name}={tmp_path / name}.csv" for name in ("linear", "capacities")))

    assert "which have no orders: 'Hub'." in capsys.readouterr().err


@pytest.mark.parametrize(
    ("row", "complaint"),
    [
        ("South;North;1;-5", "Capacity: The capacity -5 is negative"),
        ("South;North;1;1000001", "Capacity: .* from 0 to 1000000"),
        ("South;North;1;0.0005", "Capacity: .* not a multiple"),
        ("South;North;1;", "Capacity: Capacity is blank"),
        ("South;North;1;much", "Capacity: "),
        ("West;North;1;5", "From: No order is in the level .West"),
        ("North;Suoth;1;5\nSuoth;North;1;5", "To: No order is in the level .Suoth"),
        ("South;south;1;5", "To: From and To are both South"),
        ("north;South;1;6", "Period: .* already on line 2"),
        ("South;North;0;5", "Period: There is no period 0"),
        ("South;North;2;5", "Period: There is no period 2"),
    ],
)
def test_a_faulty_capacity_is_refused_by_line_and_column(couple, row, complaint):
    with pytest.raises(CommandError, match=rf"borders.csv: The file has 1 fault.\n  line 3, column {complaint}"):
        couple(["North;South;1;5", row])


def test_capacities_need_the_marginal_rule(couple):
    with pytest.raises(CommandError, match="only under the price rule marginal"):
        couple(["North;South;1;5"], "--price-rule", "lowest_cost")


def test_the_largest_network_clears_and_one_more_level_or_border_is_refused(couple):
    count = capacities.MAX_LEVELS
    curves = [curve(f"0;5;{n % 19 + 1};5;{n % 19 + 1};-5;20;-5", level=f"Z{n}") for n in range(count + 1)]
    steps = range(1, capacities.MAX_BORDERS // count + 1)
    pairs = [(n, (n + step) % count) for n in range(count) for step in steps]
    rows = [f"Z{a};Z{b};1;2" for pair in pairs for a, b in (pair, pair[::-1])]

    assert len(json.loads(couple(rows, "--json", curves=curves))["flows"]) == 2 * capacities.MAX_BORDERS
    for row, complaint in ((f"Z0;Z{count};1;2", "more than 100 levels"), ("Z0;Z50;1;2", "more than 300 borders")):
        with pytest.raises(CommandError, match=complaint):
            couple([*rows, row], curves=curves)


@pytest.mark.parametrize(("day", "borderline"), [("2025-04-03", None), ("2025-04-17", "25")])
def test_a_coupled_italian_day_has_the_published_decisions_and_prices(day, borderline, capsys):
    """GME's data of April 2025, as kept in rebase-energy/OpenEUPHEMIA.

    One reason differs from GME's. The borderline block sells 180 MW in period 18, where the bids allow any price from
    101.75 to 103.00. At GME's 101.98 it loses 40.80. At our price, the middle, it would gain 31.20.
    """

    def path(name):
        return case_file(f"italy-coupled/{day}/{name}.csv")

    def rows(name):
        return list(csv.DictReader(path(name).read_text(encoding="utf-8").splitlines(), delimiter=";"))

    began = time.process_time()
    call_command("clear_auction", "--json", *(f"--{name}={path(name)}" for name in ("linear", "blocks", "capacities")))
    seconds, result = time.process_time() - began, json.loads(capsys.readouterr().out)

    assert (result["optimal"], seconds < 10) == (True, True)
    prices = {(row["bidding_level"], str(row["period"])): Decimal(row["price"]) for row in result["prices"]}
    certain = [row for row in rows("published-prices") if row["OnlyPossible"] == "yes"]
    assert certain
    assert [row for row in certain if prices[row["BiddingLevel"], row["Period"]] != Decimal(row["Price"])] == []
    statuses = {"accepted": "ACC", "out_of_the_money": "REJ", "rejected_in_the_money": "PREJ"}
    decisions = {str(row["order_id"]): statuses[row["outcome"]] for row in result["blocks"]}
    expected = {row["OrderId"]: row["Status"] for row in rows("published-blocks")}
    if borderline:
        assert (expected.pop(borderline), decisions.pop(borderline)) == ("REJ", "PREJ")
        assert prices["SUD", "18"] == Decimal("102.38")
    assert decisions == expected
