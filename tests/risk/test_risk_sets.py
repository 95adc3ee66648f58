from reference import kinds
from tests.risk.support import sent_to
from tests.support.rig import HALF_HOUR, HOUR, A, B

ASSIGNMENT = f"risk-assignments/{HOUR}/"


def new_set(rig, name="Heavy", **parameters):
    return rig.operate("POST", "risk-sets/", {"name": name, "parameters": parameters})


def test_the_predefined_set_has_the_values_of_dfs170_3_3_3_and_holds_for_every_product(rig):
    (shown,) = rig.results(A, "risk-sets/")

    assert list(shown["parameters"].values()) == [f"{n}.00" for n in (1, 0, 1, -1, 0, -1, 1, -1, 0, 0, 0, 0)]
    assert {(row["risk_set"], len(row["areas"])) for row in rig.results(A, "risk-assignments/")} == {("Pre-defined", 0)}


def test_a_change_keeps_what_it_leaves_out(rig):
    path = f"risk-sets/{new_set(rig, alpha_order_buy='-9999.99')['id']}/"

    changed = rig.operate("PATCH", path, {"name": "Light", "parameters": {"alpha_order_sell": 9999.99}, "revision": 1})

    assert (changed["name"], changed["revision"]) == ("Light", 2)
    assert [
        changed["parameters"][name] for name in ("a_order_buy_positive", "alpha_order_buy", "alpha_order_sell")
    ] == ["1.00", "-9999.99", "9999.99"]


def test_bad_sets_and_assignments_name_their_field(rig):
    new_set(rig)
    for method, path, body, expected in [
        ("POST", "risk-sets/", {"name": "heavy "}, (2076, "name")),
        ("POST", "risk-sets/", {"name": ""}, (2031, "name")),
        ("POST", "risk-sets/", {"name": "x" * 101}, (102, "name")),
        ("POST", "risk-sets/", {"name": "N", "parameters": {"alpha_trade_buy": "0.001"}}, (2069, "alpha_trade_buy")),
        ("POST", "risk-sets/", {"name": "N", "parameters": {"alpha_trade_buy": -10_000}}, (2079, "alpha_trade_buy")),
        ("POST", "risk-sets/", {"name": "N", "parameters": {"beta": 1}}, (102, "parameters.beta")),
        ("PATCH", "risk-sets/1/", {"name": "Mine"}, (90051, "name")),
        ("PATCH", "risk-sets/1/", {"revision": 2}, (12580, "revision")),
        ("PATCH", "risk-sets/99/", {}, (2067, None)),
        ("PUT", ASSIGNMENT, {"risk_set": "Heavy", "version": "older"}, (12580, "version")),
        ("PUT", ASSIGNMENT, {"risk_set": None}, (2068, "risk_set")),
        ("PUT", ASSIGNMENT, {"risk_set": "Nothing"}, (2067, "risk_set")),
        ("PUT", ASSIGNMENT, {"risk_set": "Heavy", "areas": {"GB": "Heavy"}}, (12555, "areas.GB")),
        ("PUT", "risk-assignments/Coal/", {"risk_set": "Heavy"}, (2021, "product")),
    ]:
        assert rig.refused(method, path, body) == expected
    assert rig.get(A, ASSIGNMENT)["risk_set"] == "Pre-defined"


def test_only_a_set_that_nothing_uses_can_be_deleted(rig):
    path = f"risk-sets/{new_set(rig)['id']}/"
    assert rig.refused("DELETE", "risk-sets/1/") == (2070, None)

    for assignment, code in (
        ({"risk_set": "Heavy"}, 2072),
        ({"risk_set": "Pre-defined", "areas": {"NL": "Heavy"}}, 2071),
    ):
        rig.operate("PUT", ASSIGNMENT, assignment)
        assert rig.refused("DELETE", path) == (code, None)

    rig.operate("PUT", ASSIGNMENT, {"risk_set": "Pre-defined"})
    rig.operate("DELETE", path)
    assert len(rig.results(A, "risk-sets/")) == 1


def test_a_deleted_product_keeps_no_set_in_use_but_its_trades_can_then_breach(rig):
    path = f"risk-sets/{new_set(rig, a_trade_buy_positive=0)['id']}/"
    rig.operate("PUT", f"risk-assignments/{HALF_HOUR}/", {"risk_set": "Heavy"})
    british = {"contract": rig.contract("2027-01-13 12:00-12:30", HALF_HOUR), "area": "GB"}
    rig.sell(B, 2, 50, **british)
    rig.buy(A, 2, 50, **british)
    rig.set_limit(A, 1, "GBP")
    for group in rig.results("OPERATOR", "balancing-groups/"):
        rig.change(kinds.GROUPS, group["code"], products=[HOUR])
    for action in ("deactivate", "delete"):
        rig.switch(kinds.PRODUCTS, HALF_HOUR, action)

    assert rig.refused("DELETE", path) == (90022, None)
    assert rig.operate("DELETE", f"{path}?confirm=true")["name"] == "Heavy"


def test_a_trade_in_a_contract_that_has_closed_is_revalued_by_each_sides_area(rig):
    contract = rig.contract("2027-01-12 17:00-18:00")
    rig.sell(B, 2, 50, contract=contract, area="DE-TTG")
    rig.buy(A, 2, 50, contract=contract, area="DE-AMP")
    rig.pass_time(hours=2)
    new_set(rig, a_trade_buy_positive=3, a_trade_sell_positive=0)

    rig.operate("PUT", ASSIGNMENT, {"risk_set": "Pre-defined", "areas": {"DE-AMP": "Heavy"}})

    assert (rig.cash(A)["consumption"], rig.cash(B)["consumption"]) == ("300.00", "-100.00")


def test_traders_are_told_of_sets_and_assignments_as_dfs170_8_says(rig):
    seq = rig.seq
    path = f"risk-sets/{new_set(rig)['id']}/"
    rig.operate("PUT", ASSIGNMENT, {"risk_set": "Heavy"})
    rig.operate("PATCH", path, {"name": "Light", "parameters": {"alpha_order_buy": 1}})
    rig.change(kinds.PRODUCTS, HOUR, cash_limit_enabled=False)

    sets, assignments = (sent_to(rig, A, kind, after=seq) for kind in ("risk_set", "risk_assignment"))

    assert [(data["action"], data["parameters"]["alpha_order_buy"]) for data in sets] == [
        ("created", "0.00"),
        ("changed", "1.00"),
    ]
    assert [(data["risk_set"], data["cash_limit_enabled"]) for data in assignments] == [
        ("Heavy", True),
        ("Light", True),
        ("Light", False),
    ]
    assert rig.told(A).count(9013) == 3
