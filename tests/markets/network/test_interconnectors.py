"""Interconnectors are reference data, and operators can disable one or all."""

from datetime import UTC, datetime

import pytest

from base.errors import Faults
from imports import flow
from reference import files, kinds
from reference.kinds import areas, interconnectors
from tests.markets.network.support import cross, listed, post
from tests.support.rig import DAY_AHEAD, OPERATOR, A, C

GB_NL = {"code": "GB-NL", "from_area": "GB", "to_area": "NL"}


def test_an_interconnector_joins_two_market_areas_that_have_none(rig):
    for changed, expected in [
        ({"from_area": "XX"}, (12567, "from_area")),
        ({"to_area": "DE-AMP"}, (12567, "to_area")),
        ({"to_area": "GB"}, (102, "to_area")),
        ({"from_area": "NL", "to_area": "DE"}, (91812, "to_area")),
        ({"from_area": "DE", "to_area": "NL"}, (91812, "to_area")),
        ({"code": "nl-de"}, (91811, "code")),
        ({"closes_minutes_before": -1}, (102, "closes_minutes_before")),
        ({"closes_minutes_before": 10**12}, (102, "closes_minutes_before")),
    ]:
        assert rig.refused("POST", "interconnectors/", GB_NL | changed) == expected, changed
    assert rig.refused("GET", "interconnectors/GB-NL/") == (91810, None)

    created = rig.operate("POST", "interconnectors/", GB_NL | {"code": "BritNed"})

    assert created == GB_NL | {"code": "BritNed", "closes_minutes_before": 60, "state": "active", "revision": 1}
    assert rig.results(A, "interconnectors/?q=gb") == [created]
    assert rig.refused("PATCH", "interconnectors/BritNed/", {"to_area": "BE"})[1] == "to_area"


def test_a_market_area_stays_while_it_is_an_end(rig):
    rig.operate("POST", "market-areas/", {"code": "NO", "name": "Norway"})
    rig.operate("POST", "interconnectors/", {"code": "NorNed", "from_area": "NO", "to_area": "NL"})

    assert rig.refused("DELETE", "market-areas/NO/") == (12513, None)
    rig.operate("DELETE", "interconnectors/NorNed/")
    rig.operate("DELETE", "market-areas/NO/")


def test_one_with_flow_is_deleted_only_after_the_delivery_and_then_frees_its_areas(rig):
    post(rig, 5)
    cross(rig, 5)

    rig.move_to(datetime(2027, 1, 13, 22, 59, tzinfo=UTC))
    assert rig.refused("DELETE", "interconnectors/NL-DE/") == (91813, None)
    rig.pass_time(minutes=1)
    rig.operate("DELETE", "interconnectors/NL-DE/")

    assert post(rig, 5).refusal == (404, 12563)
    rig.operate("POST", "interconnectors/", {"code": "DE-NL", "from_area": "DE", "to_area": "NL"})
    assert set(listed(rig, "capacity", "flow")) == {("0.0", "0.0")}


def test_the_limits_refuse_new_records_and_leave_the_stored_ones_working(rig, monkeypatch):
    monkeypatch.setattr(areas, "MAX_MARKET_AREAS", 2)
    monkeypatch.setattr(interconnectors, "MAX_INTERCONNECTORS", 4)

    assert rig.refused("POST", "market-areas/", {"code": "NO", "name": "Norway"}) == (90024, None)
    assert rig.refused("POST", "interconnectors/", GB_NL) == (90024, None)
    rig.operate("PATCH", "market-areas/NL/", {"name": "The Netherlands"})
    rig.operate("PATCH", "interconnectors/NL-DE/", {"closes_minutes_before": 15})
    rig.operate("DELETE", "interconnectors/BE-FR/")
    rig.operate("POST", "interconnectors/", GB_NL)


@pytest.mark.parametrize(
    ("path", "public", "private"),
    [("interconnectors/NL-DE/", [9282, 9283], [127, 130, 126, 131]), ("borders/", [9280, 9281], [125, 128, 124, 129])],
)
def test_nothing_crosses_a_disabled_border_and_enabling_it_matches_what_waited(rig, path, public, private):
    post(rig, 10)
    before = {user: len(rig.told(user)) for user in (OPERATOR, C)}

    assert rig.refused("POST", f"{path}enable/") == (103, None)
    rig.operate("POST", f"{path}disable/")
    assert rig.refused("POST", f"{path}disable/") == (103, None)
    assert (cross(rig, 5), set(listed(rig, "is_open"))) == ([], {False})
    assert rig.get(A, "borders/") == {"is_enabled": path != "borders/"}
    rig.operate("POST", f"{path}enable/")

    assert set(listed(rig, "flow", "is_open")) == {("5.0", True)}
    assert [kind for kind in rig.told(C)[before[C] :] if kind in public + private] == public
    assert [kind for kind in rig.told(OPERATOR)[before[OPERATOR] :] if kind in private] == private


def test_enabling_all_borders_leaves_a_disabled_one_so(rig):
    for path in ("interconnectors/NL-DE/disable/", "borders/disable/", "borders/enable/"):
        rig.operate("POST", path)

    assert (set(listed(rig, "is_open")), set(listed(rig, "is_open", to="BE"))) == ({False}, {True})


def test_a_file_creates_and_disables_and_is_checked_against_what_came_since_its_preview(rig):
    header = b"code,from_area,to_area,state\n"
    sent = header + b"NL-DE,NL,DE,disabled\nGB-NL,GB,NL,\n"
    reversed_too = rig.request(OPERATOR, "POST", "files/interconnectors/", sent + b"NL-GB,NL,GB,\n").error
    assert (reversed_too["code"], reversed_too["line"], reversed_too["column"]) == (91812, 4, "to_area")
    kind, actor = files.import_of(kinds.INTERCONNECTORS), rig.caller(OPERATOR)
    overtaken = flow.preview(rig.journal, kind, header + b"NL-GB,NL,GB,\n", actor=actor)

    answer = rig.operate("POST", "files/interconnectors/", sent)

    assert (answer["created"], answer["changed"]) == (1, 1)
    assert answer["warnings"] == ["This disables 1 interconnector. Trading within each area goes on."]
    with pytest.raises(Faults):
        flow.apply(rig.journal, overtaken)


def test_gas_does_not_trade_across_borders(rig):
    rig.operate("POST", f"products/{DAY_AHEAD}/deactivate/")

    assert rig.refused("PATCH", f"products/{DAY_AHEAD}/", {"cross_border": True}) == (102, "cross_border")
