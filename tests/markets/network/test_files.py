"""Capacities are set by file, and exported."""

import pytest
from django.test import Client

from base.errors import Refusal
from imports import flow
from reference import capacity_files
from reference.kinds import USERS
from tests.markets.network.support import GRID, cross, listed, post
from tests.support.rig import OPERATOR, A

HEADER = "from,to,start,end,capacity"
HOUR = "2027-01-13 23:00,2027-01-14 00:00"


def file_of(*rows):
    return "\n".join([HEADER, *rows]).encode()


def upload(rig, *rows, query="", user=OPERATOR):
    return rig.request(user, "POST", f"files/capacities/?{query}", file_of(*rows))


def faults(answer):
    return [(error["line"], error.get("column"), error["code"]) for error in answer["errors"]]


def test_a_preview_shows_old_and_new_and_warns_of_a_cut_below_the_flow(rig):
    post(rig, 100)
    cross(rig, 70)
    post(rig, 80, end="2027-01-13T22:15:00Z")
    rows = f"nl,de,{HOUR},60", f"DE,NL,{HOUR},0"

    preview = upload(rig, *rows, query="preview=true")

    (change,) = preview["changes"]
    assert change["key"] == "NL to DE, 2027-01-13 23:00 \N{EN DASH} 2027-01-14 00:00 CET"
    assert (change["old"], change["new"], preview["unchanged"]) == (
        {"capacity": "80.0 to 100.0"},
        {"capacity": "60.0"},
        1,
    )
    (warning,) = preview["warnings"]
    assert "up to 10.0 MW below the flow, in 4 quarter hours from 2027-01-13 23:00:00 CET" in warning
    assert listed(rig, "capacity") == ["80.0", "100.0", "100.0", "100.0"]
    assert upload(rig, *rows, query=f"digest={preview['digest']}")["changed"] == 1
    assert listed(rig, "capacity") == ["60.0"] * 4


def test_each_faulty_row_is_named_with_its_column_and_nothing_is_stored(rig):
    before = rig.seq

    answer = upload(
        rig,
        f"NL,DE,{HOUR},0",
        "NL,DE,2027-01-13 23:30,2027-01-14 01:00,5",
        f"DE,NL,{HOUR},-1",
        f"XX,NL,{HOUR},lots",
        f"NL,FR,{HOUR},1",
        f"NL,BE,{HOUR},",
        "NL,BE,2027-01-13 23:10,2027-01-14,1",
        "NL,BE,soon,2027-10-31 02:30,1",
        ",BE,2027-01-14,2027-01-13,1",
        f"BE,FR,{HOUR},7",
        "BE,FR,2027-03-01,2027-03-02,7",
    )

    assert faults(answer) == [
        (3, "capacity", 91815),
        (4, "capacity", 102),
        (5, "from", 12564),
        (5, "capacity", 90212),
        (6, "to", 12563),
        (7, "capacity", 2031),
        (8, "start", 102),
        (9, "start", 90212),
        (9, "end", 90212),
        (10, "from", 2031),
        (10, "end", 102),
        (12, "start", 90211),
    ]
    assert answer["errors"][0]["message"].startswith("Line 2 gives this direction 0.0 MW at 2027-01-13 23:30:00 CET")
    assert rig.seq == before


def test_rows_that_agree_may_overlap_and_are_one_change(rig):
    spans = ("23:30", "23:45", 5), ("23:00", "23:30", 5), ("23:15", "23:30", 5), ("23:45", "00:00", 6)

    upload(rig, *(f"NL,DE,2027-01-13 {a},2027-01-{14 if b < a else 13} {b},{mw}" for a, b, mw in spans))

    assert listed(rig, "capacity") == ["5.0", "5.0", "5.0", "6.0"]
    assert [row["capacity"] for row in rig.results(A, "capacities/history/")] == ["6.0", "5.0"]
    entries = rig.results(OPERATOR, "audit/")[:2]
    assert [(entry["subject"], entry["new"].get("capacity")) for entry in entries] == [
        ("capacities", None),
        ("NL-DE", "5.0 to 6.0"),
    ]


