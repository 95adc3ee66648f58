"""A member waits in proportion to the work that it has caused."""

import pytest

from base.wire import encode
from journal import sequencer, waits
from journal.job import Lane
from tests.members.connections.support import USER, connect, disconnect, log_in
from tests.support.rig import OPERATOR, A, B, C
from tests.trading.support import iceberg, stop, trade
from trading.gateway.gateway import PendingCommand

MUST_WAIT = 429, 90009


class RealTime:
    seconds = 1_000.0

    def time(self):
        return self.seconds

    monotonic = time


def stop_real_time(monkeypatch):
    still = RealTime()
    for module in (sequencer, waits):
        monkeypatch.setattr(module, "time", still)
        monkeypatch.setattr(module, "real_seconds", still.time)
    return still


@pytest.fixture
def real_time(monkeypatch):
    """Real time stands still, and a member waits for a second for every 10 orders past its first 20."""
    still = stop_real_time(monkeypatch)
    monkeypatch.setattr(waits, "FREE_WORK", 10)
    monkeypatch.setattr(waits, "WORK_PER_SECOND", 10)
    return still


def submit(rig, user, op, lane=None, **fields):
    command = PendingCommand(rig.caller(user), lambda: None, lane)
    rig.exchange.gateway.submit(command, op, encode(fields))
    rig.exchange.sequencer.drain()
    return command


def cause_wait(rig, seconds):
    """A deletes so many orders of its own that it must wait. Its order 1 stays."""
    rig.lift_rules(A)
    rig.sell(A, 1, 900)
    rig.send(A, "basket", execution="NONE", items=[rig.order()] * (20 + 10 * seconds))
    assert rig.send(A, "all", action="delete", side="BUY").status == 200


def pass_real_time(rig, real_time, seconds):
    real_time.seconds += seconds
    rig.exchange.sequencer.drain()


def refusal_of(command):
    return command.status, command.refusal.reason.code


def test_a_member_waits_in_proportion_to_its_work_and_nobody_else_does(real_time, rig):
    cause_wait(rig, 3)

    own = [submit(rig, A, "enter", **rig.order()), submit(rig, A, "modify", id=1, price="901")]
    others = [submit(rig, B, "enter", **rig.order()), submit(rig, OPERATOR, "enter", **rig.order(on_behalf_of=A))]
    pass_real_time(rig, real_time, 2.9)
    assert [command.status for command in own + others] == [0, 0, 201, 201]

    pass_real_time(rig, real_time, 0.6)
    assert [command.status for command in own] == [201, 200]


def test_a_member_waits_once_it_has_caused_more_work_than_is_free(rig):
    rig.sell(B, 50, 50, **iceberg("0.1"))
    items = [rig.order(quantity=50, restriction="FOK"), rig.order(restriction="FOK")]

    with pytest.MonkeyPatch.context() as patch:
        stop_real_time(patch)
        # Each basket makes 500 trades and undoes them, which is work of about 1,500.
        statuses = [submit(rig, A, "basket", execution="LNKD", items=items).status for _ in range(5)]

    assert statuses == [422] * 4 + [0]


def test_orders_that_make_a_few_trades_each_never_wait(real_time, rig):
    rig.sell(B, 300, 50, **iceberg("1"))

    assert {submit(rig, A, "enter", **rig.order(quantity=3)).status for _ in range(50)} == {201}


def test_work_that_was_undone_counts_in_every_process(real_time, rig):
    rig.sell(B, 15, 50, **iceberg("1"))
    items, seq = [rig.order(quantity=15, restriction="FOK"), rig.order(restriction="FOK")], rig.seq

    assert (submit(rig, A, "basket", execution="LNKD", items=items).status, rig.seq) == (422, seq)

    other = rig.twin()
    command = submit(other, A, "enter", **rig.order())
    assert command.status == 0
    pass_real_time(other, real_time, 5)
    assert command.status == 201


def test_a_mass_activation_that_is_refused_counts_the_orders_that_it_checked(real_time, rig):
    rig.send(A, "basket", execution="NONE", items=[rig.order(state="HIBE")] * 40)
    rig.buy(A, 1, 50, state="HIBE", **stop("40"))
    trade(rig, B, C, 1, 45)

    assert [submit(rig, A, "all", action="activate").status for _ in range(2)] == [422, 0]


def test_a_command_that_would_wait_too_long_is_refused_at_once_and_breaks_no_lane(real_time, rig):
    cause_wait(rig, 7)
    lane = Lane()

    command = submit(rig, A, "enter", lane, **rig.order())

    assert (refusal_of(command), command.refusal.retry_after) == (MUST_WAIT, 8)  # It also looked through its orders.
    real_time.seconds += 8
    assert submit(rig, A, "enter", lane, **rig.order()).status == 201


