import socket
from uuid import uuid4

import pytest
from django.db import OperationalError
from jsonschema import validate

from members.logins.sessions import SessionStore
from operations.monitoring import health
from operations.monitoring.health import Database
from operations.monitoring.process_registry import FORGET_SECONDS, ProcessRegistry
from operations.monitoring.readings import Pulse
from tests.support.outside import redis_url
from tests.support.rig import OPERATOR, A


class Cluster:
    """A roll as Redis would hold it, with a clock that only a test moves."""

    def __init__(self):
        self.at = 1_800_000_000.0
        self.registry = ProcessRegistry("", now=lambda: self.at)

    def pulse(self, kind, pid=2):
        return Pulse(kind, "host", pid, 0.0, self.at, 1)

    def go_on(self, seconds, *kinds, tasks=()):
        self.at += seconds
        for kind in kinds:
            self.registry.report(self.pulse(kind))
        for name in tasks:
            self.registry.task_ended(name, started_at=self.registry.task_started(name), has_failed=False)

    def troubles(self):
        system = health.judge(self.pulse("server", 1), self.registry.read(), database=Database.WELL, has_redis=True)
        found = {part.name: part.state for part in system.parts if part.state != "ok"}
        assert system.is_healthy == (not found)
        return found


@pytest.fixture
def cluster():
    cluster = Cluster()
    cluster.go_on(1, "server", "worker", "beat", tasks=health.RECURRING)
    assert cluster.troubles() == {}
    return cluster


@pytest.mark.parametrize(
    ("running", "tasks", "troubles"),
    [
        (["server", "worker"], [], {"beat": "missing", "tasks": "late"}),
        (["server", "beat"], [], {"workers": "missing", "tasks": "late"}),
        (["server", "worker", "beat"], [], {"tasks": "late"}),
        (["worker", "beat"], health.RECURRING, {"servers": "missing"}),
    ],
)
def test_it_tells_which_part_is_missing(cluster, running, tasks, troubles):
    cluster.go_on(30, *running, tasks=tasks)

    assert cluster.troubles() == troubles


def test_a_server_that_leaves_is_not_missed_and_one_that_died_is_forgotten(cluster):
    cluster.registry.leave(cluster.pulse("server"))
    cluster.go_on(30, "worker", "beat", tasks=health.RECURRING)
    assert cluster.troubles() == {}

    cluster.go_on(1, "server")
    cluster.go_on(FORGET_SECONDS + 1, "worker", "beat", tasks=health.RECURRING)
    assert cluster.troubles() == {}


def test_a_long_run_is_not_late_until_it_is_too_long(cluster):
    others = health.RECURRING.keys() - {"clear-sessions"}
    cluster.go_on(1)
    cluster.registry.task_started("clear-sessions")

    cluster.go_on(600, "server", "worker", "beat", tasks=others)
    assert cluster.troubles() == {}
    cluster.go_on(3_600, "server", "worker", "beat", tasks=others)
    assert cluster.troubles() == {"tasks": "late"}


def test_every_recurring_task_is_described(settings):
    assert health.RECURRING.keys() == settings.CELERY_BEAT_SCHEDULE.keys()


def test_processes_hear_each_other_through_redis(settings, monkeypatch):
    monkeypatch.setitem(settings.DATABASES["default"], "NAME", uuid4().hex)
    monkeypatch.setattr("operations.monitoring.process_registry.KEPT_SECONDS", 60)
    one, other = ProcessRegistry(redis_url()), ProcessRegistry(redis_url())
    pulse = Pulse("worker", "host", 1, 0.0, one.now(), 1)

    one.report(pulse)
    one.task_ended("run-due", started_at=one.task_started("run-due"), has_failed=True)

    heard = other.read()
    assert (heard.pulses, heard.last_run["run-due"].has_failed, heard.succeeded_at) == ([pulse], True, {})


def states(rig):
    return {part["name"]: part["state"] for part in rig.get(OPERATOR, "system/")["parts"]}


def test_the_answer_fits_the_document(rig):
    rig.exchange.monitor.recorded("run-due", rig.journal.run_due)()
    document = rig.get(None, "schema/")
    described = document["paths"]["/api/v1/system/"]["get"]["responses"]["200"]["content"]["application/json"]

    validate(rig.get(OPERATOR, "system/"), described["schema"] | {"components": document["components"]})


def test_one_process_needs_no_redis_and_watches_its_own_timers(rig):
    def fail():
        raise ValueError

    assert states(rig)["tasks"] == "ok"
    assert [states(rig)[name] for name in ("redis", "workers", "beat")] == ["unused"] * 3

    with pytest.raises(ValueError):  # noqa: PT011
        rig.exchange.monitor.recorded("make-reports", fail)()
    assert "Failed at the last run: make-reports." in rig.browser(OPERATOR).get("/system/").text
    rig.exchange.monitor.recorded("make-reports", lambda: None)()
    assert states(rig)["tasks"] == "ok"


def test_with_redis_down_the_page_says_so_and_blames_nothing_else(rig):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        rig.exchange.monitor.registry = ProcessRegistry(f"redis://127.0.0.1:{deaf.getsockname()[1]}/0")
        rig.exchange.monitor.pulse()

        assert "Needs attention: Redis." in rig.browser(OPERATOR).get("/system/").text


@pytest.mark.parametrize("write", [lambda rig: rig.buy(A, 1, 10), lambda rig: rig.exchange.monitor.writes.probe()])
def test_a_database_that_reads_but_does_not_store_is_failing_until_it_does(rig, write):
    rig.journal.tally.failed(OperationalError("database or disk is full"))
    assert states(rig)["database"] == "failing"

    with rig.journal.turn():  # It writes nothing, so it shows nothing.
        pass
    assert states(rig)["database"] == "failing"

    write(rig)
    assert states(rig)["database"] == "ok"


@pytest.mark.logs_errors
def test_with_the_database_down_the_page_and_its_refresh_say_so(rig, monkeypatch):
    def fail(_):
        raise OperationalError("connection refused")

    browser = rig.browser(OPERATOR)
    monkeypatch.setattr(SessionStore, "load", fail)

    page, refresh = browser.get("/system/"), browser.get("/system/", headers={"HX-Request": "true"})

    assert (page.status_code, refresh.status_code) == (503, 200)
    assert all("The database does not answer." in answer.text for answer in (page, refresh))
    assert "sessionid" not in page.cookies
