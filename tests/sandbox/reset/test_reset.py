"""A reset takes a sandbox back to its first start, and leaves the logins as they are."""

import json
import threading
from datetime import timedelta
from errno import ENOSPC
from unittest.mock import Mock

import pytest
from django.apps import apps
from django.db import DatabaseError, connection
from django.test import Client
from websockets.exceptions import ConnectionClosed

from base.clock import real_now
from base.wire import convert
from journal import audiences
from journal.database import snapshot
from journal.journal import read_head
from journal.models import Event, Head
from markets import halts
from markets.halts import HaltTarget
from members.directory import new_token
from members.logins.actions import give_password
from members.logins.tokens import add_token, revoke_tokens
from members.models import ApiToken, User
from operations.backup import ids, tables
from reference.kinds import USERS
from sandbox.demo import epex_names
from sandbox.demo.market import logins_path
from sandbox.models import Sandbox
from sandbox.reset import emptying, first_start, remaking
from sandbox.setup import SandboxSetup
from tests.sandbox.test_clock import MINUTE, Once, real_clock
from tests.stream.support import NL, Reader
from tests.support.live import eventually
from tests.support.rig import OPERATOR, START, A, B, C
from tests.throttling.support import STRICT
from trading.commands import NewOrder
from trading.gateway.gateway import PendingCommand
from trading.models import Order

RESET, CLOCK = "sandbox/reset/", "sandbox/clock/"


@pytest.fixture
def kept(rig):
    """The rig's market is the first start."""
    first_start.keep(rig.clock, has_bots=False)


def rows():
    """Give every table that a reset takes back, but for the head."""
    found = {}
    for batch in tables.read(tables.of(apps)):
        if batch.table not in {*first_start.UNTOUCHED, "journal_head", "throttling_start"}:
            found.setdefault(batch.table, []).extend(map(repr, batch.rows))
    return {table: sorted(each) for table, each in found.items()}


def play(rig):
    """Use up ids of the head's and of the database's, and let contracts close."""
    after = rig.seq
    rig.sell(B, 2, 50)
    rig.operate("POST", CLOCK, {"advance": 3_700})
    rig.buy(A, 1, 50)
    rig.operate("POST", "cash-limits/", {"member": "TM001", "currency": "EUR", "amount": "5000"})
    events = Event.objects.filter(seq__gt=after).exclude(audience=audiences.PROCESSES).order_by("seq")
    return list(events.values_list("seq", "at", "type", "data")), rig.results(OPERATOR, "audit/")


def test_epexs_names_outlast_a_reset(rig, kept):
    epex_names.use(rig.journal)

    rig.operate("POST", RESET)

    assert rig.get(A, "exchange/")["m7_code_in_effect"] == "EPEX"
    assert rig.get(A, "products/Intraday_Hour_Power/")["m7_code_in_effect"] == "XBID_Hour_Power"


def test_every_table_goes_back_in_a_new_epoch(rig, kept):
    before, epoch, seq = rows(), read_head().epoch, rig.seq
    play(rig)
    rig.act(halts.halt, target=HaltTarget("market"))

    answer = rig.operate("POST", RESET)

    assert answer == {"now": "2027-01-12T15:00:00Z", "speed": 1, "seq": seq}
    assert rows() == before
    assert read_head().epoch != epoch


def test_the_same_commands_give_the_same_ids_and_instants_also_after_a_restart(rig, kept, monkeypatch):
    monkeypatch.setattr(emptying, "LARGE_BYTES", 0)  # PostgreSQL then truncates.
    first = play(rig)

    rig.operate("POST", RESET)
    second = play(rig)
    rig.restart()
    rig.operate("POST", RESET)

    assert {"trade", "contract"} <= {type_ for _, _, type_, _ in first[0]}
    assert first == second == play(rig)


def test_the_throttler_counts_from_zero(rig):
    rig.set_rules(A, short=STRICT)
    first_start.keep(rig.clock, has_bots=False)
    first = [rig.buy(A, 1, 50).status for _ in range(STRICT["l2"] + 1)]

    rig.operate("POST", RESET)

    assert first[-1] == 429
    assert [rig.buy(A, 1, 50).status for _ in first] == first


