import re

import pytest
from jsonschema import validate

from tests.m7site.test_access import API
from tests.support.rig import OPERATOR, A, B


@pytest.fixture
def document(rig):
    return rig.get(None, "schema/")


def test_the_document_has_every_route_and_method(document):
    routes = {re.sub(r"<\w+:(\w+)>", r"{\1}", path): methods for path, methods in API.items()}

    assert {path: set(map(str.upper, methods)) for path, methods in document["paths"].items()} == {
        f"/api/v1/{path}": set(methods) for path, methods in routes.items() if path not in ("schema/", "docs/")
    }


def test_real_requests_and_answers_fit_the_document(rig, document):
    def check(content, described):
        validate(content, described["content"]["application/json"]["schema"] | {"components": document["components"]})

    entry = document["paths"]["/api/v1/orders/"]["post"]
    rig.sell(B, 1, 50)
    check(rig.order(), entry["requestBody"])
    check(rig.buy(A, 2, 50).body, entry["responses"]["201"])
    check(rig.buy(A, 0, 50).body, entry["responses"]["default"])
    values = {"contract": rig.hour, "area": "NL", "order_id": 1, "limit_id": rig.limit_id(A), "member": "TM001"}
    for path, methods in document["paths"].items():
        if "get" in methods:
            answer = rig.get(OPERATOR, path.removeprefix("/api/v1/").format(**values) + "?member=TM001")
            check(answer, methods["get"]["responses"]["200"])


def test_every_example_is_accepted(live, rig, document):
    paths = {"order_id": 1, "limit_id": rig.limit_id(A), "member": "TM001"}
    examples = {
        described["operationId"]: (method, path, described["requestBody"]["content"]["application/json"]["example"])
        for path, methods in document["paths"].items()
        for method, described in methods.items()
        if "requestBody" in described
    }
    first = ["enter_order", "modify_order", "hibernate_order", "activate_order"]

    for name in dict.fromkeys([*first, *examples]):
        method, path, example = examples[name]
        user = A if "order" in name else OPERATOR
        assert live.request(user, method, path.removeprefix("/api/v1/").format(**paths), example).is_success, name
