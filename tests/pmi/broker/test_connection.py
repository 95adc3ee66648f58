"""These tests give the connection a peer that misbehaves, on a loopback port of their own."""

import asyncio

import pytest

from pmi.broker import connection
from pmi.broker.channel import BrokerError
from pmi.broker.connection import Address, Connection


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
    _, made = await asyncio.get_running_loop().create_connection(lambda: Connection("m7"), "127.0.0.1", port)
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
