"""Two processes' gates on one Redis, which each test starts for itself."""

import random
import shutil
import socket
import subprocess

import pytest
from redis import Redis, RedisError

from base.wire import encode
from tests.support.live import eventually
from tests.support.outside import needed
from tests.support.rig import OPERATOR, A, B
from tests.throttling.support import STRICT, Basket, at, broadcasts, choose, configure, send_basket
from throttling.actions.changes import record_start
from throttling.gate import member_states
from throttling.models import StatusChange
from throttling.rule import Rule
from throttling.throttle import Throttle
from trading.gateway.gateway import PendingCommand


class OwnRedis:
    def __init__(self, folder):
        self._program, self._folder = needed(shutil.which("redis-server"), "needs redis-server on PATH"), folder
        with socket.create_server(("127.0.0.1", 0)) as free:
            self._port = free.getsockname()[1]
        self.url = f"redis://127.0.0.1:{self._port}/0"

    def start(self):
        options = ["--bind", "127.0.0.1", "--port", str(self._port), "--save", "", "--dir", self._folder]
        self._process = subprocess.Popen([self._program, *options], stdout=subprocess.DEVNULL)
        eventually(self._answers)

    def stop(self, *, keeps_data=False):
        if keeps_data:
            Redis.from_url(self.url).save()
        self._process.kill()
        self._process.wait()

    def _answers(self):
        try:
            return Redis.from_url(self.url).ping()
        except RedisError:
            return False


@pytest.fixture
def redis(tmp_path, settings, monkeypatch):
    server = OwnRedis(tmp_path)
    server.start()
    settings.REDIS_URL = server.url
    monkeypatch.setattr(member_states, "RETRY_SECONDS", 0)
    yield server
    server.stop()


@pytest.fixture
def other(redis, rig):
    rig.restart()
    rig.set_rules(A, STRICT)
    return rig.twin()


def statuses(rig):
    return [change["status"] for change in broadcasts(rig)]


def tick(*rigs):
    for rig in rigs:
        rig.journal.refresh()
        rig.pass_time(seconds=0)


def test_a_limit_holds_across_processes_and_each_change_is_stored_once(rig, other):
    assert [each.buy(A, 1, 1).status for each in [rig, other] * 4] == [201] * 5 + [429] * 3
    assert other.exchange.gate.status("TM001").short.load == 8
    assert [omts for _, omts in other.exchange.gate.recent_load("TM001")] == [8]

    at(rig, 11)
    tick(other, rig)

    assert (statuses(rig), StatusChange.objects.count()) == (["RESTRICTED", "NO_RESTRICTION"], 2)


def test_two_processes_decide_as_one_would(rig, other):
    chance, alone, now = random.Random(4), Throttle(), 0
    rule = STRICT | {"window": 3, "l2": 8, "tolerance": 2, "cooldown": 2}
    rig.set_rules(A, rule)
    tick(other)
    alone.set_rules(rig.clock.now_ms(), {"short": Rule(**rule)})

    for _ in range(150):
        now, omts, each = now + chance.choice((0, 0.1, 0.5, 3)), chance.randint(1, 3), chance.choice((rig, other))
        at(chance.choice((rig, other)), now)
        assert (send_basket(each, A, omts).refusal is None) == alone.arrive(rig.clock.now_ms(), omts)

    assert statuses(rig) == [change.status.name for change in alone.changes]
    assert len(alone.changes) > 20


def test_changes_are_stored_in_order_also_if_the_process_that_found_one_is_slow_or_dead(rig, other):
    rig.set_rules(A, STRICT | {"l1": 1, "l2": 2, "tolerance": 5})
    tick(other)
    rig.exchange.gateway.submit(PendingCommand(rig.caller(A), lambda: None), "enter", encode(rig.order()))

    other.buy(A, 1, 1)
    assert statuses(rig) == ["WARNING", "RESTRICTED"]

    rig.exchange.sequencer.drain()
    assert statuses(rig) == ["WARNING", "RESTRICTED"]


