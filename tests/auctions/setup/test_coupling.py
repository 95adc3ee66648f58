"""A coupled auction keeps terms and levels that suit the network, whatever is changed later."""

from auctions.coupling import transit_areas
from auctions.models import BiddingLevel
from auctions.setup.presets import QUARTERS
from tests.auctions.setup.support import DAILY, open_session
from tests.support.rig import OPERATOR, A
from tests.webgui.support import errors_of, text_of

CANNOT, SESSION_CANNOT, NEEDS_AREA, SHARED = 91870, 91871, 91872, 91873
COUPLE = {"is_coupled": True}
UNFIT = {"price_rule": "lowest_cost", "commodity": "gas", "delivery_time": "00:10:00", "period_count": 201}


def level(name, auction="DA"):
    return f"bidding-levels/{BiddingLevel.objects.get(auction__name=auction, name=name).id}/"


def test_terms_that_cannot_be_coupled_name_their_field_or_else_the_switch(rig):
    weekly = DAILY | {"weekdays": ["MON"], "is_active": False}
    for field, value in UNFIT.items():
        assert rig.refused("POST", "auctions/", weekly | COUPLE | {field: value}) == (CANNOT, field)
    assert rig.operate("POST", "auctions/", weekly)["is_coupled"] is False

    for field, value in UNFIT.items():
        fit = {field: rig.get(A, "auctions/DAY/")[field]}
        rig.operate("PATCH", "auctions/DAY/", {field: value, "is_coupled": False})
        assert rig.refused("PATCH", "auctions/DAY/", COUPLE) == (CANNOT, "is_coupled")
        rig.operate("PATCH", "auctions/DAY/", COUPLE | fit)
        assert rig.refused("PATCH", "auctions/DAY/", {field: value}) == (CANNOT, field)
    rig.operate("PATCH", "auctions/DAY/", {"period_count": 200, "delivery_time": "00:45:00"})


def test_a_session_on_other_terms_is_neither_coupled_nor_brought_back(rig):
    session = open_session()
    path, change = f"auction-sessions/{session.id}/", COUPLE | {"price_rule": "marginal"}
    assert rig.refused("PATCH", "auctions/FRA/", change) == (SESSION_CANNOT, "is_coupled")

    rig.operate("POST", f"{path}cancel/")
    assert rig.refused("PATCH", "auctions/FRA/", change) == (NEEDS_AREA, "is_coupled")
    rig.operate("PATCH", level("LFS", "FRA"), {"delivery_area": "DE-AMP"})
    rig.operate("PATCH", level("DLH", "FRA"), {"delivery_area": "DE-TTG"})
    assert rig.refused("PATCH", "auctions/FRA/", change) == (SHARED, "is_coupled")
    rig.operate("PATCH", level("DLH", "FRA"), {"delivery_area": "NL"})
    rig.operate("PATCH", "auctions/FRA/", change)

    refused = rig.request(OPERATOR, "POST", f"{path}replace/", {"closes_at": session.closes_at})
    assert "on terms that cannot be coupled" in refused.error["message"]


def test_each_level_keeps_a_market_area_of_its_own(rig):
    new = {"auction": "DA", "name": "X"}
    rig.operate("POST", "halts/", {"scope": "market"})
    for *request, refusal in [
        ("POST", "bidding-levels/", new, (NEEDS_AREA, "delivery_area")),
        ("POST", "bidding-levels/", new | {"delivery_area": "DE-TTG"}, (SHARED, "delivery_area")),
        ("POST", "bidding-levels/", new | {"delivery_area": "MARS"}, (2008, "delivery_area")),
        ("PATCH", level("BE"), {"delivery_area": None}, (NEEDS_AREA, "delivery_area")),
        ("PATCH", level("BE"), {"delivery_area": "NL"}, (SHARED, "delivery_area")),
        ("PATCH", "delivery-areas/BE/", {"market_area": "DE"}, (SHARED, "market_area")),
    ]:
        assert rig.refused(*request) == refusal

    rig.operate("PATCH", level("DE"), {"delivery_area": "DE-TTG"})
    rig.operate("PATCH", "delivery-areas/DE-AMP/", {"market_area": "NL"})
    rig.operate("POST", "bidding-levels/", new | {"delivery_area": "GB"})


def test_the_form_couples_an_auction_and_says_what_keeps_it_from_that(rig):
    operator, new = rig.browser(OPERATOR), "/auction-setup/auctions/-/new/"
    typed = QUARTERS | {"name": "Q", "time_limit_seconds": 60, "is_coupled": "on"}

    assert [*errors_of(operator.post(new, typed | {"commodity": "gas"}))] == ["commodity"]
    assert "Couple the levels Yes" in text_of(operator.post(new, typed, follow=True))


def test_power_passes_only_through_areas_that_lie_between_two_levels():
    links = {("A", "x"), ("y", "x"), ("y", "B"), ("A", "end"), ("end", "beyond"), ("far", "away"), ("A", "B")}

    assert transit_areas(links, {"A", "B"}) == {"x", "y"}
