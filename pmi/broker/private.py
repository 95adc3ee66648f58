"""This module runs a private RabbitMQ on loopback, for the demo, the cluster and the tests. It needs no Django."""

import fcntl
import os
import secrets
import shutil
import signal
import socket
import subprocess
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Self

from base.data_dir import write_private
from base.ports import HOST, spare_port

USER, VHOST = "_m7site", "m7"
PLUGINS = ("rabbitmq_auth_backend_http", "rabbitmq_event_exchange", "rabbitmq_management")
AUTH_QUESTIONS = ("user", "vhost", "resource", "topic")
START_SECONDS = 120
POLL_SECONDS = 0.1
RETRY_SECONDS = 5
PACKAGED_SCRIPT = Path("/usr/lib/rabbitmq/bin/rabbitmq-server")
"""Linux packages put a wrapper on PATH, which runs this script as the system's service and with its folders."""

SETTINGS = {
    "auth_backends.1": "internal",
    "auth_backends.2": "http",
    "auth_http.http_method": "post",
    "default_user": USER,
    "default_user_tags.administrator": "true",
    "default_vhost": VHOST,
    "event_exchange.vhost": VHOST,
    "max_message_size": 4 * 1024 * 1024,
    "vm_memory_high_watermark.absolute": "1GiB",
    "disk_free_limit.absolute": "50MB",
    "management.tcp.ip": HOST,
    "log.console.level": "warning",
}
ADVANCED = """[
  {rabbit, [{permit_deprecated_features, #{transient_nonexcl_queues => true, queue_master_locator => true}}]},
  {rabbitmq_auth_backend_http, [{ssl_options, [{verify, verify_none}]}]}
].
"""
"""M7's clients declare queues in ways that RabbitMQ 4 deprecates, and 3.10 would refuse those keys in its main file.
The exchange is on this machine, under an address that its certificate need not name."""
ERLANG_OPTIONS = (
    "+S 2:2 +SDcpu 1:1 +SDio 2 +P 131072 +sbwt none +sbwtdcpu none +sbwtdio none "
    "-kernel inet_dist_use_interface {127,0,0,1}"
)
LAUNCHER = 'exec 3<&0; { read -r _ <&3; kill -s KILL 0; } & "$1" & "$2"; kill -s KILL 0'
"""This script runs epmd and RabbitMQ, and kills its process group when RabbitMQ ends or its own input closes.
The input closes with the parent, even if that is killed."""


class BrokerError(Exception):
    """Its text is a sentence for the user."""


def programs() -> tuple[Path, Path]:
    """Find Erlang's port mapper and RabbitMQ's start script."""
    if not (found := shutil.which("rabbitmq-server")):
        raise BrokerError("M7's API needs rabbitmq-server on PATH; Debian's package of that name puts it in /usr/sbin.")
    script = Path(found).resolve()
    if script.name != "rabbitmq-server" or not script.with_name("rabbitmq-env").exists():
        script = PACKAGED_SCRIPT if script.is_relative_to("/usr") and PACKAGED_SCRIPT.exists() else Path(found)
    # Conda has Erlang beside RabbitMQ, and Homebrew may have a version of it that is not on PATH.
    beside = Path(found).parent
    folders = [beside, *os.get_exec_path(), *sorted(beside.parent.glob("opt/erlang*/bin"), reverse=True)]
    if not (epmd := shutil.which("epmd", path=os.pathsep.join(map(str, folders)))):
        raise BrokerError("RabbitMQ needs Erlang's erl and epmd on PATH.")
    return Path(epmd).absolute(), script.absolute()


