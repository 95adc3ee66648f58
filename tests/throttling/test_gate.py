"""The throttler in front of real orders."""

import json
import random
from datetime import UTC, datetime, timedelta

import pytest

from base.clock import to_ms
from base.wire import encode
from members.roles import Role
from reference import kinds
from tests.support.live import Live, eventually
from tests.support.outside import case_file
from tests.support.rig import HOUR, OPERATOR, START, A, B
from tests.throttling.support import ONE, STRICT, at, broadcasts, by_hand, choose, configure, send_basket
from throttling.actions import changes
from throttling.models import StatusChange
from throttling.rule import Rule
from throttling.throttle import Throttle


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

    assert [by_hand(rig, A) for _ in range(21)] == [201] * 20 + [429]
    assert rig.get(A, "throttling/")["short"]["load"] == 0
    at(rig, 1)
    assert by_hand(rig, A) == 201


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

    short = STRICT | {
        "l2": 9,
        "tolerance": 3,
        "status": "WARNING",
        "load": 5,
        "headroom": 0,
        "until": "2027-01-12T15:00:03Z",
    }
    expected = {"member": "TM001", "status": "WARNING", "headroom": 0, "short": short, "long": None}
    expected |= {"until": "2027-01-12T15:00:03Z", "pass_through": False}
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


def test_a_basket_passes_whole_and_the_next_message_is_refused_with_the_load(rig):
    rig.set_rules(A, STRICT)
    for _ in range(3):
        rig.buy(A, 1, 1)

    basket = send_basket(rig, A, 3)

    assert (basket.refusal, basket.throttle_status, basket.headroom) == (None, "RESTRICTED", 0)
    assert "its load is 7 in 10 s, against L1 5" in rig.buy(A, 1, 1).error["message"]


def test_a_restricted_member_is_told_its_load_as_of_its_last_message(rig):
    rig.set_rules(A, STRICT | {"cooldown": 30})
    send_basket(rig, A, 6)

    at(rig, 20)
    assert (rig.get(A, "throttling/")["short"]["load"], rig.exchange.gate.loads(["TM001"])["TM001"].short.load) == (
        6,
        0,
    )
    rig.buy(A, 1, 1)

    assert rig.get(A, "throttling/")["short"]["load"] == 1


def test_the_operators_message_has_every_item_of_the_broadcast(rig):
    rig.set_rules(A, ONE, {"window": 900, "l1": 1, "l2": 9, "tolerance": 60, "cooldown": 0})

    rig.buy(A, 1, 1, correlation_id="{last}")

    assert rig.results(OPERATOR, "messages/")[0]["text"] == (
        "Member TM001 is RESTRICTED since 2027-01-12 16:00:00 CET, until 2027-01-12 16:00:11 CET at the earliest. "
        "Short rule: RESTRICTED until 2027-01-12 16:00:11 CET. Long rule: WARNING until 2027-01-12 16:01:00 CET. "
        "The last message let through was TRADER01's, {last}."
    )


def test_a_flood_fills_no_table(rig):
    rig.set_rules(A, STRICT)
    send_basket(rig, A, 5)
    before = rig.seq

    for second in range(30):
        at(rig, second)
        assert {rig.buy(A, 1, 1).status for _ in range(10)} == {429}

    assert (rig.seq, StatusChange.objects.count()) == (before, 1)


def test_only_an_operator_can_exempt_a_token_and_it_has_the_same_ceiling(live, rig):
    rig.set_rules(A, ONE)
    token = rig.results(OPERATOR, f"users/{A}/tokens/")[0]["id"]
    socket = live.socket(A)
    assert [socket.ask("enter", data=rig.order())["status"] for _ in range(2)] == [201, 429]

    rig.operate("PATCH", f"users/{A}/tokens/{token}/", {"exempt": True})

    assert [socket.ask("enter", data=rig.order())["status"] for _ in range(21)] == [201] * 20 + [429]
    assert rig.get(A, "throttling/")["short"]["load"] == 2


@pytest.mark.parametrize(
    ("member_action", "user_action", "states"),
    [  # Orders of the user, of a colleague in its group, of one in another group, and of another member.
        ("NONE_MBR_ORDERS", "NONE_USER_ORDERS", "ACTI ACTI ACTI ACTI"),
        ("NONE_MBR_ORDERS", "HIBE_USER_ORDERS", "HIBE ACTI ACTI ACTI"),
        ("NONE_MBR_ORDERS", "HIBE_BG_ORDERS", "HIBE HIBE ACTI ACTI"),
        ("HIBE_MBR_ORDERS", "NONE_USER_ORDERS", "HIBE HIBE HIBE ACTI"),
        ("HIBE_MBR_ORDERS", "HIBE_USER_ORDERS", "HIBE HIBE HIBE ACTI"),
    ],
)
def test_a_restriction_hibernates_what_was_asked_for_and_that_adds_no_load(rig, member_action, user_action, states):
    rig.create(kinds.GROUPS, code="G2", name="G2", member="TM001", products=[HOUR], areas=["NL"])
    near, far = rig.add_user("NEAR", Role.TRADER, "TM001"), rig.add_user("FAR", Role.TRADER, "TM001", ["G2"])
    rig.set_rules(A, STRICT | {"l1": 3, "l2": 3})
    choose(rig, A, member_action=member_action, user_action=user_action)

    for user in (A, near, far, B):
        rig.buy(user, 1, 1)

    orders = rig.results(OPERATOR, "orders/")
    assert [order["state"] for order in orders] == states.split()
    assert {order["last_action"] for order in orders if order["state"] == "HIBE"} <= {"UHIB"}
    assert rig.get(A, "throttling/")["short"]["load"] == 3


