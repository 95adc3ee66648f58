"""A demo exchange in a process of its own, on a free loopback port. The tests use it too."""

import json
import os
import signal
import sqlite3
import ssl
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any, Self

import django
import httpx

MANAGE = Path(__file__).resolve().parents[3] / "manage.py"
START_SECONDS = 60
SETTINGS = ("DJANGO_SETTINGS_MODULE", "DATABASE_URL", "REDIS_URL", "SECRET_KEY", "ALLOWED_HOSTS")
PREFIXES = ("M7_", "AMQP_")
NO_AUTHORITIES = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
"""Clients of plain HTTP use this context, as they would otherwise each read every certificate authority."""


def environment(data_dir: Path, extra: Mapping[str, str] | None = None) -> dict[str, str]:
    """Give the environment for that exchange, without any setting of the caller's own exchange."""
    kept = {name: value for name, value in os.environ.items() if name not in SETTINGS and not name.startswith(PREFIXES)}
    return kept | {"M7_DATA_DIR": str(data_dir), **(extra or {})}


def become(data_dir: Path, extra: Mapping[str, str] | None = None) -> None:
    """Make this process one of that exchange's."""
    own = environment(data_dir, {**(extra or {}), "DJANGO_SETTINGS_MODULE": "m7site.settings"})
    os.environ.clear()
    os.environ.update(own)
    django.setup()


def manage(
    data_dir: Path, *arguments: object, env: Mapping[str, str] | None = None
) -> subprocess.CompletedProcess[str]:
    command = [sys.executable, str(MANAGE), *map(str, arguments)]
    return subprocess.run(
        command, env=environment(data_dir, env), stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=600
    )


def async_client(url: str, token: str, *, timeout: float) -> httpx.AsyncClient:
    """Give a client of the REST API of an exchange that serves plain HTTP."""
    headers, api = {"Authorization": f"Bearer {token}"}, f"{url}/api/v1/"
    return httpx.AsyncClient(base_url=api, headers=headers, timeout=timeout, trust_env=False, verify=NO_AUTHORITIES)


class RunningExchange:
    def __init__(
        self,
        data_dir: Path,
        *arguments: str,
        env: Mapping[str, str] | None = None,
        port: int = 0,
        tls: ssl.SSLContext | None = None,
        program: Sequence[str] = (str(MANAGE),),
    ) -> None:
        """`tls` is what its clients trust, and `program` what Python runs in place of `manage.py`."""
        self.data_dir = data_dir
        self._command = [sys.executable, *program, *(arguments or ("demo", "--no-bots")), "--port", str(port)]
        self._env, self.tls = env, tls

    def __enter__(self) -> Self:
        self.data_dir.mkdir(exist_ok=True)
        address = self.data_dir / "server.json"
        address.unlink(missing_ok=True)
        self._log = self.data_dir / f"server-{time.monotonic_ns()}.log"
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                self._command, env=environment(self.data_dir, self._env), stdout=log, stderr=log
            )
        try:
            deadline = time.monotonic() + START_SECONDS
            while not address.exists():
                if self.process.poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError(f"The exchange did not start:\n{self.log}")
                time.sleep(0.02)
            self.url: str = json.loads(address.read_bytes())["url"]
            if self.url.startswith("http:"):
                httpx.get(
                    f"{self.url}/healthz", timeout=START_SECONDS, trust_env=False, verify=NO_AUTHORITIES
                ).raise_for_status()
        except BaseException:
            self.process.kill()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.process.send_signal(signal.SIGINT)
        try:
            self.process.wait(timeout=20)
        finally:
            self.process.kill()

    @property
    def log(self) -> str:
        return self._log.read_text(encoding="utf-8")

    def memory(self, measure: str = "VmRSS") -> int:
        """Give the server's resident bytes now, or with VmHWM at their peak. Only Linux tells this."""
        status = Path(f"/proc/{self.process.pid}/status").read_text(encoding="ascii")
        return int(status.partition(f"{measure}:")[2].split()[0]) * 1_024

    def cpu_seconds(self) -> float:
        """Give the processor time that the server has used. Only Linux tells this."""
        user, system = Path(f"/proc/{self.process.pid}/stat").read_text().rpartition(")")[2].split()[11:13]
        return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")

    @property
    def logins(self) -> Any:
        return json.loads((self.data_dir / "demo-logins.json").read_bytes())

    def headers(self, user: str) -> dict[str, str]:
        return {"Authorization": f"Bearer {self.logins[user]['token']}"}

    def socket_url(self, path: str = "/ws/v1/") -> str:
        return f"ws{self.url.removeprefix('http')}{path}"

    def client(self, user: str | None, *, timeout: float = 30) -> httpx.Client:
        """Give a REST client with that user's token, or with None a stranger's."""
        headers, api, tls = self.headers(user) if user else {}, f"{self.url}/api/v1/", self.tls or NO_AUTHORITIES
        return httpx.Client(base_url=api, headers=headers, verify=tls, timeout=timeout, trust_env=False)

    def manage(self, *arguments: object) -> subprocess.CompletedProcess[str]:
        return manage(self.data_dir, *arguments, env=self._env)

    def verify(self) -> str:
        """Give what `manage.py verify` prints, or end the run if it fails."""
        verified = self.manage("verify")
        if verified.returncode:
            raise SystemExit(verified.stdout + verified.stderr)
        return verified.stdout

    def row(self, query: str, *values: object) -> Any:
        """Give the first row of a query on the exchange's SQLite database."""
        with closing(sqlite3.connect(self.data_dir / "exchange.sqlite3")) as database:
            return database.execute(query, values).fetchone()
