"""Files and reports are made in background processes."""

import io
import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from django.db import Error as DatabaseError
from openpyxl import load_workbook

from base.background import pool
from base.errors import Refusal
from base.sheets import workbook, writer
from base.sheets.refusals import WORKBOOK_NEEDS_TOO_MUCH
from members.models import Member
from reports import making
from reports.models import Report
from reports.tasks import make_reports
from tests.base.test_sheets_xlsx import NAMESPACE_BOMB, saved, with_xml
from tests.m7site import background_jobs
from tests.m7site.test_access import PAGES
from tests.support.live import eventually
from tests.support.processes import DEMO, RunningExchange
from tests.support.rig import OPERATOR, A, B
from tests.trading.files.support import file_of
from trading.explanations import explanation
from webgui.common import lists

PROVISIONAL = "reports/kinds/orders/provisional/file/"
PREVIEW = "order-files/?preview=true"
WORKBOOK = saved([line.split(",") for line in file_of("BUY,1,50").decode().splitlines()])


@pytest.fixture
def _no_timer_makes_reports(settings):
    settings.REPORTS_SECONDS = 3_600


@pytest.fixture
def background(_no_timer_makes_reports, live, rig):
    live.http.timeout = 120  # A process of low priority starts slowly on a busy machine.
    return rig.exchange.background


def forbid(*_, **__):
    raise AssertionError("The server's own process does this.")


