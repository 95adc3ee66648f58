"""What stops a process as it starts: one sentence, with nothing changed."""

import runpy
import socket
import sqlite3
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from urllib.parse import quote, urlsplit

import psycopg
import pytest
from django.core.management import CommandError, call_command
from django.db import ConnectionHandler, connection
from django.db.migrations.recorder import MigrationRecorder

from m7site.config import addresses, databases
from m7site.server import launch
from m7site.startup import celery_start, locks, preflight, signing_key
from operations.backup import actions, archive
from tests.support import processes
from tests.support.live import eventually
from tests.support.outside import postgres_url, redis_url
from tests.support.rig import OPERATOR
from tools.benchmarks.support.running import MANAGE, environment, manage

REDIS = "redis://cache.invalid/0"  # Only named, never asked.


def is_one_sentence(text):
    return text.endswith(".") and "\n" not in text and ". " not in text and "hunter2" not in text


def refusal(work, *arguments):
    with pytest.raises((CommandError, SystemExit)) as raised:
        work(*arguments)
    assert is_one_sentence(str(raised.value)), raised.value
    return str(raised.value)


@pytest.fixture(autouse=True)
def _nothing_is_served(monkeypatch):
    monkeypatch.setattr(launch.Server, "run", lambda self: None)
    monkeypatch.setattr(locks, "SERVER_WAIT_SECONDS", 0.05)


@pytest.fixture
def use_database(monkeypatch, tmp_path, django_db_blocker):
    def use(url):
        other = ConnectionHandler({"default": databases.configure(addresses.database(url), data_dir=tmp_path)})[
            "default"
        ]
        for module in (preflight, locks):
            monkeypatch.setattr(module, "connection", other)

    with django_db_blocker.unblock():
        yield use


@pytest.mark.parametrize(
    "url",
    [
        "m7:hunter2@db/m7",
        "mysql://m7:hunter2@db/m7",
        "postgres:",
        "postgres://m7:hunter2@db",
        "postgres://m7:hunter2@db:port/m7",
        "postgres://m7:hunter2@db:99999/m7",
        "postgres://m7:hunter2@[db/m7",
        "postgres://m7:1/hunter2@db/m7",
        "postgres://m7:hunter2#1@db/m7",
        "postgres://m7:1?hunter2@db/m7",
        f"postgres://m7:hunter2@db/{'m' * 64}",
    ],
)
def test_a_malformed_database_url_is_refused_without_being_quoted(url):
    assert refusal(addresses.database, url).startswith("DATABASE_URL must look like")


@pytest.mark.parametrize(
    "url", ["cache:6379", "http://cache", "redis://", "redis://:hunter2@cache:port", "redis://:hunter2@cache/first"]
)
def test_a_malformed_redis_url_is_refused_without_being_quoted(url):
    assert refusal(addresses.redis, url).startswith("REDIS_URL must look like")


def settings_with(monkeypatch, **values):
    for name, value in values.items():
        monkeypatch.setenv(name, value)
    return runpy.run_module("m7site.settings")


@pytest.mark.filterwarnings("ignore:'m7site.settings' found")
@pytest.mark.parametrize(
    "setting",
    [
        "M7_HTTPS=ture",
        "M7_DEBUG=2",
        "M7_HSTS_SECONDS=6m",
        "M7_TIME_ZONE=Berlin",
        "M7_TIME_ZONE=Europe",
        "M7_TIME_ZONE=../x",
    ],
)
def test_a_mistyped_setting_is_refused_and_a_blank_one_has_its_default(monkeypatch, setting):
    name, value = setting.split("=")
    assert refusal(lambda: settings_with(monkeypatch, **{name: value})).startswith(f"{name} must")

    for hosts in ("", " "):
        found = settings_with(monkeypatch, **{name: ""}, ALLOWED_HOSTS=hosts)
        assert (found["HTTPS"], found["DEBUG"], found["TIME_ZONE"]) == (False, False, "Europe/Berlin")
        assert "localhost" in found["ALLOWED_HOSTS"]


def test_the_usual_urls_are_taken():
    assert addresses.database("postgresql://m7:a%2Fb%40@db:5432/m7?sslmode=require")["PASSWORD"] == "a/b@"
    assert addresses.database("postgres:///m7site")["NAME"] == "m7site"
    assert addresses.database("sqlite:////data/m7.sqlite3")["NAME"] == "/data/m7.sqlite3"
    for url in ("", "redis://cache", "rediss://:a%2Fb@[::1]:6380/2?ssl_cert_reqs=required"):
        assert addresses.redis(url) == url


def test_a_database_that_refuses_or_stays_silent_is_given_up_quickly(use_database, monkeypatch):
    monkeypatch.setitem(databases.LIBPQ_OPTIONS, "connect_timeout", 2)  # The least that libpq takes.
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        use_database(f"postgres://m7:hunter2@127.0.0.1:{port.getsockname()[1]}/m7")
        assert "Connection refused" in refusal(preflight.check_database)
        port.listen()
        assert "timeout" in refusal(preflight.check_database)


