import os
import subprocess
import sys
from datetime import timedelta

import pytest

from auctions.models import Result
from auctions.results import actions, api, process, solver, worker
from auctions.tasks import clear_sessions
from journal.models import RESTORED, Head
from tests.auctions.results.support import CLEARED, FAILED, PUBLISHED, bid, run_of, set_up, solver_with, step
from tests.auctions.support import curve
from tests.support.live import eventually
from tests.support.rig import OPERATOR, A, B

ENDLESS = "import time; solver.work = lambda job: time.sleep(600)"


def told(rig, user=OPERATOR):
    return [number for number in rig.told(user) if number >= PUBLISHED]


def claim(rig):
    with rig.journal.turn() as turn:
        return actions.claim(turn)


def store(rig, run, job):
    with rig.journal.turn() as turn:
        actions.store(turn, run, solver.work(job), job)


def test_a_script_closes_clears_publishes_and_reads_with_no_polling(live, rig, desk):
    bid(desk)

    assert [step(desk, name)["state"] for name in ("close", "clear", "publish")] == ["closed", "cleared", "published"]

    assert rig.get(OPERATOR, f"{desk.path}results/")["welfare"] == "197.20"  # 10 MW for 4 hours at 7.18 less 2.25.
    assert run_of(desk) == ("published", "done", 1)
    assert (told(rig), told(rig, A)) == ([CLEARED, PUBLISHED], [PUBLISHED])
    assert [rig.refused("POST", f"{desk.path}{name}/")[0] for name in ("clear", "publish", "cancel")] == [90402] * 3


def test_a_session_that_waits_for_a_request_and_one_that_needs_none(rig, desk, at_once, monkeypatch):
    set_up(clears_itself=False)
    assert rig.refused("POST", f"{desk.path}clear/")[0] == 90402
    step(desk, "close")
    clear_sessions()
    assert run_of(desk) == ("closed", "none", 0)
    assert rig.refused("POST", f"{desk.path}publish/")[0] == 90402

    monkeypatch.setattr(api, "WAIT_SECONDS", 0)
    assert rig.request(OPERATOR, "POST", f"{desk.path}clear/").status == 202
    assert run_of(desk) == ("closed", "waiting", 0)
    clear_sessions()
    clear_sessions()
    assert (run_of(desk), told(rig)) == (("cleared", "done", 1), [CLEARED])

    set_up(clears_itself=True, publishes_itself=True)
    step(desk, "reopen", {"closes_at": rig.clock.at + timedelta(hours=1)})
    assert rig.refused("GET", f"{desk.path}results/")[0] == 90475
    rig.pass_time(hours=1)
    clear_sessions()
    assert run_of(desk) == ("published", "done", 1)
    assert [step(desk, name)["state"] for name in ("clear", "publish")] == ["published"] * 2
    assert (told(rig), rig.get(A, f"{desk.path}results/")["prices"]) == ([CLEARED, PUBLISHED], [])


def test_a_session_from_before_a_restore_waits_for_review(rig, desk, at_once):
    set_up(publishes_itself=True)
    with rig.journal.turn() as turn:
        turn.audit(RESTORED, actor="(system)", subject="epoch")

    step(desk, "close")
    clear_sessions()

    assert (run_of(desk), told(rig)) == (("cleared", "done", 1), [CLEARED])


def test_a_result_of_the_bids_before_a_reopening_is_not_stored(rig, desk, at_once):
    bid(desk)
    step(desk, "close")
    run = claim(rig)
    job = worker._read(rig.journal, run)
    step(desk, "reopen", {"closes_at": rig.clock.at + timedelta(hours=1)})
    store(rig, run, job)
    assert run_of(desk) == ("open", "none", 0)

    assert rig.request(A, "DELETE", f"{desk.path}linear-orders/").status == 200
    step(desk, "close")
    store(rig, run, job)
    assert run_of(desk) == ("closed", "none", 0)
    assert not Result.objects.filter(session=desk.id).exists()

    step(desk, "clear")
    assert rig.get(OPERATOR, f"{desk.path}results/")["welfare"] == "0.00"


def test_a_dead_workers_lease_runs_out_three_times_and_then_operators_are_told(rig, desk, at_once):
    step(desk, "close")
    first = claim(rig)
    job = worker._read(rig.journal, first)
    rig.restart()
    rig.pass_time(seconds=14)
    assert claim(rig) is None
    rig.pass_time(seconds=1)
    assert claim(rig).attempts == 2
    store(rig, first, job)
    assert run_of(desk) == ("closed", "running", 2)

    for _ in range(3):
        rig.pass_time(seconds=15)
        claim(rig)
    assert (run_of(desk), told(rig), told(rig, A)) == (("closed", "failed", 3), [FAILED], [])
    assert step(desk, "clear")["state"] == "cleared"


