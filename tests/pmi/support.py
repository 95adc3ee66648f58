"""M7's API behind a broker in memory, so that its messages are tested without RabbitMQ."""

import asyncio
import gzip
import os
import queue
import time
from functools import cache
from pathlib import Path

from lxml import etree

from markets.m7_names import Names
from pmi.translator import Translator
from pmi.transport import Incoming
from tests.support.live import PATIENCE_SECONDS

NAMESPACE = "http://www.deutsche-boerse.com/m7/v6"
SCHEMA = "m7/tm-trading-v69.xsd"
NEWER_THAN_THE_SCHEMA = {"ThrottlingStatusResp", "RiskSetInfoRprt"}


@cache
def _schema():
    """`test_reading.py` has the test that is skipped without the schema."""
    path = Path(os.environ.get("M7_CASES", ""), SCHEMA)
    return etree.XMLSchema(file=str(path)) if path.is_file() else None


def checked_xml(body, content_encoding=None):
    """A message's root, with the namespace taken off its tags. It must be valid under M7's schema."""
    root = etree.fromstring(gzip.decompress(body) if content_encoding == "gzip" else body)
    assert root.nsmap == {None: NAMESPACE}
    if _schema() and etree.QName(root).localname not in NEWER_THAN_THE_SCHEMA:
        _schema().assertValid(root)
    for node in root.iter():
        node.tag = etree.QName(node).localname
    return root


def xml(tag, *children, **attributes):
    """Write an element. A child is XML as text."""
    node = etree.Element(tag, {name: str(value) for name, value in attributes.items() if value is not None})
    return etree.tostring(node, encoding="unicode").removesuffix("/>") + f">{''.join(children)}</{tag}>"


def refusal_of(response):
    """The code and the text of an `ErrResp` with one error."""
    assert response.tag == "ErrResp", etree.tostring(response)
    (error,) = response.iter("Error")
    return int(error.get("errCode")), error.get("err")


class MemoryBroker:
    """This runs a translator in a live server's event loop."""

    def __init__(self, rig):
        self.rig, self.sent, self.closed, self.queues = rig, [], [], {}
        self.loop = rig.exchange.feed._tasks[0].get_loop()
        self.start()

    def start(self):
        async def start():
            self.translator = Translator(self)
            self.task = asyncio.create_task(self.translator.run())
            await self.translator.started.wait()

        self.in_loop(start())

    def stop(self):
        """Stop the translator, and raise what has stopped it before, if anything has."""

        async def stop():
            self.task.cancel()
            await asyncio.wait([self.task])
            if not self.task.cancelled():
                self.task.result()

        self.in_loop(stop())

    def in_loop(self, work):
        return asyncio.run_coroutine_threadsafe(work, self.loop).result(PATIENCE_SECONDS)

    def send(self, message):
        self.sent.append(message)
        for name in (message.key, *message.queues):
            if name in self.queues:
                self.queues[name].put(message)

    async def drain(self):
        pass

    async def has_queue(self, name):
        return name in self.queues

    async def close_connections(self, user, reason):
        self.closed.append((user, reason))
        self.translator.lose(user)

    async def close_displaced(self, name, successor, reason):
        pass

    def connect(self, user, suffix="queue1"):
        return MemoryClient(self, user, suffix)

    def log_in(self, user, **attributes):
        client = self.connect(user)
        client.user_report = client.log_in(**attributes)
        assert client.user_report.tag == "UserRprt", etree.tostring(client.user_report)
        return client


class MemoryClient:
    def __init__(self, broker, user, suffix):
        self.broker, self.user, self.reply_to = broker, user, f"m7.private.responseQueue.{user}.{suffix}"
        self.responses = broker.queues[self.reply_to] = queue.SimpleQueue()
        self.broadcasts = broker.queues.setdefault(f"m7.broadcastQueue.{user}", queue.SimpleQueue())
        self.last = None  # This is the `Outgoing` of the message that was last returned.
        self._passed_over = []

    @property
    def names(self):
        return self.broker.rig.journal.references[Names]

    def publish(self, body, **properties):
        body = body.encode() if isinstance(body, str) else body
        incoming = Incoming(self.user, body, **{"reply_to": self.reply_to, "done": lambda: None} | properties)
        self.broker.loop.call_soon_threadsafe(self.broker.translator.take, incoming)

    def body(self, request, *children, header=None, **attributes):
        header = header or xml("StandardHeader", marketId=self.names.market)
        return xml(request, header, *children, xmlns=NAMESPACE, **attributes)

    def ask(self, request, *children, correlation_id=None, **attributes):
        self.publish(self.body(request, *children, **attributes), correlation_id=correlation_id)
        return self.response()

    def log_in(self, **attributes):
        return self.ask("LoginReq", **{"user": self.user, "force": "true", "disconnectAction": "NO"} | attributes)

    def response(self):
        self.last = self.responses.get(timeout=PATIENCE_SECONDS)
        return checked_xml(self.last.body, self.last.content_encoding)

    def broadcast(self, root):
        """The next broadcast with this root element. Others are kept for later calls."""
        deadline = time.monotonic() + PATIENCE_SECONDS  # Heartbeats would keep a wait for each message alive.
        while not (found := [message for message in self._passed_over if message.type == root]):
            self._passed_over.append(self.broadcasts.get(timeout=max(0, deadline - time.monotonic())))
        self.last = found[0]
        self._passed_over.remove(self.last)
        return checked_xml(self.last.body, self.last.content_encoding)

    def disconnect(self):
        del self.broker.queues[self.reply_to]
        self.broker.loop.call_soon_threadsafe(lambda: self.broker.translator.lose(self.user, queue=self.reply_to))
