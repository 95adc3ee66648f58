"""Each of a scenario's mishaps happens once, at its own instant, as an operator's action would."""

from datetime import timedelta

import pytest

from journal.models import AuditEntry
from markets import halts
from markets.halts import HaltTarget
from sandbox import mishaps
from sandbox.bots.joining import Hourly
from tests.members.connections.support import USER, closing, log_in
from tests.sandbox.scenarios.support import store, written
from tests.support.rig import OPERATOR, START, A, B

MINUTE = timedelta(minutes=1)


@pytest.fixture
def play(rig, tmp_path):
    """Store a scenario that starts now, at 16:00, and give the function that advances the clock by minutes."""

    def play(text):
        store(rig, "--scenario", written(tmp_path, text), "--at", START.isoformat())
        mishaps.join(rig.exchange.driver.moves)
        return lambda minutes: rig.exchange.driver.advance(minutes * MINUTE)

    return play


def audited(action):
    rows = AuditEntry.objects.filter(action__regex=action, at__gt=START).order_by("id")
    return [(row.action, row.subject, (row.at - START) / MINUTE) for row in rows]


def test_a_halt_hibernates_orders_and_ends_at_its_time(rig, play):
    order = rig.buy(A, 1, 50)
    advance = play("""halt = [
        {at = "16:20", until = "+5m", area = "DE"}, {at = "16:15", until = "16:17"}, {at = "16:10", until = "16:15"},
    ]""")

    advance(12)
    assert (rig.stored(order)["state"], rig.buy(B, 1, 50).status) == ("HIBE", 422)
    advance(18)

    assert rig.buy(B, 1, 50).status == 201
    assert audited("halted|resumed") == [
        ("market.halted", "market", 10),
        ("market.resumed", "market", 15),
        ("market.halted", "market", 15),
        ("market.resumed", "market", 17),
        *(("delivery_area.halted", area, 20) for area in ("DE-AMP", "DE-TTG")),
        *(("delivery_area.resumed", area, 25) for area in ("DE-AMP", "DE-TTG")),
    ]


def test_a_cut_in_capacity_covers_one_direction_in_each_quarter_hour_that_it_touches(rig, play):
    span = {"start": "2027-01-12T15:00:00Z", "end": "2027-01-12T16:15:00Z"}
    for here, there in (("NL", "DE"), ("DE", "NL")):
        rig.operate("POST", "capacities/", {"from": here, "to": there, "capacity": 100} | span)

    play('capacity = [{at = "16:20", until = "16:50", from = "DE", to = "NL", megawatts = 2.5}]')(30)

    def limits(query):
        rows = rig.results(A, f"capacities/?{query}&start={span['start']}&end={span['end']}")
        return [row["capacity"] for row in rows]

    assert limits("from=DE&to=NL") == ["100.0", "2.5", "2.5", "2.5", "100.0"]
    assert limits("from=NL&to=DE") == ["100.0"] * 5
    assert audited("capacity_set") == [("interconnector.capacity_set", "NL-DE", 20)]


def test_the_bots_grid_operator_leaves_the_longest_cut_alone_and_fills_the_other_direction(rig, play, monkeypatch):
    monkeypatch.setattr("sandbox.bots.day_ahead.bid", lambda _: None)
    rig.exchange.driver.moves.scripts.append(Hourly())

    play('capacity = [{at = "23:59", until = "+48h", from = "DE", to = "NL", megawatts = 1}]')(9 * 60)

    span = "start=2027-01-12T22:45:00Z&end=2027-01-14T23:00:00Z&page_size=1000"
    cut, back = (rig.results(A, f"capacities/?{way}&{span}") for way in ("from=DE&to=NL", "from=NL&to=DE"))
    assert [row["capacity"] for row in cut] == ["1.0"] * (1 + 48 * 4)
    assert min(float(row["capacity"]) for row in back) > 100


