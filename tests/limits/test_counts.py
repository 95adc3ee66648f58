"""The limits on counts and values that no test of their own subject goes past."""

from datetime import timedelta

import pytest
from django.utils import timezone

from auctions.files import blocks, linear
from base.errors import Faults, Refusal
from base.sheets.reader import Column, read
from base.wire import Amount, convert
from clearinghouse import reader as limit_file
from members.connections.login import Terms
from stream.api import Subjects
from stream.settlement import Correction
from tests.auctions import support as auction
from tests.auctions.setup.support import DAILY
from tests.clearinghouse import support as house
from tests.support.rig import HOUR, OPERATOR, A, B
from throttling.rule import Rule

RULE = {"window": 10, "bucket": 1, "l1": 5, "l2": 10, "tolerance": 3, "cooldown": 4}
OWN_SETTINGS = {
    "cash/warning/": [{"percent": 80}, {"percent": 90}],
    "self-trade-prevention/": [{"enabled": True}, {"enabled": False}],
    "throttling/actions/": [{"user_action": "HIBE_USER_ORDERS"}, {"user_action": "NONE_USER_ORDERS"}],
}


def test_a_user_changes_its_own_settings_only_so_often(rig, monkeypatch):
    def put(path, number, user=A):
        return rig.request(user, "PUT", path, OWN_SETTINGS[path][number % 2]).status

    now = timezone.now()
    monkeypatch.setattr(timezone, "now", lambda: now)
    rig.lift_rules(A)
    assert [put(path, number) for path in OWN_SETTINGS for number in range(10)] == [200] * 30
    seq, client = rig.seq, rig.browser(A)

    assert [put(path, 0) for path in OWN_SETTINGS] == [429] * 3
    refused = client.put("/api/v1/cash/warning/", {"percent": 5}, "application/json", headers=rig.headers(A))
    assert (refused.json()["errors"][0]["code"], refused["Retry-After"]) == (90105, "60")
    assert "too often" in client.post("/account/tokens/", {"name": "new", "password": rig.logins[A]["password"]}).text
    kind = rig.results(A, "reports/kinds/")[0]["name"]
    assert rig.request(A, "PUT", f"reports/kinds/{kind}/subscription/").status == 429
    assert ([put(path, 1) for path in OWN_SETTINGS], rig.seq) == ([200] * 3, seq)
    assert put("cash/warning/", 0, B) == 200
    now += timedelta(minutes=1)
    assert put("cash/warning/", 0) == 200


@pytest.mark.parametrize(
    ("constant", "room", "path", "body"),
    [
        ("auctions.setup.actions.auctions.MAX_AUCTIONS", "auctions/", "auctions/", DAILY),
        (
            "auctions.setup.actions.levels.MAX_LEVELS",
            "bidding-levels/?auction=FRA",
            "bidding-levels/",
            {"auction": "FRA"},
        ),
        (
            "auctions.setup.actions.portfolios.MAX_PORTFOLIOS",
            "portfolios/?member=TM001",
            "portfolios/",
            {"member": "TM001"},
        ),
        ("risk.actions.risk_sets.MAX_RISK_SETS", "risk-sets/", "risk-sets/", {}),
    ],
)
def test_there_are_only_so_many_records_of_a_kind(rig, monkeypatch, constant, room, path, body):
    monkeypatch.setattr(constant, len(rig.results(OPERATOR, room)) + 1)

    rig.operate("POST", path, body | {"name": "LAST"})

    assert rig.refused("POST", path, body | {"name": "ONE_MORE"}) == (90024, None)


def test_there_are_only_so_many_holidays_ahead(rig, monkeypatch):
    monkeypatch.setattr("markets.holidays.MAX_HOLIDAYS_AHEAD", 1)
    path, holiday = "trading-calendar/holidays/", {"name": "Day off", "market_area": "DE"}
    rig.operate("PUT", "trading-calendar/", {"enabled": True})

    rig.operate("POST", path, holiday | {"date": "2027-05-01"})

    assert rig.refused("POST", path, holiday | {"date": "2027-05-02"}) == (90024, None)


def test_an_explanations_file_and_a_mass_actions_answer_hold_only_so_many_orders(rig, monkeypatch):
    monkeypatch.setattr("trading.explanations.explanation_file.MAX_LINES", 1)
    monkeypatch.setattr("trading.orders.actions.MAX_ORDERS_IN_ANSWER", 1)
    statuses = []
    for _ in range(2):
        rig.buy(A, 1, 50)
        statuses.append(
            rig.browser(None).get("/api/v1/files/cash-explanation/?currency=EUR", headers=rig.headers(A)).status_code
        )

    answer = rig.send(A, "all", action="delete")

    assert (statuses, answer["count"], len(answer["results"])) == ([200, 413], 2, 1)


