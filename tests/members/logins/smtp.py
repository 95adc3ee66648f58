"""A real SMTP server on loopback, whose answers a test chooses."""

import asyncio
import socket
import threading
from email import message_from_bytes, policy

from aiosmtpd.controller import Controller

from tests.support.live import PATIENCE_SECONDS


class MailServer:
    def __init__(self):
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self.received, self.unknown_addresses, self.refuses_data = [], set(), False
        self.is_reading, self.may_answer = threading.Event(), threading.Event()
        self.may_answer.set()
        self._controller = None

    def start(self, **options):
        self._controller = Controller(
            self, hostname="127.0.0.1", port=self.port, server_hostname="localhost", **options
        )
        self._controller.start()

    def stop(self):
        self.may_answer.set()
        if self._controller:
            self._controller.stop()
            self._controller = None

    async def handle_RCPT(self, server, session, envelope, address, options):  # noqa: N802
        if address in self.unknown_addresses:
            return "550 No such mailbox"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        self.is_reading.set()
        await asyncio.to_thread(self.may_answer.wait, PATIENCE_SECONDS)
        text = message_from_bytes(envelope.content, policy=policy.default).get_content()
        if self.refuses_data:
            return "554 Spam: " + " ".join(word for word in text.split() if word.startswith("http"))
        self.received.append((envelope.rcpt_tos[0], text))
        return "250 OK"