def is_running(process_id):
    try:
        return Path(f"/proc/{process_id}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


def test_every_file_comes_from_another_process_and_is_what_the_view_makes(background, live, rig, monkeypatch):
    rig.sell(B, 1, 50)
    rig.buy(A, 2, 50)
    make_reports()
    session = rig.results(OPERATOR, "auction-sessions/?state=published")[0]["id"]
    values = {"session_id": session, "report_id": Report.objects.first().id, "kind": "orders"}
    asked = [
        (A if "order-files" in path else OPERATOR, f"{path.format_map(values)}?currency=EUR&member=TM001")
        for path, methods in rig.get(None, "schema/")["paths"].items()
        if writer.CONTENT_TYPES["xlsx"] in methods.get("get", {}).get("responses", {}).get("200", {}).get("content", {})
        and not any(name in path for name in ("{file_id}", "{submission_id}"))
    ]
    asked += [(OPERATOR, f"/{path}?export=csv&template=csv") for path in PAGES if "<" not in path]
    asked += [(A, path) for path in ("/orders/?export=csv", "/order-files/export/", f"/{PROVISIONAL}")]
    asked += [(A, "/cash/members/TM001/?export=csv"), (A, f"/auctions/{session}/linear/?export=csv")]
    browsers = {user: rig.browser(user) for user in (A, OPERATOR)}
    made_here = {(user, path): browsers[user].get(path, headers=rig.headers(user)) for user, path in asked}
    files = {key: file for key, file in made_here.items() if "attachment" in file.get("Content-Disposition", "")}
    in_memory = files.pop((OPERATOR, "/throttling/?export=csv&template=csv"))
    assert len(files) > 50
    assert files.keys() >= set(asked[-5:])

    def fetch(user, path):
        cookie = {"Cookie": f"sessionid={browsers[user].session.session_key}"}
        return live.http.get(path, headers=rig.headers(user) | cookie)

    assert fetch(OPERATOR, "/throttling/?export=csv").content == in_memory.content
    for owner, name in ((writer, "_csv"), (lists.ListPage, "export"), (explanation, "lines")):
        monkeypatch.setattr(owner, name, forbid)
    for (user, path), file in files.items():
        answer = fetch(user, path)
        assert (answer.status_code, answer.content) == (200, file.content), path
        for name in ("Content-Type", "Content-Disposition", "Cache-Control", "X-Content-Type-Options"):
            assert answer.headers.get(name) == file.get(name), (path, name)

    workbook = live.request(A, "GET", f"{PROVISIONAL}?type=xlsx").content
    assert [row[1] for row in load_workbook(io.BytesIO(workbook)).active.values] == ["member", "TM001"]
    assert live.request(A, "GET", "reports/999/file/").json()["errors"][0]["code"] == 90300
    assert fetch(A, "/reports/999/file/").status_code == 404
    assert live.request(None, "GET", PROVISIONAL).status_code == 401


def test_reports_are_made_and_made_again_in_another_process(background, live, rig, monkeypatch):
    monkeypatch.setattr(making, "Packer", forbid)
    make_reports()
    (report,) = rig.results(OPERATOR, "reports/?kind=cash-limits")
    rig.set_limit(A, 123_456)

    again = rig.operate("POST", f"reports/{report['id']}/remake/")

    assert "123456" in live.request(A, "GET", f"reports/{again['id']}/file/").text


@pytest.mark.logs_errors
def test_a_job_has_a_low_priority_cannot_write_and_is_stopped_at_its_limits(background, rig, monkeypatch):
    monkeypatch.setattr(pool, "MAX_MEMORY_BYTES", 256 * 2**20)
    first = background.call(os.getpid)
    assert background.call(os.nice, 0) > os.nice(0)
    with pytest.raises(DatabaseError, match=r"read-?only"):
        background.call(background_jobs.rename_members)
    assert not Member.objects.filter(name="Renamed").exists()
    with pytest.raises(RuntimeError, match="ZeroDivisionError"):
        background.call(divmod, 1, 0)

    with pytest.raises(Refusal, match="more than 256 MiB of memory"):
        background.call(bytearray, 256 * 2**20)
    assert not is_running(first)

    monkeypatch.setattr(pool, "MAX_JOB_SECONDS", 0)
    with pytest.raises(Refusal, match="more than 0 s"):
        background.call(time.sleep, 60)
    assert background.process_ids == []


def test_an_operator_gets_its_file_while_members_have_every_other_place(background, live):
    with background._queue.enter_blocking("member TM001"), background._queue.enter_blocking("member TM002"):
        assert live.request(OPERATOR, "GET", PROVISIONAL).status_code == 200


@pytest.mark.logs_errors
def test_a_process_that_dies_is_replaced_and_a_member_has_only_so_many_files_waiting(
    background, live, rig, monkeypatch
):
    make_reports()
    (first, *_), queue = background.process_ids, background._queue
    background.end_idle(seconds=0)
    assert not is_running(first)

    with ThreadPoolExecutor(20) as threads:
        dying = threads.submit(background.call, time.sleep, 60)
        os.kill(eventually(lambda: background.process_ids)[0], signal.SIGKILL)
        assert dying.exception().status == 503
        with queue.enter_blocking("member TM001"):
            waiting = [threads.submit(live.request, A, "GET", PROVISIONAL) for _ in range(16)]
            eventually(lambda: queue.waiting_of("member TM001") == 16)
            assert live.request(A, "GET", PROVISIONAL).status_code == 429
            assert live.request(A, "GET", "cash/").status_code == live.request(B, "GET", PROVISIONAL).status_code == 200
        assert {answer.result().status_code for answer in waiting} == {200}

    with ThreadPoolExecutor() as threads:
        threads.submit(background.call, time.sleep, 60)
        eventually(lambda: background._busy)
        assert live.request(B, "GET", PROVISIONAL).status_code == 200
        monkeypatch.setattr(pool, "SPARE_SECONDS", 0)
        background.end_idle()
        (last,) = background.process_ids
        live.stop()
    assert not is_running(last)


def upload(live, rig, user, content=WORKBOOK):
    return live.http.post(f"/api/v1/{PREVIEW}", content=content, headers=rig.headers(user))


def test_a_workbook_is_read_in_another_process_while_reports_have_every_place(background, live, rig, monkeypatch):
    monkeypatch.setattr(workbook, "tables", forbid)

    with background._queue.enter_blocking("member TM001"), background._queue.enter_blocking("member TM002"):
        assert upload(live, rig, A).status_code == 200
        refused = upload(live, rig, A, WORKBOOK[:-100])

    assert (refused.status_code, refused.json()["errors"][0]["key"]) == (422, "unreadable_file")


def test_an_upload_has_no_place_while_its_workbook_waits_and_holds_up_no_other_member(background, live, rig):
    workbooks, uploads = background._workbooks_queue, rig.exchange.admission.uploads

    with ThreadPoolExecutor() as threads:
        with workbooks.enter_blocking("member TM001") as other_workbook:
            waiting = threads.submit(upload, live, rig, A)
            eventually(lambda: workbooks.waiting_of("member TM001"))
            assert not uploads.running_places
            assert upload(live, rig, B).status_code == 200
            with uploads.enter_blocking("member TM001"), uploads.enter_blocking("member TM001"):
                other_workbook.leave()
                eventually(lambda: uploads.waiting_of("member TM001"))
        assert waiting.result().status_code == 200


def test_a_member_has_only_so_many_workbooks_waiting(background):
    with ThreadPoolExecutor(16) as threads, background._workbooks_queue.enter_blocking(pool.OWN_PARTY):
        for _ in range(16):
            threads.submit(background.read_workbook, os.getpid, WORKBOOK_NEEDS_TOO_MUCH)
        eventually(lambda: background._workbooks_queue.waiting_of(pool.OWN_PARTY) == 16)
        with pytest.raises(Refusal, match="16 requests of this kind are waiting"):
            background.read_workbook(os.getpid, WORKBOOK_NEEDS_TOO_MUCH)


@pytest.mark.logs_errors
def test_a_workbook_that_takes_too_much_memory_or_time_is_refused(background, live, rig, monkeypatch):
    monkeypatch.setattr(pool, "MAX_MEMORY_BYTES", 256 * 2**20)
    background.end_idle(seconds=0)
    too_large = upload(live, rig, A, with_xml(NAMESPACE_BOMB))
    monkeypatch.setattr(pool, "MAX_WORKBOOK_SECONDS", 0)
    too_slow = upload(live, rig, A)

    assert (too_large.status_code, too_slow.status_code) == (413, 413)
    assert "Reading the workbook takes more than 256 MiB of memory." in too_large.text
    assert "Reading the workbook takes more than 0 s." in too_slow.text


@pytest.mark.processes
def test_no_background_process_outlives_a_server_that_is_killed(tmp_path):
    with RunningExchange(tmp_path, *DEMO) as exchange, exchange.client(A) as client:
        client.get(PROVISIONAL, timeout=120).raise_for_status()
        tasks = Path(f"/proc/{exchange.process.pid}/task").glob("*/children")
        children = [int(child) for task in tasks for child in task.read_text().split()]
        assert children

        exchange.process.kill()

        eventually(lambda: not any(map(is_running, children)))
