from urllib.parse import urlencode

import pytest

from tests.risk.support import sent_to
from tests.support.rig import HOUR, OPERATOR, QUARTER, A, B


def limit(rig, product=HOUR, **fields):
    return f"volume-limits/{rig.operate('POST', 'volume-limits/', {'product': product} | fields)['id']}/"


@pytest.mark.parametrize(
    ("member", "cap", "code", "needed", "free"),
    [
        (None, {"max_quantity": 40}, 12208, "40.1", "40.0"),
        ("TM001", {"max_quantity": 40}, 12209, "40.1", "40.0"),
        ("TM001", {"max_amount": 500}, 12210, "501.25", "500.00"),
        (None, {"max_amount": 500}, 12211, "501.25", "500.00"),
        (None, {"max_position": 10}, 12106, "10.025", "10.0"),
        ("TM001", {"max_position": 10}, 12106, "10.025", "10.0"),
    ],
)
def test_each_limit_has_its_code_and_its_figures(rig, member, cap, code, needed, free):
    limit(rig, QUARTER, member=member, **cap)
    quarter = rig.contract("2027-01-13 12:00-12:15", QUARTER)

    error = rig.buy(A, "40.1", -50, contract=quarter).error

    assert (error["code"], error["needed"], error["free"]) == (code, needed, free)
    assert rig.buy(A, 40, -50, contract=quarter).status == rig.buy(A, 100, 50).status == 201
    assert rig.buy(B, "40.1", -50, contract=quarter).status == (201 if member else 422)


def test_a_lowered_limit_keeps_the_orders_and_lets_them_shrink(rig):
    rig.buy(A, 50, 50)
    path = limit(rig, max_quantity=10, max_amount=100, max_position=10)

    assert [rig.send(A, "modify", id=1, **change).status for change in ({"quantity": 40}, {"price": 49})] == [200, 200]
    assert [rig.send(A, "modify", id=1, **change).refusal[1] for change in ({"quantity": 41}, {"price": 50})] == [
        12208,
        12211,
    ]
    rig.send(A, "hibernate", id=1)
    assert rig.send(A, "activate", id=1).refusal == rig.buy(A, 11, 1, state="HIBE").refusal == (422, 12208)
    rig.operate("PATCH", path, {"max_quantity": None, "max_amount": None})
    assert rig.send(A, "activate", id=1).refusal == (422, 12106)
    rig.operate("DELETE", path)
    assert rig.send(A, "activate", id=1).status == 200


def test_the_commodity_limit_counts_the_undelivered_position_and_one_sides_orders(rig):
    def free(process, side):
        return process.send(A, "enter", **rig.order(side, 999, 50)).error["free"]

    other = rig.twin()
    limit(rig, max_position=100)
    limit(rig, member="TM001", max_position=30)
    assert free(other, "BUY") == "30.0"
    soon = rig.contract("2027-01-12 17:00-18:00")
    rig.sell(B, 20, 50, contract=soon)
    rig.buy(A, 20, 50, contract=soon)
    rig.buy(A, 4, 10)
    rig.buy(A, 9, 10, state="HIBE")
    rig.sell(A, 7, 90)

    rig.pass_time(hours=2, seconds=-1)
    for process in (rig, other, rig.twin()):
        assert (free(process, "BUY"), free(process, "SELL")) == ("6.0", "43.0")
    assert rig.get(A, f"cash/what-if/?{urlencode(rig.order('SELL'))}")["max_quantity"] == "43.0"
    rig.pass_time(seconds=1)
    assert (free(other, "BUY"), free(other, "SELL")) == ("26.0", "23.0")


def test_a_bad_limit_names_its_field(rig):
    path = limit(rig, member="TM001", max_amount=9_999 * 999)
    for fields, expected in [
        ({"member": "TM001", "max_quantity": 1}, (12689, "member")),
        ({"member": "TM009", "max_quantity": 1}, (2024, "member")),
        ({"product": "Coal", "max_quantity": 1}, (2021, "product")),
        ({"max_amount": "-0.01"}, (12212, "max_amount")),
        ({"max_amount": "9989001.01"}, (12213, "max_amount")),
        ({"product": QUARTER, "max_amount": "2497250.26"}, (12213, "max_amount")),
        ({"max_amount": "0.001"}, (102, "max_amount")),
        ({"max_quantity": "999.1"}, (102, "max_quantity")),
        ({"max_position": -1}, (102, "max_position")),
        ({}, (102, "max_quantity")),
    ]:
        assert rig.refused("POST", "volume-limits/", {"product": HOUR} | fields) == expected
    assert rig.refused("PATCH", path, {"max_amount": 1, "revision": 2}) == (12580, "revision")
    assert rig.refused("DELETE", "volume-limits/99/") == (2073, None)


def test_a_trader_sees_and_hears_of_only_the_limits_that_hold_for_it(rig):
    seq = rig.seq
    paths = [limit(rig, member=member, max_quantity=0) for member in (None, "TM001", "TM002")]

    assert [row["member"] for row in rig.results(A, "volume-limits/")] == [None, "TM001"]
    assert [data["member"] for data in sent_to(rig, A, "volume_limit", after=seq)] == [None, "TM001"]
    assert [rig.request(A, "GET", path).status for path in paths] == [200, 200, 404]
    assert (len(rig.results(OPERATOR, "volume-limits/")), "TM002" in str(rig.results(A, "messages/"))) == (3, False)
