"""A damaged database and a full disk, as `verify`, `backup` and the probes see them."""

import random
import resource
import shutil
import sqlite3
import zlib
from contextlib import closing, contextmanager
from uuid import uuid4

import httpx
import psycopg
import pytest
from django.core.management import CommandError, call_command
from django.db import DatabaseError

from journal import integrity
from journal.models import Event
from messages.models import Notice
from operations.monitoring import damage
from tests.support import processes
from tests.support.live import eventually
from tests.support.outside import cluster_programs, needed
from tests.support.processes import SQLITE_FILE, RunningExchange
from tests.support.rig import OPERATOR, A
from throttling.models import StoredReport
from tools.benchmarks.support.running import NO_AUTHORITIES, manage
from tools.cluster.stores import Postgres
from tools.cluster.supervisor import Supervisor

PAGE_BYTES = 4_096
GREEN, RED = [200, 200, 200], [200, 503, 503]


def probes(url):
    with httpx.Client(base_url=url, trust_env=False, verify=NO_AUTHORITIES) as client:
        return [client.get(path).status_code for path in ("/livez", "/readyz", "/healthz")]


def overwrite(file, offset, content):
    """Give what was there."""
    with file.open("r+b") as opened:
        opened.seek(offset)
        before = opened.read(len(content))
        opened.seek(offset)
        opened.write(content)
    return before


@contextmanager
def zeroed_root(file, name):
    with closing(sqlite3.connect(file)) as database:
        (page,) = database.execute("SELECT rootpage FROM sqlite_master WHERE name = ?", [name]).fetchone()
    before = overwrite(file, (page - 1) * PAGE_BYTES, bytes(PAGE_BYTES))
    yield
    overwrite(file, (page - 1) * PAGE_BYTES, before)


def complaint(result):
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (1, "", 1), result
    return result.stderr


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    with RunningExchange(tmp_path_factory.mktemp("stored"), *processes.DEMO) as exchange:
        return exchange.data_dir


@pytest.fixture
def folder(stored, tmp_path):
    return shutil.copytree(stored, tmp_path / "exchange")


@pytest.mark.processes
@pytest.mark.parametrize(
    ("name", "table", "has_backup"),
    [
        ("journal_auditentry", "journal_auditentry", False),
        ("journal_head", "journal_head", False),
        ("event_by_audience", "journal_event", True),
    ],
)
def test_verify_and_backup_fail_on_a_zeroed_page(folder, name, table, has_backup):
    with zeroed_root(folder / SQLITE_FILE, name):
        assert f"The database is damaged in the table {table} or an index" in complaint(manage(folder, "verify"))
        assert "The database is damaged" in complaint(manage(folder, "backup", folder / "copy"))

    assert (folder / "copy").exists() == has_backup


@pytest.mark.processes
def test_the_probes_follow_a_damaged_file_though_nobody_sends_anything(folder):
    checks_often = "from operations.monitoring import damage; damage.LEAST_PAUSE_SECONDS = damage.PAUSE_FACTOR = 0"
    start = "import os, django; os.environ['DJANGO_SETTINGS_MODULE'] = 'm7site.settings'; django.setup()"
    program = ("-c", f"{start}; {checks_often}; from m7site.cli import main; main()")
    with RunningExchange(folder, "serve", program=program) as exchange:
        with zeroed_root(folder / SQLITE_FILE, "trading_trade"):
            eventually(lambda: probes(exchange.url) == RED)
            assert "The database is damaged in the table trading_trade" in exchange.log

        eventually(lambda: probes(exchange.url) == GREEN)


@pytest.mark.processes
def test_the_probes_follow_a_full_disk_though_nobody_sends_anything(folder):
    needed(hasattr(resource, "prlimit"), "needs Linux")
    with RunningExchange(folder, "serve") as exchange:
        order = {"contract": processes.last_hour(exchange), "area": "NL", "side": "BUY", "price": 1, "quantity": 1}
        processes.call(exchange, A, "POST", "orders/", order)

        limits = resource.prlimit(exchange.process.pid, resource.RLIMIT_FSIZE, (PAGE_BYTES, resource.RLIM_INFINITY))
        eventually(lambda: probes(exchange.url) == RED)
        eventually(lambda: "The database stores no changes" in exchange.log)

        resource.prlimit(exchange.process.pid, resource.RLIMIT_FSIZE, limits)
        eventually(lambda: probes(exchange.url) == GREEN)
        processes.call(exchange, A, "POST", "orders/", order)


