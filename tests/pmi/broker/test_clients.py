"""The real broker keeps users apart, and the active server closes the connections that must end."""

from concurrent.futures import ThreadPoolExecutor

import amqpstorm
import pytest
from pamqp.commands import Queue

from base.clock import real_now
from members.directory import new_token
from members.logins import passwords
from members.logins.tokens import add_token, revoke_token, revoke_tokens
from pmi.broker import clients, passes, topology
from pmi.transport import Outgoing
from reference.kinds.users import USERS
from tests.pmi.broker.support import call_in_loop, in_loop, state_of
from tests.support.live import eventually
from tests.support.rig import OPERATOR, A, B


@pytest.fixture(autouse=True)
def _quick_reviews(monkeypatch):
    monkeypatch.setattr(clients, "REVIEW_SECONDS", 0.05)
    monkeypatch.setattr(clients, "AUDIT_SECONDS", 0.2)


def queues_of(rabbit, user):
    listed = rabbit.management.get("queues", params={"disable_stats": "true"}).json()
    return [queue["name"] for queue in listed if queue["name"].startswith("m7.") and user in queue["name"]]


def test_no_user_reads_or_binds_anothers_queue_or_sends_in_its_name(connect, rig, rabbit):
    other, bot = connect(B).declare().log_in(), connect(A).declare()
    key, spare = "m7.request.inquiry", f"m7.private.responseQueue.{A}.spare"
    attempts = [
        lambda c: c.basic.get(other.broadcasts),
        lambda c: c.basic.consume(print, other.broadcasts),
        lambda c: c.basic.get(f"m7site.requests.{B}"),
        lambda c: c.queue.purge(other.broadcasts),
        lambda c: c.queue.delete(other.broadcasts),
        lambda c: c.queue.declare(f"m7.broadcastQueue.{OPERATOR}"),
        lambda c: c.queue.declare(""),
        lambda c: c.queue.declare(spare, arguments={"x-dead-letter-exchange": ""}),
        lambda c: c.queue.declare(spare, arguments={"x-dead-letter-exchange": other.exchange}),
        lambda c: c.queue.bind(other.broadcasts, bot.exchange, key),
        lambda c: c.queue.bind(bot.broadcasts, other.exchange, key),
        lambda c: c.queue.bind(bot.broadcasts, "amq.rabbitmq.event", "#"),
        lambda c: c.exchange.bind(bot.exchange, other.exchange, key),
        lambda c: c.exchange.delete(bot.exchange),
        lambda c: c.basic.publish("x", key, other.exchange),
        lambda c: c.basic.publish("x", other.broadcasts, ""),
        lambda c: c.basic.publish("x", key, bot.exchange, {"user_id": B}),
    ]
    for attempt in attempts:
        channel = bot.connection.channel()
        channel.confirm_deliveries()
        with pytest.raises(amqpstorm.AMQPChannelError, match=r"ACCESS_REFUSED|PRECONDITION_FAILED - user_id"):
            attempt(channel)

    assert bot.publish("x", headers={"BCC": [other.reply_to], "CC": [f"m7site.requests.{B}"]})
    assert bot.response().tag == "ErrResp"
    assert not other.channel.basic.get(other.reply_to)
    assert rabbit.management.get("overview", auth=(A, rig.logins[A]["token"])).status_code == 401
    with pytest.raises(amqpstorm.AMQPConnectionError):
        connect(A, rig.logins[B]["token"])


def test_connections_end_with_their_credential_also_while_no_server_is_active(connect, rig):
    link, unused = rig.exchange.broker, new_token()
    unused_id = rig.act(add_token, user=B, name="unused", token=unused, real_time=real_now()).id
    logged_in, idle, other, operator = connect(A).declare().log_in(), connect(A), connect(B), connect(OPERATOR)

    rig.act(revoke_token, user=B, token_id=unused_id, real_time=real_now())
    rig.switch(USERS, A, "suspend")
    assert logged_in.closing_reason().startswith(passes.NO_ACCESS)
    assert idle.closing_reason().startswith(passes.NO_ACCESS)
    eventually(lambda: not link.reading().sessions)
    other.declare().log_in()

    in_loop(rig, link.stop())
    rig.act(revoke_tokens, user=B, real_time=real_now())
    call_in_loop(rig, link.start)
    assert other.closing_reason().startswith(passes.TOKEN_REVOKED)

    eventually(lambda: state_of(link) == "active")
    in_loop(rig, link._active.close_connections(OPERATOR, "PWD_CHANGE"))
    assert operator.closing_reason().startswith("PWD_CHANGE")
    assert not link._active.clients._passes


def test_a_token_that_only_an_earlier_connection_used_closes_nothing(connect, rig):
    earlier, known = new_token(), rig.exchange.broker._active.clients._passes
    earlier_id = rig.act(add_token, user=A, name="earlier", token=earlier, real_time=real_now()).id
    first, bot = connect(A, earlier), connect(A)
    first.connection.close()
    eventually(lambda: len(known) == 2)
    known[next(iter(known))] -= clients.OPENING_SECONDS
    eventually(lambda: len(known) == 1)

    rig.act(revoke_token, user=A, token_id=earlier_id, real_time=real_now())

    assert not passes.faults_of(list(known))
    bot.declare().log_in()


