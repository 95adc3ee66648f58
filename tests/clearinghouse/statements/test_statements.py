import io
import json
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import openpyxl
import pytest
from django.conf import settings as project

from clearinghouse.statements import files, issuing, months
from clearinghouse.statements.models import Fee, IssuedMonth, StoredStatement
from clearinghouse.statements.tasks import issue_statements
from journal.models import Head
from m7site.celery import app
from markets.models import Contract
from members.models import ExchangeIdentity, Member
from operations.housekeeping import keep_house
from tests.clearinghouse.statements.support import (
    FEBRUARY,
    MARCH,
    all_pages,
    check_lines_add_up,
    fee_of,
    figures,
    issue_on,
    lines,
    statement,
    trade,
)
from tests.support.live import eventually
from tests.support.rig import HALF_HOUR, HOUR, OPERATOR, QUARTER, A, B, C
from tests.webgui.support import link, rows_of, text_of
from trading.models import Trade

ISSUED = 9250
SUMS = "energy fees rounding total"
END_OF_FEBRUARY = datetime(2027, 2, 28, 23, tzinfo=UTC)


def cancel(rig, trade_id):
    assert rig.send(OPERATOR, "cancel_trade", id=trade_id).status == 200


def test_lines_are_exact_and_only_the_total_is_rounded(rig):
    trade(rig, A, B, "10", "50")
    trade(rig, B, A, "2", "-5")
    trade(rig, A, C, "0.1", "33.33", QUARTER)
    trade(rig, A, B, "3", "20", HALF_HOUR, "GB")
    cancel(rig, trade(rig, A, B, "7", "70"))

    assert lines(rig, "description trades mwh amount") == [
        f"Bought in {HOUR} 1 10.0 -500.00",
        f"Sold in {HOUR} 1 2.0 -10.00",
        f"Bought in {QUARTER} 1 0.025 -0.83325",
        f"Fee in {HOUR} 2 12.0 -0.60",
        f"Fee in {QUARTER} 1 0.025 -0.00125",
    ]
    assert [figures(row, f"number is_provisional {SUMS}") for row in rig.results(A, "statements/")] == [
        "2027-02-TM001-EUR True -510.83325 -0.60125 0.0045 -511.43",
        "2027-02-TM001-GBP True -30.00 -0.075 -0.005 -30.08",
    ]
    # TM002 gets 510.00 less 0.60, and TM003 gets 0.83325 less 0.00125, which is rounded to 0.83.
    assert [figures(row, f"currency {SUMS}") for row in rig.results(OPERATOR, "statements/totals/")] == [
        "EUR 0.00 -1.2025 0.0025 -1.20",
        "GBP 0.00 -0.15 0.00 -0.15",
    ]
    assert "EUR 9 0.00 -1.2025 0.0025 -1.20" in text_of(rig.browser(OPERATOR).get("/statements/"))
    assert "All members together" not in text_of(rig.browser(A).get("/statements/"))
    assert "Provisional statement for February 2027" in text_of(rig.browser(A).get("/statements/2027-02/TM001/EUR/"))
    check_lines_add_up(rig, FEBRUARY)


def test_blocks_otc_trades_and_self_trades_count(rig):
    first, last = Contract.objects.filter(product__name=HOUR, state="open").order_by("-delivery_start")[:2][::-1]
    block = {"type": "BLOCK", "restriction": "AON", "contract": first.id, "last_contract": last.id}
    rig.sell(B, 3, 10, **block)
    rig.buy(A, 3, 10, **block)
    offer = rig.sell(B, 1, 100, type="OTC", counterparty="TM001-BG")
    rig.send(A, "accept_offer", id=offer["id"], area="NL")
    trade(rig, A, A, 2, 1)

    assert lines(rig, "kind trades mwh amount") == ["bought 3 9.0 -162.00", "sold 1 2.0 2.00", "fee 4 11.0 -0.55"]
    check_lines_add_up(rig, FEBRUARY, page_size=1)