def test_the_write_probe_leaves_no_event(rig):
    events = list(Event.objects.values_list())
    rig.journal.tally.not_stored(DatabaseError())

    rig.exchange.monitor.writes.probe()

    assert (rig.journal.tally.is_storing, list(Event.objects.values_list())) == (True, events)


@pytest.fixture
def _quick_checks(monkeypatch):
    for name in ("LEAST_PAUSE_SECONDS", "LOOK_SECONDS"):
        monkeypatch.setattr(damage, name, 0.02)
    monkeypatch.setattr(damage, "PAUSE_FACTOR", 0)


@pytest.mark.logs_errors
@pytest.mark.usefixtures("_quick_checks")
def test_damage_that_a_turn_meets_lasts_until_a_check_finds_none_whatever_else_is_stored(live, rig, monkeypatch):
    checks = []

    def find_damage():
        checks.append(1)
        raise integrity.Damaged("an index", "a zeroed page")

    error = DatabaseError()
    error.__cause__ = psycopg.errors.IndexCorrupted()
    order = rig.buy(A, 1, 10)
    with monkeypatch.context() as patch:
        patch.setattr(integrity, "check_everything", find_damage)
        rig.journal.tally.failed(error)
        assert [rig.buy(A, 1, 10).status, rig.send(A, "delete", id=order["id"]).status] == [503, 200]
        eventually(lambda: len(checks) > 1)
        assert probes(live.url) == RED
        assert "The database is damaged," in rig.get(OPERATOR, "system/")["parts"][0]["message"]

    eventually(lambda: probes(live.url) == GREEN)


@pytest.mark.corrupts
@pytest.mark.sqlite_only  # PostgreSQL keeps long values in rows of their own.
def test_verify_finds_the_zeroed_end_of_a_long_value_but_takes_compressed_zeros(rig):
    def zero_its_end(content):
        return content[: -PAGE_BYTES + 4] + bytes(PAGE_BYTES - 4)

    file = StoredReport.objects.create(key=uuid4(), at=rig.clock.at, content=zlib.compress(bytes(3_000_000)))
    assert bytes(2_000) in file.content
    call_command("verify")

    StoredReport.objects.update(content=zero_its_end(zlib.compress(random.Random(1).randbytes(9_000))))
    with pytest.raises(CommandError, match="part of a value in content is zeroed"):
        call_command("verify")

    file.delete()
    assert Notice.objects.update(text=zero_its_end(b"x" * 9_000).decode())
    with pytest.raises(CommandError, match="part of a value in text is zeroed"):
        call_command("verify")


@pytest.mark.processes
def test_verify_fails_on_a_damaged_table_or_index_of_postgresql(folder, tmp_path):
    cluster_programs()
    server = Postgres(tmp_path / "postgres", password="secret", log=tmp_path / "log", syncs=False)
    env = {"DATABASE_URL": server.url()}

    def verify_with(relation, page, content):
        with psycopg.connect(server.url()) as admin:
            (path,) = admin.execute("SELECT pg_relation_filepath(%s)", [relation]).fetchone()
        supervisor.stop(server.program)
        overwrite(tmp_path / "postgres" / "data" / path, page * 8_192, content * 8_192)
        supervisor.start(server.program)
        return complaint(manage(folder, "verify", env=env))

    with closing(server), closing(Supervisor(print)) as supervisor:
        supervisor.start(server.program)
        try:
            manage(folder, "backup", tmp_path / "copy").check_returncode()
            with psycopg.connect(server.url(), autocommit=True) as admin:
                admin.execute("CREATE EXTENSION amcheck")
                manage(folder, "restore", tmp_path / "copy", env=env).check_returncode()  # It ends with `verify`.
                admin.execute("DROP EXTENSION amcheck")
                admin.execute("VACUUM")

            # Tables are checked in the order of their names, so each fault here comes before the last.
            assert "damaged in the index event_by_audience" in verify_with("event_by_audience", 1, b"\0")
            assert "or its table journal_auditentry (the table has" in verify_with("journal_auditentry", 0, b"\0")
            assert "damaged in the table journal_auditentry" in verify_with("journal_auditentry", 0, b"\xff")
        finally:
            supervisor.stop(server.program)