class PrivateBroker(ExitStack):
    """Entering starts RabbitMQ, and leaving ends it. Each start is empty, as the exchange keeps nothing in a broker."""

    def __init__(
        self, folder: Path, exchange_url: str, *, port: int | None = None, settings: Mapping[str, object] | None = None
    ) -> None:
        """RabbitMQ asks `exchange_url` who may do what. `settings` add to its `rabbitmq.conf`, or replace lines."""
        super().__init__()
        self._programs = programs()
        self.folder, self.log = folder.resolve(), folder.resolve() / "log"
        self.host, self.port, self.vhost = HOST, port or spare_port(), VHOST
        self.management_port, self._erlang_port, self._epmd_port = spare_port(), spare_port(), spare_port()
        self.user, self.password, self.auth_key = USER, secrets.token_hex(16), secrets.token_hex(24)
        self._settings = {
            **SETTINGS,
            "listeners.tcp.1": f"{HOST}:{self.port}",
            "management.tcp.port": self.management_port,
            "default_pass": self.password,
            **{f"auth_http.{name}_path": f"{exchange_url}/amqp/{self.auth_key}/{name}" for name in AUTH_QUESTIONS},
            **(settings or {}),
        }
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()
        self._closed = threading.Event()

    @property
    def url(self) -> str:
        return f"amqp://{self.user}:{self.password}@{HOST}:{self.port}/{self.vhost}"

    @property
    def environment(self) -> dict[str, str]:
        """These settings make an exchange serve M7's API through this broker."""
        management = f"http://{HOST}:{self.management_port}"
        return {"AMQP_URL": self.url, "AMQP_MANAGEMENT_URL": management, "AMQP_AUTH_KEY": self.auth_key}

    @property
    def is_running(self) -> bool:
        return self._process is not None and self._process.poll() is None

    @property
    def pid(self) -> int:
        """This is the id of Erlang's process."""
        return int((self.folder / "pid").read_text())

    def __enter__(self) -> Self:
        self.launch()
        try:
            self.wait_until_ready()
        except BaseException:
            self.close()
            raise
        return self

    def launch(self) -> None:
        """Begin the first start and return at once, so that the caller can work meanwhile. `close` undoes it."""
        if self._process:
            return
        try:
            self._claim_folder()
            self.callback(self.kill)
            self.callback(self._closed.set)
            self._spawn()
        except BaseException:
            self.close()
            raise

    def start(self) -> None:
        """Start it again after `kill`, with the same ports and secrets."""
        self._spawn()
        self.wait_until_ready()

    def kill(self) -> None:
        """End it as a crash would."""
        with self._lock:
            if process := self._process:
                if process.poll() is None:
                    with suppress(ProcessLookupError):
                        os.killpg(process.pid, signal.SIGKILL)
                process.communicate()
                self._process = None
                self._wait_for_ports()

    def restart(self) -> None:
        self.kill()
        self.start()

    def wait_until_ready(self) -> None:
        deadline = time.monotonic() + START_SECONDS
        while not (_listens(self.port) and _listens(self.management_port)):
            if not self.is_running:
                raise BrokerError(f"RabbitMQ did not start; {self.log} has the cause.")
            if time.monotonic() > deadline:
                raise BrokerError(f"RabbitMQ did not start in {START_SECONDS} s; {self.log} may have the cause.")
            time.sleep(POLL_SECONDS)

    def keep_running(self, tell: Callable[[str], object]) -> None:
        """From now on, start it again whenever it has ended."""

        def watch() -> None:
            while not self._closed.wait(POLL_SECONDS):
                if not self.is_running and not self._closed.is_set():
                    tell("RabbitMQ has ended, and is started again.")
                    try:
                        self.restart()
                    except BrokerError as error:
                        if not self._closed.is_set():
                            tell(str(error))
                        self._closed.wait(RETRY_SECONDS)

        threading.Thread(target=watch, name="rabbitmq", daemon=True).start()

    def _claim_folder(self) -> None:
        try:
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            self.folder.chmod(0o700)
            fcntl.flock(self.enter_context((self.folder / "lock").open("w")), fcntl.LOCK_EX | fcntl.LOCK_NB)
            write_private(self.log, "")
        except BlockingIOError:
            raise BrokerError(f"Another RabbitMQ is running in {self.folder}.") from None
        except OSError as error:
            raise BrokerError(f"Cannot use {self.folder}: {error.strerror}.") from None

    def _spawn(self) -> None:
        with self._lock:
            if self._closed.is_set():
                raise BrokerError("RabbitMQ has been stopped for good.")
            try:
                socket.create_server((HOST, self.port)).close()
            except OSError as error:
                raise BrokerError(f"RabbitMQ cannot listen on {HOST}:{self.port}: {_cause(error)}.") from None
            try:
                self._write_files()
                with self.log.open("ab") as log:
                    self._process = subprocess.Popen(
                        ["/bin/sh", "-c", LAUNCHER, "rabbitmq", *self._programs],
                        stdin=subprocess.PIPE,
                        stdout=log,
                        stderr=log,
                        cwd=self.folder,
                        env=self._variables(),
                        umask=0o077,
                        start_new_session=True,  # Ctrl-C then stops the exchange first, which stops its broker.
                    )
            except OSError as error:
                raise BrokerError(f"Cannot start RabbitMQ in {self.folder}: {_cause(error)}.") from None

    def _write_files(self) -> None:
        shutil.rmtree(self.folder / "data", ignore_errors=True)
        files = {
            "rabbitmq.conf": "".join(f"{name} = {value}\n" for name, value in self._settings.items()),
            "advanced.config": ADVANCED,
            "enabled_plugins": f"[{','.join(PLUGINS)}].\n",
            "rabbitmq-env.conf": "",
            ".erlang.cookie": secrets.token_hex(24),
        }
        for name, text in files.items():
            write_private(self.folder / name, text)

    def _variables(self) -> dict[str, str]:
        """Nothing else is inherited, so no setting or file of the machine's own RabbitMQ applies."""
        paths = {
            "HOME": "",
            "RABBITMQ_CONF_ENV_FILE": "rabbitmq-env.conf",
            "RABBITMQ_CONFIG_FILE": "rabbitmq.conf",
            "RABBITMQ_CONFIG_FILES": "conf.d",
            "RABBITMQ_ADVANCED_CONFIG_FILE": "advanced.config",
            "RABBITMQ_ENABLED_PLUGINS_FILE": "enabled_plugins",
            "RABBITMQ_MNESIA_BASE": "data",
            "RABBITMQ_PID_FILE": "pid",
            "RABBITMQ_LOG_BASE": "data",
        }
        return {name: str(self.folder / path) for name, path in paths.items()} | {
            "PATH": os.pathsep.join([str(self._programs[0].parent), *os.get_exec_path(), os.defpath]),
            "LANG": "C.UTF-8",
            "RABBITMQ_LOGS": "-",
            "RABBITMQ_NODENAME": "m7site@localhost",
            "RABBITMQ_DIST_PORT": str(self._erlang_port),
            "RABBITMQ_SERVER_ERL_ARGS": ERLANG_OPTIONS,
            "ERL_EPMD_ADDRESS": HOST,
            "ERL_EPMD_PORT": str(self._epmd_port),
            "ERL_FLAGS": "-start_epmd false",  # Erlang would start an epmd that outlives it.
            "ERL_CRASH_DUMP_SECONDS": "0",
        }

    def _wait_for_ports(self) -> None:
        """The launcher may be gone a moment before Erlang is."""
        ports = (self.port, self.management_port, self._erlang_port, self._epmd_port)
        deadline = time.monotonic() + RETRY_SECONDS
        while any(map(_listens, ports)) and time.monotonic() < deadline:
            time.sleep(POLL_SECONDS / 10)


def _listens(port: int) -> bool:
    with suppress(OSError), socket.create_connection((HOST, port), timeout=1):
        return True
    return False


def _cause(error: OSError) -> str:
    return (error.strerror or str(error)).partition(" (")[0]