def test_an_issued_statement_never_changes_and_an_undoing_is_a_line_of_the_next(rig):
    undone = trade(rig, A, B, 10, 50)
    rig.move_to(END_OF_FEBRUARY - timedelta(microseconds=1))
    trade(rig, A, B, 1, 20)
    issue_statements()
    assert statement(rig)["is_provisional"]
    rig.move_to(END_OF_FEBRUARY)
    trade(rig, A, B, 1, 3)
    app.tasks[project.CELERY_BEAT_SCHEDULE["issue-statements"]["task"]]()
    issued = statement(rig)
    assert figures(issued, "is_provisional issued_at total") == "False 2027-02-28T23:00:00Z -520.55"

    rig.operate("POST", f"{fee_of(rig)}replace/", {"amount": 9})
    cancel(rig, undone)
    Member.objects.filter(code="TM001").update(name="Renamed", iban=None, address="Elsewhere")
    ExchangeIdentity.objects.update(name="Another exchange")
    issue_on(rig, "2027-04-01")

    assert statement(rig) == issued
    assert (issued["issuer"]["name"], issued["recipient"]["name"]) == ("Demo Energy Exchange", "Alder Energy")
    assert lines(rig, "kind corrects mwh amount", month=MARCH) == [
        "bought None 1.0 -3.00",
        "bought 2027-02 -10.0 500.00",
        "fee None 1.0 -0.05",
        "fee 2027-02 -10.0 0.50",
    ]
    assert statement(rig, MARCH, "TM002")["total"] == "-496.55"
    for month in (FEBRUARY, MARCH):
        check_lines_add_up(rig, month)


def test_months_of_downtime_are_caught_up_once_and_in_short_turns(rig, monkeypatch, django_assert_max_num_queries):
    monkeypatch.setattr(issuing, "ROWS_IN_A_TURN", 4)
    trade(rig, A, B, 1, 50)
    rig.clock.at += timedelta(days=95)
    rig.restart()
    assert statement(rig)["is_provisional"]
    everything = rig.results(OPERATOR, f"statements/?month={FEBRUARY}")
    assert list(all_pages(rig, f"statements/?month={FEBRUARY}&page_size=7", OPERATOR)) == everything

    issue_statements()
    with django_assert_max_num_queries(2):
        issue_statements()

    assert sorted(IssuedMonth.objects.values_list("month", flat=True)) == ["2027-01", FEBRUARY, MARCH, "2027-04"]
    assert [rig.told(user).count(ISSUED) for user in (A, "TRADER05")] == [4, 4]
    assert list(all_pages(rig, f"statements/?month={FEBRUARY}&page_size=7", OPERATOR)) == [
        row | {"is_provisional": False, "issued_at": "2027-05-07T09:00:00Z"} for row in everything
    ]


def test_a_month_is_issued_from_one_draft_whatever_other_runs_store(rig, monkeypatch):
    monkeypatch.setattr(issuing, "ROWS_IN_A_TURN", 3)
    span = months.span_of("2027-01")
    mine = issuing.pack(span)
    ExchangeIdentity.objects.update(name="Renamed")
    theirs, turn, taken = issuing.pack(span), rig.journal.turn, []

    def interrupted():
        """Another run overwrites the first batch, and dies."""
        if len(taken) == 1:
            StoredStatement.objects.update(digest=theirs.digest)
        taken.append(None)
        return turn()

    with monkeypatch.context() as patch:
        patch.setattr(rig.journal, "turn", interrupted)
        assert not issuing.store(rig.journal, span, mine)
    assert statement(rig, "2027-01", currency="GBP")["is_provisional"]

    assert [issuing.store(rig.journal, span, draft) for draft in (theirs, mine)] == [True, True]
    assert {row["issuer"]["name"] for row in rig.results(OPERATOR, "statements/?month=2027-01")} == {"Renamed"}


def test_no_trade_falls_into_an_issued_month_when_the_clock_is_set_back(rig):
    rig.move_to(END_OF_FEBRUARY - timedelta(seconds=1))
    rig.clock.at = END_OF_FEBRUARY
    issue_statements()
    rig.clock.at -= timedelta(seconds=1)
    trade(rig, A, B, 1, 50)
    rig.clock.at = END_OF_FEBRUARY

    assert [statement(rig, month)["energy"] for month in (FEBRUARY, MARCH)] == ["0.00", "-50.00"]


