"""Capacities are set and read through the API."""

from members.roles import Role
from reference.kinds import USERS
from tests.markets.network.support import DE, GRID, cross, faults, listed, post
from tests.support.rig import OPERATOR, A

BACK = {"from": "DE", "to": "NL"}


def test_a_limit_holds_one_way_in_each_quarter_hour_of_its_span(rig):
    answer = post(rig, 100, start="2027-01-13T23:15:00+01:00", end="2027-01-13T22:45:00Z")

    assert (answer.status, answer["start"], answer["capacity"]) == (200, "2027-01-13T22:15:00Z", "100.0")
    assert listed(rig, "capacity") == ["0.0", "100.0", "100.0", "0.0"]
    assert listed(rig, "capacity", **BACK) == ["0.0"] * 4
    assert rig.results(A, "capacities/?from=NL&to=DE&start=2027-01-13T22:20:00Z&end=2027-01-13T22:21:00Z") == [
        {"from": "NL", "to": "DE", "start": "2027-01-13T22:15:00Z", "end": "2027-01-13T22:30:00Z"}
        | {"capacity": "100.0", "flow": "0.0", "available": "100.0", "is_open": True}
    ]


def test_a_flow_leaves_less_one_way_and_more_back_and_a_cut_leaves_nothing(rig):
    post(rig, 100)
    post(rig, 100, **BACK)
    assert cross(rig, 70) == [("70.0", "40.00")]

    assert set(listed(rig, "flow", "available")) == {("70.0", "30.0")}
    assert set(listed(rig, "flow", "available", **BACK)) == {("-70.0", "170.0")}
    assert post(rig, 70)["warnings"] == []
    (warning,) = post(rig, 50)["warnings"]
    assert "up to 20.0 MW below the flow" in warning
    assert set(listed(rig, "capacity", "flow", "available")) == {("50.0", "70.0", "0.0")}


def test_a_capacity_for_last_year_brings_a_warning_and_one_for_all_of_today_does_not(rig):
    (warning,) = post(rig, 5, start="2026-01-14T23:00:00Z", end="2026-01-15T23:00:00Z")["warnings"]

    assert "a delivery that is over, from 2026-01-15 00:00:00 CET" in warning
    assert post(rig, 5, start="2027-01-11T23:00:00Z", end="2027-01-12T23:00:00Z")["warnings"] == []


def test_setting_a_capacity_matches_the_orders_that_cross(rig):
    assert cross(rig, 10) == []

    post(rig, 4)

    assert [(trade["quantity"], trade["price"]) for trade in rig.results(A, "trades/")] == [("4.0", "45.00")]


def test_bad_input_names_its_field_and_changes_nothing(rig):
    before = rig.seq
    for changed, expected in [
        ({"capacity": "-0.1"}, [(102, "capacity")]),
        ({"capacity": "1000000.1"}, [(102, "capacity")]),
        ({"capacity": "0.0000001"}, [(102, "capacity")]),
        ({"capacity": "NaN"}, [(102, "capacity")]),
        ({"from": "XX"}, [(12564, "from")]),
        ({"to": DE}, [(12564, "to")]),
        ({"to": "FR"}, [(12563, "to")]),
        ({"to": "NL"}, [(102, "to")]),
        ({"from": None}, [(102, "from")]),
        ({"end": "2027-01-13T22:00:00Z"}, [(102, "end")]),
        ({"end": "2027-01-13T21:00:00Z"}, [(102, "end")]),
        ({"start": "2027-01-13T22:10:00Z"}, [(102, "start")]),
        ({"end": "2027-01-13T23:00:00.001Z"}, [(102, "end")]),
        ({"start": "2027-01-13T22:00:00"}, [(102, "start")]),
        ({"start": "0001-01-01T00:00:00+01:00"}, [(102, "start")]),
        ({"end": "2027-02-17T22:15:00Z"}, [(102, "end")]),
        (
            {"from": "XX", "end": "2027-01-13T23:01:00Z", "capacity": -1},
            [(12564, "from"), (102, "end"), (102, "capacity")],
        ),
    ]:
        assert faults(post(rig, **{"capacity": 1} | changed)) == expected, changed
    for query, expected in [
        ("from=XX", (12564, "from")),
        ("from=NL&to=FR", (12563, "to")),
        ("start=2027-01-13T22:00:00Z&end=2027-01-13T21:00:00Z", (102, "end")),
        ("cursor=x", (102, "cursor")),
    ]:
        assert rig.refused("GET", f"capacities/?{query}") == expected

    assert rig.seq == before


def test_the_largest_capacity_the_longest_span_and_the_past_may_be_set(rig):
    assert post(rig, 1_000_000, end="2027-02-17T22:00:00Z").status == 200
    past = {"start": "2027-01-01T00:00:00Z", "end": "2027-01-01T00:15:00Z"}
    assert post(rig, 5, **past).status == 200

    assert listed(rig, "capacity", "is_open", **past) == [("5.0", False)]


def test_a_grid_operator_sets_only_the_borders_of_its_market_areas(rig):
    rig.change(USERS, GRID, areas=["DE-TTG"])

    assert [post(rig, 1, GRID, **ends).status for ends in ({}, BACK, {"from": "FR"})] == [200] * 3
    refused = post(rig, 1, GRID, to="BE")
    assert (refused.status, faults(refused)) == (403, [(91814, "from")])
    assert listed(rig, "capacity", user=GRID, to="BE") == ["0.0"] * 4
    assert post(rig, 1, rig.add_user("TSO", Role.GRID_OPERATOR)).status == 403


def test_the_pages_of_the_list_have_each_direction_and_quarter_hour_once(rig):
    """The demo has four interconnectors. With no span, the list reaches from now to the end of tomorrow."""
    page = rig.get(A, "capacities/?page_size=500")
    rows = page["results"]
    rig.pass_time(minutes=20)
    while page["next"]:
        page = rig.get(A, page["next"])
        rows += page["results"]

    keys = [(row["start"], row["from"], row["to"]) for row in rows]
    assert (rows[0]["start"], rows[-1]["end"]) == ("2027-01-12T15:00:00Z", "2027-01-13T23:00:00Z")
    assert (keys, len(keys)) == (sorted(set(keys)), 8 * 32 * 4)
    from_nl = rig.results(A, "capacities/?from=NL&end=2027-01-13T23:00:00Z&page_size=1000")
    assert [row["to"] for row in from_nl] == ["BE", "DE"] * 96
    assert rig.get(A, "capacities/?from=GB&cursor=1-1") == {"results": [], "next": None}


def test_the_history_and_the_audit_trail_say_who_set_what(rig):
    post(rig, 10)
    post(rig, 20, GRID, **BACK, end="2027-01-14T00:00:00Z")

    def history(user, query=""):
        rows = rig.results(user, f"capacities/history/?{query}")
        return [(row["actor"], row["from"], row["to"], row["capacity"]) for row in rows]

    assert history(OPERATOR) == [(GRID, "DE", "NL", "20.0"), (OPERATOR, "NL", "DE", "10.0")]
    assert history(A, "from=NL") == history(A, "to=DE") == [(None, "NL", "DE", "10.0")]
    assert history(GRID, "start=2027-01-13T23:00:00Z") == [(GRID, "DE", "NL", "20.0")]
    entry = rig.results(OPERATOR, "interconnectors/NL-DE/history/")[0]
    assert (entry["actor"], entry["action"], entry["new"]) == (
        GRID,
        "interconnector.capacity_set",
        {"direction": "DE to NL", "start": "2027-01-13T22:00:00Z", "end": "2027-01-14T00:00:00Z", "capacity": "20.0"},
    )
