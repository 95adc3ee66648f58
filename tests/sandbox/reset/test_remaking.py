"""A first start that is missing or older than the tables is made anew, with the logins as they are."""

import json
import sys
from datetime import UTC, datetime
from pathlib import Path

import pytest

from journal.models import IS_COPY
from operations.backup import archive
from reference.kinds import USERS
from sandbox.demo.market import logins_path
from sandbox.models import FirstStart, Sandbox
from sandbox.reset import first_start, remaking
from sandbox.setup import SandboxSetup
from tests.support.rig import OPERATOR, START, A
from trading.models import Order, Trade

pytestmark = pytest.mark.processes

RESET = "sandbox/reset/"
OLD_BACKUP = Path(__file__).parents[2] / "stored" / "0.1.0" / "exchange.m7backup"


def test_a_demo_of_the_first_release_becomes_a_new_one_with_the_bots_first_moves(rig):
    Sandbox.objects.all().delete()
    rig.switch(USERS, "GRID", "suspend")
    rig.switch(USERS, "GRID", "delete")
    del rig.logins["GRID"]
    logins_path().write_text(json.dumps(rig.logins))
    rig.buy(A, 1, 50)
    rig.pass_time(minutes=1)
    rig.exchange.resetter.has_bots = True

    assert rig.operate("POST", RESET)["now"] == "2027-01-12T15:00:00Z"

    listed = json.loads(logins_path().read_text())
    rig.logins["GRID"] = listed["GRID"]
    assert listed == rig.logins
    assert [rig.get(user, "users/me/")["code"] for user in (A, "GRID")] == [A, "GRID"]
    assert (rig.results(A, "orders/"), Order.objects.filter(member__code__startswith="BOT").exists()) == ([], True)
    assert (Sandbox.objects.count(), FirstStart.objects.get().at) == (1, START)
    assert list(logins_path().parent.glob(f"{remaking.SCRATCH}*")) == []


def test_a_copys_first_start_goes_through_a_later_releases_migrations(rig):
    rows = list(archive.batches(OLD_BACKUP))
    (head,) = (dict(zip(b.columns, b.rows[0], strict=True)) for b in rows if b.table == "journal_head")
    first_start.store(FirstStart(at=datetime.fromisoformat(head["at"]).astimezone(UTC), speed=0, has_bots=False), rows)
    FirstStart.objects.update(migrations=archive.check(OLD_BACKUP).migrations)
    with rig.journal.turn() as turn:
        turn.set_counter(IS_COPY, 1)
        turn.reference_changed(SandboxSetup)

    assert rig.operate("POST", RESET)["now"] == head["at"]

    trades = [row[batch.columns.index("id")] for batch in rows if batch.table == "trading_trade" for row in batch.rows]
    assert sorted(Trade.objects.values_list("id", flat=True)) == sorted(trades) != []
    assert FirstStart.objects.get().migrations == first_start.applied_migrations()


@pytest.mark.logs_errors
@pytest.mark.parametrize(("stored", "running"), [(False, True), (True, False)])
def test_other_bots_need_another_first_start_and_a_failure_to_make_it_changes_nothing(
    rig, monkeypatch, stored, running
):
    first_start.keep(rig.clock, has_bots=stored)
    rig.buy(A, 1, 50)
    rig.exchange.resetter.has_bots = running
    monkeypatch.setattr(remaking, "COMMAND", [sys.executable, "-c", "raise SystemExit(1)"])

    assert rig.request(OPERATOR, "POST", RESET).refusal == (503, 92020)

    assert (Order.objects.count(), FirstStart.objects.get().has_bots) == (1, stored)
