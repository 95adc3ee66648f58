"""A restore gives no id out again, and holds the tokens."""

import stat
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta

import pytest
from django.apps import apps
from django.core.management import CommandError
from django.core.management.color import no_style
from django.core.management.sql import emit_post_migrate_signal
from django.db import connection

from journal.models import Head
from markets.models import Contract
from operations.backup import ids
from operations.verification.market import Verification
from tests.stored.make import CURVES, upload
from tests.stream.support import NL, REFERENCE, Reader
from tests.support import processes
from tests.support.live import eventually
from tests.support.processes import RunningExchange, call, everything
from tests.support.rig import HOUR, OPERATOR, A, B
from tools.benchmarks.support.running import manage
from trading.models import Order, Trade

NOW = datetime(2027, 6, 1, tzinfo=UTC)
LAST_IN_A_FILE, LAST_ON_THE_STREAM = 999_999_999_999_999, 2**31 - 1
LISTS = (
    "orders",
    "trades",
    "contracts",
    "auction-sessions",
    "cash-limits",
    "order-files",
    "audit",
    f"users/{A}/tokens",
)


def ids_of(exchange):
    found = {name: {row["id"] for row in everything(exchange, OPERATOR, f"{name}/")} for name in LISTS}
    bids = (f"auction-sessions/{session}/linear-orders/" for session in found["auction-sessions"])
    return found | {"bids": {row["id"] for path in bids for row in everything(exchange, OPERATOR, path)}}


def use_ids(exchange):
    """Make a record of each kind. Contracts and sessions come from moving the clock."""
    order = {"contract": processes.last_hour(exchange), "area": "NL", "price": 10, "quantity": 1}
    call(exchange, A, "POST", "orders/", order | {"side": "SELL"})
    upload(exchange, B, "order-files/", f"contract,area,side,quantity,price\n{order['contract']},NL,BUY,1,10".encode())
    session = everything(exchange, A, "auction-sessions/", state="open", auction="FRA")[-1]["id"]
    upload(exchange, A, f"auction-sessions/{session}/linear-orders/", CURVES)
    limit = {"member": "TM001", "currency": "EUR", "amount": 5, "valid_from": "2028-01-01"}
    call(exchange, OPERATOR, "POST", "cash-limits/", limit)
    call(exchange, OPERATOR, "POST", f"users/{A}/tokens/", {"name": "bot"})
    return ids_of(exchange)


@pytest.mark.processes
def test_one_backup_restored_twice_gives_no_id_out_again_and_holds_the_tokens(tmp_path):
    folder, backup, later = tmp_path / "first", tmp_path / "backup", ("demo", "--no-bots", "--at", "2027-01-15T15:00Z")
    with RunningExchange(folder, *processes.DEMO) as exchange:
        kept = ids_of(exchange)
        exchange.manage("backup", backup).check_returncode()
        given = use_ids(exchange)
    for file in folder.glob("exchange.sqlite3*"):
        file.unlink()

    for vendor in ("sqlite", "postgresql"):
        with ExitStack() as stack:
            env = {"DATABASE_URL": stack.enter_context(processes.new_postgres_database())} if vendor != "sqlite" else {}
            assert "tokens are held, 9 in all" in manage(folder, "restore", backup, env=env).stdout
            assert env or stat.S_IMODE((folder / "exchange.sqlite3").stat().st_mode) == 0o600
            exchange = stack.enter_context(RunningExchange(folder, *later, env=env))
            with exchange.client(A) as client:
                assert client.get("cash/").json()["errors"][0]["key"] == "token_held"
            exchange.manage("release_tokens", "--all").check_returncode()
            call(exchange, OPERATOR, "POST", "halts/resume/", {"scope": "market"})

            new = {name: own - kept[name] for name, own in use_ids(exchange).items()}

            assert [name for name in new if not new[name] or new[name] & given[name]] == [], vendor
            assert max(map(max, new.values())) <= LAST_IN_A_FILE
            assert max(new["contracts"]) <= LAST_ON_THE_STREAM
            assert "Verified 2 orders, 1 trades" in exchange.manage("verify").stdout
            given = {name: given[name] | new[name] for name in new}


