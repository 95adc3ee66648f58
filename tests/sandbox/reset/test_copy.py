"""`demo --from-backup` makes a sandbox of a real exchange, which lets none of its secrets in and sends no mail."""

import gzip
import json
import stat
from datetime import datetime, timedelta

import httpx
import pytest
from django.core import mail as outbox
from django.core.management import CommandError, call_command

from base.clock import real_now
from journal.actions import set_sandbox_clock
from journal.models import IS_COPY
from members.logins import actions, mail
from members.logins.mailer import Mailer
from members.models import User
from operations.backup import archive
from operations.backup.actions import back_up
from reports import mail as report_mail
from reports.kinds import KINDS
from reports.models import Report, Subscription
from sandbox.reset import first_start
from tests.sandbox.reset.test_remaking import OLD_BACKUP
from tests.support import processes
from tests.support.processes import call, everything
from tests.support.rig import OPERATOR, START, A, B
from tools.benchmarks.support.running import RunningExchange, manage

OLD = json.loads(gzip.decompress(OLD_BACKUP.with_name("answers.json.gz").read_bytes()))
FACTOR_KEY = "THEREALSECONDFACTORKEY234567ABCD"


def column(batches, table, name):
    return [row[batch.columns.index(name)] for batch in batches if batch.table == table for row in batch.rows]


def change(batches, table, **values):
    for batch in (batch for batch in batches if batch.table == table):
        for name, value in values.items():
            for row in batch.rows:
                row[batch.columns.index(name)] = value


def real_backup(path):
    """Write the first release's backup as that of a real exchange, whose users have second factors."""
    header, batches = archive.check(OLD_BACKUP), list(archive.batches(OLD_BACKUP))
    header.made_at = datetime.fromisoformat(column(batches, "journal_head", "at")[0])
    change(batches, "journal_head", is_sandbox=False, clock_offset="PT0S", clock_set_to=None)
    change(batches, "logins_credentials", factor_key=FACTOR_KEY)
    archive.write(path, header, batches)
    return batches


def stream_login(exchange, login):
    sent = {"username": login["email"], "password": login["password"]}
    return httpx.post(f"{exchange.url}/login", json=sent, trust_env=False).status_code


@pytest.mark.processes
def test_a_copy_has_the_market_but_no_secret_and_a_reset_returns_to_it(tmp_path):
    folder, batches = tmp_path / "copy", real_backup(tmp_path / "backup")
    order = {"contract": OLD["contract"], "area": "NL", "side": "BUY", "price": "60.50", "quantity": "5"}

    with RunningExchange(folder, "demo", "--from-backup", str(tmp_path / "backup"), "--speed", "0") as exchange:
        clock, orders = call(exchange, A, "GET", "sandbox/clock/"), everything(exchange, OPERATOR, "orders/")
        old_token = {"Authorization": f"Bearer {OLD['logins'][A]['token']}"}
        assert httpx.get(f"{exchange.url}/api/v1/cash/", headers=old_token, trust_env=False).status_code == 401
        assert [stream_login(exchange, each["VENDOR01"]) for each in (OLD["logins"], exchange.logins)] == [401, 200]
        assert call(exchange, A, "GET", "exchange/")["name"] == "SANDBOX copy of m7site"
        first = call(exchange, B, "POST", "orders/", order)
        call(exchange, OPERATOR, "POST", "sandbox/clock/", {"advance": 60})
        assert len(everything(exchange, OPERATOR, "orders/")) == len(orders) + 1  # No bot has traded.

        assert call(exchange, OPERATOR, "POST", "sandbox/reset/") == clock

        assert everything(exchange, OPERATOR, "orders/") == orders
        assert call(exchange, B, "POST", "orders/", order) == first
    assert (clock["now"], len(first["trades"])) == (column(batches, "journal_head", "at")[0], 3)
    states = [[(order["id"], order["state"]) for order in each] for each in (orders, OLD["lists"]["orders/"])]
    assert states[0] == states[1]
    assert sorted(exchange.logins) == sorted(column(batches, "members_user", "code"))
    assert stat.S_IMODE((folder / "demo-logins.json").stat().st_mode) == 0o600
    hashes = [each for each in column(batches, "members_user", "password") if each.startswith("argon2")]
    secrets = [*hashes, *column(batches, "members_apitoken", "digest"), FACTOR_KEY]
    stored = b"".join(path.read_bytes() for path in folder.iterdir())
    assert (len(secrets), [secret for secret in secrets if secret.encode() in stored]) == (17, [])
    processes.assert_verified(exchange)


@pytest.mark.processes
def test_a_start_before_the_backup_leaves_no_exchange(tmp_path):
    real_backup(tmp_path / "backup")

    ended = manage(tmp_path / "copy", "demo", "--port", 0, "--from-backup", tmp_path / "backup", "--at", "2020-01-01")

    assert (ended.returncode, "its copy cannot start earlier" in ended.stderr) == (1, True)
    left = {path.name for path in (tmp_path / "copy").iterdir()}
    assert left == {"secret-key", "exchange.sqlite3.serving", "exchange.sqlite3.migrating"}


