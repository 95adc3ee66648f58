"""The report of DFS230 section 6 from stored rows, the way it is fetched, and housekeeping."""

import socket
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from uuid import uuid4

import pytest
from django.conf import settings as project
from django.test import Client

from m7site.celery import app
from m7site.tasks import keep_house
from members.models import Member
from tests.support import processes
from tests.support.live import Live, eventually
from tests.support.outside import redis_url
from tests.support.processes import RunningExchange
from tests.support.rig import OPERATOR
from throttling import report, report_request, tasks
from throttling.models import Start, StatusChange, StoredReport
from tools.benchmarks.support.running import MANAGE, environment

NOW = datetime(2021, 10, 17, 16, 3, 52, tzinfo=UTC)
FIRST = datetime(2021, 10, 2, 16, 3, 52, tzinfo=UTC)
MOMENT = timedelta(milliseconds=1)
HEADER = "member,eventTimestamp,orderThrottlingEvent,shortRuleStatus,longRuleStatus"
N, W, R = "NO_RESTRICTION", "WARNING", "RESTRICTED"


@pytest.fixture
def start():
    return NOW


def store(at, event=W, member="TM001"):
    return StatusChange.objects.create(
        key=uuid4(), member_id=member, at=at, status=W, event=event, short_status=W, long_status=N
    ).id


def lines():
    return report.make(NOW)[1].decode().splitlines()[1:]


def fetch(rig):
    return Client().get("/api/v1/throttling/report/", headers=rig.headers(OPERATOR))


def test_the_report_covers_exactly_15_days(rig):
    for at in (NOW + MOMENT, NOW, FIRST, FIRST - MOMENT):
        store(at)
    Start.objects.create(at=FIRST - MOMENT)

    answer = fetch(rig)

    assert answer["Content-Disposition"] == 'attachment; filename="ESU_Report_20211002_20211017.csv"'
    assert answer.content.decode() == (
        f"{HEADER}\nTM001,2021-10-02T16:03:52,{W},{W},{N}\nTM001,2021-10-17T16:03:52,{W},{W},{N}\n"
    )


def test_a_start_gives_every_member_a_row_in_its_place_in_time(rig):
    at = FIRST + timedelta(hours=7, milliseconds=999)
    store(at, R, "TM002")
    store(at, "NO_WARNING")
    store(at, "")
    store(FIRST)
    Start.objects.create(at=at)

    assert lines() == [
        f"TM001,2021-10-02T16:03:52,{W},{W},{N}",
        *(f"{code},2021-10-02T23:03:52,{N},{N},{N}" for code in sorted(Member.objects.values_list("code", flat=True))),
        f"TM002,2021-10-02T23:03:52,{R},{W},{N}",
        f"TM001,2021-10-02T23:03:52,NO_WARNING,{W},{N}",
    ]


def test_of_too_many_rows_it_has_the_newest_and_says_so(rig, monkeypatch):
    monkeypatch.setattr(report, "MAX_ROWS", 2)
    store(NOW, member="TM002")
    store(NOW, member="TM003")
    assert report.make(NOW)[0] == "ESU_Report_20211002_20211017.csv"

    store(FIRST)

    assert report.make(NOW)[0] == "ESU_Report_20211002_20211017_partial.csv"
    assert [line[:5] for line in lines()] == ["TM002", "TM003"]


def test_a_task_that_runs_twice_stores_one_report(rig):
    key = str(uuid4())

    for _ in range(2):
        tasks.make_report(NOW.isoformat(), key)

    assert bytes(StoredReport.objects.get().content) == f"{HEADER}\n".encode()


def test_with_no_broker_the_request_makes_the_report_itself(rig, settings, caplog):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        settings.REDIS_URL = f"redis://127.0.0.1:{deaf.getsockname()[1]}/0"

        assert fetch(rig).text == f"{HEADER}\n"

    assert "The broker did not take" in caplog.text


def test_with_no_worker_the_request_makes_the_report_itself(rig, settings, monkeypatch, caplog):
    settings.REDIS_URL = "memory://"
    monkeypatch.setattr(report_request, "WAIT_SECONDS", 0)

    assert fetch(rig).text == f"{HEADER}\n"
    assert "No worker made" in caplog.text


@pytest.mark.processes
def test_a_celery_worker_makes_the_report_and_hands_it_over(tmp_path):
    command = [sys.executable, "-m", "celery", "-A", "m7site", "worker", "--pool", "solo", "--loglevel", "INFO"]
    log = tmp_path / "worker.log"
    with processes.new_postgres_database(has_tables=True) as url:
        env = {"DATABASE_URL": url, "REDIS_URL": redis_url()}
        with (
            RunningExchange(tmp_path, *processes.DEMO, env=env) as server,
            subprocess.Popen([*command, "--logfile", log], cwd=MANAGE.parent, env=environment(tmp_path, env)) as worker,
            server.client(OPERATOR) as client,
        ):
            try:
                eventually(lambda: log.exists() and " ready." in log.read_text())
                answer = client.get("throttling/report/")
            finally:
                worker.terminate()

    assert (answer.text.splitlines()[0], "made here" in server.log) == (HEADER, False)
    assert "throttling.tasks.make_report" in log.read_text()


def test_housekeeping_deletes_what_is_older_but_each_members_last_change(rig, monkeypatch):
    monkeypatch.setattr("journal.batch_deleter.BATCH_ROWS", 2)
    for member in ("TM001", "TM001", "TM001", "TM002"):
        store(FIRST - MOMENT, member=member)
    kept = {store(FIRST - MOMENT, member="TM002"), store(FIRST), store(NOW)}
    for at in (FIRST - MOMENT, FIRST):
        Start.objects.create(at=at)
        StoredReport.objects.create(key=uuid4(), at=at, name="", content=b"")
    before = lines()

    for _ in range(2):
        app.tasks[project.CELERY_BEAT_SCHEDULE["keep-house"]["task"]]()

        assert set(StatusChange.objects.values_list("id", flat=True)) == kept
        assert (Start.objects.get().at, StoredReport.objects.get().at, lines()) == (FIRST, FIRST, before)


def test_one_run_of_housekeeping_is_bounded(rig, monkeypatch):
    monkeypatch.setattr("journal.batch_deleter.BATCH_ROWS", 2)
    monkeypatch.setattr("journal.batch_deleter.MAX_BATCHES", 2)
    Start.objects.bulk_create(Start(at=FIRST - MOMENT) for _ in range(5))

    keep_house()

    assert Start.objects.count() == 1


@pytest.fixture
def _quick_timer(settings):
    settings.HOUSEKEEPING_SECONDS = 0.01


@pytest.mark.usefixtures("_quick_timer")
def test_the_embedded_timer_keeps_house(transactional_db, rig):
    old = Start.objects.create(at=FIRST - MOMENT)

    with Live(rig):
        assert eventually(lambda: not Start.objects.filter(id=old.id).exists())
