"""`demo --scenario`, run as users run it."""

import pytest

from tests.sandbox.scenarios.support import written
from tests.support import processes
from tests.support.processes import RunningExchange, call
from tests.support.rig import OPERATOR, A
from tools.benchmarks.support.running import manage

pytestmark = pytest.mark.processes

SCENARIO = 'start = "2027-01-12 16:00"\ncash_limit = [{at = "+1m", member = "TM001", amount = 5}]'


def test_a_mishap_happens_once_across_a_restart_and_again_after_a_reset(tmp_path):
    arguments = "demo", "--no-bots", "--speed=0", "--seed=3", f"--scenario={written(tmp_path, SCENARIO)}"
    processes.with_tables(tmp_path)

    def after(seconds):
        now = call(exchange, OPERATOR, "POST", "sandbox/clock/", {"advance": seconds})["now"]
        limit = next(row for row in call(exchange, A, "GET", "cash-limits/")["results"] if row["currency"] == "EUR")
        return now[11:19], limit["amount"], limit["revision"]

    with RunningExchange(tmp_path, *arguments) as exchange:
        assert [after(59), after(1)] == [("15:00:59", "1000000.00", 1), ("15:01:00", "5.00", 2)]
    with RunningExchange(tmp_path, *arguments) as exchange:
        assert after(1) == ("15:01:01", "5.00", 2)
        call(exchange, OPERATOR, "POST", "sandbox/reset/")
        assert [after(59), after(1)] == [("15:00:59", "1000000.00", 1), ("15:01:00", "5.00", 2)]


def test_a_faulty_scenario_ends_in_one_sentence_and_makes_no_exchange(tmp_path):
    file, folder = written(tmp_path, SCENARIO.replace("TM001", "TM009")), tmp_path / "var"

    result = manage(folder, "demo", "--port=0", f"--scenario={file}")

    assert (result.returncode, result.stderr.count("\n")) == (1, 1)
    assert "day.toml, [[cash_limit]] number 1: member is 'TM009'" in result.stderr
    assert {path.name for path in folder.glob("*")} <= {"secret-key"}