def test_an_action_covers_a_command_that_another_process_admitted_before_it(rig, other):
    choose(rig, A, member_action="HIBE_MBR_ORDERS")
    rig.exchange.gateway.submit(PendingCommand(rig.caller(A), lambda: None), "enter", encode(rig.order()))
    send_basket(other, A, 4)

    tick(rig)

    assert (rig.states(), statuses(rig)) == (["HIBE"], ["RESTRICTED"])


def test_a_restart_keeps_the_counts_and_a_new_process_ends_the_restriction(rig, other, redis):
    redis.stop()
    redis.start()
    assert rig.exchange.gate.starts_from_zero()
    send_basket(rig, A, 5)

    rig.restart()

    assert not rig.exchange.gate.starts_from_zero()
    at(rig, 11)
    assert statuses(rig) == ["RESTRICTED", "NO_RESTRICTION"]


def test_a_new_rule_holds_at_once_for_a_process_that_has_not_heard_of_it(rig, other):
    send_basket(other, A, 2)
    rig.set_rules(A, STRICT | {"l1": 3, "l2": 3})

    for each in (other, other):
        each.exchange.gate.admit(basket := Basket(each.caller(A), 1))

    assert basket.refusal.status == 429


def test_protective_suspension_and_pass_through_are_shared(rig, other):
    configure(rig, suspension_threshold=3)
    tick(other)
    assert [each.buy(B, 1, 1).status for each in (rig, other, rig)] == [201, 201, 403]
    send_basket(other, A, 5)

    for is_on in (True, False):
        configure(rig, pass_through=is_on)
    tick(rig, other)

    assert (other.buy(A, 1, 1).status, statuses(rig)) == (201, ["RESTRICTED", "NO_RESTRICTION"])


def test_without_redis_each_counts_alone_and_operators_are_told_once(rig, other, redis):
    send_basket(rig, A, 2)
    other.buy(A, 1, 1)
    redis.stop()

    assert [rig.buy(A, 1, 1).status for _ in range(4)] == [201] * 3 + [429]
    assert other.buy(A, 1, 1).status == 201
    assert [kind for kind in rig.told(OPERATOR) if kind > 9003] == [9005, 9005]

    redis.start()
    tick(rig, other)
    assert other.buy(A, 1, 1).status == 429
    assert [kind for kind in rig.told(OPERATOR) if kind > 9003] == [9005, 9005, 9006, 9006]


def test_a_restriction_that_began_without_redis_outlives_its_older_counts(rig, other, redis):
    rig.buy(A, 1, 1)
    other.buy(A, 1, 1)
    redis.stop(keeps_data=True)
    send_basket(rig, A, 5)

    redis.start()
    tick(rig, other, rig)

    assert (statuses(rig), rig.buy(A, 1, 1).status, other.buy(A, 1, 1).status) == (["RESTRICTED"], 429, 429)


def test_a_release_that_each_process_finds_alone_is_told_once(rig, other, redis):
    send_basket(rig, A, 5)
    tick(other)
    redis.stop(keeps_data=True)

    at(rig, 11)
    tick(other)
    redis.start()
    tick(rig, other, rig)

    assert statuses(rig) == ["RESTRICTED", "NO_RESTRICTION"]


def test_a_start_without_redis_is_from_zero_until_redis_says_otherwise(rig, other, redis):
    send_basket(rig, A, 5)
    redis.stop(keeps_data=True)
    rig.restart()
    assert rig.exchange.gate.starts_from_zero()
    with rig.journal.turn() as turn:
        record_start(turn)

    redis.start()
    at(rig, 1)

    told = [(change["status"], change["at"][-3:]) for change in broadcasts(rig)]
    assert told == [("RESTRICTED", "00Z"), ("NO_RESTRICTION", "00Z"), ("RESTRICTED", "01Z")]


def test_messages_that_waited_for_redis_count_in_the_seconds_that_they_arrived_in(rig, other, monkeypatch):
    configure(rig, suspension_threshold=3)
    gate, waiting = rig.exchange.gate, []
    monkeypatch.setattr(gate, "_hand_over", lambda message: waiting.append(message) or True)
    for second in (0, 0.5, 1, 1.5, 2):
        at(rig, second)
        gate.admit(Basket(rig.caller(B), 1))

    gate._settle({"TM002": waiting})

    assert [basket.refusal for basket in waiting] == [None] * 5
