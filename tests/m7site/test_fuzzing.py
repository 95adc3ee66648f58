"""Schemathesis sends what the OpenAPI document allows, and what it forbids, to every route of a real server.

`FUZZ_EXAMPLES` and `FUZZ_SEED` make the run longer or another; `make fuzz` sets them, and `.ci/run` the first.
"""

import hashlib
import json
import os
import pickle
import random
import re
import subprocess
import sys
import traceback
from copy import deepcopy
from datetime import timedelta
from importlib.metadata import version
from pathlib import Path

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis.errors import Unsatisfiable
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.core import NOT_SET
from schemathesis.core.failures import FailureGroup
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_headers_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from sandbox.clock.driver import ClockDriver
from sandbox.reset.resetter import Resetter
from tests.auctions.support import Desk
from tests.m7site.test_access import API
from tests.support.rig import HOUR, OPERATOR, START, A, B, C

EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", 1))
SEED = int(os.environ.get("FUZZ_SEED", 1))
CHECKS = [
    not_a_server_error,
    status_code_conformance,
    content_type_conformance,
    response_headers_conformance,
    response_schema_conformance,
]
STATUSES = {200, 201, 202, 400, 401, 403, 404, 405, 409, 413, 422, 429}
"""The document describes every refusal at once, as `default`."""
METHODS = ("get", "post", "put", "patch", "delete")
RARELY_FITTING = {"on_behalf_of", "valid_until", "revision", "restriction", "balancing_group", "counterparty"}
RARELY_FITTING |= {"peak", "peak_price_delta", "stop_price", "last_contract", "type"}
"""With most of these optional fields set at once, no order would get as far as the book."""
API_BY_LABEL = {
    f"{method} /api/v1/" + re.sub(r"<\w+:(\w+)>", r"{\1}", path): users
    for path, methods in API.items()
    for method, users in methods.items()
}
"""Who may use each route. One refusal is enough of the others."""
CASE_PARTS = ("path_parameters", "headers", "cookies", "query", "body", "media_type", "multipart_content_types")


@pytest.fixture(autouse=True)
def _the_sandbox_stays_as_it_is(monkeypatch):
    """Its routes check their input as ever, but an advance is short, and neither a speed nor a reset takes effect."""
    set_speed = ClockDriver.set_speed

    def set_speed_briefly(driver, speed):
        set_speed(driver, speed)
        set_speed(driver, 1)

    monkeypatch.setattr("sandbox.clock.driver.MAX_ADVANCE", timedelta(minutes=1))
    monkeypatch.setattr(ClockDriver, "set_speed", set_speed_briefly)
    monkeypatch.setattr(ClockDriver, "_keep_going", lambda _: None)
    monkeypatch.setattr(Resetter, "reset", lambda _: None)


def known_values(rig):
    """Random names and ids meet nothing but 404, so these often take their place."""
    rig.lift_rules(A, B)
    for price in range(40, 50):
        rig.sell(B, 1, price)
        rig.buy(A, 2, price)
        rig.sell(A, 1, 100 + price)
    ids, amounts = range(1, 31), ["0.1", "1", "5", "50", "120"]
    members, groups = ["TM001", "TM002", "TM003"], ["TM001-BG", "TM002-BG"]
    return {
        **dict.fromkeys(("order_id", "offer_id", "id", "order"), ids),
        **dict.fromkeys(("trade_id", "limit_id", "set_id", "level_id", "revision"), range(1, 4)),
        **dict.fromkeys(("contract", "last_contract"), range(rig.hour - 2, rig.hour + 1)),
        **dict.fromkeys(("price", "stop_price", "amount"), (*amounts, "-3")),
        **dict.fromkeys(("quantity", "peak"), amounts),
        **dict.fromkeys(("user", "code", "on_behalf_of"), (B, C)),
        **dict.fromkeys(("balancing_group", "counterparty"), groups),
        "member": members,
        "area": ["NL", "DE-AMP"],
        "market_area": ["NL", "DE"],
        "product": [HOUR],
        "currency": ["EUR", "GBP"],
        "auction": ["FRA"],
        "bidding_level": ["LFS"],
        "portfolio": ["TM001-T01"],
        "session_id": [Desk(rig).id],
        "contracts": [rig.hour - 5],
        "products": ["GB_Half_Hour_Power"],
        "members": ["TM004"],
        "balancing-groups": ["TM004-BG"],
        "users": ["TRADER04"],
        "market-areas": ["GB"],
        "delivery-areas": ["GB"],
    }


