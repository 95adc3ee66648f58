"""The four reports of DFS230 section 6, through the real gate."""

from datetime import UTC, datetime, timedelta

import pytest
from django.test import Client

from tests.support.live import Live
from tests.support.rig import OPERATOR, A
from tests.throttling.support import send_basket

STARTED = datetime(2021, 9, 17, 3, 12, 19, tzinfo=UTC)
MINUTE = datetime(2021, 9, 30, 16, 10, tzinfo=UTC)
SHORT = {"window": 5, "bucket": 1, "l1": 5, "l2": 10, "tolerance": 3, "cooldown": 5}
FIVE = dict.fromkeys((1.2, 1.4, 2.1, 2.3, 3.2), 1)
N, W, R = "NO_RESTRICTION", "WARNING", "RESTRICTED"

SAMPLES = {  # The rules, the OMTs by second, and the rows after the starting one.
    "6.1": ((SHORT, None), FIVE, [(3, W, W, N), (6, "NO_WARNING", N, N)]),
    "6.2": ((SHORT, None), FIVE | {4.2: 1, 5.1: 1}, [(3, W, W, N), (6, R, R, N), (12, N, N, N)]),
    "6.3": (
        (SHORT, None),
        FIVE | dict.fromkeys((3.3, 4.2, 4.3, 5.1, 5.3), 1),
        [(3, W, W, N), (5, R, R, N), (13, N, N, N)],
    ),
    # Its picture is lost, so these rules and arrivals are ours. They follow its text, and the rows are its own.
    "6.4": (
        (
            SHORT | {"window": 1, "l1": 4, "l2": 4, "cooldown": 3},
            SHORT | {"window": 10, "l1": 5, "l2": 100, "tolerance": 20},
        ),
        {1.2: 2, 2.1: 2, 3.2: 1, 5.3: 4},
        [(3, W, N, W), (5, R, R, W), (9, W, N, W), (13, "NO_WARNING", N, N)],
    ),
}


@pytest.mark.parametrize("start", [STARTED])
@pytest.mark.parametrize("sample", SAMPLES)
def test_the_sample_reports(transactional_db, rig, sample):
    rules, arrivals, rows = SAMPLES[sample]
    Live(rig).close()
    rig.http = None
    rig.restart()
    rig.move_to(MINUTE)
    rig.set_rules(A, *rules)

    for second, omts in arrivals.items():
        rig.move_to(MINUTE + timedelta(seconds=second))
        send_basket(rig, A, omts)
    rig.pass_time(minutes=1)

    report = Client().get("/api/v1/throttling/report/", headers=rig.headers(OPERATOR))
    lines = report.content.decode().splitlines()
    assert "ESU_Report_20210915_20210930.csv" in report["Content-Disposition"]
    assert [line for line in lines if line.startswith(("member,", "TM001,"))] == [
        "member,eventTimestamp,orderThrottlingEvent,shortRuleStatus,longRuleStatus",
        f"TM001,2021-09-17T03:12:19,{N},{N},{N}",
        *(f"TM001,2021-09-30T16:10:{second:02},{','.join(statuses)}" for second, *statuses in rows),
    ]
