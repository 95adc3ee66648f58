from dataclasses import replace

import pytest

from base.errors import Refusal
from m7site.sandbox.market import RANGES
from markets import actions
from markets.models import Product
from markets.schedule import Schedule
from tests.support.rig import HOUR, A

DAILY = {
    "name": "Day",
    "currency": "EUR",
    "areas": ["NL"],
    "ranges": RANGES,
    "schedule": Schedule(time_zone="Europe/Berlin", period_minutes=24 * 60),
}


def test_a_product_can_be_traded_once_it_is_assigned(rig):
    rig.act(actions.create_delivery_area, code="NL-2", name="Islands", market_area="NL")
    rig.act(actions.create_product, **DAILY | {"areas": ["NL", "NL-2"]})
    day = rig.contract("2027-01-13", "Day")
    assert rig.buy(A, 1, 50, contract=day).refusal == (403, 12554)

    rig.act(actions.assign, group="TM001-BG", products=["Day"], areas=[])

    assert rig.buy(A, 1, 50, contract=day, area="NL-2").refusal == (403, 12519)
    assert (rig.buy(A, 1, 50, contract=day).status, rig.cash(A)["consumption"]) == (201, "1200.00")


def test_an_invalid_product_names_its_field_and_leaves_nothing(rig):
    for fields, field in [
        ({"name": HOUR}, "name"),
        ({"name": "a b"}, "name"),
        ({"currency": "eur"}, "currency"),
        ({"areas": []}, "areas"),
        ({"areas": ["FR"]}, "area"),
        ({"ranges": replace(RANGES, tick=0)}, "tick"),
        ({"ranges": replace(RANGES, max_price=RANGES.min_price)}, "max_price"),
        ({"schedule": Schedule(time_zone="Mars/Olympus", period_minutes=60)}, "time_zone"),
        ({"schedule": Schedule(time_zone="UTC", period_minutes=7)}, "period_minutes"),
    ]:
        with pytest.raises(Refusal) as raised:
            rig.act(actions.create_product, **DAILY | fields)
        assert raised.value.field == field
    assert Product.objects.count() == 3


def test_only_an_operator_changes_reference_data(rig):
    with pytest.raises(Refusal, match="role does not allow"):
        rig.act(actions.create_product, actor=rig.caller(A), **DAILY)


def test_a_product_as_the_api_shows_it(rig):
    assert rig.results(A, "products/")[0] == {
        "name": HOUR,
        "currency": "EUR",
        "tick": "0.01",
        "lot": "0.1",
        "min_price": "-9999.00",
        "max_price": "9999.00",
        "min_quantity": "0.1",
        "max_quantity": "999.0",
        "areas": ["DE-AMP", "DE-TTG", "NL"],
        "time_zone": "Europe/Berlin",
        "period_minutes": 60,
        "cash_limit_enabled": True,
    }


def test_paging_through_the_contracts_gives_each_once_and_by_delivery(rig):
    whole = rig.results(A, "contracts/?page_size=1000")
    page = rig.get(A, "contracts/?page_size=7")
    paged = page["results"]
    while page["next"]:
        page = rig.get(A, page["next"])
        paged += page["results"]

    assert paged == whole == sorted(whole, key=lambda contract: contract["delivery_start"])
