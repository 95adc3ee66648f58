"""Each of the suite's checks finds the damage that it is there for."""

from collections import Counter
from datetime import date
from decimal import Decimal

import pytest

from tools.faults import checks
from tools.faults.checks import Event, Stored
from tools.faults.kinds import KINDS
from tools.faults.record import NO_ANSWER, NOT_RUN, Answer, Entry, M7Entry, Record
from tools.faults.suite import plan

DAY, NEXT_DAY = date(2027, 1, 12), date(2027, 1, 13)


def stored(orders=(), trades=None, events=(), resets=()):
    return Stored(list(orders), trades or {}, list(events), list(resets))


def bid(seq, *, state="ACTI", number=None):
    order = {"id": number or seq, "side": "BUY", "state": state, "price": "50.00", "quantity": "1.0"}
    return Event(seq, seq, "member:A", "order", order, "nl", seq)


ORDERS = [
    # answers          rows  finding
    ([201],            1,    None),
    ([504, 503, 200],  1,    None),
    ([503],            0,    None),
    ([201],            0,    "is not stored"),
    ([NO_ANSWER, 201], 2,    "is stored 2 times"),
    ([503],            1,    "is stored, but was answered [503]"),
    ([NOT_RUN],        1,    "is stored, but was answered [1012]"),
    ([500],            0,    "was answered [500]"),
]  # fmt: skip


@pytest.mark.parametrize(("statuses", "rows", "finding"), ORDERS)
def test_orders(statuses, rows, finding):
    answers = [Answer(status, {"id": 0, "trades": []}) for status in statuses]
    record = Record([Entry("A", {"client_order_id": "k", "side": "BUY", "price": 50}, answers)])

    found = list(checks.orders(record, stored([("k", number, "BUY", 50) for number in range(rows)])))

    assert [finding in line for line in found] == ([True] if finding else [])


M7_ORDERS = [
    # what the bot was told                        rows  finding
    ({"is_acknowledged": True, "reported_id": 1},  1,    None),
    ({},                                           0,    None),
    ({},                                           1,    None),
    ({"errors": [(90003, "unknown")]},             1,    None),
    ({},                                           2,    "is stored 2 times"),
    ({"is_acknowledged": True},                    0,    "is not stored"),
    ({"is_acknowledged": True, "reported_id": 7},  1,    "was reported as number 7"),
    ({"errors": [(1142, "not done")]},             1,    "is stored, but was answered"),
]  # fmt: skip


@pytest.mark.parametrize(("told", "rows", "finding"), M7_ORDERS)
def test_orders_over_m7s_api(told, rows, finding):
    record = Record(m7_entries=[M7Entry("m", "BUY", 50, **told)])
    kept = Stored([], {}, [], [], [("m", number + 1, "BUY", 50) for number in range(rows)])

    assert [finding in line for line in checks.m7_orders(record, kept)] == ([True] if finding else [])


@pytest.mark.parametrize(("resets", "overspent_at"), [([], [3]), ([(DAY, 1)], [])])
def test_a_limit_that_was_overspent_only_for_a_moment_is_found(resets, overspent_at):
    events = [bid(1, state="IACT"), bid(2), bid(3), bid(4, state="IACT", number=3)]
    history = stored(trades={1: (1, "A", "B", Decimal(50))}, events=events, resets=resets)

    found = list(checks.cash(history, member="A", limit=100))

    assert found == [f"A had used 150 of its limit of 100 at event {seq}." for seq in overspent_at]


@pytest.mark.parametrize(("seen", "findings"), [([1, 2], 0), ([1], 1), ([1, 1, 2], 1), ([2, 1], 1), ([1, 2, 3], 1)])
def test_subscribers(seen, findings):
    log = stored(events=[bid(1), bid(2)])
    record = Record(private={"p": [(n, "order", bid(n).data) for n in seen]}, stream={"s": [(n, str(n)) for n in seen]})

    assert len(list(checks.private_channel(record, log, member="A"))) == findings
    assert len(list(checks.cloud_stream(record, log, subject="nl"))) == findings


def test_a_reset_that_ran_twice_or_never_is_found():
    found = checks.resets(stored(resets=[(DAY, 1), (DAY, 9)]), days=[DAY, NEXT_DAY])

    assert list(found) == ["The reset of 2027-01-12 ran 2 times.", "The reset of 2027-01-13 ran 0 times."]


def test_a_close_without_a_reason_is_found():
    found = checks.closes(Record(closes=[(1012, "The server is stopping."), (1012, "")]))

    assert list(found) == ["A socket was closed with 1012 and the reason ''."]


def test_a_seed_gives_one_plan_with_each_kind_in_its_share():
    planned = plan(1, list(KINDS), 100)

    assert planned == plan(1, list(KINDS), 100) != plan(2, list(KINDS), 100)
    assert Counter(planned) == {kind: share for kind, (_, share) in KINDS.items()}
