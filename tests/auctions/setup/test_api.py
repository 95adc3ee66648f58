"""Auctions, bidding levels and portfolios by REST."""

from auctions.actions.sessions import cancel
from auctions.models import BlockOrder, LinearOrder
from members.roles import Role
from tests.auctions.setup.support import DAILY, bid, level_id, open_session, sessions
from tests.members.logins.support import audited
from tests.support.rig import OPERATOR, A, B

FAULTY = {
    "name": ["fra", "a b", "x" * 33],
    "currency": ["eur", "EURO", 5],
    "time_zone": ["Europe/Nowhere", "../x"],
    "period_minutes": [0, 45],
    "period_count": [0, 999, 1000, 10**18],  # 999 hours are 1,000 in the autumn.
    "min_price": ["-500.005", "-1000000.01", "NaN"],
    "max_price": ["-500", "1000000.01", "1.0000001"],
    "price_tick": [0, "-0.01", "0.00001"],
    "volume_tick": [0, "0.0005", "1000001"],
    "price_rule": ["cheapest"],
    "weekdays": [[]],
    "closes_time": ["12:00:30", "12:00:00Z", "noon"],
    "opens_days_before": [0, 32],
    "delivery_days_after": [-1, 32],
    "time_limit_seconds": [0, 3601],
}


def test_each_fault_of_an_auction_names_its_field_and_changes_nothing(rig):
    seq = rig.seq
    for field, values in FAULTY.items():
        for value in values:
            assert rig.refused("POST", "auctions/", DAILY | {field: value})[1] == field, value
    assert rig.refused("POST", "auctions/", DAILY | {"delivery_days_after": 0}) == (102, "closes_time")
    assert rig.refused("PATCH", "auctions/FRA/", {"name": "X"}) == (102, "name")
    several = rig.request(OPERATOR, "PATCH", "auctions/FRA/", {"currency": "x", "price_tick": "0.3"})
    assert [error["field"] for error in several["errors"]] == ["currency", "max_price"]
    assert rig.refused("GET", "auctions/%00/") == (90400, None)
    assert rig.seq == seq

    edge = {"period_count": 998, "price_tick": "0.0001", "volume_tick": "0.001", "max_price": 10**6}
    edge |= {"delivery_days_after": 0, "delivery_time": "12:00:00"}
    assert rig.refused("POST", "auctions/", DAILY | edge) == (90418, None)  # No fault but that its deliveries overlap.
    assert rig.operate("POST", "auctions/", DAILY | edge | {"period_count": 168, "weekdays": ["MON"]})


def test_a_change_is_audited_told_and_held_against_its_revision(rig):
    seq = rig.seq
    assert rig.operate("PATCH", "auctions/FRA/", {"max_price": "20.0"})["revision"] == 1
    assert rig.operate("PATCH", "auctions/FRA/", {"max_price": 25, "revision": 1})["revision"] == 2

    assert rig.refused("PATCH", "auctions/FRA/", {"max_price": 30, "revision": 1}) == (12580, "revision")
    assert audited("auction.changed") == [(OPERATOR, "FRA", {"max_price": "20.00"}, {"max_price": "25.00"})]
    assert len(rig.events(after=seq, type="auction_setup", audience="everyone")) == 1
    assert rig.get(A, "auctions/FRA/")["max_price"] == "25.00"


def test_what_orders_name_is_kept_and_the_rest_can_go(rig):
    for model in (LinearOrder, BlockOrder):  # Those of the demo's earlier session.
        model.objects.all().delete()
    bid()
    level = f"bidding-levels/{level_id()}/"
    assert rig.refused("DELETE", "auctions/FRA/") == (90454, None)
    assert rig.refused("DELETE", level) == (90455, None)
    assert rig.refused("PATCH", level, {"name": "New"}) == (90455, "name")
    assert rig.refused("DELETE", "portfolios/TM001-T01/") == (90456, None)
    assert rig.operate("PATCH", level, {"name": "LFS", "allows_linear": False})["revision"] == 2
    assert rig.operate("PATCH", f"bidding-levels/{level_id('DLH')}/", {"name": "dlh"})["name"] == "dlh"

    rig.operate("DELETE", f"bidding-levels/{level_id('dlh')}/")
    rig.operate("DELETE", "portfolios/TM004-T01/")
    rig.operate("POST", "auctions/", DAILY)
    rig.operate("POST", "bidding-levels/", {"auction": "DAY", "name": "LFS"})
    rig.operate("DELETE", "auctions/DAY/")
    rig.pass_time(days=1)

    assert rig.get(A, "portfolios/TM001-T01/")["levels"] == {"DA": ["BE", "DE", "FR", "NL"], "FRA": ["LFS"]}
    assert (rig.results(OPERATOR, "quantity-limits/"), sessions("DAY")) == ([], [])