def test_a_command_that_was_queued_is_refused_and_never_runs(rig, kept):
    pending = PendingCommand(rig.caller(A), lambda: None)
    rig.exchange.gateway.submit(pending, "enter", convert(rig.order(), NewOrder))

    rig.operate("POST", RESET)
    rig.exchange.sequencer.drain()

    assert (pending.status, Order.objects.count()) == (503, 0)


def test_logins_stay_as_they_are(rig, kept):
    browser, later = rig.browser(OPERATOR), new_token()
    rig.act(add_token, user=A, name="later", token=later, real_time=real_now())
    ApiToken.objects.filter(name="later").update(is_exempt=True)
    rig.act(revoke_tokens, user=B, real_time=real_now())
    with rig.journal.turn() as turn:
        give_password(turn, user=C, password_hash="changed")

    rig.operate("POST", RESET)

    assert [rig.request(user, "GET", CLOCK).status for user in (A, B)] == [200, 401]
    assert Client().get(f"/api/v1/{CLOCK}", headers={"Authorization": f"Bearer {later}"}).status_code == 200
    assert not ApiToken.objects.get(name="later").is_exempt
    assert User.objects.get(code=C).password == "changed"
    assert browser.get("/system/").status_code == 200


def test_a_user_made_since_goes_and_a_deleted_one_returns_with_its_listed_login(rig, kept):
    browser = rig.browser(rig.add_user("LATER", "trader", "TM001"))
    rig.switch(USERS, "VENDOR01", "suspend")
    rig.switch(USERS, "VENDOR01", "delete")
    listed = json.loads(logins_path().read_text())

    rig.operate("POST", RESET)

    assert [rig.request(user, "GET", CLOCK).status for user in ("LATER", "VENDOR01")] == [401, 200]
    assert browser.get("/").status_code == 302
    assert User.objects.get(code="VENDOR01").check_password(listed["VENDOR01"]["password"])
    assert json.loads(logins_path().read_text()) == listed


@pytest.mark.parametrize(("asked", "speed"), [(None, 0), (60, 60)])
def test_the_speed_is_the_running_commands_or_else_the_first_starts(rig, asked, speed):
    real_clock(rig, to=START + MINUTE, speed=0)
    rig.exchange.driver.take_up()
    first_start.keep(rig.clock, has_bots=False)
    rig.operate("POST", CLOCK, {"advance": 60})
    rig.operate("POST", CLOCK, {"speed": 5})
    rig.exchange.resetter.speed = asked

    answer = rig.operate("POST", RESET)

    assert (answer["now"], answer["speed"]) == ("2027-01-12T15:01:00Z", speed)
    assert (read_head().clock_stands_at, read_head().clock_speed) == (START + MINUTE, speed)


@pytest.mark.logs_errors
def test_a_reset_that_fails_at_its_last_step_changes_nothing(rig, kept, monkeypatch):
    def fail(rewind=ids.rewind):
        rewind()
        raise DatabaseError("The disk is full.")

    play(rig)
    before, head = rows(), Head.objects.values().get()
    monkeypatch.setattr(ids, "rewind", fail)

    assert rig.request(OPERATOR, "POST", RESET).status == 503

    assert (rows(), Head.objects.values().get()) == (before, head)
    assert rig.clock.now() == START + timedelta(seconds=3_700)
    assert rig.buy(A, 1, 50).fills == [("1.0", "50.00")]
    rig.operate("POST", "cash-limits/", {"member": "TM002", "currency": "EUR", "amount": "5000"})


def test_sockets_are_closed_and_the_next_is_in_the_new_epoch(live, rig, kept):
    old = live.socket(A)
    epoch = old.ask("subscribe", channel="private")["epoch"]
    idle, stream = live.socket(B), Reader(live)
    stream.subscribe(NL)

    rig.operate("POST", RESET)  # Nothing has happened, so the log alone would not show it.

    for socket in (old, idle, stream):
        with pytest.raises(ConnectionClosed) as closed:
            socket.next()
        assert closed.value.rcvd.code == 4409
    new = live.socket(A)
    assert new.ask("subscribe", channel="private")["epoch"] == read_head().epoch != epoch
    stream = Reader(live)
    stream.subscribe(NL)
    order = rig.request(A, "POST", "orders/", rig.order())
    assert new.next("order")["data"]["id"] == order["id"] == 1
    assert stream.next()["seq"] == 1


