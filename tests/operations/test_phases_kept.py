"""Phases and a half-stored uncrossing go through a backup, a reset, and a change of the writing process."""

import sqlite3
from contextlib import closing

import pytest
from django.core.management import call_command

from markets.phases.queries import special
from sandbox.reset import first_start
from tests.operations.test_backup import restore
from tests.support.rig import A, B
from tests.trading.engine.test_uncrossing import long_auction, pairs, trades  # noqa: F401
from tests.trading.phases.support import set_phase
from trading.call_auctions import prices


@pytest.mark.processes
def test_a_backup_carries_the_phases_and_the_restores_halt_ends_an_uncrossing(rig, request, tmp_path):
    set_phase(rig, "BALA", "DE")
    request.getfixturevalue("long_auction")
    call_command("backup", tmp_path / "backup")

    restore(tmp_path / "new", tmp_path / "backup")

    with closing(sqlite3.connect(tmp_path / "new" / "exchange.sqlite3")) as database:
        names = ("trading_trade", "trading_pendingrounds", "trading_order WHERE state = 'ACTI'")
        assert [database.execute(f"SELECT count(*) FROM {name}").fetchone()[0] for name in names] == [1, 0, 0]
        phases = database.execute("SELECT market_area_id, phase FROM markets_contractphase ORDER BY 1").fetchall()
        assert phases == [("DE", "BALA"), ("NL", "CONT")]


def test_a_reset_takes_back_the_phases_and_drops_an_uncrossing(rig, request):
    set_phase(rig, "CLSD", "DE")
    first_start.keep(rig.clock, has_bots=False)
    set_phase(rig, "CONT", "DE")
    request.getfixturevalue("long_auction")

    rig.operate("POST", "sandbox/reset/")

    assert (special(), prices.uncrossing(), pairs()) == ({rig.hour: {"DE": "CLSD"}}, set(), [])
    assert rig.send(A, "enter", **rig.order(area="DE-AMP")).status >= 400
    rig.sell(A, 1, 45)
    rig.buy(B, 1, 45)
    assert trades(rig) == [("1.0", "45.00", None)]


def test_a_second_process_takes_up_a_phase_and_ends_it(rig):
    other = rig.twin()
    other.sell(A, 1, 40)
    set_phase(rig, "AUCT")

    assert other.buy(B, 1, 50)["trades"] == []
    set_phase(other, "CONT")

    rig.sell(A, 1, 45)
    rig.buy(B, 1, 45)
    assert trades(rig) == [("1.0", "45.00", "AUCT"), ("1.0", "45.00", None)]
