"""The cash-limits routes and the limit reset."""

from datetime import date, datetime

import pytest

from base.errors import Refusal
from base.wire import Amount
from journal.models import AuditEntry
from risk.actions.limit_changes import LimitChanges, Terms
from risk.models import LimitReset
from tests.risk.support import MIDNIGHT, create, sent_to
from tests.support.rig import OPERATOR, A, B


def test_the_lowest_limit_applies_at_once_and_consumption_stays(rig):
    rig.buy(A, 2, 50)

    limit = create(rig, 800)

    assert limit.status == 201
    assert limit.body == {
        "id": limit["id"],
        "member": "TM001",
        "currency": "EUR",
        "amount": "800.00",
        "valid_from": "2027-01-12",
        "valid_to": None,
        "activation": "IMDT",
        "kind": "internal",
        "revision": 1,
        "external_id": None,
        "is_waiting": False,
        "in_force": None,
    }
    assert rig.cash(A)["current"] == "700.00"
    rig.request(OPERATOR, "DELETE", f"cash-limits/{limit['id']}/")
    assert rig.cash(A)["current"] == "999900.00"


def test_a_deferred_change_is_invisible_until_the_reset_also_to_a_later_immediate_one(rig):
    rig.request(OPERATOR, "PATCH", f"cash-limits/{rig.limit_id(A)}/", {"amount": 500, "activation": "DLYD"})
    create(rig, 600, activation="DLYD")
    create(rig, 2_000_000)
    assert rig.cash(A)["initial"] == "1000000.00"

    rig.move_to(MIDNIGHT)

    assert rig.cash(A)["initial"] == "500.00"


def test_a_change_that_names_no_activation_does_not_bring_a_deferred_one_forward(rig):
    path = f"cash-limits/{rig.limit_id(A)}/"
    rig.request(OPERATOR, "PATCH", path, {"amount": 5_000_000, "activation": "DLYD"})

    assert rig.request(OPERATOR, "PATCH", path, {"valid_to": "2028-01-01"})["activation"] == "DLYD"
    assert rig.get(A, path)["in_force"] == {"amount": "1000000.00", "valid_from": "2027-01-12", "valid_to": None}
    assert rig.cash(A)["initial"] == "1000000.00"

    rig.move_to(MIDNIGHT)
    assert rig.request(OPERATOR, "PATCH", path, {"amount": 7})["activation"] == "IMDT"
    assert rig.cash(A)["initial"] == "7.00"


@pytest.mark.parametrize("method", ["POST", "PATCH", "DELETE"])
def test_a_change_that_would_breach_needs_confirming(rig, method):
    rig.buy(A, 2, 50)
    path = "cash-limits/" if method == "POST" else f"cash-limits/{rig.limit_id(A)}/"
    body = {} if method == "DELETE" else {"member": "TM001", "currency": "EUR", "amount": "99.99"}
    before = rig.results(A, "cash-limits/"), rig.cash(A), rig.seq

    refused = rig.request(OPERATOR, method, path, body)

    assert (refused.status, refused.error["key"]) == (409, "cash_limit_would_be_breached")
    assert (rig.results(A, "cash-limits/"), rig.cash(A), rig.seq) == before
    again = (f"{path}?confirm=true", None) if method == "DELETE" else (path, body | {"confirm": True})
    confirmed = rig.request(OPERATOR, method, *again)
    assert confirmed.status in (200, 201)
    assert rig.results(A, "orders/")[0]["state"] == "HIBE"


def test_invalid_limits_are_refused_by_field(rig):
    for fields, status, field in [
        ({"amount": "-0.01"}, 422, "amount"),
        ({"amount": "0.001"}, 422, "amount"),
        ({"amount": "1000000000000.01"}, 422, "amount"),
        ({"amount": "NaN"}, 400, "amount"),
        ({"currency": "USD"}, 422, "currency"),
        ({"member": "TM009"}, 404, "member"),
        ({"valid_from": "2027-01-11"}, 422, "valid_from"),
        ({"valid_from": "2027-02-02", "valid_to": "2027-02-01"}, 422, "valid_to"),
        ({"valid_to": "2027-02-30"}, 400, "valid_to"),
        ({"kind": "external"}, 400, "kind"),
    ]:
        answer = create(rig, **{"amount": 1} | fields)
        assert (answer.status, answer.error["field"]) == (status, field), fields
    assert rig.request(OPERATOR, "PATCH", f"cash-limits/{rig.limit_id(A)}/", {"member": "TM002"}).status == 400
    assert len(rig.results(OPERATOR, "cash-limits/?member=TM001")) == 2


