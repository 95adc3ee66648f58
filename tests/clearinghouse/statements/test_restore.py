"""Fees, issued statements and settlement states outlast a backup and a restore."""

import pytest
from django.core.management import call_command

from tests.clearinghouse.statements.support import (
    FEBRUARY,
    MARCH,
    check_lines_add_up,
    fee_of,
    issue_on,
    lines,
    statement,
    trade,
)
from tests.operations.test_backup import restore, tables
from tests.operations.test_restore import skip  # noqa: F401
from tests.support import processes
from tests.support.rig import OPERATOR, A, B
from tools.benchmarks.support.running import manage

TABLES = ("statements_fee", "statements_issuedmonth", "statements_storedstatement", "settlement_settlement")


@pytest.mark.processes
def test_a_restore_keeps_every_row_and_verifies_the_statements(rig, tmp_path):
    made = trade(rig, A, B, 1, 50)
    rig.operate("POST", f"{fee_of(rig)}replace/", {"amount": 1})
    rig.operate("PATCH", "trade-settlements/settings/", {"enabled": True})
    rig.request("CLEARING", "PUT", f"trade-settlements/{made}/", {"state": "ACKN", "revision": 1})
    issue_on(rig, "2027-03-01")
    call_command("backup", tmp_path / "before")

    with processes.new_postgres_database() as url:
        restore(tmp_path, tmp_path / "before", {"DATABASE_URL": url})
        manage(tmp_path, "backup", tmp_path / "after", env={"DATABASE_URL": url}).check_returncode()

    before, after = tables(tmp_path / "before"), tables(tmp_path / "after")
    for name in TABLES:
        assert sorted(after[name], key=repr) == sorted(before[name], key=repr), name


def test_a_month_adds_up_across_the_gap_in_the_ids(rig, skip):  # noqa: F811
    undone = trade(rig, A, B, 10, 50)
    issue_on(rig, "2027-03-01")
    issued = statement(rig)
    trade(rig, A, B, 1, 50)
    skip()
    rig.operate("POST", f"{fee_of(rig)}replace/", {"amount": 1})
    trade(rig, A, B, 2, 50)
    rig.send(OPERATOR, "cancel_trade", id=undone)
    issue_on(rig, "2027-04-01")

    assert statement(rig) == issued
    assert lines(rig, "mwh amount", month=MARCH) == [
        "3.0 -150.00",
        "-10.0 500.00",
        "1.0 -0.05",
        "2.0 -2.00",
        "-10.0 0.50",
    ]
    for month in (FEBRUARY, MARCH):
        check_lines_add_up(rig, month, page_size=1)
