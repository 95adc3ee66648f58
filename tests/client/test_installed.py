"""The client, installed outside the checkout into an environment that has only what it names as its needs."""

import os
import re
import shlex
import signal
import socket
import subprocess
import sys
import sysconfig
import venv
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from m7client import demo
from m7client.demo import CannotStart, Demo
from tests.client.support import ROOT, WITH_CLIENT
from tests.m7site.test_package import pip, run
from tests.support.live import eventually

pytestmark = pytest.mark.processes

EXCHANGE = [sys.executable, str(ROOT / "manage.py")]
SMALL_TESTS = """
import os
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from m7client import Rest

pytestmark = pytest.mark.sandbox(bots=False)


@pytest.mark.parametrize("turn", [1, 2])
def test_each_test_finds_the_sandbox_as_new(sandbox, turn):
    with Path("urls").open("a") as urls:
        print(sandbox.url, file=urls)
    assert (sandbox.now, sandbox.call(Rest.orders)) == (datetime(2027, 3, 1, 15, tzinfo=UTC), [])
    hour = sandbox.call(lambda rest: rest.contracts(product="Intraday_Hour_Power", state="open"))[-1]
    assert sandbox.call(lambda rest: rest.enter(contract=hour.id, area="NL", side="BUY", price=1, quantity=1)).id == 1
    sandbox.advance(timedelta(minutes=1))
"""
NEVER_READY = "import os, sys, time; print(os.getpid(), file=open(sys.argv[1], 'w'), flush=True); time.sleep(100)"


class Environment:
    """Dependencies are linked from the tests' own environment, so that no network is needed."""

    def __init__(self, folder, wheel):
        venv.create(folder, symlinks=True)
        self.python, self.site = folder / "bin" / "python", Path(sysconfig.get_path("purelib", vars={"base": folder}))
        pip("install", "--target", self.site, wheel)
        (client,) = metadata.distributions(name="m7client", path=[str(self.site)])
        self.needs = [Requirement(line).name for line in client.requires]
        self.add(*self.needs)

    def add(self, *names):
        for distribution in map(metadata.distribution, names):
            for top in {file.parts[0] for file in distribution.files} - {"..", "__pycache__"}:
                if not (self.site / top).exists():
                    (self.site / top).symlink_to(distribution.locate_file(top))
            needs = map(Requirement, distribution.requires or [])
            self.add(*(need.name for need in needs if not need.marker or need.marker.evaluate({"extra": ""})))

    def pytest(self, folder, *options):
        self.add("pytest", "pytest-xdist")
        (folder / "tmp").mkdir()
        # The sandbox must not use a database that the environment names.
        env = {"PATH": os.defpath, "TMPDIR": str(folder / "tmp"), "DATABASE_URL": "nothing://"}
        command = [self.python, "-I", "-m", "pytest", "-q", *options]
        return subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True, check=False).stdout


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    pip("wheel", "--wheel-dir", folder, ROOT / "client")
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module")
def installed(wheel, tmp_path_factory):
    return Environment(tmp_path_factory.mktemp("venv"), wheel)


def test_the_client_is_typed_and_needs_only_httpx_and_websockets(wheel, tmp_path):
    bare = Environment(tmp_path, wheel)
    package = bare.site / "m7client"
    # The plugin is loaded only by pytest, and the stream's consumer runs when it is imported.
    paths = [path for path in package.rglob("*.py") if path.stem not in ("pytest_plugin", "stream_consumer")]
    modules = [".".join(path.relative_to(bare.site).with_suffix("").parts) for path in paths]
    absent = "from importlib.util import find_spec; print(*map(find_spec, ['django', 'pytest', 'msgspec']))"

    assert run(bare.python, "-I", "-c", f"import {', '.join(modules)}; {absent}", cwd=tmp_path) == "None None None\n"
    assert (bare.needs, (package / "py.typed").exists()) == (["httpx", "websockets"], True)
    assert "m7client.examples.battery" in modules


def test_the_readmes_test_passes_beside_others_and_every_sandbox_is_stopped(installed, tmp_path):
    (example,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"), re.DOTALL)
    (tmp_path / "test_readme.py").write_text(example)
    (tmp_path / "test_small.py").write_text(SMALL_TESTS)
    (tmp_path / "pytest.ini").write_text(f"[pytest]\nm7_command = {shlex.join(EXCHANGE)}\nm7_at = 2027-03-01T15:00Z\n")

    said = installed.pytest(tmp_path, "--numprocesses=2", "--dist=loadfile", "--strict-markers")

    assert said.splitlines()[-1].startswith("3 passed in"), said
    assert len(list(filter(None, example.splitlines()))) <= 16
    (url,) = set((tmp_path / "urls").read_text().split())
    assert not list((tmp_path / "tmp").glob("m7-sandbox-*"))
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", int(url.rpartition(":")[2])))


def test_a_missing_exchange_and_a_misspelt_setting_are_named(installed, tmp_path):
    tests = "import pytest\ndef test_a(sandbox): pass\n@pytest.mark.sandbox(sead=1)\ndef test_b(sandbox): pass\n"
    (tmp_path / "test_it.py").write_text(tests)

    said = installed.pytest(tmp_path)

    assert "The exchange is not installed" in said
    assert "takes only seed=" in said
    assert "Traceback" not in said


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        (Demo(command=["./gone"]), "Cannot run ./gone: No such file"),
        (Demo(scenario="gone.toml", command=EXCHANGE), r"--speed=0 --scenario=gone.toml` has ended.\n.*gone.toml"),
    ],
)
def test_a_failed_start_says_why(settings, said, tmp_path):
    with pytest.raises(CannotStart, match=said), settings.running(cwd=tmp_path):
        pass


def test_an_exchange_that_never_gets_ready_is_given_up(monkeypatch, tmp_path):
    monkeypatch.setattr(demo, "START_SECONDS", 0)

    with (
        pytest.raises(CannotStart, match="was not ready"),
        Demo(command=[sys.executable, "-c", NEVER_READY, str(tmp_path / "pid")]).running(),
    ):
        pass


def test_the_exchange_ends_with_a_caller_that_is_killed(tmp_path):
    noted = tmp_path / "pid"
    command = [sys.executable, "-c", NEVER_READY, str(noted)]
    start = f"from m7client.demo import Demo\nwith Demo(command={command!r}).running(): pass"

    with subprocess.Popen([sys.executable, "-c", start], env=WITH_CLIENT | {"TMPDIR": str(tmp_path)}) as caller:
        try:
            exchange = int(eventually(lambda: noted.exists() and noted.read_text()))
        finally:
            caller.send_signal(signal.SIGKILL)

    def has_ended():
        try:
            os.kill(exchange, 0)
        except ProcessLookupError:
            return True

    eventually(has_ended)
