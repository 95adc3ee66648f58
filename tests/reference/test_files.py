"""Importing and exporting reference data."""

import io
from zipfile import ZIP_DEFLATED, ZipFile

import pytest
from django.test import Client
from openpyxl import load_workbook

from base.errors import Faults, Refusal
from imports import flow
from journal.models import AuditEntry
from reference import files, kinds
from tests.clearinghouse.accounts import require_accounts
from tests.support.rig import HOUR, OPERATOR, A

ROUTES = [kind.route for kind in kinds.KINDS if kind.has_code]
AWKWARD_NAMES = [
    "<script>alert(1)</script>",
    "=1+1",
    'O\'Brien; "x"',
    "-5",
    "@home, +1",
    "'quoted",
    "Ørsted Å/S",
    "1E+14",
]
PRODUCTS = "name;currency;areas;time_zone;period_minutes;tick;min_price;max_price;lot;max_quantity\n"


def upload(rig, route, content, query=""):
    return rig.request(
        OPERATOR, "POST", f"files/{route}/{query}", content.encode() if isinstance(content, str) else content
    )


def export(rig, route, file_format="csv"):
    return Client().get(f"/api/v1/files/{route}/?type={file_format}", headers=rig.headers(OPERATOR)).content


def counts(answer):
    assert answer.status == 200, answer
    return answer["created"], answer["changed"], answer["unchanged"]


def faults(answer):
    assert answer.status == 422, answer
    return [(error.get("line"), error.get("column"), error["code"]) for error in answer["errors"]]


def test_one_table_saved_in_four_ways_gives_the_same_rows(rig):
    table = "code;name\r\nM1;Müller\r\nM2;Ørsted Vindmøller\r\n"
    previews = [
        upload(rig, "members", content, "?preview=true").body
        for content in (table, "\ufeff" + table, "sep=;\r\n" + table, table.replace(";", ","), table.encode("cp1252"))
    ]

    assert [change["new"]["name"] for change in previews[0]["changes"]] == ["Müller", "Ørsted Vindmøller"]
    assert previews == [previews[0]] * 5
    assert rig.request(OPERATOR, "GET", "members/M1/").status == 404


def test_good_rows_are_not_saved_beside_bad_ones(rig):
    before = rig.seq, AuditEntry.objects.count()
    rows = ["G1,One,TM001", "G2,Two,TM001", "G3,Three,TM002", "G4,Four,NOBODY", "G5,Five,TM001", "G 6,Six,TM001"]

    answer = upload(rig, "balancing-groups", "\n".join(["code,name,member", *rows]))

    assert faults(answer) == [(5, "member", 2024), (7, "code", 102)]
    assert (rig.seq, AuditEntry.objects.count()) == before


def test_a_decimal_comma_is_no_factor_of_100(rig):
    assert counts(upload(rig, "products", PRODUCTS + "P;EUR;NL;UTC;60;0,01;-500;45,50;0,1;100")) == (1, 0, 0)

    assert rig.get(A, "products/P/")["max_price"] == "45.50"
    assert rig.results(A, "contracts/?product=P&state=open")


def test_a_thousand_is_not_read_as_one(rig):
    answer = upload(rig, "products", PRODUCTS + "P;EUR;NL;UTC;60;0,01;-500;1.000;0,1;100")

    assert faults(answer) == [(2, "max_price", 90212)]


def test_the_readers_faults_and_the_rules_are_listed_together(rig):
    rows = ["P1;EUR;NL;UTC;60;NaN;0;9;1;9;", "P2;EUR;AT;UTC;60;1;0;9;1;9;", "P3;EUR;NL;UTC;60;1;0;9;1;9;perhaps"]
    rows += [";EUR;NL;UTC;60;1;0;9;1;9;", "P5;;NL;UTC;60;1;0;9;1;9;", f"{HOUR};;NL;;;1;;;;;"]

    answer = upload(rig, "products", PRODUCTS.strip() + ";cash_limit_enabled\n" + "\n".join(rows))

    assert [fault[:2] for fault in faults(answer)] == [
        (2, "tick"),
        (3, "areas"),
        (4, "cash_limit_enabled"),
        (5, "name"),
        (6, "currency"),
        (7, None),
    ]


def test_two_rows_cannot_take_one_address(rig):
    answer = upload(rig, "users", "code,name,email,role\nU1,One,x@example.com,clearing\nU2,Two,X@example.com,Clearing")

    assert faults(answer) == [(3, "email", 12571)]


@pytest.mark.parametrize("file_format", ["csv", "xlsx"])
def test_an_export_imports_again_unchanged(rig, file_format):
    require_accounts(rig)
    for number, name in enumerate(AWKWARD_NAMES):
        rig.create(kinds.MEMBERS, code=f"00{number}", name=name)
    rig.create(kinds.MEMBERS, code="1E14", name="Exponent")
    rig.change(kinds.USERS, A, products=[HOUR], areas=["NL", "GB"])
    rig.switch(kinds.MEMBERS, "TM002", "suspend")
    rig.switch(kinds.PRODUCTS, HOUR, "deactivate")
    rig.change(kinds.PRODUCTS, HOUR, tick="0.001", lot="0.125", min_quantity="1.125")
    before = rig.seq

    for route in ROUTES:
        total = len(rig.results(OPERATOR, f"{route}/"))
        assert counts(upload(rig, route, export(rig, route, file_format))) == (0, 0, total), route

    assert rig.seq == before