def test_a_cut_in_a_cash_limit_breaches_it_and_a_later_one_gives_it_back(rig, play):
    order, other = rig.buy(A, 10, 50), rig.buy(B, 10, 50)
    advance = play("""cash_limit = [
        {at = "+10m", member = "TM001", amount = 499.99}, {at = "+20m", member = "TM001", amount = 600},
    ]""")

    advance(10)
    assert [rig.stored(each)["state"] for each in (order, other)] == ["HIBE", "ACTI"]
    advance(10)

    assert [rig.buy(A, quantity, 50).status for quantity in ("12.1", 12)] == [422, 201]
    assert audited("cash_limit.changed") == [("cash_limit.changed", "TM001", minutes) for minutes in (10, 20)]


def test_a_member_whose_cash_limit_was_deleted_gets_a_new_one(rig, play):
    rig.operate("DELETE", f"cash-limits/{rig.limit_id(A, 'GBP')}/")

    play('cash_limit = [{at = "+1m", member = "TM001", currency = "GBP", amount = 5}]')(1)

    assert [row["amount"] for row in rig.results(A, "cash-limits/") if row["currency"] == "GBP"] == ["5.00"]


def test_a_tighter_throttle_holds_for_all_members_until_the_usual_rule_is_back(rig, play):
    usual = rig.get(OPERATOR, "members/TM002/throttling/")
    advance = play('throttle = [{at = "16:00", l1 = 2, l2 = 3}, {at = "16:05"}]')

    advance(0)
    assert [rig.buy(A, 1, 1).status for _ in range(4)] == [201, 201, 201, 429]
    assert rig.get(OPERATOR, "members/TM002/throttling/") == usual | {"short": usual["short"] | {"l1": 2, "l2": 3}}
    advance(5)

    assert rig.get(OPERATOR, "members/TM002/throttling/") == usual


def test_a_drop_closes_the_members_sockets_and_fires_their_disconnect_action(live, rig, play):
    order, other = rig.buy(A, 1, 50), rig.buy(B, 1, 50)
    trading, listening, bystander = log_in(live.socket(A), USER), live.socket(A), log_in(live.socket(B), USER)

    play('disconnect = [{at = "+5s", member = "TM001"}]')(1 / 6)

    assert [rig.stored(each)["last_action"] for each in (order, other)] == ["UHIB", "UADD"]
    assert (closing(trading), closing(listening)) == (1013, 1013)
    assert bystander.ask("enter", data=rig.order())["status"] == 201
    (loss,) = log_in(live.socket(A), USER).login["losses"]
    assert loss["detected_at"] == "2027-01-12T15:00:05Z"


def test_a_crash_between_two_mishaps_repeats_neither_and_a_downtime_loses_none(rig, play, monkeypatch):
    advance = play("""
        cash_limit = [{at = "+5m", member = "TM001", amount = 5}, {at = "+7m", member = "TM002", amount = 5}]
        disconnect = [{at = "+5m", member = "TM001"}]""")

    def crash(*_):
        raise SystemExit

    with monkeypatch.context() as patch, pytest.raises(SystemExit):  # noqa: PT012
        patch.setattr(mishaps, "_drop", crash)
        advance(6)
    rig.clock.at += 5 * MINUTE
    for _ in range(2):
        rig.restart()
        rig.exchange.driver.moves.scripts = [mishaps.Mishaps(rig.journal)]
        advance(1)

    assert audited("cash_limit.changed") == [("cash_limit.changed", "TM001", 5), ("cash_limit.changed", "TM002", 10)]
    assert rig.events(type="drop") == [("drop", [A])]


def test_a_mishap_that_an_operator_has_forestalled_is_logged_and_the_rest_go_on(rig, play, caplog):
    rig.act(halts.halt, target=HaltTarget("market"))

    play('halt = [{at = "16:10", until = "16:15"}]')(20)

    assert audited("halted|resumed") == [("market.resumed", "market", 15)]
    assert [record.message[:60] for record in caplog.records] == [
        "The scenario's mishap of 2027-01-12 16:10:00 CET is left out"
    ]
