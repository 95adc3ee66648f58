"""Members, balancing groups and users, by the rules of DFS200's catalogue."""

import pytest
from websockets.exceptions import ConnectionClosed

from base.errors import Refusal
from base.wire import encode
from members.roles import Role
from reference import kinds
from tests.support.rig import HOUR, OPERATOR, QUARTER, A, B
from trading.gateway.gateway import PendingCommand

CLEARING = "CLEARING"
TRADER = {"code": "NEW", "name": "New", "email": "new@example.com", "role": "trader", "member": "TM001"}
TRADER |= {"balancing_groups": ["TM001-BG"]}


@pytest.fixture
def second_group(rig):
    rig.operate(
        "POST",
        "balancing-groups/",
        {"code": "G2", "name": "G2", "member": "TM001", "products": [HOUR], "areas": ["NL"]},
    )
    rig.operate("PATCH", f"users/{A}/", {"balancing_groups": ["TM001-BG", "G2"]})
    return "G2"


def test_a_suspended_member_cannot_trade_and_its_orders_stay_hibernated_afterwards(rig):
    rig.buy(A, 1, 50)
    rig.buy(B, 1, 50)

    rig.operate("POST", "members/TM001/suspend/")
    assert rig.buy(A, 1, 50).refusal == (403, 2027)
    assert rig.refused("POST", "members/TM001/suspend/")[0] == 2082
    rig.operate("POST", "members/TM001/activate/")

    assert rig.refused("POST", "members/TM001/activate/")[0] == 2081
    assert (rig.states(), rig.cash(A)["consumption"], rig.buy(A, 1, 50).status) == (["HIBE", "ACTI"], "0.00", 201)
    assert (rig.told(OPERATOR), rig.told(A), rig.told(B)) == ([117, 118], [9062, 9063], [])


def test_the_clearing_house_lifts_its_own_suspension_but_not_an_operators(rig):
    for first, second, status in [(CLEARING, CLEARING, 200), (CLEARING, OPERATOR, 200), (OPERATOR, CLEARING, 403)]:
        assert rig.request(first, "POST", "members/TM001/suspend/").status == 200
        assert rig.request(second, "POST", "members/TM001/activate/").status == status
    assert rig.get(CLEARING, "members/TM001/")["suspended_by"] == "operator"


def test_suspending_a_user_hibernates_its_orders_and_refuses_what_it_has_queued(rig):
    rig.buy(A, 1, 50)
    rig.buy(rig.add_user("COLLEAGUE", Role.TRADER, "TM001"), 1, 50)
    queued = PendingCommand(rig.caller(A), lambda: None)
    rig.exchange.gateway.submit(queued, "enter", encode(rig.order()))

    rig.operate("POST", f"users/{A}/suspend/")
    rig.exchange.sequencer.drain()

    assert queued.status == rig.request(A, "GET", "orders/").status == 403
    assert rig.states() == ["HIBE", "ACTI"]


def test_a_suspended_group_is_refused_each_kind_of_work_with_its_own_code(rig, second_group):
    order = rig.buy(A, 1, 50, balancing_group=second_group)["id"]
    rig.buy(A, 1, 50)

    rig.operate("POST", "balancing-groups/G2/suspend/")

    assert rig.states() == ["HIBE", "ACTI"]
    assert rig.buy(A, 1, 50, balancing_group=second_group).refusal == (403, 2026)
    assert rig.send(A, "modify", id=order, price=1).refusal == (403, 1122)
    assert [rig.send(A, op, id=order).refusal[1] for op in ("hibernate", "activate", "delete")] == [1121, 1123, 1124]
    rig.operate("POST", "balancing-groups/G2/activate/")
    assert rig.send(A, "activate", id=order)["state"] == "ACTI"


