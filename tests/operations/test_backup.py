import gzip
import sqlite3
import stat
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from threading import Event

import pytest
from django.core.management import CommandError, call_command

from operations.backup import actions, archive
from reports import making
from reports.models import Report
from tests.support import processes
from tests.support.network import set_capacity
from tests.support.processes import RunningExchange, call, everything
from tests.support.rig import OPERATOR, A, B
from tools.benchmarks.support.running import manage
from trading.engine import rounds


def tables(path):
    found = {}
    for batch in archive.batches(path):
        found.setdefault(batch.table, []).extend(dict(zip(batch.columns, row, strict=True)) for row in batch.rows)
    return found


def back_up_while_trading(exchange, path, contract):
    """Give the ids of the orders that were acknowledged before it began."""
    done, order = Event(), {"contract": contract, "area": "NL", "quantity": "1.5", "text": 'Ünï "\\\t;'}

    def trade():
        with exchange.client(A) as buyer, exchange.client(B) as seller:
            while not done.wait(0.02):
                buyer.post("orders/", json=order | {"side": "BUY", "price": "-0.01"}).raise_for_status()
                seller.post("orders/", json=order | {"side": "SELL", "price": -5, "quantity": 1}).raise_for_status()

    before = call(exchange, A, "POST", "orders/", order | {"side": "BUY", "price": -10})
    with ThreadPoolExecutor(1) as pool:
        trading = pool.submit(trade)
        made = exchange.manage("backup", path)
        done.set()
        trading.result()
    assert (made.returncode, stat.S_IMODE(path.stat().st_mode)) == (0, 0o600), made
    return before["id"]


def restore(folder, path, env=None):
    restored = manage(folder, "restore", path, "--keep-tokens", env=env)
    assert (restored.returncode, "no difference" in restored.stdout) == (0, True), restored


def epoch(exchange):
    with ExitStack() as stack:
        return processes.socket_to(stack, exchange, A).ask("subscribe", channel="private")["epoch"]


@pytest.mark.processes
def test_an_exchange_goes_from_sqlite_to_postgresql_and_back_while_it_trades(tmp_path):
    first, second, third = (tmp_path / f"{name}.m7backup" for name in ("first", "second", "third"))
    with RunningExchange(tmp_path / "a", *processes.DEMO) as exchange:
        processes.lift_rules(exchange, "TM001", "TM002")
        contract, old_epoch = processes.last_hour(exchange), epoch(exchange)
        resting = back_up_while_trading(exchange, first, contract)
        trades = everything(exchange, OPERATOR, "trades/")

    with processes.new_postgres_database() as url:
        restore(tmp_path / "a", first, {"DATABASE_URL": url})
        with RunningExchange(tmp_path / "a", "serve", env={"DATABASE_URL": url}) as exchange:
            restored = everything(exchange, OPERATOR, "trades/")
            assert restored
            assert all(trade in trades for trade in restored)
            assert call(exchange, A, "GET", f"orders/{resting}/")["state"] == "HIBE"
            assert [halt["scope"] for halt in everything(exchange, A, "halts/")] == ["market"]
            assert epoch(exchange) != old_epoch
            call(exchange, OPERATOR, "POST", "halts/resume/", {"scope": "market"})
            call(exchange, OPERATOR, "POST", f"users/{A}/tokens/", {"name": "takes the next id of its table"})
            back_up_while_trading(exchange, second, contract)

    restore(tmp_path / "b", second)
    assert manage(tmp_path / "b", "backup", third).returncode == 0
    before, after = tables(first), tables(third)
    changing = {"journal_head", "trading_order", "trading_statistics", "risk_account", "risk_position", "markets_halt"}
    assert len(before) > 25
    for row in after["logins_credentials"]:  # A restore ends the links, and changes nothing else here.
        assert row["links_ended_at"]
        row["links_ended_at"] = None
    for table in before.keys() - changing:
        kept = {repr(row) for row in map(sorted_json, after[table])}
        assert [row for row in before[table] if repr(sorted_json(row)) not in kept] == [], table