def test_a_member_has_at_most_twenty_internal_limits_and_expired_ones_do_not_count(rig):
    assert [create(rig, 5, valid_to="2027-01-12").status for _ in range(19)] == [201] * 18 + [422]

    rig.move_to(MIDNIGHT)

    assert rig.cash(A)["initial"] == "1000000.00"
    assert create(rig, 5).status == 201


def test_the_reset_at_berlins_midnight_forgets_trades_and_keeps_orders(rig):
    rig.sell(B, 4, 50)
    rig.buy(A, 10, 50)
    rig.move_to(MIDNIGHT.replace(hour=22, minute=59, second=59))
    assert rig.cash(A)["consumption"] == "500.00"

    rig.move_to(MIDNIGHT)

    assert (rig.cash(A)["consumption"], rig.cash(B)["consumption"]) == ("300.00", "0.00")


def test_a_reset_to_a_lower_limit_hibernates(rig):
    rig.buy(A, 10, 50)
    create(rig, 499, valid_from="2027-01-13")

    rig.move_to(MIDNIGHT)

    assert (rig.results(A, "orders/")[0]["state"], rig.cash(A)["current"]) == ("HIBE", "499.00")


def test_an_order_after_midnight_meets_the_new_limit_with_no_timer(rig):
    create(rig, 10, valid_from="2027-01-13")
    rig.clock.at = MIDNIGHT

    assert rig.buy(A, 1, 50).refusal == (422, 12105)


def test_missed_resets_run_once(rig):
    rig.pass_time(days=3)
    rig.twin().journal.run_due()
    rig.pass_time(seconds=1)

    assert [str(day) for day in LimitReset.objects.order_by("id").values_list("day", flat=True)] == [
        "2027-01-12",
        "2027-01-15",
    ]


def test_a_change_is_audited_with_its_actor_and_both_values(rig):
    rig.set_limit(A, 7)

    entry = AuditEntry.objects.get(action="cash_limit.changed")
    assert (entry.actor, entry.subject, entry.old["amount"], entry.new["amount"]) == (
        OPERATOR,
        "TM001",
        "1000000.00",
        "7.00",
    )


def external(turn, *, actor, amounts, valid_to=None):
    changes = LimitChanges.in_turn(turn, ["TM001"])
    terms = [Terms(Amount(amount), date(2027, 1, 1), valid_to) for amount in amounts]
    limits = [changes.create("TM001", "EUR", each, external_id=f"E{each.amount}") for each in terms]
    changes.commit(turn, actor=actor, confirm=True)
    return [limit.id for limit in limits]


@pytest.mark.parametrize(
    ("action", "activation", "at_once"),
    [
        ("create", "IMDT", True),
        ("create", "DLYD", False),
        ("modify", "IMDT", True),
        ("modify", "DLYD", False),
        ("delete", "IMDT", True),
        ("delete", "DLYD", True),
    ],
)
def test_the_internal_rows_of_dfs170_3_2_5(rig, action, activation, at_once):
    rig.buy(A, 2, 50)
    path = f"cash-limits/{rig.limit_id(A)}/"
    if action == "delete":
        rig.act(external, amounts=[700])
        rig.operate("PATCH", path, {"amount": 5_000, "activation": activation} if activation == "DLYD" else {})
        rig.operate("DELETE", path)
    elif action == "modify":
        rig.operate("PATCH", path, {"amount": 700, "activation": activation})
    else:
        create(rig, 700, activation=activation)

    assert rig.cash(A)["current"] == ("600.00" if at_once else "999900.00")
    rig.move_to(MIDNIGHT)
    assert (rig.cash(A)["initial"], rig.cash(A)["current"]) == ("700.00", "600.00")


def test_the_external_rows_of_dfs170_3_2_5_all_apply_at_once(rig):
    def change(turn, *, actor, amount):
        changes = LimitChanges.in_turn(turn, ["TM001"])
        old = changes.of_member["TM001"][limit]
        changes.change(old, Terms(Amount(amount), old.valid_from, None)) if amount else changes.delete(old)
        changes.commit(turn, actor=actor, confirm=True)

    rig.operate("DELETE", f"cash-limits/{rig.limit_id(A)}/")
    (limit,) = rig.act(external, amounts=[700])
    assert rig.cash(A)["current"] == "700.00"
    for method, body in (("PATCH", {"amount": 1}), ("DELETE", None)):
        assert rig.refused(method, f"cash-limits/{limit}/", body) == (90023, None)
    rig.act(change, amount=800)
    assert rig.cash(A)["current"] == "800.00"
    rig.act(change, amount=None)
    assert rig.cash(A)["current"] == "0.00"