@pytest.fixture
def skip(rig):
    """Skips ids as a restore does. The sequences would outlast the test, so they are put back."""

    def skip(now=NOW):
        with rig.journal.turn() as turn:
            gaps = ids.skip(made_at=NOW, now=now)
            turn.head.counters = Head.objects.get().counters
        return gaps

    yield skip
    with connection.cursor() as cursor:
        if connection.vendor == "sqlite":
            cursor.execute("DELETE FROM sqlite_sequence")
        for statement in connection.ops.sequence_reset_sql(no_style(), apps.get_models()):
            cursor.execute(statement)


def trade(rig):
    rig.sell(A, "1", "50")
    return rig.buy(B, "1", "50")


@pytest.mark.corrupts
@pytest.mark.parametrize(("model", "name"), [(Order, "Orders"), (Trade, "Trades")])
def test_verify_knows_the_gaps_and_still_finds_a_missing_row(rig, skip, model, name):
    trade(rig)
    gaps = skip()
    after = trade(rig)
    skip(NOW + timedelta(seconds=1))
    trade(rig)
    assert (gaps["order"], gaps["trade"]) == ((3, after["id"] - 2), (2, after["trades"][0]["id"] - 1))
    assert (rig.differences(), Verification().summary.startswith("6 orders, 3 trades")) == ([], True)

    with connection.cursor() as cursor:
        lost = rig.buy(A, "1", "1")["id"] if model is Order else after["trades"][0]["id"]
        cursor.execute(f"DELETE FROM {model._meta.db_table} WHERE id = %s", [lost])

    assert any(difference.startswith(f"{name} have a gap") for difference in rig.differences())


def test_the_stream_and_order_files_carry_the_new_ids(live, rig, skip):
    skip()
    rig.pass_time(days=2)
    contract = eventually(Contract.objects.filter(product__name=HOUR, state="open", id__gt=100_000).last).id
    order = rig.buy(A, "1", "50", contract=contract)["id"]

    instruments, orders = Reader(live, "proto"), Reader(live, "proto")
    instruments.subscribe(REFERENCE, startSeq=1)
    orders.subscribe(NL, startSeq=1)
    eventually(lambda: contract in [instrument["FIID"] for instrument in instruments.cycle()])
    assert orders.next()["OrdID"] == str(order)
    for kind in ("csv", "xlsx"):
        export = live.request(A, "GET", f"order-files/export/?format={kind}").content
        (result,) = rig.request(A, "POST", "order-files/", export)["results"]
        assert (result["outcome"], result["errors"]) == ("unchanged", [])


def test_a_clock_that_is_behind_an_earlier_restore_is_refused(rig, skip):
    skip()

    with pytest.raises(CommandError, match="clock is behind"):
        skip(NOW - timedelta(seconds=1))


@pytest.mark.sqlite_only  # PostgreSQL keeps a table's sequence.
def test_a_migration_that_rebuilds_a_table_does_not_bring_its_ids_back(rig, skip):
    _, last_skipped = skip()["contract"]
    with connection.cursor() as cursor:  # This is what the copy of a table leaves.
        cursor.execute("UPDATE sqlite_sequence SET seq = 0 WHERE name = 'markets_contract'")

    emit_post_migrate_signal(0, False, "default")

    before = set(Contract.objects.values_list("id", flat=True))
    rig.pass_time(days=1)
    assert min(set(Contract.objects.values_list("id", flat=True)) - before) > last_skipped


def test_contracts_ids_keep_apart_and_within_32_bits():
    for seconds in (2, 60, 3_600, 86_400, 365 * 86_400):
        first, second = (ids.narrow_floor(500, made_at=NOW, now=NOW + timedelta(seconds=s)) for s in (0, seconds))
        assert abs(second - first) >= 2_000
        assert min(first, second) > 500 + 100_000
    last = 500
    for week in range(200):  # Each is the restore of a backup of the one before.
        now = NOW + timedelta(weeks=week, seconds=week**2)
        last = ids.narrow_floor(last, made_at=now - timedelta(days=1), now=now) + 5_000
    assert last < LAST_ON_THE_STREAM


def test_a_renewed_id_of_m7s_api_is_not_given_out_again(rig, skip):
    order = rig.buy(A, "1", "50")
    before = rig.send(A, "modify", id=order["id"], price="51")["m7"]["id"]
    gaps = skip()
    after = rig.send(A, "modify", id=order["id"], price="52")["m7"]["id"]
    assert gaps["renewal"] == (before + 1, after - 1)
    assert before + 10**12 < after < 2**53