@pytest.mark.processes
def test_a_backup_carries_the_network_and_the_restores_halt_ends_a_pending_round(rig, tmp_path, monkeypatch):
    monkeypatch.setattr(rounds, "MAX_WORK", 8)
    rig.buy(B, 9, 50, area="DE-AMP")
    for price in (38, 39, 40):
        rig.sell(A, 1, price)
    set_capacity(rig, {"NL>DE": 6})
    call_command("backup", tmp_path / "backup")
    assert len(tables(tmp_path / "backup")["trading_pendingrounds"]) == 1

    restore(tmp_path / "new", tmp_path / "backup")

    with closing(sqlite3.connect(tmp_path / "new" / "exchange.sqlite3")) as database:
        names = ("markets_interconnector", "markets_capacitychange", "trading_pendingrounds")
        assert [database.execute(f"SELECT count(*) FROM {name}").fetchone()[0] for name in names] == [4, 1, 0]
        assert database.execute("SELECT forward, flow FROM markets_capacity").fetchall() == [(6_000_000, 1_000_000)] * 4
        assert database.execute("SELECT route FROM trading_trade").fetchall() == [('{"NL-DE":1000000}',)]


def sorted_json(value):
    """PostgreSQL keeps a JSON object's keys in an order of its own."""
    if isinstance(value, dict):
        return {key: sorted_json(value[key]) for key in sorted(value)}
    return list(map(sorted_json, value)) if isinstance(value, list) else value


@pytest.fixture
def backup(rig, tmp_path):
    call_command("backup", tmp_path / "good")
    return tmp_path / "good"


def test_a_damaged_backup_is_refused_before_anything_is_begun(backup, tmp_path):
    packed = backup.read_bytes()
    lines = gzip.decompress(packed).splitlines(keepends=True)
    middle = len(packed) // 2
    for content in (
        b"",
        b"member,currency\n",
        packed[:middle],
        packed[:-1],
        packed[:middle] + bytes([packed[middle] ^ 1]) + packed[middle + 1 :],
        gzip.compress(b"".join(lines[:-1])),
        gzip.compress(b"".join(lines[1:])),
        gzip.compress(b"".join([lines[0], *lines[2:]])),
    ):
        (tmp_path / "bad").write_bytes(content)
        with pytest.raises(CommandError, match="is damaged"):
            archive.check(tmp_path / "bad")
    assert archive.check(backup).seq > 0


def test_neither_a_used_exchange_nor_a_file_is_overwritten(backup, rig, tmp_path):
    seq, content = rig.seq, backup.read_bytes()

    for command, path, cause in (
        ("restore", backup, "holds an exchange already"),
        ("backup", backup, "exists already"),
        ("backup", tmp_path / "nowhere" / "file", "Cannot write"),
    ):
        with pytest.raises(CommandError, match=cause):
            call_command(command, path)

    assert (rig.seq, backup.read_bytes(), list(tmp_path.iterdir())) == (seq, content, [backup])


def test_a_backup_of_a_newer_version_is_refused(backup, tmp_path, monkeypatch):
    header = archive.check(backup)
    header.migrations.append(("journal", "9999_still_to_come"))
    archive.write(tmp_path / "newer", header, [])
    monkeypatch.setattr("m7site.startup.bootstrap.is_founded", lambda: False)

    with pytest.raises(CommandError, match="newer version"):
        call_command("restore", tmp_path / "newer")


@pytest.mark.processes
def test_a_restore_sends_no_mail_that_may_have_gone_out_since(rig, tmp_path):
    rig.request(A, "PUT", "reports/kinds/cash-limits/subscription/")
    making.make_due(rig.journal)
    rig.operate("POST", f"users/{A}/invite/")
    call_command("backup", tmp_path / "file")
    unsent = "print(Report.objects.filter(awaits_mail=True).count(), *Mail.objects.values_list('state', flat=True))"
    assert Report.objects.filter(awaits_mail=True).exists()

    manage(tmp_path / "data", "restore", tmp_path / "file").check_returncode()

    assert manage(tmp_path / "data", "shell", "-c", unsent).stdout.splitlines()[-1] == "0 cancelled"


def test_everyone_is_told_of_a_restore(backup, rig):
    with rig.journal.turn() as turn:
        actions.tell_restored(turn, archive.check(backup), gaps={}, keep_tokens=False)

    assert rig.told(A)[-1] == 9120


@pytest.mark.processes
@pytest.mark.parametrize("database", ["sqlite", "postgresql"])
def test_a_restore_that_fails_halfway_leaves_nothing(backup, tmp_path, database):
    without_members = [batch for batch in archive.batches(backup) if batch.table != "members_member"]
    archive.write(tmp_path / "holed", archive.check(backup), without_members)
    with ExitStack() as stack:
        env = {"DATABASE_URL": stack.enter_context(processes.new_postgres_database())} if database != "sqlite" else {}

        failed = manage(tmp_path / "data", "restore", tmp_path / "holed", env=env)

        assert (failed.returncode, failed.stderr.count("\n"), "is damaged" in failed.stderr) == (1, 1, True), failed
        assert "no exchange here" in manage(tmp_path / "data", "verify", env=env).stderr
