"""`rediss://`, against a Redis of the test's own."""

import shutil
import socket
import subprocess

import pytest
import trustme

from m7site.config import redis_tls
from tests.support.live import eventually
from tests.support.outside import needed
from tools.benchmarks.support.running import manage

CLIENTS = """
import asyncio
from channels.layers import get_channel_layer
from django.conf import settings
from redis import Redis
from m7site.celery import app

for name, connect in {
    "celery": lambda: app.connection_for_write(transport_options={"max_retries": 0}).clone().default_channel,
    "channels": lambda: asyncio.run(get_channel_layer().group_send("news", {})),
    "redis": lambda: Redis.from_url(settings.REDIS_URL).ping(),
}.items():
    try:
        connect()
        print(name, "connected")
    except Exception as error:
        print(name, "refused" if "CERTIFICATE_VERIFY_FAILED" in str(error) else repr(error))
"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """Gives its port, and the file of the authority that has certified it as localhost."""
    folder, authority = tmp_path_factory.mktemp("redis"), trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    authority.issue_cert("localhost").private_key_and_cert_chain_pem.write_to_path(folder / "own.pem")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    program = needed(shutil.which("redis-server"), "needs redis-server on PATH")
    options = f"--bind 127.0.0.1 --port 0 --tls-port {port} --tls-auth-clients no --logfile log"
    options += " --tls-cert-file own.pem --tls-key-file own.pem"
    (folder / "log").touch()
    with subprocess.Popen([program, *options.split()], cwd=folder) as redis:
        try:
            eventually(lambda: "Ready to accept" in (folder / "log").read_text())
            yield port, folder / "ca.pem"
        finally:
            redis.terminate()


@pytest.mark.processes
@pytest.mark.parametrize(
    ("url", "outcome"),
    [
        ("rediss://localhost:{port}/0", "refused"),
        ("rediss://127.0.0.1:{port}/0?ssl_ca_certs={authority}", "refused"),
        ("rediss://localhost:{port}/0?ssl_ca_certs={authority}", "connected"),
    ],
    ids=["unknown authority", "other name", "valid"],
)
def test_every_client_needs_a_valid_certificate_and_name(server, tmp_path, url, outcome):
    env = {"REDIS_URL": url.format(port=server[0], authority=server[1])}

    tried = manage(tmp_path, "shell", "-v0", "-c", CLIENTS, env=env)

    assert tried.stdout.splitlines() == [f"{name} {outcome}" for name in ("celery", "channels", "redis")], tried


@pytest.mark.parametrize(
    "query", ["ssl_cert_reqs=none", "ssl_check_hostname=false", "ssl_cert_reqs=optional&ssl_cert_reqs=required"]
)
def test_the_checks_cannot_be_turned_off(query):
    with pytest.raises(SystemExit, match="always checked"):
        redis_tls.verified(f"rediss://cache/0?{query}")
