"""Quantity limits by REST and by file. TM004-T01 starts with 50 MW in each period of LFS."""

import pytest
from django.test import Client

from auctions.models import BlockOrder
from tests.auctions.setup.support import DAILY, bid
from tests.members.logins.support import audited
from tests.support.rig import OPERATOR

PLACE = {"portfolio": "TM001-T01", "auction": "FRA", "bidding_level": "LFS"}
HEADER = "portfolio;auction;bidding_level;period;value"


def stored(rig, query="portfolio=TM001-T01"):
    return {row["period"]: row["value"] for row in rig.results(OPERATOR, f"quantity-limits/?{query}")}


def upload(rig, *rows, query=""):
    return rig.request(OPERATOR, "POST", f"files/quantity-limits/{query}", "\n".join([HEADER, *rows]).encode())


def counts(answer):
    return answer["created"], answer["changed"], answer["unchanged"]


def test_limits_are_set_changed_and_lifted_and_the_orders_stay(rig):
    order = bid()
    assert counts(rig.operate("POST", "quantity-limits/", PLACE | {"periods": [1, 2, 3, 9], "value": 5})) == (4, 0, 0)
    first, second, *_ = (row["id"] for row in rig.results(OPERATOR, "quantity-limits/?portfolio=TM001-T01"))
    assert rig.operate("PATCH", f"quantity-limits/{first}/", {"value": 0})["id"] == first
    rig.operate("DELETE", f"quantity-limits/{second}/")

    assert stored(rig) == {1: "0.0", 3: "5.0", 9: "5.0"}
    assert audited("quantity_limit.set")[-2][3] == {"level": "FRA LFS", "periods 1-3": "5.0 MW", "period 9": "5.0 MW"}
    assert BlockOrder.objects.get(id=order.id).content == order.content
    rig.operate("POST", "quantity-limits/", PLACE | {"value": None})
    assert (stored(rig), stored(rig, "period=42")) == ({}, {42: "50.0"})


def test_every_period_includes_the_long_days_and_faults_name_their_field(rig):
    rig.operate("POST", "auctions/", DAILY)
    rig.operate("POST", "bidding-levels/", {"auction": "DAY", "name": "LFS"})
    rig.operate("POST", "quantity-limits/", PLACE | {"auction": "DAY", "value": 1})

    faulty = {"periods": [[0], [1, 43], []], "value": [-1, "0.0001", "1e-9", "1000001"]} | {
        name: ["X"] for name in PLACE
    }
    for field, values in faulty.items():
        for value in values:
            assert rig.refused("POST", "quantity-limits/", PLACE | {"value": 1, field: value})[1] == field
    assert stored(rig) == dict.fromkeys(range(1, 26), "1.0")


def test_a_file_is_previewed_and_then_applied_once(rig):
    rows, seq = ["TM001-T01;FRA;LFS;1;12,5", "TM004-T01;FRA;LFS;1;40", "TM004-T01;FRA;LFS;2;50"], rig.seq

    assert (counts(upload(rig, *rows, query="?preview=true")), rig.seq) == ((1, 1, 1), seq)
    assert [counts(upload(rig, *rows)) for _ in range(2)] == [(1, 1, 1), (0, 0, 3)]
    assert stored(rig) == {1: "12.5"}


def test_a_faulty_file_changes_nothing_and_lists_each_fault(rig):
    rows = ["TM001-T01;FRA;LFS;1;10", "X;FRA;LFS;43;-1", "TM001-T01;FRA;X;1;", "TM001-T01;FRA;LFS;1;11"]
    answer = upload(rig, *rows, "TM001-T01;X;LFS;;1", "TM001-T01;FRA;LFS;2;NaN")

    assert {(error["line"], error["column"]) for error in answer["errors"]} == {
        (3, "portfolio"), (3, "period"), (3, "value"), (4, "bidding_level"), (4, "value"), (5, "period"),
        (6, "auction"), (6, "period"), (7, "value"),
    }  # fmt: skip
    assert (answer.status, stored(rig)) == (422, {})


@pytest.mark.parametrize("file_format", ["csv", "xlsx"])
def test_an_export_imports_unchanged_also_after_periods_were_cut(rig, file_format):
    rig.operate("POST", "quantity-limits/", PLACE | {"periods": [1], "value": "1.125"})
    rig.operate("PATCH", "auctions/FRA/", {"period_count": 6})
    content = Client().get(f"/api/v1/files/quantity-limits/?type={file_format}", headers=rig.headers(OPERATOR)).content

    assert counts(rig.operate("POST", "files/quantity-limits/", content)) == (0, 0, 43)
