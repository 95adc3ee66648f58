"""The simulator's route, file, command and page."""

import io
import json
import re
from datetime import datetime, timedelta

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError, call_command
from openpyxl import Workbook

from base.errors import Faults
from base.exclusive import one_at_a_time
from tests.support.outside import case_file
from tests.support.rig import OPERATOR, START, A, B
from tests.throttling.support import STRICT, at, send_basket
from tests.webgui.support import errors_of, text_of
from throttling.simulator import log_file

ROUTE, PAGE = "throttling/simulate/", "/throttling/simulator/"
RULE = {"window": 3, "bucket": 1, "l1": 5, "l2": 7, "tolerance": 3, "cooldown": 5}
CASE_2 = b"at\n1.2\n1.6\n2.3\n2.7\n3.2\n3.3\n3.4\n4.5\n4.9\n"
"""DFS230 3.3.5.1.1: the last message moves the release from 10 to 11."""
ONE = [{"at": "2027-01-12T15:00:00Z"}]


def upload(client, content, **rule):
    return client.post(PAGE, RULE | rule | {"file": SimpleUploadedFile("log.csv", content)})


def command(path, *more, **rule):
    out = io.StringIO()
    call_command("simulate_throttling", path, *(f"--{k}={v}" for k, v in (RULE | rule).items()), *more, stdout=out)
    return out.getvalue()


def test_the_examples_of_the_specification(rig):
    cases = [json.loads(line) for line in case_file("throttling.jsonl").read_text().splitlines()]

    assert len(cases) == 13
    for case in cases:
        answer = rig.request(A, "POST", ROUTE, {"rule": case["rule"], "arrivals": case["arrivals"]})
        assert answer["changes"] == case["changes"], case["section"]


@pytest.mark.parametrize(
    ("rule", "arrivals", "message"),
    [
        ({"l2": 4}, ONE, "rule.l2 must be between 5 and 1000000000."),
        ({"bucket": 0}, ONE, "rule.bucket must be between 1 and 604800."),
        ({"bucket": 3}, ONE, "rule.cooldown must be a multiple of the bucket, 3 s."),
        ({}, [*ONE, {"at": "9999-12-31T23:59:59Z"}], "arrivals[1].at must be between the years 1970 and 2199."),
        ({}, [{"at": "2027-01-12T15:00:00"}], "arrivals[0].at is not valid: expected datetime with a timezone"),
        ({}, [ONE[0] | {"omts": -1}], "arrivals[0].omts is not valid: expected int >= 0."),
    ],
)
def test_bad_input_names_the_field_and_the_bound(rig, rule, arrivals, message):
    answer = rig.request(A, "POST", ROUTE, {"rule": RULE | rule, "arrivals": arrivals})

    assert (answer.status, answer.error["field"]) == (400, message.split()[0])
    assert answer.error["message"].startswith(message)


def test_the_longest_log_passes_the_server_and_one_more_message_does_not(live, rig):
    arrivals = [{"at": START + timedelta(milliseconds=n), "omts": 1} for n in range(100_000)]

    answer = rig.request(A, "POST", ROUTE, {"rule": RULE, "arrivals": arrivals})
    too_long = rig.request(A, "POST", ROUTE, {"rule": RULE, "arrivals": arrivals + ONE})

    assert (len(answer["refused"]), answer["refused"][0]["index"], answer["peak_load"]) == (100_000 - 7, 7, 3_000)
    assert (too_long.status, too_long.error["field"]) == (400, "arrivals")


def test_a_member_runs_one_at_a_time(rig):
    def status(user, **rule):
        return rig.request(user, "POST", ROUTE, {"rule": RULE | rule, "arrivals": []}).status

    with one_at_a_time(member="TM001", user="ANOTHER"):
        assert (status(A), upload(rig.browser(A), CASE_2).status_code) == (429, 429)
        assert (status(B), status(OPERATOR)) == (200, 200)
    assert (status(A, l1=0), status(A)) == (400, 200)


def workbook(*rows):
    book, saved = Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(saved)
    return saved.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        b"at,omts\n1.25,1\n3,4\n",
        b"My log\r\nOMTS;At\r\n;1,25\r\n4,0;3\r\n",
        b"at,omts\n1970-01-01T01:00:01.250+01:00,1\n1970-01-01 00:00:03,4\n",
        workbook(["at", "omts"], [1.25, 1], [3, 4]),
        workbook(["at", "omts"], [datetime.fromisoformat("1970-01-01 00:00:01.250"), 1], ["1970-01-01T00:00:03Z", 4]),
    ],
    ids=["clean", "typed", "instants", "workbook", "workbook-dates"],
)
def test_a_log_reads_the_same_however_it_was_saved(content):
    assert log_file.read(content).arrivals == [(1_250, 1), (3_000, 4)]