def test_housekeeping_deletes_only_the_bots_trades_and_verify_still_passes(rig, settings, monkeypatch):
    monkeypatch.setattr("operations.housekeeping.unreported_since", lambda: None)
    settings.ORDER_RETENTION_DAYS = settings.HISTORY_RETENTION_DAYS = settings.UPLOAD_RETENTION_DAYS = 7
    kept = trade(rig, A, "BOT01", 1, 50)
    trade(rig, "BOT01", "BOT02", 4, 50, QUARTER)
    issue_on(rig, "2027-03-01")
    rig.pass_time(days=8)
    keep_house(rig.journal)

    assert list(Trade.objects.values_list("id", flat=True)) == [kept]
    assert lines(rig, member="BOT02") == ["sold 1.0 None 50.00", "fee 1.0 0.05 -0.05"]
    line = lines(rig, "id", member="BOT02")[0]
    assert "No trade is on record" in text_of(rig.browser(OPERATOR).get(f"/statements/2027-02/BOT02/EUR/lines/{line}/"))
    for month in ("2027-01", FEBRUARY):
        check_lines_add_up(rig, month, page_size=100)


def test_verify_finds_what_was_altered(rig):
    trade(rig, A, B, 1, 50)
    issue_on(rig, "2027-03-01")
    own = StoredStatement.objects.filter(month=FEBRUARY, member="TM001", currency="EUR")
    content, fee = json.loads(own.get().content), Fee.objects.filter(product__name=HOUR)
    empty = StoredStatement.objects.get(month=FEBRUARY, member="TM005", currency="EUR")

    for rows, change, expected in (
        (fee, {"amount": 60_000}, "TM002 in EUR for 2027-02 differs from its trades and fees"),
        (own, {"lines": "[]"}, "TM001 in EUR for 2027-02 differs from its trades and fees"),
        (own, {"lines": "["}, "cannot be read"),
        (own, {"content": json.dumps(content | {"total": "-50.04"})}, "TM001 in EUR for 2027-02 does not add up"),
        (own, {"content": json.dumps(content | {"energy": "-49.00"})}, "does not add up to 0"),
        (StoredStatement.objects.filter(id=own.get().id), {"currency": "USD"}, "TM001 in EUR for 2027-02 is missing"),
        (StoredStatement.objects.filter(id=empty.id), {"month": "1999-01"}, "are not their sums"),
        (IssuedMonth.objects.filter(month=FEBRUARY), {"totals": "[]"}, "are not their sums"),
    ):
        before = rows.values(*change).get()
        rows.update(**change)
        assert expected in " ".join(rig.differences()), change
        rows.update(**before)


def test_a_trader_reads_only_its_own_and_bad_input_is_refused(rig, monkeypatch):
    trade(rig, B, C, 1, 50)
    line, client = lines(rig, "id", member="TM002")[0], rig.browser(A)
    theirs, own = f"statements/{FEBRUARY}/TM002/EUR/", f"statements/{FEBRUARY}/TM001/EUR/"

    for path, expected in (
        (theirs, (404, 91510)),
        (f"{theirs}lines/{line}/trades/", (404, 91510)),
        (f"{own}lines/{line}/trades/", (404, 91511)),
        (f"{own}lines/junk/trades/", (404, 91511)),
        (f"{own}lines/{line}/trades/?cursor=x", (400, 102)),
        ("statements/2027-03/TM001/EUR/", (404, 91510)),
        ("statements/2027-02/TM001/%00/", (404, 91510)),
        ("statements/?member=TM002", (404, 2024)),
        ("statements/file/?member=TM002", (404, 2024)),
        ("statements/?cursor=x", (400, 102)),
    ):
        assert rig.request(A, "GET", path).refusal == expected, path
    for month in ("2027-13", "2027-1", "0000-01", "9999-12", "2027-02-01", "2020..2027"):
        assert rig.refused("GET", f"statements/?month={month}") == (102, "month")
    assert [rig.results(A, f"statements/?month={month}") for month in ("2026-12", MARCH)] == [[], []]
    for path in (theirs, f"{theirs}lines/{line}/", f"{own}lines/{line}/", "statements/file/?member=TM002"):
        assert client.get(f"/{path}").status_code == 404, path
    monkeypatch.setattr(files, "MAX_ROWS", 3)
    assert rig.request(B, "GET", "statements/file/").refusal == (413, 90057)