def test_a_wrong_password_is_named_but_not_shown(use_database):
    error = b'SFATAL\0C28P01\0Mpassword authentication failed for user "m7"\0\0'

    def refuse_login():
        with listener.accept()[0] as client:
            client.recv(1_024)
            client.sendall(b"R\0\0\0\x08\0\0\0\x03")  # Asks for the password.
            client.recv(1_024)
            client.sendall(b"E" + (len(error) + 4).to_bytes(4) + error)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=refuse_login, daemon=True).start()
        use_database(
            f"postgres://m7:hunter2@127.0.0.1:{listener.getsockname()[1]}/m7?sslmode=disable&gssencmode=disable"
        )

        assert 'password authentication failed for user "m7"' in refusal(preflight.check_database)


def test_a_missing_database_or_an_unknown_option_is_named(use_database):
    for change, complaint in [({"path": "/m7_none"}, '"m7_none" does not exist'), ({"query": "speed=1"}, '"speed"')]:
        use_database(urlsplit(postgres_url())._replace(**change).geturl())
        assert complaint in refusal(preflight.check_database)


def with_options(options):
    return urlsplit(postgres_url())._replace(query=f"options={quote(options)}").geturl()


def test_options_in_the_url_add_to_ours_and_may_be_stricter(use_database):
    use_database(with_options("-c work_mem=7MB -c lock_timeout=2s"))
    names = ["work_mem", "lock_timeout", "idle_in_transaction_session_timeout"]

    with preflight.connect_postgres() as session:
        assert [session.execute(f"SHOW {name}").fetchone()[0] for name in names] == ["7MB", "2s", "10s"]
        source = "SELECT setting, source FROM pg_settings WHERE name = 'synchronous_commit'"
        assert session.execute(source).fetchone() == ("on", "client")
        assert session.execute("SELECT reset_val FROM pg_settings WHERE name = 'tcp_user_timeout'").fetchone() == (
            "25000",
        )
        assert {"connect_timeout", "keepalives_idle", "tcp_user_timeout"} <= session.info.get_parameters().keys()


@pytest.mark.parametrize(
    "option", ["synchronous_commit=off", "lock_timeout=0", "idle_in_transaction_session_timeout=1h"]
)
def test_options_that_are_laxer_than_ours_are_refused(use_database, option):
    use_database(with_options(f"-c {option}"))

    assert f"PostgreSQL has {option.replace('=', ' = ')} where" in refusal(preflight.check_database)


def test_a_pooler_that_drops_our_options_is_noticed(use_database):
    use_database(postgres_url())
    del preflight.connection.settings_dict["OPTIONS"]["options"]

    assert "ALTER ROLE CURRENT_USER SET idle_in_transaction" in refusal(preflight.check_database)


def test_an_old_sqlite_is_refused_before_its_file_is_made(use_database, monkeypatch, tmp_path):
    use_database("sqlite://")
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 32, 3))

    assert "has SQLite 3.32.3, and m7site needs 3.33 or later" in refusal(preflight.check_database)
    assert list(tmp_path.iterdir()) == []


def test_the_files_of_a_stored_exchange_become_private(use_database, settings, tmp_path):
    settings.DATA_DIR = tmp_path
    use_database("sqlite://")
    with closing(sqlite3.connect(tmp_path / "exchange.sqlite3")) as server_of_old:
        server_of_old.executescript("PRAGMA journal_mode=WAL; CREATE TABLE anything (x)")
        for name in ("secret-key", "demo-logins.json", "exchange.sqlite3.serving"):
            (tmp_path / name).touch()
        for file in tmp_path.iterdir():
            file.chmod(0o664)

        with closing(preflight.connection):
            preflight.check_database()

        assert [file.stat().st_mode & 0o777 for file in tmp_path.iterdir()] == [0o600] * 6


def test_an_unwritable_data_folder_is_refused(rig, settings, tmp_path):
    (tmp_path / "file").touch()  # Permissions would not stop root.
    settings.DATA_DIR = tmp_path / "file" / "var"

    for command in ("serve", "demo"):
        assert "set M7_DATA_DIR" in refusal(call_command, command, "--port", "0")


def test_a_port_in_use_is_refused():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "in use" in refusal(call_command, "serve", "--port", taken.getsockname()[1])


def test_several_workers_need_redis():
    assert "REDIS_URL" in refusal(call_command, "serve", "--workers", "2")


def test_celery_needs_redis():
    assert "REDIS_URL" in refusal(celery_start.prepare_worker)
    assert "REDIS_URL" in refusal(celery_start.Scheduler)


