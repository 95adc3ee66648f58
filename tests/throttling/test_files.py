"""Members' rules as a file."""

import pytest
from django.test import Client

from base.errors import Refusal
from imports import flow
from tests.support.rig import OPERATOR, B
from throttling import files

PATH = "files/throttling-rules/"
SHORT = "member,short_window,short_bucket,short_l1,short_l2,short_tolerance,short_cooldown"
HEADER = f"{SHORT},long_window,long_bucket,long_l1,long_l2,long_tolerance,long_cooldown"


def upload(rig, *lines, query=""):
    return rig.request(OPERATOR, "POST", PATH + query, "\n".join(lines).encode())


def export(rig, file_format="csv"):
    return Client().get(f"/api/v1/{PATH}?type={file_format}", headers=rig.headers(OPERATOR)).content


def row_of(rig, member):
    return next(line for line in export(rig).decode().splitlines() if line.startswith(member))


@pytest.mark.parametrize("file_format", ["csv", "xlsx"])
def test_an_export_imports_again_unchanged(rig, file_format):
    rig.lift_rules(B)
    rig.operate("PATCH", "throttling/settings/", {"short_bucket": 5})
    before = rig.seq

    done = rig.operate("POST", PATH, export(rig, file_format))

    assert (done["changes"], done["unchanged"], rig.seq) == ([], len(rig.results(OPERATOR, "members/")), before)


def test_a_file_creates_changes_and_removes_rules_and_its_preview_only_says_so(rig):
    rig.lift_rules(B)
    lines = HEADER, "TM001,10,1,50,200,5,5,,,,,,", "TM002,,,,,,,3600,,5,10,0,900"
    before = export(rig)

    preview = upload(rig, *lines, query="?preview=true")
    assert export(rig) == before
    done = upload(rig, *lines)

    assert (preview.body, done["created"], done["changed"]) == (done.body, 1, 1)
    assert (done["changes"][0]["old"]["short_l1"], done["changes"][0]["new"]["short_l1"]) == (100, 50)
    assert [row_of(rig, member) for member in ("TM001", "TM002")] == [lines[1], "TM002,,,,,,,3600,900,5,10,0,900"]


def test_a_column_that_is_left_out_stays(rig):
    upload(rig, "Member;Short_L2", "TM001;300")
    upload(rig, SHORT.replace(",short_bucket", "").replace("short", "long"), "TM002,,,,,")

    assert row_of(rig, "TM001") == "TM001,10,1,100,300,5,5,86400,900,50000,100000,3600,900"
    assert row_of(rig, "TM002") == "TM002,10,1,100,200,5,5,,,,,,"


def test_every_fault_has_its_line_and_column_and_nothing_is_saved(rig):
    before = export(rig)

    errors = upload(
        rig,
        SHORT,
        "TM001,10,1,1,2,0,5",
        "TM002,10,1,9,8,0,5",
        "TM003,10,1,,8,0,5",
        "TM004,10,1,1.5,8,0,5",
        "NOBODY,10,1,1,2,0,5",
        "TM001,20,1,1,2,0,5",
        ",10,1,1,2,0,5",
        f"TM005,{10**30},1,1,2,0,5",
    )["errors"]

    columns = ["short_l2", "short_l1", "short_l1", "member", "member", "member", "short_window"]
    assert [(error["line"], error["column"]) for error in errors] == list(enumerate(columns, 3))
    assert (errors[0]["message"], export(rig)) == ("short_l2 must be between 9 and 1000000000.", before)


def test_an_unknown_member_is_echoed_only_in_part(rig):
    assert upload(rig, "member,short_l1", f"{'X' * 5_000},5").error["message"] == f"There is no member '{'X' * 40}…'."


def test_one_blank_cell_does_not_remove_a_rule(rig):
    assert upload(rig, "member,short_l1", "TM001,").error["key"] == "incomplete_rule"


def test_a_change_between_the_check_and_the_turn_refuses_the_whole_file(rig):
    plan = flow.preview(rig.journal, files.IMPORT, b"member,short_l2\nTM002,300\nTM001,300", actor=rig.caller(OPERATOR))
    upload(rig, "member,short_l2", "TM001,250")
    before = export(rig)

    with pytest.raises(Refusal, match="changed since the preview"):
        flow.apply(rig.journal, plan, previewed=plan.digest)

    assert export(rig) == before