def test_the_list_and_a_lines_trades_line_up_their_decimal_points(rig):
    trade(rig, A, B, "0.1", "33.33", QUARTER)
    trade(rig, A, C, 4, 50, QUARTER)
    client, pad = rig.browser(OPERATOR), "\N{FIGURE SPACE}"

    listed = client.get("/statements/")
    behind = client.get(link(client.get(link(listed, "2027-02-TM001-EUR")), f"Bought in {QUARTER}"))

    assert all(f">{cell}<" in listed.text for cell in ("-50.83325", f"50.00{pad * 3}"))
    assert all(f">{cell}<" in behind.text for cell in ("-50.83325", f"-50.00{pad * 3}", "1.025", f"1.0{pad * 2}"))


def test_the_page_and_the_files_of_an_issued_statement(rig):
    Member.objects.filter(code="TM001").update(name="=1+1 <b>")
    made = trade(rig, A, B, "0.1", "33.33", QUARTER)
    issue_on(rig, "2027-03-01")
    client, exchange = rig.browser(A), ExchangeIdentity.current()

    assert link(client.get("/statements/"), "Show February 2027") == f"/statements/?month={FEBRUARY}"
    page = client.get(link(client.get(f"/statements/?month={FEBRUARY}"), "2027-02-TM001-EUR"))
    for words in (exchange.name, exchange.lei, exchange.iban, "not a tax invoice", "=1+1 <b> pays 0.83 EUR."):
        assert words in text_of(page)
    assert "rovisional" not in page.text
    assert ">-0.83" + "\N{FIGURE SPACE}" * 3 + "<" in page.text, "The total lines up with -0.83325."
    behind = client.get(link(page, f"Bought in {QUARTER}"))
    assert link(behind, made) == f"/trades/{made}/"
    assert "TM002" not in behind.text

    rows = rows_of(client.get(link(page, "CSV")))
    assert [(row["kind"], row["amount"]) for row in rows] == [
        ("bought", "-0.83325"),
        ("fee", "-0.00125"),
        ("rounding", "0.0045"),
    ]
    assert sum(Decimal(row["amount"]) for row in rows) == Decimal(rows[0]["statement_total"]) == Decimal("-0.83")
    header, first, *_ = openpyxl.load_workbook(io.BytesIO(client.get(link(page, "XLSX")).content)).active.rows
    cells = {name.value: cell for name, cell in zip(header, first, strict=True)}
    assert (cells["amount"].value, cells["member_name"].data_type) == (-0.83325, "s")


@pytest.mark.parametrize(
    ("is_sandbox", "name", "exported", "ending"),
    [
        (False, "Fjord Power", "Fjord Power", "_provisional.csv"),
        (True, "Fjord Power", "SANDBOX Fjord Power", "_provisional_sandbox.csv"),
        (True, "SANDBOX copy of Fjord Power", "SANDBOX copy of Fjord Power", "_provisional_sandbox.csv"),
    ],
)
def test_files_name_their_exchange_and_say_if_it_is_a_sandbox(rig, is_sandbox, name, exported, ending):
    trade(rig, A, B, 1, 50, QUARTER)
    ExchangeIdentity.objects.update(name=name)
    Head.objects.update(is_sandbox=is_sandbox)
    client = rig.browser(A)

    file, listed = client.get("/statements/file/"), client.get("/statements/?export=csv")

    assert {row["exchange"] for row in (*rows_of(file), *rows_of(listed))} == {exported}
    assert file["Content-Disposition"].endswith(f'{ending}"')


@pytest.fixture
def _quick_timer(settings):
    settings.STATEMENTS_SECONDS, settings.REPORTS_SECONDS = 0.05, 3_600


@pytest.mark.usefixtures("_quick_timer")
def test_a_server_issues_by_its_timer_and_reads_no_trade_itself(live, rig, monkeypatch):
    monkeypatch.setattr("clearinghouse.statements.deals.Deals.__init__", lambda *_: pytest.fail("Read in the server."))
    trade(rig, A, B, 1, 50)

    assert lines(rig) == ["bought 1.0 None -50.00", "fee 1.0 0.05 -0.05"]
    check_lines_add_up(rig, FEBRUARY)
    assert rows_of(live.request(A, "GET", "statements/file/"))[0]["amount"] == "-50.00"
    eventually(lambda: ISSUED in rig.told(A))
