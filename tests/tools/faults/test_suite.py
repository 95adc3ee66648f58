"""The short form of the fault suite, and `make cluster`, each on a PostgreSQL and a Redis of its own."""

import os
import re
import shutil
import signal
import ssl
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import httpx
import psycopg
import pytest

from tests.support.live import eventually
from tests.support.outside import cluster_programs
from tools.benchmarks.support.running import MANAGE
from tools.cluster.exchange import Cluster, readiness
from tools.faults.kinds import KINDS, LONG_ONLY, NEEDS_BROKER
from tools.m7bot.bot import Bot, Settings
from tools.m7bot.link import Address

pytestmark = pytest.mark.processes
HAS_BROKER = bool(shutil.which("rabbitmq-server") or os.environ.get("CI"))
"""Without RabbitMQ the cluster and the suite run without M7's API, which CI must not."""


@pytest.fixture(autouse=True)
def _programs():
    cluster_programs()


def python(*arguments):
    return subprocess.run([sys.executable, "-m", *arguments], cwd=MANAGE.parent, capture_output=True, text=True)


def children_of(pid):
    found = {}
    for folder in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            if f"\nPPid:\t{pid}\n" in (folder / "status").read_text():
                found[int(folder.name)] = (folder / "cmdline").read_text().replace("\0", " ")
    return found


def log_in_over_tls(told, folder):
    tls = ssl.create_default_context(cafile=re.search(r"Trust (\S+)\. ", told)[1])
    tls.load_cert_chain(folder / "tls/client.pem", folder / "tls/client.key")
    address = Address("127.0.0.1", int(re.search(r"amqps://127.0.0.1:(\d+)", told)[1]), "m7", tls)
    with Bot(Settings([address], "TRADER01", re.search(r"trader01@example.com +(\S+)", told)[1])) as bot:
        bot.log_in()


def test_each_kind_of_fault_and_a_rolling_restart_lose_nothing():
    run = python("tools.faults", "--seed", "1")

    assert run.returncode == 0, run.stdout + run.stderr
    left_out = {LONG_ONLY} if HAS_BROKER else {LONG_ONLY, NEEDS_BROKER}
    assert sorted(re.findall(r"(\S+) +lasted", run.stdout)) == sorted(KINDS.keys() - left_out)
    assert bool(re.search(r"M7's API acknowledged [1-9]", run.stdout)) == HAS_BROKER


def test_the_suite_fails_on_servers_that_acknowledge_before_the_commit():
    run = python("tools.faults", "--seed", "1", "--only", "cut-commit", "--acknowledge-early", "--no-amqp")
    shutil.rmtree(Path(tempfile.gettempdir(), re.search(r"m7site-faults-\w+", run.stdout)[0]))

    assert run.returncode == 1
    assert re.search(r"Order k\d+ was acknowledged as number \d+, and is not stored", run.stdout), run


def test_the_checkpoint_race_fails_on_checkpoints_that_do_not_hold_the_write_lock():
    run = python("tools.faults.checkpoint_race", "1", "--unguarded")

    assert (run.returncode, run.stderr) == (1, "A commit succeeded in the middle of another process's checkpoint.\n")


def test_a_cluster_without_rabbitmq_says_so_and_starts(tmp_path, monkeypatch):
    which, told = shutil.which, []
    monkeypatch.setattr(shutil, "which", lambda name, **more: None if "rabbitmq" in name else which(name, **more))

    with Cluster(tmp_path, tell=told.append, syncs=False, amqp=True) as cluster:
        assert set(cluster.settings) == {"DATABASE_URL", "REDIS_URL"}

    assert ["needs rabbitmq-server on PATH" in line and "runs without" in line for line in told] == [True]


def test_the_cluster_serves_starts_a_dead_process_again_and_leaves_nothing_running(tmp_path):
    arguments = ["tools.cluster", "--dir", str(tmp_path), "--web", "1", "--feed", "1", "--workers", "1"]
    command = [sys.executable, "-m", *arguments]
    with subprocess.Popen(command, cwd=MANAGE.parent, stdout=subprocess.PIPE, text=True) as cluster:
        try:
            told = ""
            for line in cluster.stdout:
                told += line
                if line.startswith("Ctrl-C"):
                    break
            feed, port = re.search(r"feed-1 +(\S+:(\d+))", told).groups()
            assert "trader01@example.com" in told
            assert httpx.get(f"{feed}/readyz", trust_env=False).status_code == 200
            with psycopg.connect(re.search(r"DATABASE_URL=(\S+)", told)[1]) as database:
                eventually(lambda: database.execute("SELECT 1 FROM trading_order").fetchone())  # From the bots.
            if HAS_BROKER:
                log_in_over_tls(told, tmp_path)
            second = python(*arguments)
            assert (second.returncode, second.stderr) == (1, f"Another cluster is running in {tmp_path}.\n")

            (victim,) = (pid for pid, line in children_of(cluster.pid).items() if f"serve --port {port}" in line)
            os.kill(victim, signal.SIGKILL)

            assert cluster.stdout.readline() == "feed-1 ended with status -9, and is started again.\n"
            eventually(lambda: readiness(int(port)) == 200)
            children = children_of(cluster.pid)
        finally:
            cluster.send_signal(signal.SIGINT)
        assert cluster.stdout.read() == "All has stopped.\n"

    assert (cluster.returncode, len(children)) == (0, 6 + HAS_BROKER)
    assert [line for pid, line in children.items() if Path(f"/proc/{pid}").exists()] == []
