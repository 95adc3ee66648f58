import csv
import json

import pytest
from django.core.management import CommandError, call_command

from benchmarks.running import manage
from tests.auctions.support import block, curve, file_of
from tests.support.outside import case_file


@pytest.fixture
def clear(tmp_path, capsys):
    def run(curves, blocks, *options):
        for kind, rows in (("linear", curves), ("block", blocks)):
            (tmp_path / f"{kind}.csv").write_bytes(file_of(kind, *rows))
        call_command("clear_auction", "--linear", tmp_path / "linear.csv", "--blocks", tmp_path / "block.csv", *options)
        return capsys.readouterr().out

    return run


WANTED = curve("0;11;7.18;11;7.18;0;20;0")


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
