"""What the migrations make of the auctions of release 0.1.0."""

import gzip
import json
import sqlite3
from contextlib import closing
from datetime import timedelta
from pathlib import Path

import pytest

from tests.stored.test_opening import offset_to
from tests.support.processes import call, everything
from tests.support.rig import OPERATOR, A, B
from tools.benchmarks.support.running import RunningExchange

pytestmark = pytest.mark.processes

STORED = Path(__file__).parents[1] / "stored" / "0.1.0"
PARENT, CHILD = 100000000000024, 100000000000025
AUDIT = "INSERT INTO journal_auditentry (at, actor, action, subject, new) VALUES"
AS_THE_RELEASE_LEAVES_IT = f"""
    -- TRADER01 has deleted the child block, which its file 3 still tells of.
    DELETE FROM auctions_blockorder WHERE id = {CHILD};
    {AUDIT} ('2027-01-12 15:00:03.86', '{A}', 'member.block_orders_changed', 'TM001',
        '{{"session": 1, "kind": "block", "portfolios": ["TM001-T01"], "file": null, "deleted": 1}}');
    -- The portfolio of file 2 was deleted after its order, and another of that name was made.
    DELETE FROM auctions_linearorder WHERE session_id = 1 AND portfolio_id = 'TM002-T01';
    DELETE FROM auctions_submission_portfolios WHERE submission_id = 2;
    -- TM001 was suspended before gate closure, and the result is not published yet.
    {AUDIT} ('2027-01-12 15:00:03.87', '{OPERATOR}', 'member.suspended', 'TM001', '{{"state": "suspended"}}');
    UPDATE auctions_session SET state = 'cleared' WHERE id = 1;
    UPDATE auctions_result SET published_at = NULL WHERE session_id = 1;
"""


def test_the_history_starts_with_what_the_release_kept_and_its_faults_are_mended(tmp_path):
    logins = json.loads(gzip.decompress((STORED / "answers.json.gz").read_bytes()))["logins"]
    (tmp_path / "demo-logins.json").write_text(json.dumps(logins))
    with closing(sqlite3.connect(tmp_path / "exchange.sqlite3")) as database:
        database.executescript(gzip.decompress((STORED / "exchange.sql.gz").read_bytes()).decode())
        database.executescript(AS_THE_RELEASE_LEAVES_IT)
        offset = offset_to(database.execute("SELECT at FROM journal_head").fetchone()[0])
        database.execute("UPDATE journal_head SET clock_offset = ?", [offset // timedelta(microseconds=1)])
        database.commit()

    with RunningExchange(tmp_path, "serve") as exchange:

        def listed(user, path, session=1):
            return everything(exchange, user, f"auction-sessions/{session}/{path}/")

        blocks, curves = listed(A, "block-orders/history"), listed(OPERATOR, "linear-orders/history")
        assert [(v["order_id"], v["action"], v["actor"], v["file"]) for v in blocks] == [
            (PARENT, "created", A, 3),
            (CHILD, "created", A, 3),
            (CHILD, "deleted", A, None),
        ]
        child = blocks[1]["order"]
        assert (child["parent"], child["price"], child["volumes"][:2]) == (PARENT, "6.00", ["-5.0", "0.0"])
        assert blocks[2]["at"] == "2027-01-12T15:00:03.860000Z"
        assert [(v["portfolio"], v["action"], v["at"] is None) for v in curves[1:]] == [
            ("TM002-T01", "created", False),
            ("TM002-T01", "deleted", True),
        ]
        assert curves[1]["order"]["curves"] == [{"period": 1, "points": [["0.00", "30.0"], ["20.00", "30.0"]]}]
        assert listed(B, "linear-orders/history") == listed(B, "submissions") == []
        assert [v["order"] for v in listed(A, "block-orders/history", 2)] == listed(A, "block-orders", 2) != []
        assert call(exchange, A, "GET", "auction-sessions/1/submissions/3/")["orders"][1]["id"] == CHILD

        assert call(exchange, OPERATOR, "POST", "auction-sessions/1/clear/")["state"] == "cleared"
        results = call(exchange, OPERATOR, "GET", "auction-sessions/1/results/")
        assert (results["left_out"], results["blocks"]) == (["TM001"], [])