def test_the_fifty_limits_of_dfs170_3_2_3_are_split_as_configured(rig):
    rig.act(external, amounts=range(30))
    with pytest.raises(Refusal, match="has 30 external limits, and may have 30"):
        rig.act(external, amounts=[30])

    assert rig.operate("PATCH", "risk-settings/", {"max_internal_limits": 3})["max_external_limits"] == 47
    assert [create(rig, 5).status for _ in range(2)] == [201, 422]
    rig.act(external, amounts=range(30, 47))
    rig.operate("PATCH", "risk-settings/", {"max_internal_limits": 20})
    assert "has 50 cash limits, and may have 50" in create(rig, 5).error["message"]


def test_a_list_says_which_limits_apply(rig):
    rig.act(external, amounts=[1])
    for amount, more in ((9, {}), (9, {}), (2, {"activation": "DLYD"}), (3, {"valid_from": "2027-01-13"})):
        create(rig, amount, **more)

    standings = [limit["standing"] for limit in rig.results(A, "cash-limits/?currency=EUR")]

    assert standings == ["overridden", "overridden", "applies", "applies", "waiting", "future"]


def test_the_timeline_goes_through_the_five_steps_of_dfs170_3_2_6(rig):
    rig.operate("PATCH", f"cash-limits/{rig.limit_id(A)}/", {"amount": 900_000, "valid_to": "2027-01-31"})
    create(rig, 800_000, valid_to="2027-01-20")
    rig.act(external, amounts=[500_000], valid_to=date(2027, 4, 19))
    rig.act(external, amounts=[1_100_000], valid_to=date(2027, 2, 28))

    periods = rig.results(A, "cash-limits/timeline/?currency=EUR")

    assert [(period["starts_at"], period["amount"], period["kind"]) for period in periods] == [
        ("2027-01-12T15:00:00Z", "800000.00", "internal"),
        ("2027-01-20T23:00:00Z", "900000.00", "internal"),
        ("2027-01-31T23:00:00Z", "500000.00", "external"),  # The third and the fourth step.
        ("2027-04-19T22:00:00Z", "0.00", None),
    ]
    assert [period["ends_at"] for period in periods] == [period["starts_at"] for period in periods[1:]] + [None]
    for period in periods[1:]:
        rig.move_to(datetime.fromisoformat(period["starts_at"]))
        assert rig.cash(A)["initial"] == period["amount"]


def test_a_member_is_told_of_each_change_to_its_own_limits_as_dfs170_8_says(rig):
    seq = rig.seq
    limit = create(rig, 5, activation="DLYD", valid_to="2027-01-13")["id"]
    rig.pass_time(days=1)
    rig.pass_time(days=1)
    rig.operate("DELETE", f"cash-limits/{rig.limit_id(A)}/")

    told = [(data["action"], data["id"], data["is_waiting"]) for data in sent_to(rig, A, "cash_limit", after=seq)]

    assert told == [
        ("created", limit, True),
        ("activated", limit, False),
        ("archived", limit, False),
        ("deleted", 1, False),
    ]
    assert [data["initial"] for data in sent_to(rig, A, "cash", after=seq)] == ["5.00", "1000000.00", "0.00"]
    assert [[m["id"] for m in sent_to(rig, user, "message", after=seq)].count(9011) for user in (A, B)] == [2, 0]
    assert sent_to(rig, B, "cash_limit", after=seq) == []
    assert rig.results(A, "cash-limits/?currency=EUR") == []  # DFS170 6


def test_a_member_is_warned_at_the_share_that_it_chose_but_not_over_and_over(rig):
    def cross():
        order = rig.buy(A, 1, 1)
        rig.send(A, "delete", id=order["id"])
        return rig.told(A).count(9012)

    rig.set_limit(A, 1_000)
    assert [rig.request(A, "PUT", "cash/warning/", {"percent": n}).status for n in (0, 101, 80)] == [400, 400, 200]
    assert [rig.get(OPERATOR, f"cash/warning/?member={m}")["percent"] for m in ("TM001", "TM002")] == [80, None]
    rig.buy(A, 1, 799)
    assert 9012 not in rig.told(A)

    assert (cross(), cross()) == (1, 1)
    rig.pass_time(minutes=15)
    assert cross() == 2
    rig.request(A, "PUT", "cash/warning/", {"percent": None})
    rig.pass_time(minutes=15)
    assert (cross(), 9012 in rig.told(B)) == (2, False)