def test_a_formula_stays_text_in_an_export_and_a_negative_number_a_number(rig):
    rig.create(kinds.MEMBERS, code="AAA", name="=1+1")

    name = load_workbook(io.BytesIO(export(rig, "members", "xlsx"))).active["B2"]

    assert (name.value, name.data_type) == ("=1+1", "s")
    assert b"AAA,'=1+1," in export(rig, "members")
    assert b",-9999.00," in export(rig, "products")


def test_a_file_changes_only_its_columns_and_goes_through_the_same_rules(rig):
    rig.buy(A, 1, 50)

    answer = upload(
        rig, "users", f"code,name,email,role,state\n{A},Renamed,,,Suspended\nTRADER02,,,trader_read_only,suspended"
    )

    assert counts(answer) == (0, 2, 0)
    user = rig.get(OPERATOR, f"users/{A}/")
    assert (user["name"], user["email"], user["balancing_groups"]) == ("Renamed", "trader01@example.com", ["TM001-BG"])
    assert (rig.states(), rig.get(OPERATOR, "users/TRADER02/")["role"]) == (["HIBE"], "trader_read_only")
    assert rig.results(OPERATOR, f"users/{A}/history/")[0]["actor"] == OPERATOR
    assert faults(upload(rig, "members", "code,name,state\nTM003,,deleted")) == [(2, "state", 90051)]


def test_a_plan_is_refused_once_its_records_have_changed(rig):
    actor = rig.caller(OPERATOR)
    plan = flow.preview(rig.journal, files.import_of(kinds.MEMBERS), b"code,name\nNEW,New\nTM001,File", actor=actor)
    rig.change(kinds.MEMBERS, "TM001", name="From a colleague")

    with pytest.raises(Refusal, match="changed since the preview"):
        flow.apply(rig.journal, plan, previewed=plan.digest)

    assert rig.get(OPERATOR, "members/TM001/")["name"] == "From a colleague"
    assert rig.request(OPERATOR, "GET", "members/NEW/").status == 404


def test_an_order_that_arrives_after_the_preview_still_blocks_its_row(rig):
    content = b"code,name,member,areas\nTM001-BG,,,GB"
    plan = flow.preview(rig.journal, files.import_of(kinds.GROUPS), content, actor=rig.caller(OPERATOR))
    rig.buy(A, 1, 50)

    with pytest.raises(Faults) as raised:
        flow.apply(rig.journal, plan, previewed=plan.digest)

    assert [(error.line, error.code) for error in raised.value.errors] == [(2, 12508)]


def test_the_queries_of_an_import_do_not_grow_with_each_row(rig, django_assert_max_num_queries):
    rows = "".join(f"U{n},User {n},u{n}@example.com,trader,TM001,TM001-BG\n" for n in range(500))

    with django_assert_max_num_queries(120):
        assert counts(upload(rig, "users", "code,name,email,role,member,balancing_groups\n" + rows)) == (500, 0, 0)


def test_a_file_past_a_limit_is_refused(live, rig):
    bomb = io.BytesIO()
    with ZipFile(io.BytesIO(export(rig, "members", "xlsx"))) as parts, ZipFile(bomb, "w", ZIP_DEFLATED) as archive:
        for name in parts.namelist():
            archive.writestr(name, parts.read(name) + b" " * 60_000_000 * ("sheet1" in name))
    too_many = "code,name\n" + "".join(f"M{n},Member {n}\n" for n in range(10_001))

    assert upload(rig, "members", too_many).refusal == (413, 90202)
    assert upload(rig, "members", bomb.getvalue()).refusal == (413, 90203)
    assert upload(rig, "members", b"code,name\nM,Name" + b"\n" * 20 * 2**20).refusal == (413, 90201)
    assert upload(rig, "members", b"x" * 21 * 2**20).refusal == (413, 105)


def test_a_large_file_may_come_as_a_form_field(live, rig):
    content = "code,name\n" + "".join(f"M{n},Member {n}{' ' * 2_000}\n"[:1_900] + "\n" for n in range(2_000))

    answer = live.http.post("/api/v1/files/members/", files={"file": content.encode()}, headers=rig.headers(OPERATOR))

    assert (len(content) > 3_000_000, answer.json()["created"]) == (True, 2_000)


def test_a_file_needs_only_the_columns_for_what_it_does(rig):
    assert counts(upload(rig, "members", "code,state\nTM001,suspended")) == (0, 1, 0)
    assert faults(upload(rig, "members", "code,state\nTM001,active\nNEW,active")) == [(3, "name", 90058)]
    assert faults(upload(rig, "members", "name\nNew"))[0][:2] == (1, "code")


def test_narrowing_many_users_takes_no_query_for_each(rig, django_assert_max_num_queries):
    rows = "".join(f"U{n},User {n},u{n}@example.com,trader,TM001,TM001-BG\n" for n in range(100))
    upload(rig, "users", "code,name,email,role,member,balancing_groups\n" + rows)
    rig.buy(A, 1, 50)

    with django_assert_max_num_queries(90):
        answer = upload(rig, "users", "code,products,areas\n" + "".join(f"U{n},{HOUR},NL\n" for n in range(100)))

    assert counts(answer) == (0, 100, 0)


def test_only_a_user_may_send_a_large_body(live):
    for headers in ({"Authorization": "Bearer wrong"}, {"Cookie": "sessionid=wrong", "Origin": live.url}):
        answer = live.http.post("/api/v1/files/members/", content=b"x" * (2**20 + 1), headers=headers)
        assert answer.status_code == 413