def test_a_wait_has_a_ceiling_and_ends_when_the_clock_is_set_back(real_time, rig, monkeypatch):
    monkeypatch.setattr(waits, "MAX_WAIT_SECONDS", 6)
    cause_wait(rig, 8)
    assert submit(rig, A, "enter", **rig.order()).refusal.retry_after == 6

    real_time.seconds -= 600

    assert submit(rig, A, "enter", **rig.order()).status == 201


@pytest.mark.parametrize(
    ("op", "fields"),
    [
        ("delete", {"id": 1}),
        ("hibernate", {"id": 1}),
        ("all", {"action": "delete"}),
        ("all", {"action": "hibernate"}),
        ("basket", {"execution": "VALID", "items": [{"action": "hibernate", "id": 1}, {"action": "delete", "id": 1}]}),
    ],
)
def test_a_deletion_never_waits_and_no_earlier_command_runs_after_it(real_time, rig, op, fields):
    cause_wait(rig, 3)
    entry = submit(rig, A, "enter", **rig.order())

    assert submit(rig, A, op, **fields).status == 200

    pass_real_time(rig, real_time, 5)
    assert (refusal_of(entry), rig.book()) == (MUST_WAIT, [[], []])


@pytest.mark.parametrize(("user", "scope"), [(A, {}), (OPERATOR, {"member": "TM001"}), (OPERATOR, {"on_behalf_of": A})])
def test_a_deletion_through_another_process_covers_the_commands_that_wait_here(real_time, rig, user, scope):
    cause_wait(rig, 3)
    earlier = submit(rig, A, "enter", **rig.order())
    real_time.seconds += 0.1
    assert submit(rig.twin(), user, "all", action="delete", **scope).status == 200
    real_time.seconds += 0.1
    later = submit(rig, A, "enter", **rig.order())

    pass_real_time(rig, real_time, 4)

    assert (refusal_of(earlier), later.status) == (MUST_WAIT, 201)


def test_the_work_of_a_stop_is_its_owners_unless_the_command_that_triggered_it_is_undone(real_time, rig):
    rig.sell(B, 16, 50, **iceberg("1"))
    rig.buy(C, 15, 50, **stop("50"))
    undone = [rig.order(restriction="FOK"), rig.order(price=1, restriction="FOK")]

    def are_held(*users):
        return [submit(rig, user, "enter", **rig.order(price=1)).status == 0 for user in users]

    assert submit(rig, A, "basket", execution="LNKD", items=undone).status == 422
    assert are_held(A, C) == [True, False]
    pass_real_time(rig, real_time, 10)
    assert submit(rig, A, "enter", **rig.order()).status == 201
    assert are_held(A, C) == [False, True]


def test_a_basket_cannot_pass_the_wait_by_deleting_too(real_time, rig):
    cause_wait(rig, 3)

    assert submit(rig, A, "basket", execution="NONE", items=[{"action": "delete", "id": 1}, rig.order()]).status == 0


def test_a_disconnect_action_covers_the_commands_that_wait(real_time, rig):
    cause_wait(rig, 3)
    connect(rig, A, USER, "socket")
    entry = submit(rig, A, "enter", **rig.order())

    disconnect(rig, A, "socket")

    pass_real_time(rig, real_time, 5)
    assert (refusal_of(entry), rig.book()) == (MUST_WAIT, [[], []])


def test_only_so_many_commands_wait(real_time, rig, monkeypatch):
    monkeypatch.setattr(waits, "MAX_HELD_PER_MEMBER", 2)
    cause_wait(rig, 3)

    commands = [submit(rig, A, "enter", **rig.order()) for _ in range(4)]

    assert [command.status for command in commands] == [429, 429, 429, 0]


def test_a_socket_outlasts_its_members_wait_and_keeps_its_order(real_time, live, rig):
    cause_wait(rig, 3)
    socket = log_in(live.socket(A), USER)

    socket.send("enter", ref=1, data=rig.order())
    socket.send("delete", ref=2, data={"id": 1})
    socket.send("enter", ref=3, data=rig.order())
    replies = [socket.next("reply"), socket.next("reply")]
    real_time.seconds += 4
    rig.buy(B, 1, 1)  # This wakes the sequencer, which does not know that the test has moved real time.
    replies.append(socket.next("reply"))

    assert [(reply["ref"], reply["status"]) for reply in replies] == [(1, 429), (2, 200), (3, 201)]
    assert replies[0]["throttling"]["retry_after"] == 4
