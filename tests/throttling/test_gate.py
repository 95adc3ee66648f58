"""The throttler in front of real orders."""

import json
from datetime import UTC, datetime, timedelta

import pytest

from base.wire import encode
from members.roles import Role
from tests.support.live import Live
from tests.support.outside import case_file
from tests.support.rig import OPERATOR, START, A, B
from throttling.models import StatusChange

STRICT = {"window": 10, "bucket": 1, "l1": 5, "l2": 5, "tolerance": 0, "cooldown": 1}


def at(rig, seconds):
    rig.move_to(START + timedelta(seconds=seconds))


def broadcasts(rig):
    return [data for _, data in rig.events(type="throttling", audience="member:TM001")]


def instant(text):
    return text and datetime.fromisoformat(text)


@pytest.mark.parametrize("start", [datetime(2021, 9, 30, 16, tzinfo=UTC)])
@pytest.mark.parametrize("number", range(13))
def test_the_examples_of_dfs230(rig, number):
    lines = case_file("throttling.jsonl").read_text().splitlines()
    assert len(lines) == 13
    case = json.loads(lines[number])
    rig.set_rules(A, **{"short" if case["rule"]["bucket"] == 1 else "long": case["rule"]})
    expected = [(instant(c["at"]), c["status"], instant(c["until"])) for c in case["changes"]]

    for arrival in case["arrivals"]:
        rig.move_to(instant(arrival["at"]))
        is_restricted = [status for when, status, _ in expected if when < rig.clock.at][-1:] == ["RESTRICTED"]
        assert (arrival["omts"], rig.buy(A, 1, 1).status) == (1, 429 if is_restricted else 201)
    rig.move_to(expected[-1][0] - timedelta(milliseconds=1))
    assert len(broadcasts(rig)) == len(expected) - 1
    rig.move_to(expected[-1][0])

    assert [(instant(c["at"]), c["status"], instant(c["until"])) for c in broadcasts(rig)] == expected


def test_the_window_slides_and_each_member_has_its_own(rig):
    for user in (A, B):
        rig.set_rules(user, STRICT)
    at(rig, 9)
    assert [rig.buy(A, 1, 1).status for _ in range(5)] == [201] * 5

    at(rig, 10.5)
    ticket = rig.exchange.gateway.call(rig.caller(A), "enter", encode(rig.order()))
    assert (ticket.status, ticket.refusal.reason.code, ticket.refusal.headers) == (429, 14002, {"Retry-After": "10"})
    assert "Retry at 2027-01-12 16:00:20 CET" in ticket.refusal.message
    assert rig.buy(B, 1, 1).status == 201

    at(rig, 20)
    assert rig.buy(A, 1, 1).status == 201


def test_a_members_users_share_its_load_also_at_one_instant(rig):
    colleague = rig.add_user("COLLEAGUE", Role.TRADER, "TM001")
    rig.set_rules(A, STRICT)

    assert [rig.buy(user, 1, 1).status for user in [A, colleague] * 4] == [201] * 5 + [429] * 3


def test_a_refused_cancel_says_that_the_order_may_still_trade_and_it_does(rig):
    rig.set_rules(A, STRICT | {"l1": 1, "l2": 1})
    rig.sell(A, 1, 50)

    assert "may still trade" in rig.send(A, "delete", id=1).error["message"]
    assert rig.buy(B, 1, 50).fills == [("1.0", "50.00")]


def test_a_refusal_does_not_touch_the_database(rig, django_assert_num_queries):
    rig.set_rules(A, STRICT | {"l1": 1, "l2": 1})
    rig.buy(A, 1, 1)

    with django_assert_num_queries(0):
        assert {rig.buy(A, 1, 1).status for _ in range(50)} == {429}


def test_what_counts_as_load(rig):
    def load():
        return rig.get(A, "throttling/")["short"]["load"]

    rig.exchange.gateway.call(rig.caller(A), "enter", b"{")
    rig.send(A, "enter", side="BUY")
    rig.buy(A, 1, [])
    assert load() == 0

    rig.buy(A, 1, "0.001")
    rig.buy(A, 1, 1, client_order_id="k")
    rig.buy(A, 1, 1, client_order_id="k")
    rig.buy(A, 1, 1)
    rig.send(A, "all", action="delete")
    assert load() == 5


def test_entry_by_hand_is_exempt_up_to_a_ceiling(rig):
    rig.set_rules(A, STRICT)

    def by_hand():
        return rig.exchange.gateway.call(rig.caller(A), "enter", encode(rig.order()), by_hand=True).status

    assert [by_hand() for _ in range(21)] == [201] * 20 + [429]
    assert rig.get(A, "throttling/")["short"]["load"] == 0
    at(rig, 1)
    assert by_hand() == 201


def test_a_change_is_stored_once_and_told_to_the_member_and_the_operators(rig):
    rig.set_rules(A, STRICT | {"l1": 2, "l2": 3, "tolerance": 5})

    for number in range(4):
        rig.buy(A, 1, 1, correlation_id=f"c{number}")

    assert broadcasts(rig)[1] == {
        "member": "TM001",
        "at": "2027-01-12T15:00:00Z",
        "status": "RESTRICTED",
        "until": "2027-01-12T15:00:11Z",
        "user": A,
        "correlation_id": "c2",
        "short": {"status": "RESTRICTED", "until": "2027-01-12T15:00:11Z"},
        "long": None,
    }
    assert list(StatusChange.objects.order_by("id").values_list("status", flat=True)) == ["WARNING", "RESTRICTED"]
    for user, count in ((A, 2), (OPERATOR, 2), (B, 0), ("VENDOR01", 0)):
        assert sum(message["key"].startswith("throttling") for message in rig.results(user, "messages/")) == count


def test_the_status_route(rig):
    rig.set_rules(A, STRICT | {"l2": 9, "tolerance": 3})
    for _ in range(5):
        rig.buy(A, 1, 1)

    short = STRICT | {"l2": 9, "tolerance": 3, "status": "WARNING", "load": 5, "until": "2027-01-12T15:00:03Z"}
    expected = {"member": "TM001", "status": "WARNING", "headroom": 0, "short": short, "long": None}
    assert rig.get(A, "throttling/") == rig.get(OPERATOR, "throttling/?member=TM001") == expected


def test_rules_get_the_default_buckets_and_an_invalid_one_changes_nothing(rig):
    path, rule = "members/TM001/throttling/", {"window": 1_800, "l1": 1, "l2": 2, "tolerance": 0, "cooldown": 900}
    stored = rig.request(OPERATOR, "PUT", path, {"short": rule, "long": rule})
    assert stored.body == {"short": rule | {"bucket": 1}, "long": rule | {"bucket": 900}}

    refused = rig.request(OPERATOR, "PUT", path, {"short": None, "long": rule | {"window": 1_000}})

    assert (refused.status, refused.error["field"], rig.get(OPERATOR, path)) == (400, "long.window", stored.body)


def test_a_restart_starts_from_zero_and_says_so_once(transactional_db, rig):
    rig.set_rules(A, STRICT | {"l1": 1, "l2": 1})
    rig.buy(A, 1, 1)

    for _ in range(2):
        rig.restart()
        Live(rig).close()

    assert [change["status"] for change in broadcasts(rig)] == ["RESTRICTED", "NO_RESTRICTION"]
    rig.restart()
    assert rig.buy(A, 1, 1).status == 201
