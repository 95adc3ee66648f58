"""`manage.py`, run as users run it."""

import re
import socket
import stat
import subprocess
import sys
from decimal import Decimal

import httpx
import pytest
from django.core.management import CommandError, call_command, get_commands

from m7site.cli import CommandLine
from tests.support import processes
from tests.support.live import eventually
from tests.support.outside import case_file
from tests.support.processes import DEMO, RunningExchange, call
from tests.support.rig import HOUR, OPERATOR, A
from tools.benchmarks.support.running import MANAGE, environment, manage

pytestmark = pytest.mark.processes


def failure(result):
    assert (result.returncode != 0, "Traceback" in result.stderr) == (True, False), result
    return result.stderr


def test_the_demo_trades_by_itself_and_a_second_start_has_lost_nothing(tmp_path):
    with RunningExchange(tmp_path, "demo") as first:
        logins = first.logins
        trades = eventually(lambda: processes.everything(first, OPERATOR, "trades/"))
    assert set(logins) == {OPERATOR, "CLEARING", "VENDOR01", "GRID", *(f"TRADER0{n}" for n in range(1, 6))}
    assert all(text in first.log for text in (first.url, logins[A]["password"], "replay"))
    assert (first.process.returncode, "Traceback" in first.log) == (0, False)
    for name in ("demo-logins.json", "secret-key"):
        assert stat.S_IMODE((tmp_path / name).stat().st_mode) == 0o600

    with RunningExchange(tmp_path, "demo", "--no-bots") as second:
        assert second.logins == logins
        assert processes.everything(second, OPERATOR, "trades/")[: len(trades)] == trades
        assert "DEBUG" not in httpx.get(f"{second.url}/nothing/", trust_env=False).text
        processes.assert_verified(second)


def test_the_sandboxs_clock_is_kept_with_the_data_and_only_moves_forward(tmp_path):
    for arguments, day in (
        (DEMO, "2027-01-12"),
        (("demo", "--no-bots"), "2027-01-12"),
        (("demo", "--no-bots", "--at", "2027-10-31T02:30"), "2027-10-31"),
    ):
        with RunningExchange(tmp_path, *arguments) as exchange:
            first, *_ = call(exchange, A, "GET", f"contracts/?product={HOUR}&state=open")["results"]
            assert first["name"].startswith(day)

    assert "only moves forward" in failure(manage(tmp_path, *DEMO, "--port", "0"))


def test_the_real_flow_makes_nasdaqs_fills(tmp_path):
    """The flow is LOBSTER's sample of NASDAQ's AAPL book on 21 June 2012."""
    flow = case_file("nasdaq-flow.csv")
    rows = [line.split(",") for line in flow.read_text().splitlines()[1:]]
    entries = [row for row in rows if row[0] in ("ADD", "TAKE")]
    order_ids = {row[1]: number for number, row in enumerate(entries, 1) if row[0] == "ADD"}
    expected = [(order_ids[row[1]], Decimal(row[3]), Decimal(row[4])) for row in rows if row[0] == "TAKE"]

    with RunningExchange(tmp_path, *DEMO) as exchange:
        replayed = exchange.manage("replay", flow, "--lift-limits")
        trades = processes.everything(exchange, A, "trades/")
        processes.assert_verified(exchange)

    assert (replayed.returncode, len(rows), len(expected)) == (0, 9_500, 663)
    assert "663 of the 663 recorded" in replayed.stdout
    assert [
        (t["buy_order"] or t["sell_order"], Decimal(t["price"]), Decimal(t["quantity"])) for t in trades
    ] == expected


def test_setup_prepares_an_empty_exchange_once(tmp_path):
    for command in ("serve", "verify"):
        assert "Run `manage.py setup`" in failure(manage(tmp_path, command, *["--port", "0"] * (command == "serve")))
    processes.with_tables(tmp_path)
    assert "too short" in failure(manage(tmp_path, "setup", env={"M7_OPERATOR_PASSWORD": "abc"}))
    assert "email is not valid" in failure(manage(tmp_path, "setup", "--email", "nobody"))

    password = re.search("Password: (.*)", manage(tmp_path, "setup", "--email", "ops@example.com").stdout)[1]

    assert "set up already" in failure(manage(tmp_path, "setup"))
    assert "no demo exchange" in failure(manage(tmp_path, "demo", "--port", "0"))
    with RunningExchange(tmp_path, "serve") as exchange, httpx.Client(base_url=exchange.url, trust_env=False) as client:
        form = {"csrfmiddlewaretoken": client.get("/login/").cookies["csrftoken"], "username": "ops@example.com"}
        client.post("/login/", data=form | {"password": password})
        assert "no members yet" in client.get("/dashboard/members/").text
        assert "no products" in client.get("/trading/").text
        processes.assert_verified(exchange)


def test_a_wrong_option_ends_in_one_sentence_and_creates_no_exchange(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for arguments, complaint in [
            (["--port", taken.getsockname()[1]], "try another --port"),
            (["--workers", 2], "need PostgreSQL"),
            (["--tls-cert", "cert.pem"], "go together"),
            (["--tls-cert", "cert.pem", "--tls-key", "key.pem"], "Cannot use cert.pem"),
            (["--at", "tomorrow"], "ISO 8601"),
        ]:
            assert complaint in failure(manage(tmp_path, "demo", *arguments))

    assert not (tmp_path / "demo-logins.json").exists()


def test_flush_is_refused_also_through_django_admin(tmp_path):
    processes.with_tables(tmp_path)
    manage(tmp_path, "setup").check_returncode()
    env = environment(tmp_path, {"DJANGO_SETTINGS_MODULE": "m7site.settings", "PYTHONPATH": str(MANAGE.parent)})

    for program in ([MANAGE], ["-m", "django"]):
        result = subprocess.run(
            [sys.executable, *program, "flush", "--noinput"], env=env, capture_output=True, text=True
        )
        assert (failure(result).startswith("flush is refused"), result.stderr.count("\n")) == (True, 1)

    assert manage(tmp_path, "verify").returncode == 0


def test_a_command_that_is_not_granted_is_refused_and_not_listed(monkeypatch):
    monkeypatch.setitem(get_commands(), "still_to_come", "another_app")
    writing = "changepassword createcachetable createsuperuser dbshell flush loaddata remove_stale_contenttypes"
    listed = CommandLine(["manage.py"]).main_help_text().split()

    for name in (*writing.split(), "runserver", "testserver", "still_to_come"):
        with pytest.raises(SystemExit, match=f"{name} is refused"):
            CommandLine(["manage.py"]).fetch_command(name)
        assert name not in listed
    assert {"serve", "restore", "check"} <= set(listed)


@pytest.mark.parametrize("arguments", ["trading zero", "members 0001", "--fake", "--fake-initial", "members --prune"])
def test_migrate_only_goes_forward(arguments):
    with pytest.raises(CommandError, match="only goes forward"):
        call_command("migrate", *arguments.split())