def test_a_reset_ends_an_advance(live, rig, kept):
    driver, reached, answers = rig.exchange.driver, threading.Event(), []

    def wait_for_the_operator():
        driver.moves.scripts = []
        reached.set()
        eventually(lambda: driver._waiting)

    driver.moves.scripts = [Once(START + MINUTE, wait_for_the_operator)]
    advancing = threading.Thread(target=lambda: answers.append(rig.request(OPERATOR, "POST", CLOCK, {"advance": 600})))
    advancing.start()
    assert reached.wait(20)

    assert rig.operate("POST", RESET)["now"] == "2027-01-12T15:00:00Z"
    advancing.join()

    assert answers[0].refusal == (409, 92003)
    assert "because the sandbox was reset" in answers[0].error["message"]
    assert rig.operate("POST", CLOCK, {"advance": 60})["now"] == "2027-01-12T15:01:00Z"


def test_a_clearing_under_way_is_broken_off_but_not_the_next(transactional_db, rig, kept, monkeypatch):
    began, was_stopped = threading.Event(), []

    def solve(journal, stopping):
        began.set()
        was_stopped.append(stopping.wait(0 if was_stopped else 20))

    monkeypatch.setattr("m7site.exchange.clear_next", solve)
    (clearing,) = (chore for chore in rig.exchange.chores if chore.name == "clear-sessions")
    threading.Thread(target=clearing).start()
    assert began.wait(20)

    rig.operate("POST", RESET)
    clearing()

    assert was_stopped == [True, False]


@pytest.mark.logs_errors  # Django logs the 503.
def test_a_long_read_keeps_its_rows_and_on_postgresql_holds_the_reset_off(transactional_db, rig, kept, monkeypatch):
    monkeypatch.setattr(emptying, "LARGE_BYTES", 0)
    monkeypatch.setattr(emptying, "READERS_SECONDS", 0)
    rig.sell(B, 1, 50)
    is_reading, is_over, counts = threading.Event(), threading.Event(), []

    def read():
        with snapshot():
            counts.append(Order.objects.count())
            is_reading.set()
            is_over.wait(20)
            counts.append(Order.objects.count())
        connection.close()

    reader = threading.Thread(target=read)
    reader.start()
    assert is_reading.wait(20)
    status = rig.request(OPERATOR, "POST", RESET).status
    is_over.set()
    reader.join()

    assert (status, Order.objects.count()) == {"sqlite": (200, 0), "postgresql": (503, 1)}[connection.vendor]
    assert counts == [1, 1]


def test_a_real_exchange_has_no_reset(rig, kept):
    rig.sell(B, 1, 50)
    with rig.journal.turn() as turn:
        Sandbox.objects.all().delete()
        turn.head.is_sandbox = False
        Head.objects.update(is_sandbox=False)
        turn.reference_changed(SandboxSetup)

    assert (rig.request(OPERATOR, "POST", RESET).status, Order.objects.count()) == (404, 1)


def test_a_sandbox_with_redis_is_not_reset(rig, kept, monkeypatch):
    rig.sell(B, 1, 50)
    monkeypatch.setattr(rig.exchange.driver, "_is_alone", False)

    assert (rig.request(OPERATOR, "POST", RESET).refusal, Order.objects.count()) == ((409, 92004), 1)


@pytest.mark.logs_errors
def test_a_full_disk_that_leaves_no_room_for_a_first_start_is_named_and_changes_nothing(rig, monkeypatch):
    monkeypatch.setattr(remaking, "TemporaryDirectory", Mock(side_effect=OSError(ENOSPC, "No space left on device")))
    order, epoch = rig.buy(A, 1, 50), read_head().epoch

    answer = rig.request(OPERATOR, "POST", RESET)

    assert answer.refusal == (503, 92020)
    assert "No space left on device" in str(answer.body)
    assert (rig.stored(order)["state"], read_head().epoch) == ("ACTI", epoch)
