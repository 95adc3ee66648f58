"""These tests need no RabbitMQ. Some give the connection a peer that misbehaves, on a loopback port of their own."""

import asyncio
from collections import Counter

import pamqp.frame
import pytest

from operations.monitoring import health
from operations.monitoring.process_registry import ProcessRegistry
from operations.monitoring.readings import Pulse
from pmi.broker import connection
from pmi.broker.active import MAX_MESSAGE_BYTES, Active
from pmi.broker.channel import BrokerError
from pmi.broker.connection import Address, Connection
from pmi.broker.reading import LinkReading
from pmi.transport import Outgoing
from tests.pmi.support import checked_xml, refusal_of


async def peer(greeting=b""):
    """Listen, say something, and read nothing."""
    writers = []

    def accept(_, writer):
        writers.append(writer)
        writer.transport.pause_reading()
        writer.write(greeting)

    server = await asyncio.start_server(accept, "127.0.0.1", 0)
    return server, writers, server.sockets[0].getsockname()[1]


def with_peer(test, greeting=b""):
    async def run():
        server, writers, port = await peer(greeting)
        try:
            await asyncio.wait_for(test(port), 20)
        finally:
            for each in (server, *writers):
                each.close()

    asyncio.run(run())


async def connected(port):
    _, made = await asyncio.get_running_loop().create_connection(lambda: Connection(None), "127.0.0.1", port)
    return made


def test_a_broker_that_takes_nothing_holds_senders_up_and_is_given_up_past_the_limit():
    async def test(port):
        made, written, is_held_up = await connected(port), 0, False
        while not made.lost.is_set():
            made.write(bytes(2**20))
            written += 2**20
            draining = asyncio.create_task(made.drain())
            await asyncio.sleep(0)
            is_held_up |= not draining.done()
        assert is_held_up
        assert connection.MAX_OUTBOX_BYTES < written < 2 * connection.MAX_OUTBOX_BYTES
        assert made.cause == "it has stopped taking messages"
        await draining

    with_peer(test)


def test_a_silent_broker_is_given_up(monkeypatch):
    async def test(port):
        made = await connected(port)
        made._beat()
        await made.lost.wait()
        assert made.cause == "it has gone silent"

    monkeypatch.setattr(connection, "HEARTBEAT_SECONDS", 0)
    with_peer(test)


def test_another_protocol_at_the_address_is_named():
    async def test(port):
        with pytest.raises(BrokerError, match="does not speak AMQP"):
            await Connection.open(Address.of(f"amqp://u:p@127.0.0.1:{port}"))

    with_peer(test, b"HTTP/1.1 400 Bad Request\r\n\r\n")


def test_an_answer_that_the_broker_would_not_take_becomes_an_error(rig):
    async def written():
        made = Connection(None)
        made._flush = lambda: None
        Active(made, None, Counter()).send(Outgoing("queue", bytes(MAX_MESSAGE_BYTES + 1), "x", correlation_id="c"))
        return bytes(made._unwritten)

    data, frames = asyncio.run(written()), []
    while data:
        size, _, frame = pamqp.frame.unmarshal(data)
        data = data[size:]
        frames.append(frame)

    method, header, body = frames
    assert (method.routing_key, header.properties.correlation_id) == ("queue", "c")
    assert refusal_of(checked_xml(body.value))[0] == 92210


def test_the_system_page_judges_the_links_of_all_servers():
    def judged(*states, is_blocked=False, has_heard=True):
        registry = ProcessRegistry("", now=lambda: 1.0)
        links = [LinkReading(state, "refused", is_blocked, 0, 0, 0, 0) for state in states]
        own, *others = (Pulse("server", "host", pid, 0.0, 1.0, 1, broker=link) for pid, link in enumerate(links))
        for pulse in others:
            registry.report(pulse)
        heard = registry.read() if has_heard else None
        return health.judge(own, heard, database=health.Database.WELL, has_redis=True).parts[-1].state

    assert judged("standing_by", "active") == "ok"
    assert judged("down", "active") == judged("active", is_blocked=True) == "failing"
    assert judged("standing_by", "standing_by") == judged("down", has_heard=False) == "missing"
    assert judged("standing_by", has_heard=False) == "unknown"
