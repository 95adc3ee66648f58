"""These tests pass messages through the real broker."""

import logging
from contextlib import suppress

import amqpstorm
import pytest
from pamqp import header

from journal.feed import Feed
from operations.monitoring import metrics
from pmi.broker import active, topology
from pmi.broker import link as linking
from pmi.broker.link import Link
from pmi.transport import Outgoing
from pmi.wire.reading import MAX_REQUEST_BYTES
from sandbox.reset import first_start
from tests.operations.monitoring.test_metrics import samples
from tests.pmi.broker.support import call_in_loop, hold_requests, in_loop, send, state_of
from tests.pmi.support import refusal_of
from tests.support.live import eventually
from tests.support.rig import OPERATOR, A, B


def sessions(link):
    return link.reading().sessions


def broker_part(rig):
    return rig.get(OPERATOR, "system/")["parts"][-1]


def test_a_session_lasts_as_long_as_its_response_queue_and_is_monitored(connect, rig, live_amqp):
    link, bot = rig.exchange.broker, connect(A, rig.logins[A]["password"]).declare()
    bot.publish(bot.login_request(), correlation_id="login", expiration="20000", priority=9, app_id="any")

    assert bot.response().tag == "UserRprt"
    sent = bot.last.properties
    assert (sent["content_type"], sent["correlation_id"]) == ("x-m7/response; version=6.0", "login")
    assert sent["headers"].keys() == {"server-timestamp"}
    assert sent["timestamp"].timestamp() == sent["headers"]["server-timestamp"] // 1_000
    assert live_amqp.http.get("/readyz").json() == {"status": "ok", "broker": "active"}
    assert "serves M7&#x27;s API. Sessions: 1. Connections: 1." in rig.browser(OPERATOR).get("/system/").text
    found = samples(metrics.scrape(rig.exchange.monitor).decode())
    names = ("connected", "active", "connections", "sessions", "requests_total")
    assert [found[f"m7_amqp_{name}"] for name in names] + [found["m7_part_ok broker"]] == [1] * 6

    bot.channel.queue.delete(bot.reply_to)
    eventually(lambda: not sessions(link))
    for _ in range(5):  # The end of the earlier queue must not end the next session.
        bot.declare().log_in().channel.queue.delete(bot.reply_to)
    bot.channel.queue.declare(bot.reply_to)  # This one outlives the connection.
    bot.log_in()
    assert in_loop(rig, link._active.has_queue(bot.reply_to))
    assert sessions(link) == 1
    bot.connection.close()
    eventually(lambda: not sessions(link))
    assert not in_loop(rig, link._active.has_queue(bot.reply_to))


def test_a_broadcast_names_its_group_and_no_other_recipient(connect, rig):
    bots = connect(A).declare(), connect(B).declare()
    body, queues = bytes(range(256)) * 1_000, [bot.broadcasts for bot in bots]

    send(rig, Outgoing("6_0.public", b"x" * (active.MAX_MESSAGE_BYTES + 1), "x-m7/broadcast", queues=queues))
    send(rig, Outgoing("6_0.public", body, "x-m7/broadcast", "MsgRprt", "gzip", queues=queues, sequence=2**40))

    for bot in bots:
        message = bot.next(bot.broadcasts)
        headers = message.properties["headers"]
        assert headers.pop("server-timestamp")
        assert headers == {"x-m7-group-id": "6_0.public", "x-m7-group-sequence": 2**40}
        assert (message.body, message.method["routing_key"], message.message_type) == (body, "6_0.public", "MsgRprt")


