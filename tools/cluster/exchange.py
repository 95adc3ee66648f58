"""Which processes make up the cluster, and the order in which they start and stop."""

import fcntl
import json
import secrets
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing, suppress
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from typing import Any, Self

from base.ports import HOST, spare_port
from pmi.broker.private import BrokerError
from tools.benchmarks.support.running import MANAGE, environment
from tools.cluster.broker import ClusterBroker
from tools.cluster.stores import Postgres, Redis
from tools.cluster.supervisor import ClusterError, Program, Supervisor


def readiness(port: int) -> int | None:
    """The status with which a server answers a load balancer, if it does."""
    with suppress(OSError, HTTPException), closing(HTTPConnection(HOST, port, timeout=2)) as connection:
        connection.request("GET", "/readyz")
        return connection.getresponse().status
    return None


class Cluster(ExitStack):
    """Entering starts PostgreSQL, Redis and RabbitMQ, `start` the exchange on them, and leaving stops it all."""

    def __init__(self, folder: Path, *, tell: Callable[[str], object], syncs: bool = True, amqp: bool = False) -> None:
        super().__init__()
        self.folder, self._tell, self._syncs = folder.resolve(), tell, syncs
        self._wants_broker = amqp
        self.broker: ClusterBroker | None = None
        self.data_dir, self.logs = self.folder / "exchange", self.folder / "logs"
        self.webs: list[Program] = []
        self.feeds: list[Program] = []
        self.workers: list[Program] = []
        self.ports: dict[Program, int] = {}
        self._programs: list[Program] = []

    def __enter__(self) -> Self:
        try:
            password = self._claim_folder()
            if self._wants_broker:
                self._launch_broker()
            log = self.logs / "postgres.log"
            self.redis = Redis(self.folder, password=password, log=self.logs / "redis.log")
            self.postgres = Postgres(self.folder / "postgres", password=password, log=log, syncs=self._syncs)
            self.callback(self.postgres.close)
            self.supervisor = Supervisor(self._tell)
            self.callback(self.supervisor.stop, self.postgres.program, self.redis.program)
            self.callback(self.stop)
            self.supervisor.start(self.postgres.program, self.redis.program)
            if self.broker:
                self.broker.wait_until_ready()
        except BaseException:
            self.close()
            raise
        self.settings = {"DATABASE_URL": self.postgres.url(), "REDIS_URL": self.redis.url}
        self.settings |= self.broker.environment if self.broker else {}
        return self

    def start(
        self,
        *,
        webs: int,
        feeds: int,
        workers: int,
        demo: Sequence[str] = (),
        settings: Mapping[str, str] | None = None,
        manage: Sequence[str] = (str(MANAGE),),
    ) -> None:
        """`demo` has options of that command, and `manage` is what Python runs for a server."""
        env = environment(self.data_dir, {**self.settings, "M7_STOP_NOTICE_SECONDS": "1", **(settings or {})})

        def python(name: str, *arguments: str) -> Program:
            options = {"env": env | {"PGAPPNAME": name}, "cwd": MANAGE.parent}
            return Program(name, [sys.executable, *arguments], self.logs / f"{name}.log", options=options)

        def server(name: str, *arguments: str) -> Program:
            port = spare_port()
            program = python(name, *manage, *arguments, "--port", str(port))
            program.is_ready, self.ports[program] = lambda: readiness(port) == 200, port
            return program

        def celery(name: str, *arguments: str) -> Program:
            return python(name, "-m", "celery", "-A", "m7site", *arguments)

        self.webs = [server("web-1", "demo", *demo), *(server(f"web-{n}", "serve") for n in range(2, webs + 1))]
        self.feeds = [server(f"feed-{n}", "serve") for n in range(1, feeds + 1)]
        for name in (f"worker-{n}" for n in range(1, workers + 1)):
            self.workers.append(celery(name, "worker", "--concurrency=2", f"--hostname={name}", "--without-mingle"))
        self.beat = celery("beat", "beat")
        if self.broker:
            self.broker.balancer.ports = list(self.ports.values())
        self._start(self.webs[0])  # Alone, as it creates or migrates the exchange.
        self._start(*self.webs[1:], *self.feeds, *self.workers, self.beat)

    def stop(self) -> None:
        """Stop the exchange, and leave PostgreSQL and Redis running."""
        self.supervisor.close()
        self.supervisor.stop(*self._programs)

    def url(self, server: Program) -> str:
        return f"http://{HOST}:{self.ports[server]}"

    @property
    def logins(self) -> Any:
        return json.loads((self.data_dir / "demo-logins.json").read_bytes())

    def _start(self, *programs: Program) -> None:
        self._programs += programs
        self.supervisor.start(*programs)

    def _launch_broker(self) -> None:
        try:
            self.broker = ClusterBroker(self.folder)
        except BrokerError as lack:
            self._tell(f"{lack} The cluster runs without that API.")
            return
        self.callback(self.broker.close)
        self.broker.launch()

    def _claim_folder(self) -> str:
        """Give the password of its PostgreSQL and Redis."""
        try:
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            self.folder.chmod(0o700)
            self.logs.mkdir(exist_ok=True)
            file = self.enter_context((self.folder / "password").open("a+"))
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise ClusterError(f"Another cluster is running in {self.folder}.") from None
        except OSError as error:
            raise ClusterError(f"Cannot use {self.folder}: {error.strerror}.") from None
        file.seek(0)
        if not (password := file.read()):
            print(password := secrets.token_hex(16), end="", file=file, flush=True)
        return password
