"""`demo --amqp` serves M7's API through a RabbitMQ of its own."""

import os
import socket
import threading
import time
from argparse import ArgumentParser
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from typing import Any

import httpx
from django.conf import settings
from django.core.management import CommandError

from base.data_dir import write_private
from base.ports import HOST
from m7site.server.launch import Server
from pmi.broker import private
from pmi.broker.private import BrokerError, PrivateBroker

FOLDER, PORT_FILE = "rabbitmq", "port"
PORTS = range(1, 65_536)


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--amqp", action="store_true", help="serve M7's API too, through a RabbitMQ of its own")
    parser.add_argument("--amqp-port", type=int, metavar="P", help="its port (default: the last one, or a free one)")


def check(options: Mapping[str, Any]) -> None:
    """Refuse what cannot work, before anything is changed."""
    if not options["amqp"]:
        if options["amqp_port"] is not None:
            raise CommandError("--amqp-port goes with --amqp.")
        return
    if settings.AMQP_URL:
        raise CommandError("--amqp starts a RabbitMQ of its own, but AMQP_URL names another. Leave one of them out.")
    if options["amqp_port"] and options["amqp_port"] not in PORTS:
        raise CommandError("--amqp-port must be from 0 to 65535.")
    with _plain_errors():
        private.programs()


@contextmanager
def launched(options: Mapping[str, Any], exchange_url: str) -> Iterator[PrivateBroker | None]:
    """Let RabbitMQ start while the demo is made. It ends with this block."""
    if not options["amqp"]:
        yield None
        return
    port = _last_port() if options["amqp_port"] is None else options["amqp_port"]
    with _plain_errors(), closing(PrivateBroker(settings.DATA_DIR / FOLDER, exchange_url, port=port)) as broker:
        broker.launch()
        yield broker


def attach(broker: PrivateBroker, web: Server, tell: Callable[[str], object]) -> None:
    """Wait for the broker, and make it the exchange's. Their addresses are announced once logins work."""
    (settings.DATA_DIR / settings.ADDRESS_FILE).unlink(missing_ok=True)
    broker.wait_until_ready()
    broker.keep_running(tell)
    write_private(broker.folder / PORT_FILE, str(broker.port))
    for name, value in broker.environment.items():
        setattr(settings, name, value)
    os.environ.update(broker.environment)  # The workers read the settings anew.
    threading.Thread(target=_announce_when_linked, args=[broker, web], name="announcer", daemon=True).start()


def welcome(broker: PrivateBroker) -> list[str]:
    return [
        f"M7's API is at amqp://{broker.host}:{broker.port}, in the virtual host {broker.vhost}.",
        "Log in there with a user's code, such as TRADER01, and its password or API token.",
    ]


def _announce_when_linked(broker: PrivateBroker, web: Server) -> None:
    """Nobody else can log in before the exchange answers RabbitMQ, so the first connection is the exchange's."""
    connections = f"{settings.AMQP_MANAGEMENT_URL}/api/connections?disable_stats=true"
    with httpx.Client(auth=(broker.user, broker.password), trust_env=False) as client:
        while True:
            with suppress(httpx.HTTPError):
                if client.get(connections).raise_for_status().json():
                    break
            time.sleep(private.POLL_SECONDS)
    web.announce(amqp={"host": broker.host, "port": broker.port, "vhost": broker.vhost})


def _last_port() -> int | None:
    """Bots reconnect to a fixed address, so a demo keeps its port for as long as that is free."""
    with suppress(OSError, ValueError, OverflowError):
        port = int((settings.DATA_DIR / FOLDER / PORT_FILE).read_text())
        socket.create_server((HOST, port)).close()
        return port
    return None


@contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        yield
    except BrokerError as error:
        raise CommandError(str(error)) from None
