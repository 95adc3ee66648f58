"""One member's uploads and deletions do a bounded amount of work in the turn."""

import pytest

from auctions import plan, queries, submission
from auctions.actions import orders
from auctions.kinds import BLOCK
from tests.auctions.support import block, curve
from tests.support.rig import A, B


@pytest.fixture
def meanwhile(monkeypatch):
    """Things to do, each between the planning of a file and its turn."""
    waiting, check = [], submission._check

    def check_and_interfere(*arguments):
        checked = check(*arguments)
        if waiting:
            waiting.pop(0)()
        return checked

    monkeypatch.setattr(submission, "_check", check_and_interfere)
    return waiting


@pytest.fixture
def _no_order_is_read_in_a_turn(rig, monkeypatch):
    read, run, jobs = queries._rows, submission.QueuedCall.run, []

    def noting(queued_call, turn):
        jobs.append(queued_call)
        try:
            return run(queued_call, turn)
        finally:
            jobs.pop()

    monkeypatch.setattr(submission.QueuedCall, "run", noting)
    monkeypatch.setattr(queries, "_rows", lambda *arguments: 1 / 0 if jobs else read(*arguments))


def deleting(rig, desk, order):
    return lambda: rig.act(orders.delete_one, rig.caller(A), session_id=desk.id, kind=BLOCK, order_id=order)


@pytest.mark.usefixtures("_no_order_is_read_in_a_turn")
def test_an_outdated_plan_is_made_again_outside_the_turn_and_the_file_counts_once(rig, desk, meanwhile):
    gone, _ = desk.submit("block", block(1), block(2))
    meanwhile.append(deleting(rig, desk, gone))

    receipt = desk.upload("block", block(1), block(2, 1), query="replace=true")

    assert (receipt.status, receipt["deleted"], rig.get(A, "throttling/")["short"]["load"]) == (201, 1, 4)
    parent = receipt["orders"][0]["id"]
    assert rig.request(A, "DELETE", f"{desk.path}block-orders/{parent}/?confirm=true")["deleted"] == 2


def test_a_right_that_is_taken_away_while_a_file_waits_refuses_it(rig, desk, meanwhile):
    meanwhile.append(lambda: rig.operate("PATCH", "portfolios/TM001-T01/", {"rights": {A: "read"}}))

    assert desk.faults("block", block()) == [(90404, 2, "Portfolio")]


def test_a_file_whose_plan_is_outdated_each_time_is_refused(rig, desk, meanwhile):
    ids = desk.submit("block", *map(block, range(1, 6)))
    meanwhile += [deleting(rig, desk, order) for order in ids]

    assert desk.upload("block", block()).refusal == (409, 90416)
    assert desk.orders("block") == []


def test_a_members_orders_in_a_session_are_bounded_over_all_its_portfolios(rig, desk, monkeypatch):
    rig.operate(
        "POST", "portfolios/", {"name": "MORE", "member": "TM001", "levels": {"FRA": ["LFS"]}, "rights": {A: "write"}}
    )
    first, _, _ = desk.submit("block", block(1), block(2), block(3, portfolio="MORE"))
    too_much = [(90419, None, None)]

    monkeypatch.setattr(plan, "MAX_BLOCKS_OF_MEMBER", 4)
    assert desk.faults("block", block(1, portfolio="MORE"), block(2, portfolio="MORE")) == too_much
    desk.submit("block", block(portfolio="MORE"))
    monkeypatch.setattr(plan, "MAX_NUMBERS_OF_MEMBER", 42)
    desk.submit("block", block(first, price=1))  # A member that is over a limit can still change its orders.
    desk.submit("block", block(portfolio="TM002-T01"), user=B)
    assert desk.faults("block", block(portfolio="TM002-T01"), user=B) == too_much

    desk.submit("linear", curve(), curve(period=2))  # Each has ten points.
    assert desk.faults("linear", curve("0;1;20;1", portfolio="MORE")) == too_much
    desk.submit("linear", curve(), curve("0;1;20;1", portfolio="MORE"), query="replace=true")
