import io
from datetime import date, timedelta

from django.db import connection
from django.test.utils import CaptureQueriesContext
from openpyxl import load_workbook

from members.models import Member
from reference.kinds import MEMBERS
from reports.models import Report
from reports.tasks import make_reports
from tests.reports.support import CLEARING, LIMITS, NET, fetch, newest
from tests.support.rig import OPERATOR, START, A, B
from tests.webgui.support import first_cells, link, rows_of, text_of


def test_a_member_gets_only_its_own_rows_and_supervisors_all_or_one(rig):
    rig.sell(B, 1, 50)
    rig.buy(A, 1, 50)
    rig.pass_time(hours=8)
    rig.sell(B, 1, 50)
    rig.buy(A, 1, 50)
    viewer, everyone = rig.add_user("VIEWER", "operator_read_only"), set(Member.objects.values_list("code", flat=True))
    browsers = {user: rig.browser(user) for user in (A, OPERATOR, viewer, CLEARING, "VENDOR01")}

    for path in (f"{newest(rig, LIMITS)}/file/", f"{newest(rig, NET)}/file/", f"kinds/{NET}/provisional/file/"):
        for get in (lambda u, p: fetch(rig, u, p), lambda u, p: browsers[u].get(f"/reports/{p}")):
            assert {row["member"] for row in rows_of(get(A, path))} == {"TM001"}
            assert [get(A, f"{path}?member={code}").status_code for code in ("TM002", "NOBODY")] == [404, 404]
            assert get("VENDOR01", path).status_code == 403
            for user in (OPERATOR, viewer, CLEARING):
                assert {row["member"] for row in rows_of(get(user, path))} == everyone
                assert {row["member"] for row in rows_of(get(user, f"{path}?member=TM002"))} == {"TM002"}


def test_names_stay_text_and_amounts_numbers_in_a_spreadsheet(rig):
    rig.change(MEMBERS, "TM001", name="=SUM(A1)")
    rig.sell(B, 1, "50.25")
    rig.buy(A, 1, "50.25")
    rig.pass_time(days=1)
    path = f"{newest(rig, NET)}/file/"

    row = rows_of(fetch(rig, A, path))[0]
    assert (row["member_name"], row["net_receivable"]) == ("'=SUM(A1)", "-50.25")
    book = fetch(rig, A, f"{path}?type=xlsx")
    assert book["Content-Disposition"] == 'attachment; filename="net-amounts_2027-01-12_TM001_v1.xlsx"'
    header, cells, _ = load_workbook(io.BytesIO(book.content)).active.rows
    found = {name.value: (cell.data_type, cell.value) for name, cell in zip(header, cells, strict=True)}
    assert (found["member_name"], found["net_receivable"]) == (("s", "=SUM(A1)"), ("n", -50.25))


def test_bad_requests_name_their_cause(rig):
    path = f"reports/{newest(rig, LIMITS)}/file/"

    assert rig.refused("GET", "reports/?kind=weather") == (90301, "kind")
    assert rig.refused("GET", "reports/?from_day=today") == (102, "from_day")
    assert rig.refused("GET", "reports/?from_day=2027-01-02&to_day=2027-01-01") == (102, "to_day")
    assert rig.refused("GET", f"{path}?type=pdf") == (102, "type")
    assert rig.refused("GET", f"{path}?member=NOBODY")[1] == "member"
    assert rig.refused("GET", f"reports/{10**30}/file/") == (90300, None)
    assert rig.refused("PUT", "reports/kinds/weather/subscription/") == (90301, None)


def test_the_page_filters_subscribes_and_remakes(rig):
    operator, trader = rig.browser(OPERATOR), rig.browser(A)
    assert "Nothing here yet" in text_of(trader.get("/reports/"))
    old = newest(rig, LIMITS)
    rig.pass_time(days=1)
    today = newest(rig, LIMITS)

    assert first_cells(trader.get("/reports/")) == ["2027-01-13", *["2027-01-12"] * 7]
    assert first_cells(trader.get(f"/reports/?kind={LIMITS}&to_day=2027-01-12")) == ["2027-01-12"]
    assert "'x' is not a date" in text_of(trader.get("/reports/?from_day=x"))
    own, chosen = trader.get("/reports/"), operator.get("/reports/?member=TM002")
    assert (link(own, "Throttling report"), link(own, "Make again"), "TM002" in own.text) == (None, None, False)
    assert link(chosen, "Throttling report") == "/throttling/report/"
    assert f"/reports/{today}/file/?type=xlsx&amp;member=TM002" in chosen.text
    assert link(chosen, "CSV") == f"/reports/kinds/{LIMITS}/provisional/file/?type=csv&member=TM002"

    for wish, is_subscribed in (("true", True), ("false", False)):
        answer = trader.post(f"/reports/kinds/{NET}/subscription/", {"is_wanted": wish}, follow=True)
        assert (
            ("Unsubscribe" in text_of(answer)) == rig.results(A, "reports/kinds/")[1]["is_subscribed"] == is_subscribed
        )

    remake = link(chosen, "Make again")
    assert "none was added" in text_of(operator.post(remake, follow=True))
    rig.set_limit(A, 5)
    after = text_of(operator.post(remake, follow=True))
    assert ("Version 2 of the cash limit report" in after, "Superseded 1" in after) == (True, True)
    assert "2027-01-12 is over" in text_of(operator.post(f"/reports/{old}/remake/"))


def test_queries_do_not_grow_with_members_or_days(rig):
    client = rig.browser(CLEARING)

    def queries():
        rig.pass_time(days=1)
        client.get("/reports/")
        with CaptureQueriesContext(connection) as captured:
            for kind in (LIMITS, NET):
                assert fetch(rig, CLEARING, f"{newest(rig, kind)}/file/").status_code == 200
            assert client.get("/reports/").status_code == 200
        return len(captured)

    make_reports()
    queries()
    few = queries()
    Member.objects.bulk_create(Member(code=f"M{n}", name=f"M{n}") for n in range(500))
    days = (date(2027, 1, 1) - timedelta(days=n) for n in range(1_000))
    Report.objects.bulk_create(
        Report(kind=NET, day=day, version=1, made_at=START, columns=[], awaits_mail=False) for day in days
    )
    assert queries() == few
