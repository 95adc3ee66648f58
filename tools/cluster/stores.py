"""The cluster's own PostgreSQL and Redis. Both listen on loopback alone, and ask for a password."""

import os
import pwd
import shutil
import signal
import subprocess
from pathlib import Path
from typing import Any

import psycopg
import redis

from base.ports import HOST, spare_port
from tools.cluster.supervisor import ClusterError, Program

ROLE = "m7"


class Postgres:
    def __init__(self, folder: Path, *, password: str, log: Path, syncs: bool) -> None:
        """Without `syncs` it survives its own crash, but not the machine's."""
        self.port, self._password, self._folder = spare_port(), password, folder
        self._programs = _postgres_programs()
        self.as_owner: dict[str, Any] = {"cwd": "/"}
        """`subprocess`'s options for running something as the server's user."""
        self._seen_as = folder
        folder.mkdir(mode=0o700, exist_ok=True)
        if os.geteuid() == 0:
            self._hand_over()
        if not (folder / "data" / "PG_VERSION").exists():
            self._create(syncs)
        settings = {"listen_addresses": HOST, "port": self.port, "unix_socket_directories": "", "fsync": syncs}
        settings["max_connections"] = 400  # Each process may pool 42.
        command = [str(self._programs / "postgres"), "-D", str(self._seen_as / "data")]
        command += [f"--{name}={value}" for name, value in settings.items()]
        self.program = Program("postgres", command, log, self._answers, self.as_owner, signal.SIGINT)

    def url(self, port: int | None = None) -> str:
        return f"postgres://{ROLE}:{self._password}@{HOST}:{port or self.port}/postgres"

    def close(self) -> None:
        for descriptor in self.as_owner.pop("pass_fds", ()):
            os.close(descriptor)

    def _hand_over(self) -> None:
        """PostgreSQL does not run as root. Its user gets the folder already open, as those above may be private."""
        try:
            owner = pwd.getpwnam("postgres")
        except KeyError:
            owner = pwd.getpwnam("nobody")
        os.chown(self._folder, owner.pw_uid, owner.pw_gid)
        descriptor = os.open(self._folder, os.O_RDONLY | os.O_DIRECTORY)
        self.as_owner |= {"user": owner.pw_uid, "group": owner.pw_gid, "extra_groups": [], "pass_fds": [descriptor]}
        self._seen_as = Path(f"/proc/self/fd/{descriptor}")

    def _create(self, syncs: bool) -> None:
        (secret := self._folder / "password").write_text(self._password)
        secret.chmod(0o644)  # The folder is private.
        command = [str(self._programs / "initdb"), "-D", str(self._seen_as / "data"), "--username", ROLE]
        command += ["--auth", "scram-sha-256", "--pwfile", str(self._seen_as / secret.name)]
        command += ["--encoding", "UTF8", "--no-locale", *(() if syncs else ["--no-sync"])]
        made = subprocess.run(command, capture_output=True, text=True, **self.as_owner)
        secret.unlink()
        if made.returncode:
            raise ClusterError(f"Cannot make a database in {self._folder}: {' '.join(made.stderr.split())}")

    def _answers(self) -> bool:
        try:
            psycopg.connect(self.url(), connect_timeout=2).close()
        except psycopg.OperationalError:
            return False
        return True


class Redis:
    """It keeps nothing on disk, as the exchange has nothing in it that must last."""

    def __init__(self, folder: Path, *, password: str, log: Path) -> None:
        if not (server := shutil.which("redis-server")):
            raise ClusterError("The cluster needs redis-server on PATH. On Debian: apt install redis-server.")
        port, settings = spare_port(), folder / "redis.conf"
        settings.write_text(f'bind {HOST}\nport {port}\nsave ""\nrequirepass {password}\n')
        self.url = f"redis://:{password}@{HOST}:{port}/0"
        self.program = Program("redis", [server, str(settings)], log, self._answers, {"cwd": folder})

    def _answers(self) -> bool:
        try:
            with redis.Redis.from_url(self.url, socket_timeout=2) as client:
                return bool(client.ping())
        except redis.RedisError:
            return False


def _postgres_programs() -> Path:
    if found := shutil.which("initdb"):
        return Path(found).resolve().parent
    if debians := list(Path("/usr/lib/postgresql").glob("*/bin/initdb")):
        return max(debians, key=lambda path: float(path.parts[-3])).parent
    raise ClusterError("The cluster needs PostgreSQL's initdb on PATH. On Debian: apt install postgresql.")
