"""This module finds loopback ports for servers that must come back at the same address."""

import secrets
import socket
from contextlib import suppress

HOST = "127.0.0.1"
SPARE = range(20_000, 32_000)
"""Below those that the system hands out, or an outgoing connection could take one while its server restarts."""
_given: set[int] = set()


def spare_port() -> int:
    while True:
        if (port := secrets.choice(SPARE)) not in _given:
            with suppress(OSError), socket.create_server((HOST, port)):
                _given.add(port)
                return port
