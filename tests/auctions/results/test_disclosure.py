"""What a published result must not give away."""

import msgspec
import pytest

from auctions.models import Result
from auctions.outcome import Outcome
from tests.auctions.results.support import CLEARING, VENDOR, bid, finish
from tests.auctions.support import block, curve
from tests.support.rig import OPERATOR, A, B, C
from tests.webgui.support import text_of

pytestmark = pytest.mark.usefixtures("at_once")

D, E = "TRADER04", "TRADER05"


def portfolio(user):
    return f"TM00{user[-1]}-T01"


def sell(desk, user, volume, price=2):
    desk.submit("linear", curve(f"0;0;{price};0;{price};-{volume};20;-{volume}", portfolio=portfolio(user)), user=user)


def buy(desk, user, volume, price=15):
    desk.submit("linear", curve(f"0;{volume};{price};{volume};{price};0;20;0", portfolio=portfolio(user)), user=user)


def shown(desk, user):
    """The sides that REST gives. The page must withhold the others."""
    sides = desk.get("results/curves/?bidding_level=LFS&period=1", user).json()
    withheld = " and ".join(name for name, side in sides.items() if side is None)
    assert desk.rig.browser(user).get(f"/{desk.path}results/").context["withheld"] == withheld
    return [name for name, side in sides.items() if side is not None]


def test_only_operators_get_the_welfare_and_the_gap(rig, desk):
    bid(desk)
    finish(desk)
    row = Result.objects.get(session=desk.id)
    outcome = msgspec.json.decode(row.outcome, type=Outcome)
    row.outcome = msgspec.json.encode(msgspec.structs.replace(outcome, optimal=False, bound=246_500_000)).decode()
    row.save()
    watcher = rig.add_user("WATCHER", "operator_read_only")

    for user in (OPERATOR, watcher, A, B, CLEARING, VENDOR):
        results, page = desk.get("results/", user).json(), text_of(rig.browser(user).get(f"/{desk.path}results/"))
        expected = ("197.20", "0.2", True, True) if user in (OPERATOR, watcher) else (None, None, False, False)
        assert (results["welfare"], results["gap"], "197.20" in page, "20.00%" in page) == expected, user
        assert "Not proven optimal" in page


def test_bids_that_do_not_trade_open_no_curve(rig, desk):
    buy(desk, A, 30)
    for user in (B, C, D):
        desk.submit("linear", curve("0;0.1;0.01;0.1;0.01;0;2;0;2;-5;20;-5", portfolio=portfolio(user)), user=user)
    finish(desk)

    assert [shown(desk, user) for user in (A, B, E, OPERATOR)] == [["supply"], [], ["supply"], ["supply", "demand"]]
    path = f"{desk.path}results/curves/?bidding_level=LFS&period="
    assert rig.get(A, f"{path}1")["supply"] == {
        "accepted_blocks": "0.0",
        "steps": [{"price": "2.00", "volume": "15.0"}],
    }
    assert rig.get(OPERATOR, f"{path}1")["demand"]["steps"][0] == {"price": "15.00", "volume": "30.0"}
    assert rig.get(A, f"{path}2") == {"supply": None, "demand": None}
    assert rig.refused("GET", f"{path}43")[0] == 90478


@pytest.mark.parametrize(("largest", "sides"), [("7", ["supply"]), ("7.1", [])])
def test_no_other_member_may_have_over_seventy_percent_whatever_the_readers_own_volume(desk, largest, sides):
    buy(desk, A, 100)
    for user, volume in ((B, largest), (C, 2), (D, 1), (E, 40)):
        sell(desk, user, volume)
    finish(desk)

    assert shown(desk, E) == sides


def test_a_members_portfolios_count_as_one(rig, desk):
    rig.operate(
        "POST", "portfolios/", {"name": "MORE", "member": "TM002", "levels": {"FRA": ["LFS"]}, "rights": {B: "write"}}
    )
    buy(desk, A, 100)
    sell(desk, B, 5)
    sell(desk, C, 5)
    desk.submit("linear", curve("0;-5;20;-5", portfolio="MORE"), user=B)
    finish(desk)

    assert shown(desk, A) == []


def test_accepted_blocks_count_but_do_not_hide_the_steps_of_one_member(desk):
    buy(desk, A, 100)
    sell(desk, B, 5)
    sell(desk, C, 5)
    for user in (D, E):
        desk.submit("block", block(price=1, volumes="-5", portfolio=portfolio(user)), user=user)
    finish(desk)

    assert [shown(desk, user) for user in (A, D, B)] == [["supply"], ["supply"], []]


@pytest.mark.parametrize("has_free_bid", [False, True])
def test_the_steps_of_one_member_stay_hidden_from_its_colleagues_and_beside_a_bid_that_does_not_trade(
    desk, has_free_bid
):
    buy(desk, A, 100)
    sell(desk, B, 5)
    for user in (C, D, E):
        desk.submit("block", block(price=1, volumes="-5", portfolio=portfolio(user)), user=user)
    if has_free_bid:
        sell(desk, E, "0.1", price="19.99")
    finish(desk)

    assert [shown(desk, user) for user in (A, B)] == [[], []]
