"""This pytest plugin has the fixture `sandbox`: an exchange whose clock stands still, as new for each test."""

import shlex
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import httpx
import pytest

from m7client.demo import CannotStart, Demo
from m7client.errors import Refused
from m7client.sandbox import Sandbox

MAX_RUNNING = 3
"""Tests with other settings get a sandbox of their own. Beyond so many, the one that was used longest ago stops."""
SETTINGS = {"seed": "the seed of its market", "at": "the instant at which it starts", "scenario": "its scenario"}


def pytest_addoption(parser: pytest.Parser) -> None:
    about = "the command that runs the exchange for the `sandbox` fixture (default: m7site)"
    parser.getgroup("m7client").addoption("--m7-command", metavar="COMMAND", help=about)
    parser.addini("m7_command", about)
    for name, meaning in SETTINGS.items():
        parser.addini(f"m7_{name}", f"for the `sandbox` fixture, {meaning}")


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", "sandbox(seed=, at=, scenario=, bots=, amqp=): chooses the `sandbox` fixture")


class _Sandboxes:
    """Each process of pytest-xdist has its own."""

    def __init__(self, root: Path) -> None:
        self._root = root
        self._running: dict[Demo, tuple[Sandbox, ExitStack]] = {}
        self._failures: dict[Demo, str] = {}

    def as_new(self, demo: Demo) -> Sandbox:
        if demo in self._running:
            sandbox, _ = self._running[demo] = self._running.pop(demo)
            try:
                sandbox.reset()
            except (httpx.HTTPError, Refused):  # An earlier test has broken it, or has revoked the operator's token.
                self._stop(demo)
            else:
                return sandbox
        if demo not in self._failures:
            try:
                return self._start(demo)
            except CannotStart as error:
                self._failures[demo] = str(error)
        pytest.fail(self._failures[demo], pytrace=False)

    def stop(self) -> None:
        for demo in list(self._running):
            self._stop(demo)

    def _start(self, demo: Demo) -> Sandbox:
        if len(self._running) >= MAX_RUNNING:
            self._stop(next(iter(self._running)))
        stack = ExitStack()
        sandbox = stack.enter_context(demo.running(cwd=self._root))
        self._running[demo] = sandbox, stack
        return sandbox

    def _stop(self, demo: Demo) -> None:
        self._running.pop(demo)[1].close()


@pytest.fixture(scope="session")
def _m7_sandboxes(pytestconfig: pytest.Config) -> Iterator[_Sandboxes]:
    yield (sandboxes := _Sandboxes(pytestconfig.rootpath))
    sandboxes.stop()


@pytest.fixture
def sandbox(request: pytest.FixtureRequest, _m7_sandboxes: _Sandboxes) -> Sandbox:
    """Give an m7site sandbox at its start. `@pytest.mark.sandbox(seed=, at=, scenario=, bots=, amqp=)` chooses it."""
    config = request.config
    chosen: dict[str, Any] = {name: value for name in SETTINGS if (value := config.getini(f"m7_{name}"))}
    for marker in reversed(list(request.node.iter_markers("sandbox"))):
        if marker.args or marker.kwargs.keys() - {*SETTINGS, "bots", "amqp"}:
            pytest.fail("The marker `sandbox` takes only seed=, at=, scenario=, bots= and amqp=.", pytrace=False)
        chosen |= marker.kwargs
    command = shlex.split(config.getoption("m7_command") or config.getini("m7_command"))
    return _m7_sandboxes.as_new(Demo(**chosen, command=tuple(command)))
