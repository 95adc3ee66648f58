"""Flows across borders show in the nominations, and their congestion income in the statements' totals."""

import json
from decimal import Decimal

from lxml import etree

from base.wire import encode
from clearinghouse.nominations.schemas import NominatedFigures
from clearinghouse.statements.models import IssuedMonth
from markets.models import MarketArea
from tests.auctions.day_ahead import DayAhead
from tests.clearinghouse.statements.support import issue_on
from tests.clearinghouse.test_nominations import DAY, GRID, file_of, trade
from tests.support.network import set_capacity
from tests.support.rig import OPERATOR
from tests.webgui.support import text_of


def nomination(rig, area, day=DAY, position=96):
    found = rig.get(GRID, f"nominations/{day}/{area}/")
    flows = {border["neighbour"]: border["flow"][position - 1] for border in found["borders"]}
    return found["revision"], flows, found["net_import"][position - 1], found["total"][position - 1]


def publish_congested(rig, monkeypatch):
    """30 MW flow from NL at 10 to DE at 300 for a quarter of an hour, which earns 2,175."""
    auction = DayAhead(rig)
    auction.bid_apart()
    auction.set_capacity({"NL>DE": 30})
    auction.publish(monkeypatch)


def test_a_flow_revises_the_nominations_at_both_ends_and_on_its_way(rig):
    assert nomination(rig, "BE") == (1, {}, "0.0", "0.0")
    set_capacity(rig, {"NL>DE": 30, "NL>BE": 50, "BE>FR": 50, "FR>DE": 20})
    assert nomination(rig, "BE") == (1, {}, "0.0", "0.0")

    made = trade(rig, 40, area="DE-AMP", sell_area="NL")

    assert nomination(rig, "NL") == (1, {"BE": "-10.0", "DE": "-30.0"}, "-40.0", "-40.0")
    assert nomination(rig, "BE") == (2, {"FR": "-10.0", "NL": "10.0"}, "0.0", "0.0")
    assert nomination(rig, "DE-AMP") == (1, {"FR": "10.0", "NL": "30.0"}, "40.0", "40.0")
    assert nomination(rig, "DE-TTG") == (1, {"FR": "10.0", "NL": "30.0"}, "40.0", "0.0")
    assert rig.get(GRID, f"nominations/{DAY}/NL/?commodity=gas")["borders"] == []
    page = text_of(rig.browser(GRID).get(f"/nominations/?day={DAY}&area=BE"))
    assert ("Import from FR Import from NL Net import" in page, "96 23:45 CET -10.0 10.0 0.0" in page) == (True, True)

    rig.send(OPERATOR, "cancel_trade", id=made)
    assert nomination(rig, "BE") == nomination(rig, "BE") == (3, {"FR": "0.0", "NL": "0.0"}, "0.0", "0.0")


def test_a_schedule_with_no_flow_has_the_digest_that_it_had_before_there_were_borders():
    earlier = dict.fromkeys(NominatedFigures.__struct_fields__[:-1], 0)

    assert json.loads(encode(NominatedFigures(**earlier, borders=[]))) == earlier


def test_the_file_has_a_series_for_each_direction_of_a_border(rig, monkeypatch):
    assert nomination(rig, "NL", "2027-01-14", 1) == (1, {}, "0.0", "0.0")
    publish_congested(rig, monkeypatch)
    MarketArea.objects.filter(code="DE").update(eic=None)

    content = file_of(rig, "2027-01-14")

    assert nomination(rig, "NL", "2027-01-14", 1) == (2, {"DE": "-30.0"}, "-30.0", "-30.0")
    names, dutch = ("mRID", "in_Domain.mRID", "out_Domain.mRID"), MarketArea.objects.get(code="NL").eic
    series = [
        [each.findtext(f"{{*}}{name}") for name in names] for each in etree.fromstring(content).iter("{*}TimeSeries")
    ]
    assert series[2:] == [["NL-DE-I", dutch, "DE"], ["NL-DE-E", "DE", dutch]]
    points = [each.findtext(".//{*}quantity") for each in etree.fromstring(content).iter("{*}TimeSeries")]
    assert points[2:] == ["0.0", "30.0"]
    assert b"The market area DE has no EIC" in content


def test_the_months_energy_and_congestion_income_add_up_to_zero(rig, monkeypatch):
    def totals(month):
        rows = rig.results("CLEARING", f"statements/totals/?month={month}")
        return {row["currency"]: (Decimal(row["energy"]), Decimal(row["congestion_income"])) for row in rows}

    publish_congested(rig, monkeypatch)
    set_capacity(rig, {"NL>DE": 30})
    trade(rig, 5, area="DE-AMP", sell_area="NL")
    provisional = totals("2027-01")
    issue_on(rig, "2027-02-01")

    assert provisional == totals("2027-01") == {"EUR": (-2175, 2175), "GBP": (0, 0)}
    assert totals("2027-02")["EUR"] == (0, 0)
    assert "Congestion income" in text_of(rig.browser(OPERATOR).get("/statements/?month=2027-01"))
    assert rig.differences() == []

    stated = IssuedMonth.objects.get().totals
    IssuedMonth.objects.update(totals=stated.replace('"2175.00"', '"2174.00"'))
    assert rig.differences() == [
        "The congestion income of the statements in EUR for 2027-01 is not that of the month's flows."
    ]
    IssuedMonth.objects.update(totals=stated)
