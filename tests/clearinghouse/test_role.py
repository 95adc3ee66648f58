"""What the clearing house does beside sending its file."""

from tests.clearinghouse.support import CLEARING, external, limit, send, xml
from tests.support.rig import OPERATOR, A, B
from tests.webgui.support import text_of


def press(rig, user, action, member):
    """As a browser does: open the page, and send its form."""
    client, url = rig.browser(user), f"/members/{member}/{action}/"
    return client.post(url, {"revision": client.get(url).context["revision"]})


def state(rig, member):
    return rig.get(CLEARING, f"members/{member}/")["state"]


def test_it_suspends_a_member_and_lifts_its_own_suspension(rig):
    rig.buy(A, 1, 40)
    rig.buy(B, 1, 40)

    assert rig.request(CLEARING, "POST", "members/TM001/suspend/").status == 200
    assert press(rig, CLEARING, "suspend", "TM002").status_code == 302
    assert (rig.states(), rig.buy(A, 1, 40).status, rig.buy(B, 1, 40).status) == (["HIBE", "HIBE"], 403, 403)

    assert press(rig, CLEARING, "activate", "TM001").status_code == 302
    assert rig.request(CLEARING, "POST", "members/TM002/activate/").status == 200
    assert (state(rig, "TM001"), state(rig, "TM002")) == ("active", "active")


def test_it_cannot_lift_an_operators_suspension_and_operators_hear_of_the_attempt(rig):
    rig.operate("POST", "members/TM001/suspend/")

    assert rig.request(CLEARING, "POST", "members/TM001/suspend/").status != 200
    assert rig.request(CLEARING, "POST", "members/TM001/activate/").refusal == (403, 90052)
    assert rig.told(OPERATOR).count(160) == 1
    assert "only one can activate it" in text_of(press(rig, CLEARING, "activate", "TM001"))
    assert (state(rig, "TM001"), rig.told(OPERATOR).count(160), rig.told(A).count(160)) == ("suspended", 2, 0)


def test_it_reads_every_members_cash_and_trades(rig):
    rig.sell(B, 2, 50)
    rig.buy(A, 2, 50)
    client = rig.browser(CLEARING)

    used = {row["member"]: row["consumption"] for row in rig.results(CLEARING, "cash/") if row["currency"] == "EUR"}
    assert (used["TM001"], used["TM002"], used["TM005"]) == ("100.00", "-100.00", "0.00")
    assert [(row["buy_member"], row["sell_member"]) for row in rig.results(CLEARING, "trades/")] == [("TM001", "TM002")]
    explanation = "cash/explanation/?member=TM002&currency=EUR"
    assert rig.get(CLEARING, explanation) == rig.get(OPERATOR, explanation)
    for path in ("/trades/", "/trades/1/", "/cash-limits/"):
        assert {"TM001", "TM002"} <= set(text_of(client.get(path)).split()), path


def test_no_operator_changes_its_limits_3_2_5(rig):
    send(rig, xml("F", limit("a")))
    (row,) = rig.results(OPERATOR, "cash-limits/?kind=external")
    path = f"cash-limits/{row['id']}/"

    assert rig.refused("PATCH", path, {"amount": 1})[0] == rig.refused("DELETE", path)[0] == 90023
    for verb in ("edit", "delete"):
        assert rig.browser(OPERATOR).post(f"/{path}{verb}/", {"amount": 1}).status_code == 422
    assert external(rig) == {"a": "100.00"}