def test_odd_requests_are_answered_and_disturb_nobody(connect, rig, monkeypatch):
    other, bot = connect(B).declare().log_in(), connect(A).declare()
    request = bot.body("NoSuchReq")
    odd = {
        "x-death": [{"queue": f"m7site.requests.{B}", "reason": "expired"}],
        "n": {"a": [None, 1.5, bytearray(b"\xff")]},
    }

    for key in ("m7.request.management", "m7.request.inquiry", "m7.request.inquiry.throttling"):
        assert bot.publish(request, key, headers=odd, expiration="4000000000")
        assert refusal_of(bot.response())[0] == 92200
    assert bot.publish(b"")
    assert "not well-formed" in refusal_of(bot.response())[1]
    assert bot.publish(b"x" * 4 * MAX_REQUEST_BYTES)
    assert str(MAX_REQUEST_BYTES) in refusal_of(bot.response())[1].replace(",", "")
    assert bot.publish(request, reply_to=other.reply_to)

    marshal = header.ContentHeader.marshal
    with monkeypatch.context() as patch:  # No library would send texts that are not UTF-8.
        patch.setattr(header.ContentHeader, "marshal", lambda self: marshal(self).replace(b"~~~", b"\xff\0\xfe"))
        assert bot.publish(request, correlation_id="~" * 255, app_id="~~~", headers={"~~~": "~~~"})
    assert refusal_of(bot.response())[0] == 92200
    assert bot.last.correlation_id.startswith("\ufffd\0\ufffd")
    assert not other.channel.basic.get(other.reply_to)
    assert sessions(rig.exchange.broker) == 1


