"""A sandbox's clock carries out all that falls due, in order and each at its own instant."""

import json
import threading
from datetime import UTC, datetime, timedelta
from unittest.mock import Mock

import pytest
from django.db import OperationalError

from base.clock import Clock
from base.wire import Amount
from journal.actions import ClockGoesBack, set_sandbox_clock
from journal.journal import read_head
from journal.models import Event
from markets import halts, lifecycle
from markets.halts import HaltTarget
from markets.models import Contract
from reports.models import Report
from risk.models import LimitReset
from sandbox.clock import driver as driver_module
from sandbox.clock.actors import BotCommand
from sandbox.models import Sandbox
from sandbox.setup import SandboxSetup
from tests.support.live import eventually
from tests.support.rig import HOUR, OPERATOR, START, A, B, Rig
from tests.throttling.support import STRICT
from trading.commands import NewOrder
from trading.engine.sweeps import OrderExpiry
from trading.models import Order, Trade

SECOND, MINUTE = timedelta(seconds=1), timedelta(minutes=1)
CLOCK = "sandbox/clock/"


class TwoBots:
    """Every ten seconds one bot offers 1 MW, and every thirty the other buys that much."""

    members = ("BOT01", "BOT02")

    def __init__(self, contract):
        self.contract = contract

    def next_move(self, after):
        return after.replace(second=after.second // 10 * 10, microsecond=0) + 10 * SECOND

    def commands(self, turn, at):
        for user, side in (("BOT01", "SELL"), ("BOT02", "BUY"))[: 1 if at.second % 30 else 2]:
            terms = {"side": side, "price": Amount("50"), "quantity": Amount("1")}
            yield BotCommand(user, "enter", NewOrder(contract=self.contract, area="NL", **terms))


class Once:
    def __init__(self, at, action):
        self.at, self.action = at, action

    def next_move(self, after):
        return self.at if after < self.at else None

    def move(self, after, until):
        self.action()


@pytest.fixture
def driver(rig):
    return rig.exchange.driver


@pytest.fixture
def bots(rig, driver):
    driver.moves.traders = TwoBots(rig.hour)


def real_clock(rig, **settings):
    """Replace the rig's clock with the exchange's own, set as `demo` would."""
    set_sandbox_clock(**settings)
    rig.clock = Clock()
    rig.restart()


def instants(type_, **filters):
    return list(Event.objects.filter(type=type_, **filters).order_by("seq").values_list("at", flat=True))


def test_each_contract_closes_at_its_own_instant(rig):
    answer = rig.operate("POST", CLOCK, {"advance": 7_200})

    closed = Contract.objects.filter(state="closed", product__name=HOUR).values_list("id", flat=True)
    told = {json.loads(event.data)["id"]: event.at for event in Event.objects.filter(type="contract")}
    assert [told[contract] for contract in sorted(closed)] == [START + 55 * MINUTE, START + 115 * MINUTE]
    assert answer == {"now": "2027-01-12T17:00:00Z", "speed": 1, "seq": rig.seq}


def test_an_order_expires_at_its_instant_and_not_before(rig):
    order = rig.buy(A, 1, 50, valid_until=START + 90.25 * SECOND)

    rig.operate("POST", CLOCK, {"advance": 90.249})
    assert rig.stored(order)["state"] == "ACTI"
    rig.operate("POST", CLOCK, {"advance": 600})

    assert instants("order") == [START, START + 90.25 * SECOND]


def test_the_throttler_releases_a_member_at_its_instant(rig, driver, bots):
    rig.set_rules(A, STRICT)
    while (answer := rig.buy(A, 1, 1)).status == 201:
        pass
    until = datetime.fromisoformat(rig.get(A, "throttling/")["until"])

    driver.advance(10 * MINUTE)

    assert (answer.status, instants("throttling")[-1]) == (429, until)
    assert rig.events(type="throttling")[-1][1]["status"] == "NO_RESTRICTION"


@pytest.mark.parametrize("start", [datetime(2027, 1, 31, 22, 50, tzinfo=UTC)])
def test_midnight_brings_the_reset_the_reports_and_the_statements(rig, driver):
    rig.sell(A, 1, 50)
    rig.buy(B, 1, 50)
    midnight = datetime(2027, 1, 31, 23, tzinfo=UTC)

    driver.advance(20 * MINUTE)

    assert LimitReset.objects.latest("id").at == midnight
    assert Report.objects.get(kind="trades", day="2027-01-31").made_at == midnight
    assert set(instants("statements")) == {midnight}
    assert {statement["member"] for statement in rig.results(A, "statements/?month=2027-01")} == {"TM001"}


@pytest.mark.parametrize("start", [datetime(2027, 1, 12, 10, 50, tzinfo=UTC)])
def test_an_auction_is_cleared_at_its_gate_closure_and_before_the_next_move(rig, driver):
    noon, seen = datetime(2027, 1, 12, 11, tzinfo=UTC), []
    session = rig.results(A, "auction-sessions/?auction=DA&state=open")[-1]
    assert datetime.fromisoformat(session["closes_at"]) >= noon
    driver.moves.scripts = [Once(noon, lambda: seen.extend(instants("auction_run")[-1:]))]

    driver.advance(20 * MINUTE)

    assert seen == [noon]
    assert rig.events(type="auction_run")[-1][1]["state"] == "done"


def test_bots_move_at_their_own_instants_and_share_commits(rig, driver, bots):
    driver.advance(5 * MINUTE)

    assert list(Trade.objects.order_by("id").values_list("executed_at", flat=True)) == [
        START + 30 * n * SECOND for n in range(11)
    ]
    assert Order.objects.count() == 31 + 11
    assert Event.objects.filter(type="order").values("token").distinct().count() <= 2


@pytest.mark.parametrize("cuts", [[900], [0, 10, 0, 290, 600], [0.5] * 4 + [7.25] * 8 + [840]])
def test_however_time_is_cut_a_member_is_told_the_same_at_the_same_instants(rig, driver, bots, cuts):
    rig.buy(A, 3, 60)
    after = rig.seq

    for seconds in cuts:
        driver.advance(seconds * SECOND)

    told = Event.objects.filter(seq__gt=after, audience="member:TM001", type__in=("trade", "cash")).order_by("seq")
    expected = [(type_, START + n * 10 * SECOND) for n in range(3) for type_ in ("trade", "cash")]
    assert list(told.values_list("type", "at")) == expected
    assert Order.objects.count() == 1 + 91 + 31


def test_a_script_moves_before_the_bots_of_its_instant(rig, driver, bots):
    driver.moves.scripts = [Once(START + MINUTE, lambda: rig.act(halts.halt, target=HaltTarget("market")))]

    driver.advance(2 * MINUTE)

    assert Order.objects.latest("id").entered_at == START + 50 * SECOND


def test_a_restart_repeats_no_move_and_makes_up_for_none_of_a_downtime(rig, driver, bots):
    driver.advance(10 * SECOND)
    for downtime in (0 * SECOND, MINUTE):
        rig.clock.at += downtime
        rig.restart()
        rig.exchange.driver.moves.traders = TwoBots(rig.hour)
        rig.exchange.driver.advance(5 * SECOND)

    sales = Order.objects.filter(side="SELL").order_by("id").values_list("entered_at", flat=True)
    assert list(sales) == [START, START + 10 * SECOND, START + 80 * SECOND]


@pytest.mark.logs_errors
def test_a_faulty_actor_does_not_stop_the_clock(rig, driver, bots, caplog):
    driver.moves.scripts = [Once(START + SECOND, lambda: 1 / 0)]
    driver.moves.traders.commands = lambda turn, at: 1 / 0

    driver.advance(MINUTE)

    assert rig.clock.now() == START + MINUTE
    assert [record.message for record in caplog.records] == ["The bots have stopped", "A move of Once failed"]


@pytest.mark.logs_errors
@pytest.mark.parametrize("faulty", ["schedule", "timer"])
def test_an_item_that_keeps_failing_neither_slows_an_advance_nor_delays_another(rig, driver, monkeypatch, faulty):
    failing = Mock(side_effect=ZeroDivisionError)
    rig.buy(A, 1, 50, valid_until=START + 10.25 * SECOND)
    rig.buy(A, 1, 50, valid_until=START + 10 * MINUTE + 0.5 * SECOND)
    with monkeypatch.context() as patch:
        patch.setattr(*((lifecycle, "_close") if faulty == "schedule" else (OrderExpiry, "_run")), failing)

        driver.advance(12 * MINUTE)

    assert 1 <= failing.call_count < 20  # A try every five seconds would make at least 24.
    if faulty == "schedule":
        assert instants("order")[-1] == START + 10 * MINUTE + 0.5 * SECOND
    else:
        assert instants("contract")[-1] == START + 10 * MINUTE


@pytest.mark.parametrize(
    ("body", "refusal"),
    [
        ({"advance": -1}, (92000, "advance")),
        ({"to": "2027-01-12T14:59:59Z"}, (92000, "to")),
        ({"advance": 62 * 86_400 + 1}, (92001, "advance")),
        ({"to": "2031-01-12T15:00:00Z"}, (92001, "to")),
        ({"to": "9999-12-31T23:59:59-23:00"}, (92001, "to")),
        ({"advance": 1e300}, (102, "advance")),
        ({"advance": "soon"}, (102, "advance")),
        ({"to": "2027-01-13T00:00:00"}, (102, "to")),
        ({"speed": -1}, (102, "speed")),
        ({"speed": 1_000_001}, (102, "speed")),
        ({"advance": 1, "speed": 0}, (102, None)),
        ({}, (102, None)),
    ],
)
def test_a_faulty_request_names_its_cause_and_changes_nothing(rig, body, refusal):
    before = rig.get(A, CLOCK)

    assert rig.refused("POST", CLOCK, body) == refusal
    assert rig.get(A, CLOCK) == before


def test_nothing_moves_the_clock_of_a_real_exchange(rig):
    with rig.journal.turn() as turn:
        turn.head.is_sandbox = False
        turn.head.save()
        Sandbox.objects.all().delete()
        turn.reference_changed(SandboxSetup)

    for user in (OPERATOR, A, None):
        assert rig.request(user, "GET", CLOCK).status == rig.request(user, "POST", CLOCK, {"advance": 1}).status == 404
    assert rig.clock.now() == START


def test_a_sandbox_in_several_processes_keeps_real_speed(rig, driver, monkeypatch):
    monkeypatch.setattr(driver, "_is_alone", False)

    assert {rig.refused("POST", CLOCK, body)[0] for body in ({"advance": 1}, {"speed": 0})} == {92004}


def test_a_second_advance_is_refused_and_a_speed_stops_the_first(live, rig, driver):
    reached, answers = threading.Event(), []

    def wait_for_the_operator():
        reached.set()
        eventually(lambda: driver._waiting)

    driver.moves.scripts = [Once(START + MINUTE, wait_for_the_operator)]
    advancing = threading.Thread(target=lambda: answers.append(rig.request(OPERATOR, "POST", CLOCK, {"advance": 600})))
    advancing.start()
    assert reached.wait(20)

    assert rig.request(OPERATOR, "POST", CLOCK, {"advance": 1}).refusal == (409, 92002)
    assert rig.operate("POST", CLOCK, {"speed": 0})["now"] == "2027-01-12T15:01:00Z"
    advancing.join()

    assert answers[0].refusal == (409, 92003)
    assert "16:01:00 CET, because a speed was set" in answers[0].error["message"]


def test_every_advance_is_a_jump_in_which_no_reader_lags(rig, driver):
    jumps, seen = rig.exchange.feed.jumps, []
    driver.moves.scripts = [Once(START + SECOND, lambda: seen.append(jumps.seconds_since))]

    driver.advance(MINUTE)

    assert (seen, jumps.lag(0, newest=rig.seq)) == ([0], 0)


def test_a_running_clock_runs_on_after_an_advance_that_could_not_begin(rig, monkeypatch):
    real_clock(rig, to=START, speed=1)
    rig.exchange.driver.take_up()
    monkeypatch.setattr(driver_module, "store_clock", Mock(side_effect=OperationalError))

    with pytest.raises(OperationalError):
        rig.exchange.driver.advance(MINUTE)

    assert rig.clock.stands_at is None


def test_a_stopped_clock_is_kept_with_the_data_and_other_processes_go_by_it(rig):
    real_clock(rig, to=START + MINUTE, speed=0)
    rig.exchange.driver.take_up()
    rig.exchange.driver.advance(90 * SECOND)

    other = Rig()
    other.clock = Clock()
    other.restart()
    with other.journal.turn() as turn:
        assert (turn.now, other.clock.speed) == (START + 150 * SECOND, 0)
    set_sandbox_clock(to=START + MINUTE, speed=0)
    assert read_head().clock_stands_at == START + 150 * SECOND
    with pytest.raises(ClockGoesBack):
        set_sandbox_clock(to=START + 2 * MINUTE)


def test_after_a_crash_in_an_advance_at_real_speed_the_clock_runs_on_from_the_last_turn(rig):
    real_clock(rig, to=START + MINUTE, speed=1)
    rig.clock.is_driven, rig.clock.stands_at = True, START + 30 * MINUTE
    rig.buy(A, 1, 50)

    real_clock(rig)
    rig.exchange.driver.take_up()

    assert START + 30 * MINUTE <= rig.clock.now() < START + 31 * MINUTE
    assert (rig.clock.stands_at, read_head().clock_stands_at) == (None, None)


@pytest.mark.parametrize(("speed", "real_seconds", "seconds"), [(60, 0.5, 30), (0.25, 1, 0.25), (60, 3_600, 60)])
def test_a_running_clock_moves_by_its_speed_and_makes_up_for_a_second_at_most(
    rig, monkeypatch, speed, real_seconds, seconds
):
    real_clock(rig, to=START, speed=speed)
    driver, readings = rig.exchange.driver, [0.0]
    monkeypatch.setattr(driver_module, "monotonic", lambda: readings[-1])
    driver.moves.traders = TwoBots(rig.hour)
    driver.take_up()

    readings.append(real_seconds)
    driver._keep_going()

    assert rig.clock.now() == START + seconds * SECOND
    assert Trade.objects.count() == 1 + seconds // 30


def test_at_real_speed_the_clock_waits_for_a_move_but_not_for_those_of_a_sleep(rig):
    real_clock(rig, to=START + 5 * SECOND, speed=1)
    driver, clock = rig.exchange.driver, rig.clock
    driver.moves.traders = TwoBots(rig.hour)
    driver.take_up()

    clock.offset += 7 * SECOND
    assert clock.now() == START + 10 * SECOND
    driver._keep_going()
    clock.offset += 10 * MINUTE
    driver._keep_going()

    assert list(Order.objects.values_list("entered_at", flat=True)) == [START + 10 * SECOND]
    assert clock.now() > START + 10 * MINUTE


def test_at_a_standstill_no_member_waits_by_real_time(rig, monkeypatch):
    real_clock(rig, to=START, speed=0)
    monkeypatch.setattr("journal.waits.FREE_WORK_PER_OMT", 0)
    rig.exchange.driver.take_up()
    rig.sell(B, 1, 50)

    rig.buy(A, 1, 50)

    assert [name for name in read_head().counters if name.startswith("waits_until")] == []
