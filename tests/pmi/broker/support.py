"""This is a plain client of the real broker, on another AMQP library than the server's."""

import asyncio
import logging
from contextlib import AbstractContextManager, suppress

import amqpstorm

from markets.m7_names import Names
from tests.pmi.support import NAMESPACE, checked_xml, xml
from tests.support.live import PATIENCE_SECONDS, eventually

logging.getLogger("amqpstorm").setLevel(logging.CRITICAL)  # It logs as errors the refusals that tests provoke.


def state_of(link):
    return link.reading().state


def in_loop(rig, work):
    return asyncio.run_coroutine_threadsafe(work, rig.exchange.feed._tasks[0].get_loop()).result(PATIENCE_SECONDS)


def call_in_loop(rig, function, *arguments):
    async def call():
        return function(*arguments)

    return in_loop(rig, call())


def send(rig, message):
    call_in_loop(rig, rig.exchange.broker._active.send, message)


class Held(list):
    """These requests have reached the server, and wait to be released to its translator."""

    def __init__(self, user, release):
        self.user, self.release = user, release

    def take(self, incoming):
        (self.append if incoming.user == self.user else self.release)(incoming)

    def release_all(self):
        self.user = None
        for incoming in self:
            self.release(incoming)


def hold_requests(rig, monkeypatch, *, of, link=None):
    translator = (link or rig.exchange.broker)._active.translator
    held = Held(of, translator.take)
    monkeypatch.setattr(translator, "take", held.take)
    return held


class Bot(AbstractContextManager):
    def __init__(self, rabbit, rig, user, secret):
        self.user, self.market = user, rig.journal.references[Names].market
        self.connection = amqpstorm.Connection(
            rabbit.host, user, secret, rabbit.port, virtual_host=rabbit.vhost, timeout=PATIENCE_SECONDS
        )
        self.channel = self.connection.channel()
        self.channel.confirm_deliveries()
        self.exchange, self.broadcasts = f"m7.requestExchange.{user}", f"m7.broadcastQueue.{user}"
        self.reply_to = f"m7.private.responseQueue.{user}.queue1"

    def __exit__(self, *_):
        with suppress(amqpstorm.AMQPError):
            self.connection.close()

    def declare(self):
        self.channel.queue.declare(self.reply_to, exclusive=True, auto_delete=True)
        self.channel.queue.declare(self.broadcasts, auto_delete=True, arguments={"x-message-ttl": 60_000})
        return self

    def publish(self, body, key="m7.request.inquiry", **properties):
        """Say whether the broker has taken the request."""
        properties = {"reply_to": self.reply_to, "user_id": self.user} | properties
        return self.channel.basic.publish(body, key, self.exchange, properties, mandatory=True)

    def body(self, request, **attributes):
        return xml(request, xml("StandardHeader", marketId=self.market), xmlns=NAMESPACE, **attributes)

    def login_request(self):
        return self.body("LoginReq", user=self.user, force="true", disconnectAction="NO")

    def log_in(self):
        self.publish(self.login_request())
        assert self.response().tag == "UserRprt"
        return self

    def next(self, queue):
        return eventually(lambda: self.channel.basic.get(queue, no_ack=True, auto_decode=False))

    def response(self):
        self.last = self.next(self.reply_to)
        return checked_xml(self.last.body, self.last.content_encoding)

    def closing_reason(self):
        eventually(lambda: self.connection.exceptions)
        return str(self.connection.exceptions[0]).partition("CONNECTION_FORCED - ")[2]