@pytest.mark.logs_errors
def test_a_solver_that_is_killed_or_overruns_leaves_a_session_that_clears_again(rig, desk, children, monkeypatch):
    Head.objects.update(is_sandbox=False)
    bid(desk)
    step(desk, "close")
    with monkeypatch.context() as patch:
        solver_with(patch, ENDLESS)
        patch.setattr(worker.Lease, "keep", lambda lease: children[-1].kill())
        clear_sessions()
        assert "killed by signal 9" in rig.get(OPERATOR, f"{desk.path}clear/")["failure"]
        patch.setattr(process, "GRACE_SECONDS", -60)
        clear_sessions()
        assert "past its time limit" in rig.get(OPERATOR, f"{desk.path}clear/")["failure"]
    clear_sessions()

    assert run_of(desk) == ("cleared", "done", 3)
    assert [child.returncode for child in children] == [-9, -9, 0]


@pytest.mark.logs_errors
def test_a_sandboxs_solver_that_overruns_fails_the_run_and_gives_no_other_result(rig, desk, children, monkeypatch):
    set_up(time_limit_seconds=1)
    solver_with(monkeypatch, ENDLESS)
    monkeypatch.setattr(process, "GRACE_SECONDS", -process.SANDBOX_PATIENCE)
    step(desk, "close")

    clear_sessions()

    assert (run_of(desk), told(rig), len(children)) == (("closed", "failed", 1), [FAILED], 1)


@pytest.mark.parametrize(("is_sandbox", "processes"), [(True, 0), (False, 1)])
def test_a_sandbox_starts_no_process_for_curves_alone(rig, desk, children, is_sandbox, processes):
    Head.objects.update(is_sandbox=is_sandbox)
    desk.submit("linear", curve("0;11;7.18;11;7.18;0;20;0"))
    desk.submit("linear", curve("0;0;2.25;0;2.25;-10;20;-10", portfolio="TM002-T01"), user=B)
    step(desk, "close")

    clear_sessions()

    assert (rig.get(OPERATOR, f"{desk.path}results/")["welfare"], len(children)) == ("197.20", processes)


@pytest.mark.logs_errors
def test_a_fault_of_the_solver_in_a_sandboxs_own_process_fails_the_run(rig, desk, monkeypatch):
    monkeypatch.setattr(solver, "work", lambda job: 1 / 0)
    step(desk, "close")

    clear_sessions()

    assert (run_of(desk), told(rig)) == (("closed", "failed", 1), [FAILED])


@pytest.mark.logs_errors
def test_a_result_that_the_checker_refuses_is_not_stored(rig, desk, monkeypatch):
    unbalanced = (
        "from auctions.clearing import solve; from msgspec.structs import replace; right = solve.clear\n"
        "solve.clear = lambda book, **more: replace("
        "o := right(book, **more), curves=[replace(c, volume=c.volume + 10**6) for c in o.curves])"
    )
    solver_with(monkeypatch, unbalanced)
    monkeypatch.setattr(api, "_pause", clear_sessions)
    bid(desk)
    step(desk, "close")

    answer = rig.request(OPERATOR, "POST", f"{desk.path}clear/")

    assert (answer.refusal, "the checker refused" in answer.error["message"]) == ((422, 90476), True)
    assert (run_of(desk), told(rig)) == (("closed", "failed", 1), [FAILED])
    assert not Result.objects.filter(session=desk.id).exists()


def test_trading_goes_on_beside_a_solver_which_ends_with_the_server(live, rig, desk, children, monkeypatch):
    solver_with(monkeypatch, ENDLESS)
    step(desk, "close")
    (child,) = eventually(lambda: children)
    eventually(lambda: os.getpriority(os.PRIO_PROCESS, child.pid) >= 10)
    assert rig.buy(A, 1, 50).status == 201

    live.stop()

    rig.http = None
    assert (child.returncode, run_of(desk)) == (-9, ("closed", "waiting", 0))


def test_cancelling_stops_the_solver(rig, desk, children, monkeypatch):
    solver_with(monkeypatch, ENDLESS)
    step(desk, "close")
    keep = worker.Lease.keep
    monkeypatch.setattr(worker, "RENEW_SECONDS", 0)
    monkeypatch.setattr(worker.Lease, "keep", lambda lease: (step(desk, "cancel"), keep(lease)))

    clear_sessions()

    assert (children[0].returncode, run_of(desk)) == (-9, ("cancelled", "none", 0))


def test_a_solver_ends_when_its_parent_is_gone(monkeypatch):
    solver_with(monkeypatch, ENDLESS)
    job = b'[[[0, 1, 1, 1, "marginal", [60]], [], []], {}, 60]\n'

    ended = subprocess.run(process.COMMAND, input=job, capture_output=True, timeout=20)

    assert (ended.returncode, ended.stderr) == (1, b"")


def test_the_server_needs_neither_the_solver_nor_numpy():
    """They are barred rather than looked for, as openpyxl takes numpy wherever it finds it."""
    script = "import sys; sys.modules.update(numpy=None, highspy=None); import m7site.asgi, m7site.urls, auctions.tasks"

    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)

    assert (ended.returncode, ended.stderr) == (0, "")
