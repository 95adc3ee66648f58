import subprocess

import pytest

from auctions.results import api, process, solver
from auctions.tasks import clear_sessions


@pytest.fixture
def at_once(rig, monkeypatch):
    """The solver runs in this process, and a worker takes its turn while a request waits."""
    monkeypatch.setattr(process, "solve", lambda job, meanwhile: solver.work(job))
    monkeypatch.setattr(api, "_pause", clear_sessions)


@pytest.fixture
def children(rig, monkeypatch):
    """The solvers' processes, as they are started."""
    started, start = [], subprocess.Popen

    def noting(*arguments, **options):
        started.append(start(*arguments, **options))
        return started[-1]

    monkeypatch.setattr(process.subprocess, "Popen", noting)
    return started