def test_a_member_goes_only_after_its_orders_users_and_groups(rig):
    order = rig.buy(A, 1, 50, state="HIBE")
    assert [
        rig.refused("DELETE", path)[0] for path in ("members/TM001/", "balancing-groups/TM001-BG/", f"users/{A}/")
    ] == [12506, 12505, 12507]

    rig.send(A, "delete", id=order["id"])
    for path in (f"users/{A}/", "balancing-groups/TM001-BG/", "members/TM001/"):
        assert rig.operate("DELETE", path)["state"] == "deleted"

    assert rig.request(A, "GET", "products/").status == 401
    assert rig.refused("POST", f"users/{A}/activate/")[0] == 12572
    assert rig.stored(order)["member"] == "TM001"
    assert "TM001" not in str(rig.get(OPERATOR, "cash-limits/"))


def test_a_deleted_user_cannot_log_in_and_frees_its_address(rig, client):
    login, open_session = rig.logins[A], rig.browser(A)

    rig.operate("DELETE", f"users/{A}/")

    assert open_session.get("/trading/").status_code == 302
    assert client.post("/login/", {"username": login["email"], "password": login["password"]}).status_code == 200
    assert rig.operate("POST", "users/", TRADER | {"email": login["email"]})["email"] == login["email"]


def test_open_orders_keep_what_they_were_entered_under(rig, second_group):
    rig.buy(A, 1, 50, balancing_group=second_group)

    for path, change, refusal in [
        ("balancing-groups/G2/", {"areas": []}, (12508, "areas")),
        ("balancing-groups/G2/", {"products": [QUARTER]}, (12504, "products")),
        ("balancing-groups/G2/", {"member": "TM002"}, (12601, "member")),
        (f"users/{A}/", {"balancing_groups": ["TM001-BG"]}, (12507, "balancing_groups")),
        (f"users/{A}/", {"products": [QUARTER]}, (12507, "products")),
        (f"users/{A}/", {"areas": ["GB"]}, (12507, "areas")),
    ]:
        assert rig.refused("PATCH", path, change) == refusal
    assert rig.operate("PATCH", "balancing-groups/TM001-BG/", {"areas": ["GB"]})["areas"] == ["GB"]


def test_a_suspension_closes_the_users_sockets(live, rig):
    socket = live.socket(A)

    rig.operate("POST", f"users/{A}/suspend/")

    with pytest.raises(ConnectionClosed, match="4403"):
        socket.next()


def test_a_role_changes_only_while_suspended_and_not_to_read_only_with_open_orders(rig):
    order, change = rig.buy(A, 1, 50), {"role": "trader_read_only"}
    assert rig.refused("PATCH", f"users/{A}/", change) == (10040, "role")
    rig.operate("POST", f"users/{A}/suspend/")
    assert rig.refused("PATCH", f"users/{A}/", change) == (12576, "role")
    assert rig.refused("PATCH", f"users/{A}/", {"role": "operator"}) == (12578, "role")

    rig.operate("POST", "members/TM001/orders/withdraw/", {"action": "delete", "order": order["id"]})
    rig.operate("PATCH", f"users/{A}/", change)
    rig.operate("POST", f"users/{A}/activate/")

    assert rig.buy(A, 1, 50).refusal == (403, 10014)


def test_a_user_can_be_given_less_than_its_groups(rig):
    rig.operate("PATCH", f"users/{A}/", {"products": [HOUR], "areas": ["NL"]})

    assert rig.buy(A, 1, 50).status == 201
    assert rig.buy(A, 1, 50, area="DE-AMP").refusal == (403, 10041)
    assert rig.buy(A, 1, 50, contract=rig.contract("2027-01-13 12:00-12:15", QUARTER)).refusal == (403, 10035)


def test_the_default_group_is_one_of_the_users(rig, second_group):
    assert rig.buy(A, 1, 50, state="HIBE", balancing_group="G2").status == 201
    assert rig.get(OPERATOR, f"users/{A}/")["default_group"] == "TM001-BG"

    rig.operate("PATCH", f"users/{A}/", {"balancing_groups": ["G2"]})

    assert rig.buy(A, 1, 50)["balancing_group"] == "G2"
    assert rig.refused("PATCH", f"users/{A}/", {"default_group": "TM001-BG"}) == (12503, "default_group")


