"""The cash-limits routes and the limit reset."""

from datetime import UTC, datetime

import pytest

from journal.models import AuditEntry
from risk.models import LimitReset
from tests.support.rig import OPERATOR, A, B

MIDNIGHT = datetime(2027, 1, 12, 23, tzinfo=UTC)


def create(rig, amount, **more):
    return rig.request(
        OPERATOR, "POST", "cash-limits/", {"member": "TM001", "currency": "EUR", "amount": amount} | more
    )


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
    assert rig.cash(A)["initial"] == "1000000.00"

    rig.move_to(MIDNIGHT)
    assert rig.request(OPERATOR, "PATCH", path, {"amount": 7})["activation"] == "IMDT"
    assert rig.cash(A)["initial"] == "7.00"


@pytest.mark.parametrize("method", ["POST", "PATCH", "DELETE"])
def test_a_change_that_would_breach_needs_confirming(rig, method):
    rig.buy(A, 2, 50)
    path = "cash-limits/" if method == "POST" else f"cash-limits/{rig.limit_id(A)}/"
    body = {"member": "TM001", "currency": "EUR", "amount": "99.99"}
    before = rig.results(A, "cash-limits/"), rig.cash(A), rig.seq

    refused = rig.request(OPERATOR, method, path, body)

    assert (refused.status, refused.error["key"]) == (409, "cash_limit_would_be_breached")
    assert (rig.results(A, "cash-limits/"), rig.cash(A), rig.seq) == before
    confirmed = rig.request(OPERATOR, method, path + "?confirm=true" * (method == "DELETE"), body | {"confirm": True})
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
