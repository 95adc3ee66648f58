"""Runs the web server for `serve` and `demo`."""

import json
import os
import signal
import socket
import ssl
from argparse import ArgumentParser
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import uvicorn
from django.conf import settings
from django.core.management import CommandError
from django.db import connection
from uvicorn.supervisors import Multiprocess

from base.data_dir import write_private
from m7site.server.protocol import Protocol
from m7site.server.request_head import BoundedHead
from m7site.server.tls import without_tickets
from m7site.startup import preflight
from operations.monitoring.siblings import shared_folder

MAX_FRAME_BYTES = 1_048_576


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--host", default="127.0.0.1", help="the address to listen on (default: %(default)s)")
    parser.add_argument("--port", type=int, default=8000, help="0 takes a free one (default: %(default)s)")
    parser.add_argument("--workers", type=int, default=1, help="processes; more than 1 need PostgreSQL and Redis")
    parser.add_argument("--tls-cert", type=Path, metavar="F", help="serve HTTPS with this certificate chain")
    parser.add_argument("--tls-key", type=Path, metavar="F", help="and this private key")


def server_config(application: Any, **options: Any) -> uvicorn.Config:
    return uvicorn.Config(
        application,
        lifespan="on",
        log_config=None,
        access_log=False,
        server_header=False,
        forwarded_allow_ips=settings.TRUSTED_PROXIES,  # Left to itself, uvicorn believes any local client.
        http=BoundedHead,
        ws=Protocol,
        ws_max_size=MAX_FRAME_BYTES,
        ws_per_message_deflate=False,
        ws_ping_timeout=60,  # Longer than a socket's own patience, which closes with a reason.
        timeout_lame_duck=settings.STOP_NOTICE_SECONDS,
        timeout_graceful_shutdown=15,  # Longer than a command waits for its turn and for the database.
        **options,
    )


class Server:
    """Takes its port at once, so that a wrong option stops a command before it has changed anything."""

    def __init__(self, options: Mapping[str, Any]) -> None:
        host, cert, key, workers = (options["host"], options["tls_cert"], options["tls_key"], options["workers"])
        if workers < 1:
            raise CommandError("--workers must be at least 1.")
        if workers > 1 and not (settings.REDIS_URL and connection.vendor == "postgresql"):
            raise CommandError("Several workers need PostgreSQL in DATABASE_URL and Redis in REDIS_URL.")
        if bool(cert) != bool(key):
            raise CommandError("--tls-cert and --tls-key go together.")
        if settings.HTTPS and not (cert or settings.TRUSTED_PROXIES):
            # No request would count as secure, and each would be redirected to itself.
            raise CommandError("M7_HTTPS needs --tls-cert, or the address of the TLS proxy in M7_TRUSTED_PROXIES.")
        preflight.check_data_folder()
        try:
            if cert:
                ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(cert, key)
        except OSError as error:
            raise CommandError(f"Cannot use {cert} with {key}: {error.strerror}.") from None
        try:
            family = socket.AF_INET6 if ":" in host else socket.AF_INET
            self._socket = socket.create_server((host, options["port"]), family=family, backlog=2048)
        except (OSError, OverflowError) as error:
            cause = error.strerror.partition(" (")[0] if isinstance(error, OSError) and error.strerror else error
            raise CommandError(f"Cannot listen on {host}:{options['port']}: {cause}; try another --port.") from None
        if cert:
            for name, value in settings.HTTPS_SETTINGS.items():
                setattr(settings, name, value)
            os.environ["M7_HTTPS"] = "true"  # For the workers, which read the settings anew.
        tls = {"ssl_certfile": cert, "ssl_keyfile": key, "ssl_context_factory": without_tickets} if cert else {}
        self._config = server_config("m7site.asgi:application", workers=workers, **tls)
        shown = {"0.0.0.0": "127.0.0.1", "::": "[::1]"}.get(host, f"[{host}]" if ":" in host else host)
        self.url = f"{'https' if cert else 'http'}://{shown}:{self._socket.getsockname()[1]}"

    def announce(self, **addresses: object) -> None:
        """Write the address file, which clients take as the sign that they may connect."""
        write_private(settings.DATA_DIR / settings.ADDRESS_FILE, json.dumps({"url": self.url, **addresses}))

    def run(self, *, announces: bool = True) -> None:
        if announces:
            self.announce()
        connection.close()
        if self._config.workers > 1:
            with shared_folder():
                Multiprocess(self._config, sockets=[self._socket]).run()
            return
        server = uvicorn.Server(self._config)
        # Once it has stopped, uvicorn raises the signal again, which would end the process as killed.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        try:
            server.run(sockets=[self._socket])
        except KeyboardInterrupt:
            return
        if not server.started:
            raise CommandError("The exchange could not start; the log above has the cause.")