def familiar(content, known, chance, *, kind):
    """The same content, with most fields that have a known value set to one. `key` is known by its route's kind."""
    if isinstance(content, list):
        return [familiar(each, known, chance, kind=kind) for each in content]
    if not isinstance(content, dict):
        return content
    return {
        name: chance.choice(choices)
        if (choices := known.get(kind if name == "key" else name)) and value is not None and chance.random() < 0.9
        else familiar(value, known, chance, kind=kind)
        for name, value in content.items()
        if name not in RARELY_FITTING or chance.random() < 0.2
    }


def turn_of(operation):
    """What changes or stops things goes last, so that the rest still finds a market at work."""
    stops = any(word in operation.path for word in ("halts/", "suspend/", "deactivate/", "close/", "throttling/"))
    return operation.method != "get" and stops, METHODS.index(operation.method)


def generate(operation, mode, count):
    """Give each case as the arguments that make it."""
    cases = []

    @seed(SEED)
    @settings(max_examples=count, phases=[Phase.generate], suppress_health_check=list(HealthCheck))
    @given(operation.as_strategy(generation_mode=mode))
    def collect(case):
        cases.append({name: part for name in CASE_PARTS if (part := getattr(case, name)) is not NOT_SET})

    try:
        collect()
    except (Unsatisfiable, pytest.skip.Exception):
        assert mode == GenerationMode.NEGATIVE, "only a route that takes nothing has no wrong input"
    return cases


@pytest.fixture
def document(rig):
    document = rig.get(None, "schema/")
    for methods in document["paths"].values():
        for described in methods.values():
            described.pop("security", None)  # Or most wrong input would be a wrong token.
    return document


@pytest.fixture
def generated(document, cache):
    """Generating a case takes many times longer than sending it, and depends on neither the user nor the database.

    So pytest's cache keeps the cases of each route and mode, until anything changes that they follow from.
    """
    sources = [document, SEED, EXAMPLES, version("schemathesis"), version("hypothesis"), Path(__file__).read_text()]
    digest, file = hashlib.sha256(json.dumps(sources).encode()).digest(), cache.mkdir("fuzzing") / "cases"
    kept = pickle.loads(file.read_bytes()) if file.exists() else {}
    cases = kept.get(digest, {})
    yield cases
    draft = file.with_suffix(f".{os.getpid()}")
    draft.write_bytes(pickle.dumps({digest: cases}))
    draft.replace(file)


def cases_for(operation, generated, known, chance):
    """Orders and trades have the most rules, and get the most cases."""
    kind = operation.path.split("/")[3]
    count = EXAMPLES * (5 if operation.method != "get" and kind in ("orders", "baskets", "trades", "offers") else 1)
    for mode in GenerationMode:
        if (key := (operation.label, mode.value)) not in generated:
            generated[key] = generate(operation, mode, count)
        for parts in deepcopy(generated[key]):
            case = operation.Case(**parts)
            case.path_parameters = familiar(case.path_parameters, known, chance, kind=kind)
            if mode == GenerationMode.POSITIVE:
                case.query, case.body = (familiar(each, known, chance, kind="") for each in (case.query, case.body))
            yield case