def test_faulty_levels_and_portfolios(rig):
    level, portfolio = {"auction": "FRA", "name": "HFS"}, {"name": "P", "member": "TM001"}
    for path, body, refusal in [
        ("bidding-levels/", level | {"allows_c01": False}, (102, "allows_c02")),
        ("bidding-levels/", level | {"name": "lfs"}, (90453, "name")),
        ("bidding-levels/", level | {"name": "=1+1"}, (102, "name")),
        ("bidding-levels/", level | {"auction": "X"}, (90400, "auction")),
        ("portfolios/", portfolio | {"name": "tm002-t01"}, (90453, "name")),
        ("portfolios/", portfolio | {"member": "X"}, (2024, "member")),
        ("portfolios/", portfolio | {"levels": {"FRA": ["X"]}}, (90450, "levels")),
        ("portfolios/", portfolio | {"rights": {B: "read"}}, (90457, "rights")),
        ("portfolios/", portfolio | {"rights": {OPERATOR: "read"}}, (90457, "rights")),
    ]:
        assert rig.refused("POST", path, body) == refusal
    assert rig.refused("PATCH", "portfolios/TM001-T01/", {"member": "TM002"}) == (102, "member")
    assert rig.refused("PATCH", "portfolios/TM001-T01/", {"revision": 7}) == (12580, "revision")


def test_a_trader_sees_only_the_portfolios_that_it_has_a_right_to(rig):
    colleague, seq = rig.add_user("U2", Role.TRADER, "TM001"), rig.seq
    rig.operate("POST", "portfolios/", {"name": "P", "member": "TM001", "rights": {colleague: "read"}})
    limit = rig.results("TRADER04", "quantity-limits/")[0]

    assert [[row["name"] for row in rig.results(user, "portfolios/")] for user in (A, colleague)] == [
        ["TM001-T01"],
        ["P"],
    ]
    for path in ("portfolios/P/", "portfolios/TM002-T01/", f"quantity-limits/{limit['id']}/"):
        assert rig.request(A, "GET", path).status == 404
    assert rig.results(A, "quantity-limits/?portfolio=TM004-T01") == rig.results(A, "portfolios/?member=TM002") == []
    told = rig.events(after=seq, type="auction_setup")
    assert (
        told
        == rig.events(after=seq, audience="member:TM001")
        == [("auction_setup", {"action": "portfolio.created", "subject": "P"})]
    )


def test_a_deleted_user_loses_its_rights_and_a_member_waits_for_its_orders(rig):
    bid()
    rig.operate("DELETE", f"users/{A}/")
    rig.operate("DELETE", "balancing-groups/TM001-BG/")
    assert (rig.get(OPERATOR, "portfolios/TM001-T01/")["rights"], BlockOrder.objects.filter(id=999_999).count()) == (
        {},
        1,
    )
    assert rig.refused("DELETE", "members/TM001/") == (90458, None)

    rig.act(cancel, session_id=open_session().id)
    rig.operate("DELETE", "members/TM001/")

    assert rig.get(OPERATOR, "portfolios/TM001-T01/")["is_active"] is False
    assert rig.refused("PATCH", "portfolios/TM001-T01/", {"is_active": True}) == (2024, "is_active")


def test_a_deletion_or_a_switch_of_a_stale_revision_is_refused(rig):
    rig.operate("POST", "auctions/", DAILY)
    level = rig.operate("POST", "bidding-levels/", {"auction": DAILY["name"], "name": "X"})["id"]
    auction, seq = f"auctions/{DAILY['name']}/", rig.seq
    asked = [("POST", f"{auction}activate/"), ("POST", f"{auction}deactivate/"), ("POST", "members/TM001/suspend/")]
    asked += [("DELETE", path) for path in (f"bidding-levels/{level}/", auction, "portfolios/TM005-T01/")]

    for method, path in asked:
        for query, body in (("?revision=99", None), ("?revision=99", {}), ("", {"revision": 99})):
            assert rig.request(OPERATOR, method, path + query, body).status == 409, (path, query, body)

    assert rig.seq == seq
    rig.operate("DELETE", f"bidding-levels/{level}/?revision=1")