def test_an_invalid_user_names_its_field(rig):
    for fields, refusal in [
        ({"code": A}, (12571, "code")),
        ({"email": "TRADER01@example.com"}, (12571, "email")),
        ({"email": "nobody"}, (102, "email")),
        ({"email": None}, (2031, "email")),
        ({"role": "king"}, (102, "role")),
        ({"member": None}, (12552, "member")),
        ({"member": "NOBODY"}, (2024, "member")),
        ({"balancing_groups": []}, (12515, "balancing_groups")),
        ({"balancing_groups": ["TM002-BG"]}, (12516, "balancing_groups")),
        ({"products": ["Nothing"]}, (2021, "products")),
        ({"role": "operator"}, (12578, "member")),
    ]:
        assert rig.refused("POST", "users/", TRADER | fields) == refusal, fields
    assert rig.refused("PATCH", f"users/{A}/", {"code": "OTHER"}) == (12575, "code")


def test_the_last_operator_stays_and_nobody_edits_their_own_user(rig):
    for action in ("suspend", "delete"):
        with pytest.raises(Refusal, match="last active Market Operator"):
            rig.switch(kinds.USERS, OPERATOR, action)
    second = rig.add_user("SECOND", Role.OPERATOR)
    assert rig.refused("PATCH", f"users/{OPERATOR}/", {"name": "Me"})[0] == 10032
    assert rig.refused("POST", f"users/{OPERATOR}/suspend/")[0] == 10032
    first = rig.caller(OPERATOR)

    assert rig.request(second, "POST", f"users/{OPERATOR}/suspend/").status == 200

    with pytest.raises(Refusal, match="is suspended"):  # Its request was on the way already.
        rig.edit("switch", kinds.USERS, second, "suspend", actor=first)
    assert rig.request(second, "DELETE", f"users/{second}/").refusal == (422, 90053)


def test_a_colleague_can_delete_but_not_revive_a_suspended_users_order(rig):
    order, colleague = rig.buy(A, 1, 50)["id"], rig.add_user("COLLEAGUE", Role.TRADER, "TM001")

    rig.operate("POST", f"users/{A}/suspend/")

    assert rig.send(colleague, "activate", id=order).refusal == (403, 10006)
    assert rig.send(colleague, "modify", id=order, price=1).refusal == (403, 10006)
    assert rig.send(colleague, "delete", id=order).status == 200


def test_activating_a_user_brings_back_no_session_or_link_and_a_new_role_no_token(rig):
    vendor, session = "VENDOR01", rig.browser("VENDOR01")
    rig.operate("POST", "users/", TRADER)
    link = rig.operate("POST", "users/NEW/invite/")["link"]
    assert 'type="password"' in rig.browser(None).get(link).text

    for user in (vendor, "NEW"):
        for action in ("suspend", "activate"):
            rig.operate("POST", f"users/{user}/{action}/")

    assert "You were logged out" in session.get("/trading/", follow=True).text
    assert 'type="password"' not in rig.browser(None).get(link).text
    assert rig.request(vendor, "GET", "products/").status == 200
    rig.operate("POST", f"users/{vendor}/suspend/")
    rig.operate("PATCH", f"users/{vendor}/", {"role": "operator"})
    rig.operate("POST", f"users/{vendor}/activate/")
    assert rig.request(vendor, "GET", "products/").status == 401
    assert rig.refused("POST", f"users/{vendor}/tokens/", {"name": "in their name"})[0] == 90149


def test_an_operator_takes_over_the_clearing_houses_suspension(rig):
    rig.request("CLEARING", "POST", "members/TM001/suspend/")
    assert rig.operate("PATCH", "members/TM001/", {"name": "Renamed"})["suspended_by"] == "clearing"

    assert rig.operate("POST", "members/TM001/suspend/")["suspended_by"] == "operator"

    assert rig.request("CLEARING", "POST", "members/TM001/activate/").refusal == (403, 90052)
    assert rig.refused("POST", "members/TM001/suspend/") == (2082, None)