def test_with_the_member_action_nothing_trades_after_a_refused_cancel(rig):
    rig.set_rules(A, STRICT | {"l1": 1, "tolerance": 2})
    choose(rig, A, member_action="HIBE_MBR_ORDERS")
    rig.sell(A, 1, 50)
    assert rig.states() == ["ACTI"], "a warning hibernates nothing"

    at(rig, 2)

    assert rig.send(A, "delete", id=1).status == 429
    assert rig.buy(B, 1, 50).fills == []


def test_pass_through_counts_refuses_and_suspends_nothing_and_ends_at_zero(rig):
    rig.set_rules(A, STRICT)
    configure(rig, suspension_threshold=7)
    send_basket(rig, A, 5)

    configure(rig, pass_through=True)
    assert [rig.buy(A, 1, 1).status for _ in range(10)] + [by_hand(rig, A) for _ in range(21)] == [201] * 31
    assert rig.get(A, "throttling/")["pass_through"]
    configure(rig, pass_through=False)

    assert [rig.buy(A, 1, 1).status for _ in range(6)] == [201] * 5 + [429]
    assert [change["status"] for change in broadcasts(rig)] == ["RESTRICTED", "NO_RESTRICTION", "RESTRICTED"]


def test_the_recent_load_is_kept_by_the_second_for_an_hour(rig):
    for second, omts in ((0, 2), (0.5, 1), (10, 4), (3_605, 1)):
        at(rig, second)
        send_basket(rig, A, omts)
        by_hand(rig, A)

    assert [(ms - to_ms(START), omts) for ms, omts in rig.exchange.gate.recent_load("TM001")] == [
        (10_000, 4),
        (3_605_000, 1),
    ]


def test_the_gate_decides_as_the_rules_do_one_message_at_a_time(rig):
    chance, alone, now = random.Random(9), Throttle(), 0
    rules = {
        "short": STRICT | {"window": 2, "l1": 12, "l2": 16, "tolerance": 1},
        "long": STRICT | {"bucket": 5, "l1": 40, "l2": 45, "cooldown": 0},
    }
    rig.set_rules(A, **rules)
    alone.set_rules(to_ms(START), {name: Rule(**rule) for name, rule in rules.items()})

    for _ in range(600):
        at(rig, now := now + chance.choice((0, 0, 0.05, 0.3, 2)))
        basket = send_basket(rig, A, omts := chance.randint(1, 3))
        passes = alone.arrive(rig.clock.now_ms(), omts)
        assert (basket.refusal is None, basket.throttle_status, basket.headroom) == (
            passes,
            alone.status.name,
            alone.headroom,
        )

    assert [change["status"] for change in broadcasts(rig)] == [change.status.name for change in alone.changes]
    assert {change.status.name for change in alone.changes} == {"NO_RESTRICTION", "WARNING", "RESTRICTED"}


def test_an_operators_socket_gets_each_notice_once(live, rig):
    rig.set_rules(A, ONE)
    socket = live.socket(OPERATOR)
    socket.ask("subscribe", channel="private")

    rig.buy(A, 1, 1)
    eventually(lambda: broadcasts(rig))
    rig.operate("POST", "messages/", {"text": "Last"})

    assert [socket.next("message")["data"]["id"] for _ in range(2)] == [9002, 88]


def test_after_the_clock_steps_back_an_hour_the_window_still_slides(rig):
    rig.set_rules(A, STRICT)
    at(rig, 3_600)
    assert not send_basket(rig, A, 4).refusal

    for second in range(0, 50, 10):
        at(rig, second)
        assert rig.exchange.gate.status("TM001").status == "NO_RESTRICTION"
        assert not send_basket(rig, A, 4 if second else 0).refusal


def test_a_restriction_is_served_once_and_in_full_when_the_clock_steps_back(rig):
    rig.set_rules(A, STRICT)
    at(rig, 3_600)
    send_basket(rig, A, 5)

    for second, status in ((0, "RESTRICTED"), (10, "RESTRICTED"), (11, "NO_RESTRICTION")):
        at(rig, second)
        assert rig.exchange.gate.status("TM001").status == status


@pytest.mark.logs_errors
def test_a_status_change_whose_actions_fail_leaves_no_row_without_its_events(rig, monkeypatch):
    rig.set_rules(A, ONE)
    monkeypatch.setattr(changes, "apply_actions", lambda turn, member: 1 / 0)

    assert rig.buy(A, 1, 50).status == 201

    assert (broadcasts(rig), StatusChange.objects.count()) == ([], 0)
