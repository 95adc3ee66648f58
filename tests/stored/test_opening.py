"""Each folder here has an exchange as a release stored it, and what that release answered. None is ever changed."""

import gzip
import json
import sqlite3
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path

import httpx
import pytest

from operations.backup import archive
from tests.support import processes
from tests.support.processes import call, everything
from tests.support.rig import OPERATOR, A, B
from tools.benchmarks.support.running import RunningExchange, manage

pytestmark = pytest.mark.processes

CHANGED_BY_A_RESTORE = {"audit/", "block-orders/", "cash/", "halts/", "offers/", "orders/"}


@pytest.fixture(
    params=sorted(path.parent for path in Path(__file__).parent.glob("*/answers.json.gz")), ids=lambda p: p.name
)
def stored(request):
    return request.param


@pytest.fixture
def answers(stored, tmp_path):
    found = json.loads(gzip.decompress((stored / "answers.json.gz").read_bytes()))
    (tmp_path / "demo-logins.json").write_text(json.dumps(found["logins"]))
    return found


def offset_to(instant):
    """What makes the exchange's clock go on from where it stopped, whenever the test runs."""
    return datetime.fromisoformat(instant).replace(tzinfo=UTC) - datetime.now(UTC)


def as_far_as(new, old):
    """A later version may add fields."""
    if isinstance(old, dict) and isinstance(new, dict):
        return {key: as_far_as(value, old[key]) for key, value in new.items() if key in old}
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return list(map(as_far_as, new, old))
    return new


def assert_answers(exchange, answers, but=()):
    for kind, ask in {"lists": everything, "records": lambda e, user, path: call(e, user, "GET", path)}.items():
        for path in answers[kind].keys() - but:
            found = ask(exchange, OPERATOR, path)
            if path == "reports/":  # A kind that a later version adds is made for the past days too.
                found = [row for row in found if row["kind"] in {old["kind"] for old in answers[kind][path]}]
            assert as_far_as(found, answers[kind][path]) == answers[kind][path], path
    with exchange.client(OPERATOR) as client:
        assert {path: client.get(path).content.hex() for path in answers["files"]} == answers["files"]
    login = answers["logins"]["VENDOR01"]
    credentials = {"username": login["email"], "password": login["password"]}
    assert httpx.post(f"{exchange.url}/login", json=credentials, trust_env=False).status_code == 200


def test_its_database_answers_as_it_did_and_trades_on(stored, answers, tmp_path):
    with closing(sqlite3.connect(tmp_path / "exchange.sqlite3")) as database:
        database.executescript(gzip.decompress((stored / "exchange.sql.gz").read_bytes()).decode())
        offset = offset_to(database.execute("SELECT at FROM journal_head").fetchone()[0])
        database.execute("UPDATE journal_head SET clock_offset = ?", [offset // timedelta(microseconds=1)])
        database.commit()

    with RunningExchange(tmp_path, "serve") as exchange:
        assert_answers(exchange, answers)
        before = {product["name"] for product in answers["lists"]["products/"] if product.get("cross_border")}
        assert {row["name"] for row in everything(exchange, OPERATOR, "products/") if row["cross_border"]} == before
        users = everything(exchange, OPERATOR, "users/")
        for field in ("m7_code_in_effect", "m7_id_in_effect"):
            assert len({user[field] for user in users} - {None}) == len(users)
        order = {"contract": answers["contract"], "area": "NL", "side": "BUY", "price": "60.50", "quantity": "5"}
        fills = [(trade["quantity"], trade["price"]) for trade in call(exchange, B, "POST", "orders/", order)["trades"]]

    # The rest of the iceberg's slice, the order behind it, and the next slice at its delta.
    assert fills == [("3.0", "60.00"), ("1.0", "60.00"), ("1.0", "60.50")]
    processes.assert_verified(exchange)


def test_its_backup_restores_into_postgresql(stored, answers, tmp_path):
    path, batches = stored / "exchange.m7backup", list(archive.batches(stored / "exchange.m7backup"))
    (head,) = (batch for batch in batches if batch.table == "journal_head")
    head.rows[0][head.columns.index("clock_offset")] = offset_to(head.rows[0][head.columns.index("at")])
    archive.write(tmp_path / "backup", archive.check(path), batches)

    with processes.new_postgres_database() as url:
        restored = manage(tmp_path, "restore", tmp_path / "backup", "--keep-tokens", env={"DATABASE_URL": url})
        assert (restored.returncode, "no difference" in restored.stdout) == (0, True), restored
        with RunningExchange(tmp_path, "serve", env={"DATABASE_URL": url}) as exchange:
            assert_answers(exchange, answers, but={*CHANGED_BY_A_RESTORE, f"books/{answers['contract']}/NL/"})
            orders = everything(exchange, A, "orders/")

    own = [order for order in answers["lists"]["orders/"] if order["member"] == "TM001"]
    assert [(order["id"], order["quantity"]) for order in orders] == [(order["id"], order["quantity"]) for order in own]