@pytest.mark.parametrize("user", [A, OPERATOR])
def test_no_request_causes_a_server_error_or_an_answer_outside_the_document(live, rig, document, generated, user):
    known, chance, faults, statuses = known_values(rig), random.Random(SEED), {}, []
    schema = schemathesis.openapi.from_dict(document)
    operations = sorted((result.ok() for result in schema.get_all_operations()), key=turn_of)
    directly = {"allow_redirects": False, "proxies": {"no_proxy": "127.0.0.1"}}
    directly["timeout"] = 60  # An export starts a process of low priority, which waits long on a busy machine.

    for operation in operations:
        for case in cases_for(operation, generated, known, chance):
            rig.pass_time(milliseconds=100)  # Or the ceiling on what is not throttled would refuse it.
            response = case.call(base_url=live.url, headers=rig.headers(user), **directly)
            statuses.append(response.status_code)
            try:
                case.validate_response(response, checks=CHECKS)
                assert response.status_code in STATUSES, f"{response.status_code} {response.request.url}"
            except (FailureGroup, AssertionError) as fault:
                faults.setdefault(operation.label, "".join(traceback.format_exception(fault, limit=0)))
            if response.status_code == 403 and user not in API_BY_LABEL[operation.label]:
                break

    assert not faults, "\n\n".join(f"{label}\n{fault}" for label, fault in faults.items())
    assert rig.request(user, "GET", "products/").status == 200, "the user was locked out, so the rest tested nothing"
    assert sum(status < 300 for status in statuses) > len(statuses) / 10


def test_the_sandboxs_routes_leave_the_other_cases_their_market(live, rig):
    order = rig.buy(A, 1, 50)
    changes = [{"advance": 60}, {"advance": 61}, {"speed": 10**6}, {"speed": 5e-324}, {"speed": 0}, {"speed": -1}]

    statuses = [rig.request(OPERATOR, "POST", "sandbox/clock/", change).status for change in changes]
    statuses += [rig.request(OPERATOR, "POST", "sandbox/reset/", body).status for body in (None, {"seed": 1})]

    assert statuses == [200, 422, 200, 200, 200, 400, 200, 400]
    assert (rig.clock.now(), rig.clock.speed) == (START + timedelta(minutes=1), 1)
    assert rig.stored(order)["state"] == "ACTI"


@pytest.mark.parametrize("user", [A, OPERATOR])
def fuzz_the_boundaries_of_every_field(live, rig, user, tmp_path):
    """It takes minutes, so only `make fuzz` collects it."""
    known_values(rig)
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{live.url}/api/v1/schema/", "--no-color"]
    command += ["--phases", "examples,coverage", "--checks", ",".join(check.__name__ for check in CHECKS)]
    command += ["--seed", str(SEED), "--header", f"Authorization: {rig.headers(user)['Authorization']}"]

    run = subprocess.run(
        command, cwd=tmp_path, env=os.environ | {"no_proxy": "127.0.0.1"}, capture_output=True, text=True, timeout=1_800
    )

    assert run.returncode == 0, run.stdout + run.stderr


def integer_fields(schema, components):
    schema = components.get(schema.get("$ref", "").rpartition("/")[2], schema)
    return [name for name, field in schema.get("properties", {}).items() if is_integer(field)]


def is_integer(schema):
    return any(each.get("type") == "integer" for each in schema.get("anyOf", [schema]))


@pytest.mark.parametrize("user", [A, OPERATOR])
def test_no_integer_is_too_large_to_be_answered(live, rig, user):
    """Each in turn is past a database's 64 bits, in a request that is otherwise right."""
    known, document, faults = known_values(rig), rig.get(None, "schema/"), []
    for path, methods in document["paths"].items():
        known["key"] = known.get(path.split("/")[3], [1])
        for method, described in methods.items():
            if user not in API_BY_LABEL[f"{method.upper()} {path}"]:
                continue
            content = described.get("requestBody", {}).get("content", {}).get("application/json", {})
            usual = {"path": {}, "query": {}, "body": content.get("example")}
            places = [
                ("body", name) for name in integer_fields(content.get("schema", {}), document["components"]["schemas"])
            ]
            for each in described["parameters"]:
                if each["in"] in usual and each.get("required"):
                    usual[each["in"]][each["name"]] = known.get(each["name"], [1])[0]
                if is_integer(each["schema"]):
                    places.append((each["in"], each["name"]))
            for place, name in places:
                sent = usual | {place: (usual[place] or {}) | {name: 2**63}}
                rig.pass_time(milliseconds=100)
                address = path.removeprefix("/api/v1/").format(**sent["path"])
                if live.request(user, method, address, sent["body"], params=sent["query"]).status_code >= 500:
                    faults.append((method, path, name))

    assert faults == []