@pytest.mark.parametrize(
    ("row", "column", "cause"),
    [
        ("-1;1", "at", "must be between 0 and"),
        (";1", "at", "is not a time"),
        ("12/01/2027 15:00;1", "at", "two ways"),
        ("15:00:01;1", "at", "is not a time"),
        ("NaN;1", "at", "is not a number"),
        ("1,200;1", "at", "thousands separator"),
        ("2027-01-12T15:00Z;1", "at", "which are seconds"),
        ("3;1000001", "omts", "between 0 and 1000000"),
    ],
)
def test_a_faulty_row_is_named(row, column, cause):
    with pytest.raises(Faults) as refused:
        log_file.read(f"at;omts\n1;1\n2;1\n{row}\n".encode())

    (error,) = refused.value.errors
    assert (error.line, error.column, cause in error.message) == (4, column, True), error


def test_the_command_needs_no_database(tmp_path):
    (log := tmp_path / "log.csv").write_bytes(CASE_2)

    assert "4.900 s  line 10, release postponed to 11.000 s" in command(log)
    assert json.loads(command(log, "--json"))["changes"][-1]["at"] == "1970-01-01T00:00:11.000Z"
    with pytest.raises(CommandError, match="--l2 must be between 5 and"):
        command(log, l2=1)
    with pytest.raises(CommandError, match="Cannot read"):
        command(tmp_path / "missing.csv")
    log.write_bytes(b"at\nsoon\n")
    with pytest.raises(CommandError, match="line 2, column at: 'soon'"):
        command(log)


def test_the_page_plays_a_file(rig):
    client = rig.browser(A)

    shown = text_of(upload(client, CASE_2))

    assert "3.200 s WARNING 6.000 s 3.400 s RESTRICTED 10.000 s 11.000 s No restriction" in shown
    assert "9 4.500 s 1 10.000 s 10 4.900 s 1 11.000 s Postponed" in shown
    assert "Lowest L1 with no warning 8, with L2 raised to the same" in shown
    assert errors_of(upload(client, CASE_2, l2=4)) == {"l2": "This must be between 5 and 1000000000."}
    assert "2 at 'soon' is not a number" in text_of(upload(client, b"at\nsoon\n"))
    assert "Choose a file" in text_of(client.post(PAGE, RULE))


def test_the_page_stays_small_for_the_longest_log(rig):
    log = "at,omts\n" + "".join(f"{n * 7},{n % 9}\n" for n in range(100_000))

    response = upload(rig.browser(A), log.encode())

    assert "of 100,000" in text_of(response)
    assert len(re.search("<svg.*</svg>", response.text)[0]) < 80_000
    assert len(response.content) < 200_000


def test_the_page_starts_from_the_members_rule_and_plays_its_own_load_only(rig):
    rig.set_rules(A, STRICT)
    send_basket(rig, A, 4)
    at(rig, 1)
    send_basket(rig, A, 4)
    recent = STRICT | {"source": "recent"}

    assert rig.browser(A).get(PAGE).context["form"].initial == STRICT
    assert "Refused messages 3 of 8" in text_of(rig.browser(A).post(PAGE, recent))
    assert "Refused messages 3 of 8" in text_of(rig.browser(OPERATOR).post(f"{PAGE}?member=TM001", recent))
    assert "No load of TM002" in text_of(rig.browser(B).post(PAGE, recent))
    for method in ("GET", "POST"):
        assert rig.browser(B).generic(method, f"{PAGE}?member=TM001").status_code == 404


@pytest.mark.parametrize("times", [("46400.625", "46400.62501"), ("46400.625", "46402.6250115741")])
def test_a_spreadsheets_day_numbers_are_not_played_as_seconds(times):
    with pytest.raises(Faults) as refused:
        log_file.read("\n".join(("at", *times)).encode())

    assert [(fault.line, "day number" in fault.message) for fault in refused.value.errors] == [(2, True)]


def test_seconds_since_midnight_and_a_spreadsheets_dates_are_played():
    def gap(*times):
        first, second = log_file.read("\n".join(("at", *times)).encode()).arrivals
        return second.at - first.at

    assert gap("46400.625", "46403.25") == 2_625
    assert gap("12.01.2027 15:00:00", "12.01.27 15:00:01.5") == 1_500
    assert gap("1/12/2027 11:59:59 PM", "1/13/2027 12:00:01 AM") == 2_000