def test_nothing_touches_a_database_newer_than_the_code(rig, settings, tmp_path):
    MigrationRecorder(connection).record_applied("trading", "9999_later")
    seq, file = rig.seq, tmp_path / "copy"
    commands = ["serve --port 0", "demo --port 0", "setup", "migrate", "verify", "adopt_key", f"recover {OPERATOR}"]

    for command in (*commands, f"backup {file}", f"restore {file}"):
        assert "newer than this version" in refusal(call_command, *command.split()), command
    settings.REDIS_URL = REDIS
    assert "trading.9999_later" in refusal(celery_start.prepare_worker)
    assert (rig.seq, file.exists()) == (seq, False)


def test_a_command_that_runs_beside_servers_asks_for_an_older_database_to_be_migrated(rig):
    recorder = MigrationRecorder(connection)
    recorder.migration_qs.filter(app="reports").delete()

    for command in (["verify"], ["recover", OPERATOR], ["adopt_key"]):
        assert "run `manage.py migrate`" in refusal(call_command, *command)


def test_servers_with_redis_share_one_key_until_another_is_adopted(rig, settings):
    settings.REDIS_URL, first = REDIS, settings.SECRET_KEY
    call_command("serve", "--port", "0")
    settings.SECRET_KEY = "hunter2"

    for command in ("serve --port 0", "demo --port 0", f"recover {OPERATOR}"):
        assert "the same SECRET_KEY" in refusal(call_command, *command.split())

    call_command("adopt_key")
    call_command("serve", "--port", "0")
    settings.SECRET_KEY = first
    assert "the same SECRET_KEY" in refusal(signing_key.join)


def test_an_only_server_may_change_its_key(rig, settings):
    for key in ("first", "second"):
        settings.SECRET_KEY = key
        call_command("serve", "--port", "0")
        signing_key.require_shared()


def test_a_backup_is_not_bound_to_a_key(rig, tmp_path):
    signing_key.adopt()

    actions.back_up(tmp_path / "copy")

    assert "logins_signingkey" not in {batch.table for batch in archive.batches(tmp_path / "copy")}


def test_a_server_without_redis_runs_alone(rig, settings):
    with locks.serving():
        for settings.REDIS_URL in ("", REDIS):
            for command in ("serve", "demo"):
                assert "Another server is running" in refusal(call_command, command, "--port", "0")
    call_command("serve", "--port", "0")


def test_servers_share_postgresql_only_with_redis_also_after_a_lost_connection(use_database, settings, monkeypatch):
    monkeypatch.setattr(locks, "CHECK_SECONDS", 0.02)
    holders = "FROM pg_locks JOIN pg_database d ON d.oid = database AND datname = current_database() AND objsubid = 1"
    with processes.new_postgres_database() as url, psycopg.connect(url, autocommit=True) as admin:
        use_database(url)
        settings.REDIS_URL = REDIS
        with locks.serving(), locks.serving():
            cut = {pid for pid, _ in admin.execute(f"SELECT pid, pg_terminate_backend(pid) {holders}")}
            eventually(lambda: len({pid for (pid,) in admin.execute(f"SELECT pid {holders}")} - cut) == 2)
            settings.REDIS_URL = ""
            assert "Another server is running" in refusal(locks.serving().__enter__)


def test_one_process_migrates_at_a_time(db):
    steps = []

    def migrate():
        with locks.migrating():
            steps.append("begun")
            time.sleep(0.05)
            steps.append("ended")

    with ThreadPoolExecutor(3) as pool:
        for done in [pool.submit(migrate) for _ in range(3)]:
            done.result()

    assert steps == ["begun", "ended"] * 3


@pytest.mark.processes
def test_of_two_setups_at_once_one_founds_the_exchange_and_an_older_worker_refuses_it(tmp_path):
    with processes.new_postgres_database() as url, ThreadPoolExecutor(2) as pool:
        env = {"DATABASE_URL": url, "REDIS_URL": redis_url()}
        said = sorted(result.stderr for result in pool.map(lambda _: manage(tmp_path, "setup", env=env), range(2)))
        with psycopg.connect(url) as admin:
            admin.execute("INSERT INTO django_migrations (app, name, applied) VALUES ('trading', '9999_later', now())")
        command = [sys.executable, "-m", "celery", "-A", "m7site", "worker"]
        worker = subprocess.run(
            command, cwd=MANAGE.parent, env=environment(tmp_path, env), capture_output=True, text=True, timeout=60
        )

    assert said == ["", "CommandError: This exchange is set up already. Nothing was changed.\n"]
    assert (worker.returncode, "Traceback" in worker.stderr) == (1, False), worker
    assert worker.stderr.splitlines()[-1].startswith("The database is newer")  # As root, Celery warns first.


def test_a_server_starts_without_the_libraries_that_only_workbooks_and_clearing_need(tmp_path):
    code = "import sys, m7site.asgi, m7site.urls; print(*sorted({'highspy', 'numpy', 'openpyxl'} & set(sys.modules)))"

    loaded = subprocess.check_output([sys.executable, "-c", code], env=environment(tmp_path), cwd=MANAGE.parent)

    assert loaded.split() == []