@pytest.mark.parametrize("file_format", ["csv", "xlsx"])
def test_an_export_of_the_day_on_which_the_clocks_go_back_imports_unchanged(rig, file_format):
    post(rig, "1.125", start="2027-10-31T00:30:00Z", end="2027-10-31T01:15:00Z")
    query = f"from=NL&start=2027-10-30T22:00:00Z&end=2027-10-31T23:00:00Z&type={file_format}"

    exported = Client().get(f"/api/v1/files/capacities/?{query}", headers=rig.headers(A)).content

    answer = rig.operate("POST", "files/capacities/", exported)
    assert (answer["changed"], answer["unchanged"]) == (0, 2 * 100)


def test_a_grid_operators_file_may_name_other_borders_but_not_change_them(rig):
    rig.change(USERS, GRID, areas=["NL"])

    assert faults(upload(rig, f"NL,DE,{HOUR},5", f"BE,FR,{HOUR},5", user=GRID)) == [(3, "from", 91814)]
    assert upload(rig, f"NL,DE,{HOUR},5", f"BE,FR,{HOUR},0", user=GRID)["changed"] == 1


def test_a_preview_is_stale_only_if_its_own_quarter_hours_were_set_since(rig):
    def previewed(capacity):
        content = file_of(f"NL,DE,{HOUR},{capacity}")
        return flow.preview(rig.journal, capacity_files.IMPORT, content, actor=rig.caller(OPERATOR))

    plan = previewed(5)
    post(rig, 1, to="BE")
    assert flow.apply(rig.journal, plan, previewed=plan.digest) is plan
    plan = previewed(6)
    post(rig, 1, start="2027-01-13T22:45:00Z")
    with pytest.raises(Refusal, match="changed since the preview"):
        flow.apply(rig.journal, plan, previewed=plan.digest)


def test_a_file_has_a_limit_of_rows_and_one_of_quarter_hours(rig, monkeypatch):
    monkeypatch.setattr(capacity_files, "MAX_QUARTERS", 8)

    answer = upload(rig, *(f"{ends},{HOUR},1" for ends in ("NL,DE", "DE,NL", "NL,BE", "BE,NL")))

    assert faults(answer) == [(4, "end", 90211)]
    too_long = upload(rig, *["x"] * 50_001)
    assert (too_long.refusal, "50,000 rows" in too_long.error["message"]) == ((413, 90202), True)
    assert rig.request(A, "GET", "files/capacities/?start=2027-01-01T00:00:00Z&end=2027-04-01T00:00:00Z").status == 413


def test_local_times_are_read_and_shown_on_both_days_on_which_the_clocks_change(rig):
    days = "NL,DE,2027-03-28,2027-03-29,1", "NL,DE,2027-10-31,2027-11-01,1"
    for row in days:
        upload(rig, row)
    repeated = (f"DE,NL,2027-10-31 02:00{offset},2027-10-31 03:00,1" for offset in ("+02:00", "+01:00"))

    preview = upload(rig, *repeated, query="preview=true")

    assert [change["key"].removeprefix("DE to NL, 2027-10-31 ") for change in preview["changes"]] == [
        "02:00 CEST \N{EN DASH} 03:00 CET",
        "02:00 \N{EN DASH} 03:00 CET",
    ]
    assert faults(upload(rig, "NL,DE,2027-03-28 02:15,2027-03-29,1")) == [(2, "start", 90212)]
    for query, count in (
        ("start=2027-03-27T23:00:00Z", 92),
        ("start=2027-10-30T22:00:00Z", 100),
        ("end=2027-10-31T23:00:00Z", 100),
    ):
        rows = rig.results(A, f"capacities/?from=NL&to=DE&page_size=200&{query}")
        assert [row["capacity"] for row in rows] == ["1.0"] * count