@pytest.mark.processes
def test_a_sandboxs_backup_gives_a_copy_with_its_own_first_start_also_on_postgresql(rig, tmp_path):
    first_start.keep(rig.clock, has_bots=True)
    order = rig.buy(A, 1, 50)["id"]
    set_sandbox_clock(to=START + timedelta(minutes=1), speed=0)
    back_up(tmp_path / "backup")
    arguments = "demo", "--from-backup", str(tmp_path / "backup"), "--speed", "0"

    with (
        processes.new_postgres_database() as url,
        RunningExchange(tmp_path / "copy", *arguments, env={"DATABASE_URL": url}) as exchange,
    ):
        call(exchange, OPERATOR, "POST", "sandbox/clock/", {"advance": 60})

        assert call(exchange, OPERATOR, "POST", "sandbox/reset/")["now"] == "2027-01-12T15:01:00Z"
        assert [each["id"] for each in everything(exchange, OPERATOR, "orders/")] == [order]


@pytest.fixture
def folder(settings, tmp_path):
    settings.DATA_DIR = tmp_path / "copy"
    settings.DATA_DIR.mkdir()
    return settings.DATA_DIR


def refusal(backup=OLD_BACKUP):
    with pytest.raises(CommandError) as raised:
        call_command("demo", "--port", "0", "--from-backup", backup)
    return str(raised.value)


def test_a_database_that_holds_an_exchange_is_left_alone(rig, folder):
    assert "This database holds an exchange already" in refusal()
    assert (list(folder.iterdir()), rig.get(A, "users/me/")["code"]) == ([], A)


@pytest.mark.parametrize("name", ["demo-logins.json", "server.json", "exchange.sqlite3"])
def test_another_exchanges_folder_is_left_alone(empty, folder, name):
    (folder / name).write_text("{}")

    assert "has been an exchange's data folder" in refusal()
    assert [(path.name, path.read_text()) for path in folder.iterdir()] == [(name, "{}")]


def test_a_redis_is_refused_before_it_is_used(empty, folder, settings, tmp_path):
    settings.REDIS_URL = f"unix://{tmp_path}/redis"

    assert "REDIS_URL may name the real exchange's" in refusal()


def test_a_secret_key_from_the_environment_is_refused(empty, folder, monkeypatch):
    monkeypatch.setenv("SECRET_KEY", "the real exchange's")

    assert "SECRET_KEY may be the real exchange's" in refusal()


@pytest.mark.parametrize("command", [("demo", "--port", "0"), ("serve", "--port", "0"), ("recover", OPERATOR)])
@pytest.mark.parametrize("name", ["REDIS_URL", "AMQP_URL", "SECRET_KEY"])
def test_no_later_command_gives_a_copy_the_real_settings(rig, settings, monkeypatch, tmp_path, command, name):
    monkeypatch.setattr("m7site.server.launch.Server.run", lambda server: pytest.fail("The copy is served."))
    with rig.journal.turn() as turn:
        turn.set_counter(IS_COPY, 1)
    if name == "REDIS_URL":
        settings.REDIS_URL = f"unix://{tmp_path}/redis"
    elif name == "AMQP_URL":
        settings.AMQP_URL = "amqp://user:password@127.0.0.1:1/m7"
    else:
        monkeypatch.setenv(name, "the real exchange's")

    with pytest.raises(CommandError, match=f"{name} may .* the real exchange's"):
        call_command(*command)


@pytest.mark.parametrize(
    ("content", "cause"),
    [(None, "No such file"), (b"orders", "is no backup of m7site"), (OLD_BACKUP.read_bytes()[:-99], "is damaged")],
    ids=["missing", "foreign", "cut off"],
)
def test_a_faulty_backup_is_named_and_leaves_nothing(empty, folder, tmp_path, content, cause):
    if content:
        (tmp_path / "backup").write_bytes(content)

    told = refusal(tmp_path / "backup")

    assert (cause in told, str(tmp_path / "backup") in told) == (True, True)
    assert (list(folder.iterdir()), User.objects.exists()) == ([], False)


@pytest.mark.parametrize(("is_copy", "sent"), [(False, 3), (True, 0)])
def test_a_copy_sends_no_mail_whatever_the_settings_say(rig, settings, is_copy, sent):
    settings.HAS_MAIL_SERVER = True
    mail.queue_reports([(User.objects.get(code=B), "Waiting", "It was in the outbox.")])
    kind = next(iter(KINDS))
    Subscription.objects.create(kind=kind, user_id=OPERATOR)
    Report.objects.create(kind=kind, day="2027-01-01", version=1, made_at=real_now(), columns=[], awaits_mail=True)
    with rig.journal.turn() as turn:
        turn.set_counter(IS_COPY, 1 if is_copy else None)

    rig.act(actions.invite, user=A)
    report_mail.queue_waiting(rig.journal)
    Mailer(rig.journal).send_reports()
    Mailer(rig.journal).send_waiting()

    assert len(outbox.outbox) == sent