def test_a_slow_password_delays_no_other_login(connect, rig):
    connect(B).declare()  # The broker would keep the connections on which it has asked these questions.
    with ThreadPoolExecutor() as threads, passwords._hashing.held(timeout=1):
        slow = threads.submit(connect, A, rig.logins[A]["password"])
        eventually(lambda: rig.exchange.admission.strangers_changes.running_places)
        connect(OPERATOR).declare()
        assert not slow.done()
    slow.result().declare()


def test_nobody_connects_while_the_management_api_refuses_the_server(connect, rig, caplog):
    bot = connect(B).declare().log_in()
    rig.exchange.broker._management._client.auth = ("_m7site", "wrong")

    for _ in range(2):
        with pytest.raises(amqpstorm.AMQPConnectionError):
            connect(A)

    assert caplog.text.count("are refused: its management API answers GET connections with 401") == 1
    bot.log_in()


def test_a_revoked_token_trades_no_further_while_the_management_api_fails(connect, rig, monkeypatch, caplog):
    link, bot = rig.exchange.broker, connect(A).declare().log_in()
    with monkeypatch.context() as patch:
        patch.setattr(link._management._client, "auth", ("_m7site", "wrong"))
        rig.act(revoke_tokens, user=A, real_time=real_now())
        eventually(lambda: not link.reading().sessions)
        bot.publish(bot.login_request())
        eventually(lambda: caplog.text.count("did not close the connections") > 3)
        assert not bot.channel.basic.get(bot.reply_to)

    assert bot.closing_reason().startswith(passes.TOKEN_REVOKED)


def test_a_connection_is_closed_while_the_broker_reads_nothing_from_the_server(connect, rig, monkeypatch):
    """RabbitMQ treats a publisher so while it is short of memory."""
    monkeypatch.setattr(clients, "ROUTING_SECONDS", 0.05)
    bot, connection, unread = connect(A), rig.exchange.broker._connection, []
    connection.main._write = unread.append

    def read_again():
        connection.main._write = connection.write
        connection.write(b"".join(unread))

    try:
        rig.switch(USERS, A, "suspend")
        assert bot.closing_reason().startswith(passes.NO_ACCESS)
    finally:
        call_in_loop(rig, read_again)


def test_the_sessions_end_when_the_brokers_events_stop(connect, rig, monkeypatch, caplog):
    link, bot = rig.exchange.broker, connect(A).declare().log_in()
    earlier = link._active
    monkeypatch.setattr(clients, "EVENT_SECONDS", 0.5)
    unbind = Queue.Unbind(
        queue=earlier.clients._events, exchange=topology.EVENT_EXCHANGE, routing_key="binding.created"
    )

    in_loop(rig, link._connection.main.call(unbind))

    eventually(lambda: link._active is not earlier and state_of(link) == "active")
    assert (link.reading().sessions, "event exchange sends nothing" in caplog.text) == (0, True)
    bot.log_in()


def test_a_users_connections_and_queues_are_bounded(connect, rig, rabbit):
    bot, *_ = (connect(A) for _ in range(clients.MAX_CONNECTIONS_PER_USER))
    with pytest.raises(amqpstorm.AMQPConnectionError):
        connect(A)

    for number in range(clients.MAX_QUEUES_PER_USER + 1):
        bot.channel.queue.declare(f"{bot.reply_to}-{number}", durable=number % 2 == 0, exclusive=number % 2 == 1)
    other = connect(B)
    other.channel.queue.declare(other.broadcasts, durable=True, arguments={"x-queue-type": "quorum"})

    operator = connect(OPERATOR)
    for _ in range(clients.MAX_CHANNELS_PER_USER):
        operator.connection.channel().close()
    assert operator.declare().log_in()
    for _ in range(clients.MAX_CHANNELS_PER_USER):
        operator.connection.channel()

    assert operator.closing_reason().startswith("A user may have 100 channels")
    assert bot.closing_reason().startswith("A user may have 12 queues")
    assert other.closing_reason().startswith("A user may have only classic queues")
    eventually(lambda: not queues_of(rabbit, A) + queues_of(rabbit, B))


def test_a_client_that_stops_reading_costs_bounded_memory(connect, rig):
    bot, hoarder, link = connect(A).declare(), connect(B).declare(), rig.exchange.broker._active
    hoarder.channel.basic.consume(print, hoarder.reply_to)
    fitting = topology.MAX_UNREAD_BYTES // 2**20

    async def flood(queue, body, count):
        for number in range(1, count + 1):
            link.send(Outgoing(queue, body, "x-m7/broadcast", sequence=number))
            await link.drain()
        await link.has_queue(queue)

    def oldest_is(queue, number):
        return bot.next(queue).properties["headers"]["x-m7-group-sequence"] == number

    in_loop(rig, flood(hoarder.reply_to, b"x" * 2**20, clients.MAX_HELD_BYTES // 2**20 + 1))
    in_loop(rig, flood(bot.broadcasts, b"x" * 2**20, fitting + 3))
    in_loop(rig, flood(bot.reply_to, b"x", topology.MAX_UNREAD_MESSAGES + 3))

    assert hoarder.closing_reason().startswith("Too many messages are not acknowledged")
    assert oldest_is(bot.broadcasts, 4)
    assert oldest_is(bot.reply_to, 4)