def test_a_users_backlog_is_bounded_expires_and_delays_no_other(connect, rig, rabbit, monkeypatch):
    bot, other = connect(A).declare(), connect(B).declare()
    held = hold_requests(rig, monkeypatch, of=A)
    for _ in range(active.PREFETCH):
        bot.publish(b"", reply_to="nowhere", expiration="20000")
    bot.publish(bot.login_request(), expiration="1")

    late = eventually(lambda: held[active.PREFETCH :])[0]
    assert (late.user, late.has_expired, held[0].has_expired, held[0].time_left.seconds) == (A, True, False, 20)
    call_in_loop(rig, held.release, late)
    assert refusal_of(bot.response())[0] == 9000

    unconfirmed = bot.connection.channel()
    for _ in range(topology.MAX_WAITING_REQUESTS):
        unconfirmed.basic.publish(b"", "m7.request.management", bot.exchange)
    unconfirmed.close()
    assert not bot.publish(b"")
    assert len(held) == active.PREFETCH + 1
    other.log_in()

    rabbit.management.delete(f"queues/{rabbit.vhost}/m7site.requests.{A}/contents").raise_for_status()
    assert [bot.publish(b"x" * (topology.MAX_WAITING_BYTES // 4)) for _ in range(6)][3::2] == [True, False]
    monkeypatch.setattr(active, "FINISH_SECONDS", 0)
    in_loop(rig, rig.exchange.broker.stop())


def test_a_client_that_breaks_its_request_queue_disturbs_nobody(connect, rig, rabbit, monkeypatch):
    """RabbitMQ 3.10's queue crashes as it expires such a request, and stays down after ten crashes."""
    link, bot, _ = rig.exchange.broker, connect(A).declare(), connect(B).declare().log_in()
    monkeypatch.setattr(active, "REPAIR_SECONDS", 0.1)
    held = hold_requests(rig, monkeypatch, of=A)
    for _ in range(active.PREFETCH):
        bot.publish(b"", reply_to="nowhere")
    for _ in range(30):
        with suppress(amqpstorm.AMQPMessageError):
            bot.publish(b"", reply_to="nowhere", expiration="0", headers={"x-death": [1]})
    call_in_loop(rig, held.release_all)
    rabbit.management.delete(f"queues/{rabbit.vhost}/m7site.requests.{A}")

    def is_repaired():
        with suppress(amqpstorm.AMQPMessageError):
            return bot.publish(b"", reply_to="nowhere")

    eventually(is_repaired)
    bot.log_in()

    assert sessions(link) == 2


def test_another_server_takes_over_and_does_not_run_what_was_delivered(connect, rig, monkeypatch):
    first, second, bot = rig.exchange.broker, Link(), connect(A).declare().log_in()
    call_in_loop(rig, second.start)
    try:
        eventually(lambda: state_of(second) == "standing_by")
        held = hold_requests(rig, monkeypatch, of=A)
        bot.publish(bot.login_request())
        eventually(lambda: held)
        call_in_loop(rig, first._task.cancel)  # It ends with a request unanswered, as if it were killed.

        assert refusal_of(bot.response())[0] == 90003
        bot.log_in()
        assert (state_of(second), sessions(second), second.reading().connections) == ("active", 1, 1)

        call_in_loop(rig, first.start)
        held = hold_requests(rig, monkeypatch, of=A, link=second)
        bot.publish(bot.body("NoSuchReq"))
        eventually(lambda: held)
        call_in_loop(rig, lambda: second._task.get_loop().call_later(0.2, held.release, held[0]))
    finally:
        in_loop(rig, second.stop())
    assert refusal_of(bot.response())[0] == 92200
    bot.log_in()
    assert sessions(first) == 1


def test_a_server_without_its_database_leaves_the_lock_to_others(connect, rig, rabbit, monkeypatch):
    link, bot = rig.exchange.broker, connect(A).declare().log_in()
    monkeypatch.setattr(linking, "UNHEALTHY_SECONDS", 0.1)
    monkeypatch.setattr(linking, "STANDBY_SECONDS", 0.02)
    with monkeypatch.context() as patch:
        patch.setattr(Feed, "is_healthy", property(lambda _: False, lambda *_: None), raising=False)
        eventually(lambda: state_of(link) == "standing_by" and not link._active)
        looks = []
        patch.setattr(link, "_report", looks.append)
        eventually(lambda: len(looks) > 2)
        assert not in_loop(rig, link._management.has_queue(topology.LOCK_QUEUE))
    bot.log_in()
    assert sessions(link) == 1


def test_a_forced_login_closes_the_displaced_connection_and_no_other(connect, rig):
    old, new, idle = connect(A).declare().log_in(), connect(A), connect(A)
    new.reply_to += "b"
    new.declare().log_in()
    assert "displaced" in old.closing_reason()

    new.reply_to += "c"  # This displaces a session of the same connection.
    new.declare().log_in()
    assert idle.publish(b"", reply_to="nowhere")
    assert sessions(rig.exchange.broker) == 1


@pytest.mark.logs_errors
def test_a_new_translator_follows_a_reset_or_a_bug(connect, rig, live_amqp):
    first_start.keep(rig.clock, has_bots=False)
    link, bot = rig.exchange.broker, connect(A).declare().log_in()

    def reset():
        live_amqp.request(OPERATOR, "POST", "sandbox/reset/").raise_for_status()

    def fail():
        call_in_loop(rig, link._active.translator._hear, [None])

    for end in (reset, fail):
        earlier = link._active
        end()
        eventually(lambda: link._active is not earlier and state_of(link) == "active")  # noqa: B023
        assert not sessions(link)
        bot.log_in()


def test_the_exchange_outlasts_its_broker(connect, rig, rabbit, live_amqp, caplog):
    lost = connect(A).declare().log_in().connection
    with caplog.at_level(logging.WARNING):
        rabbit.kill()
        lost.set_state(lost.CLOSED)  # The library would wait for the broker to confirm its closing.
        eventually(lambda: state_of(rig.exchange.broker) == "down")
        assert live_amqp.http.get("/readyz").json() == {"status": "ok", "broker": "down"}
        assert broker_part(rig)["state"] == "missing"
        assert live_amqp.request(A, "POST", "orders/", rig.order()).status_code == 201
        rabbit.start()

        connect(A).declare().log_in()
    assert broker_part(rig)["state"] == "ok"
    assert (caplog.text.count("broker cannot be used"), caplog.text.count("broker can be used again")) == (1, 1)
    assert rabbit.password not in caplog.text
