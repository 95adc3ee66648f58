"""A change refuses input in a place where it does not look, as to ignore it would do more than was asked."""

import re

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client

from tests.m7site.test_access import API, CLEARING, nowhere
from tests.support.rig import OPERATOR, A
from trading.gateway import order_routes


@pytest.fixture
def changes(rig):
    """Each of Django's routes that is no read: who may call it, its method, its address and its description."""
    document, found = rig.get(None, "schema/")["paths"], []
    for route, methods in API.items():
        for method in methods.keys() - {"GET"}:
            if not order_routes.find_route({"method": method, "path": f"/api/v1/{nowhere(route)}"}):
                user = next(user for user in (OPERATOR, A, CLEARING) if user in methods[method])
                described = document["/api/v1/" + re.sub(r"<\w+:(\w+)>", r"{\1}", route)][method.lower()]
                found.append((user, method, nowhere(route), described.get("requestBody", {}).get("content", {})))
    return found


def test_every_change_refuses_a_stray_parameter_and_a_body_that_it_does_not_take(rig, changes):
    seq = rig.seq

    for user, method, path, takes in changes:
        answers = [rig.request(user, method, f"{path}?stray=1", {})]
        if not takes:
            answers.append(rig.request(user, method, path, {"stray": 1}))
        assert {(answer.status, answer.error.get("field")) for answer in answers} == {(400, "stray")}, (method, path)

    assert (len(changes) > 80, rig.seq) == (True, seq)


def test_every_upload_refuses_an_option_in_its_form_and_a_second_file(rig, changes):
    def file():
        return SimpleUploadedFile("a.csv", b"a;b\n1;2\n")

    uploads = [(user, path) for user, _, path, takes in changes if takes.keys() - {"application/json"}]
    for user, path in uploads:
        for field, form in (("preview", {"file": file(), "preview": "true"}), ("file", {"file": [file(), file()]})):
            answer = Client().post(f"/api/v1/{path}", form, headers=rig.headers(user))
            assert (answer.status_code, answer.json()["errors"][0].get("field")) == (400, field), path

    assert {"order-files/", "auction-sessions/999999/linear-orders/"} <= {path for _, path in uploads}


def test_a_withdrawal_with_its_filter_in_the_query_withdraws_nothing(rig):
    rig.buy(A, 1, 50)

    assert rig.refused("POST", "members/TM001/orders/withdraw/?side=SELL", {"action": "delete"}) == (102, "side")
    assert rig.states() == ["ACTI"]


def test_an_empty_object_passes_for_no_body(rig):
    assert rig.request(OPERATOR, "DELETE", f"cash-limits/{rig.limit_id(A)}/?confirm=true", {}).status == 200
