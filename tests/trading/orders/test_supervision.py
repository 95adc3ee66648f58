"""An operator hibernates and deletes a member's orders."""

from tests.support.rig import OPERATOR, A, B

PATH = "members/TM001/orders/withdraw/"


def test_only_the_members_orders_that_match_are_touched_and_the_member_is_told(rig):
    first = rig.buy(A, 1, 50)
    rig.buy(A, 1, 50, area="DE-AMP")
    rig.buy(B, 1, 50)

    assert rig.operate("POST", PATH, {"action": "hibernate", "area": "NL"}) == {"count": 1}
    assert (rig.states(), rig.stored(first)["last_action"]) == (["HIBE", "ACTI", "ACTI"], "AHIB")
    assert rig.operate("POST", PATH, {"action": "delete"}) == {"count": 2}

    assert (rig.states(), rig.stored(first)["last_action"]) == (["IACT", "IACT", "ACTI"], "ADEL")
    assert (rig.cash(A)["consumption"], rig.told(A), rig.told(B)) == ("0.00", [9030, 9030], [])
    entry = rig.results(OPERATOR, "members/TM001/history/")[0]
    assert (entry["actor"], entry["action"], entry["new"]) == (
        OPERATOR,
        "member.orders_deleted",
        {"count": 2, "orders": [1, 2]},
    )


def test_no_halt_or_suspension_stands_in_the_way(rig):
    rig.buy(A, 1, 50)
    rig.operate("POST", "members/TM001/suspend/")
    rig.operate("POST", "halts/", {"scope": "market"})

    assert rig.operate("POST", PATH, {"action": "delete", "user": A}) == {"count": 1}


def test_a_misspelt_filter_does_not_pass_for_nothing_to_do(rig):
    theirs = rig.buy(B, 1, 50)["id"]

    for field, value in [
        ("order", theirs),
        ("user", B),
        ("balancing_group", "TM002-BG"),
        ("contract", 10**9),
        ("area", "AT"),
    ]:
        assert rig.refused("POST", PATH, {"action": "delete", field: value})[1] == field
    assert rig.refused("POST", "members/NOBODY/orders/withdraw/", {"action": "delete"})[0] == 2024
    assert rig.states() == ["ACTI"]


def test_a_member_filter_does_not_tell_a_trader_who_is_on_the_other_side(rig):
    rig.sell(B, 1, 50)
    rig.buy(A, 1, 50)

    for path in ("orders", "trades"):
        assert [len(rig.results(user, f"{path}/?member=TM002")) for user in (OPERATOR, B, A)] == [1, 1, 0]