def test_a_list_or_an_amount_past_its_bound_names_its_field(rig):
    def names(count):
        return [f"N{number}" for number in range(count)]

    portfolio = {"name": "P", "member": "TM001"}
    for method, path, body, field in [
        ("POST", "portfolios/", portfolio | {"rights": dict.fromkeys(names(501), "read")}, "rights"),
        ("POST", "portfolios/", portfolio | {"levels": {name: [] for name in names(501)}}, "levels"),
        ("PATCH", "balancing-groups/TM001-BG/", {"areas": names(501)}, "areas"),
        ("POST", "throttling/rules/apply/", {"name": "short", "rule": None, "members": names(10_001)}, "members"),
        ("POST", "volume-limits/", {"product": HOUR, "max_position": "1000000000000.000001"}, "max_position"),
        ("PATCH", f"products/{HOUR}/", {"max_price": "1000000.01"}, "max_price"),
    ]:
        assert rig.refused(method, path, body) == (102, field)
    assert rig.refused("POST", "risk-sets/", {"name": "R", "parameters": {"alpha_order_buy": 10_000}})[1].endswith(
        "alpha_order_buy"
    )


def test_a_contract_delivers_for_only_so_long(rig):
    contract = {
        "product": HOUR,
        "name": "Long",
        "delivery_start": "2027-02-01T00:00:00Z",
        "delivery_end": "2028-02-02T00:15:00Z",
        "opens_at": "2027-01-20T00:00:00Z",
        "closes_at": "2027-01-21T00:00:00Z",
    }

    assert rig.refused("POST", "contracts/", contract)[1] == "delivery_end"


@pytest.mark.parametrize(
    ("shape", "field", "most", "more", "others"),
    [
        (Terms, "heartbeat_timeout", 300, 301, {}),
        (Subjects, "subjects", ["s"] * 1_000, ["s"] * 1_001, {}),
        (Correction, "reason", "x" * 250, "x" * 251, {"price": "1"}),
    ],
)
def test_a_field_past_its_bound_is_refused(shape, field, most, more, others):
    assert getattr(convert(others | {field: most}, shape), field) == most
    with pytest.raises(Refusal, match=field):
        convert(others | {field: more}, shape)


@pytest.mark.parametrize(("most", "more"), [("9" * 15, "1" + "0" * 15), ("0." + "0" * 62, "0." + "0" * 63)])
def test_a_number_has_only_so_many_digits(most, more):
    assert Amount(most).millionths is not None
    with pytest.raises(ValueError, match="must"):
        Amount(more)


@pytest.mark.parametrize(("field", "most"), [("window", 3_600), ("tolerance", 604_800), ("l2", 10**9)])
def test_a_throttling_rule_has_its_bounds(field, most):
    assert Rule(**RULE | {field: most}).fault() is None
    assert Rule(**RULE | {field: most + 1}).fault()[0] == field


def test_an_auction_file_with_no_session_has_its_bounds():
    def faulty(points, period):
        content = auction.file_of("linear", auction.curve(points, period=period))
        return [fault.column for fault in linear.read(content, None).faults]

    assert faulty("0;1;1000000;1", 999) == []
    assert (faulty("0;1;1000000.000001;1", 999), faulty("0;1;5;1", 1_000)) == (["2P"], ["Period"])
    assert blocks.read(auction.file_of("block", auction.block(10**15 - 1)), None).faults == []
    assert [f.column for f in blocks.read(auction.file_of("block", auction.block(10**15)), None).faults] == ["OrderId"]


def test_a_virtual_id_past_its_bound_names_a_stored_block(rig):
    desk = auction.Desk(rig)

    assert len(desk.submit("block", auction.block(9_999))) == 1
    assert [fault[1:] for fault in desk.faults("block", auction.block(10_000, price=11))] == [(2, "OrderId")]


def test_reading_stops_after_so_many_faults(monkeypatch):
    for module in ("base.sheets.reader", "clearinghouse.reader"):
        monkeypatch.setattr(f"{module}.MAX_FAULTS", 2)

    with pytest.raises(Faults, match="3 faults"):
        read(b"x\n" + b"a\n" * 9, [Column("x", "integer")])
    assert len(limit_file.read(house.xml("F", *["<a/>"] * 9).encode()).faults) == 3


def test_the_clearing_house_is_told_of_only_so_many_faults(rig):
    answer = house.send(rig, house.xml("F", *["<a/>"] * 1_001))

    assert (answer.status, len(answer["errors"])) == (400, 1_000)
