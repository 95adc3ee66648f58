"""Setting up gas products and their areas."""

import pytest

from tests.reference.test_files import counts, upload
from tests.support.rig import DAY_AHEAD, OPERATOR, A, B
from tests.webgui.support import errors_of, text_of
from tests.webgui.test_forms import as_shown

RANGES = {"tick": "0.001", "min_price": "0", "max_price": "500", "lot": "1", "max_quantity": "500"}
GAS = {"name": "Gas", "kind": "gas_day_ahead", "currency": "EUR", "areas": ["TTF"], "time_zone": "Europe/Berlin"}
GAS |= RANGES
DERIVED = ("period_minutes", "opens_time", "closes_minutes_before")


def derived(rig, product="Gas"):
    shown = rig.get(A, f"products/{product}/")
    return tuple(shown[name] for name in DERIVED)


def test_an_operator_adds_the_guides_other_areas(rig):
    hubs = ["CEGH-VTP", "CZ-VTP", "ETF", "PEG", "PVB", "ZTP"]
    for hub in hubs:
        rig.operate("POST", "market-areas/", {"code": hub, "name": hub})
        rig.operate("POST", "delivery-areas/", {"code": hub, "name": hub, "market_area": hub})
    rig.operate("POST", f"products/{DAY_AHEAD}/deactivate/")
    rig.operate("PATCH", f"products/{DAY_AHEAD}/", {"areas": ["TTF", "THE", *hubs]})
    rig.operate("POST", f"products/{DAY_AHEAD}/activate/")
    for group in ("TM001-BG", "TM002-BG"):
        rig.operate("PATCH", f"balancing-groups/{group}/", {"areas": hubs})

    for hub in hubs:
        book = {"contract": rig.contract("2027-01-13 Day-ahead", DAY_AHEAD), "area": hub}
        rig.sell(B, 1, "31.005", **book)
        assert rig.buy(A, 1, "31.005", **book).fills == [("1.0", "31.005")]


def test_the_schedule_follows_from_the_kind(rig):
    rig.operate("POST", "products/", GAS | {"state": "inactive"})
    assert derived(rig) == (1440, "03:00:00", 180)

    for change, expected in [
        ({"kind": "gas_weekend"}, (2880, "03:00:00", 180)),
        ({"kind": "gas_within_day"}, (1440, "02:00:00", 0)),
        ({"kind": "gas_hour", "areas": ["NBP"], "time_zone": "Europe/London"}, (60, "03:00:00", 120)),
    ]:
        rig.operate("PATCH", "products/Gas/", change)
        assert derived(rig) == expected


def test_what_a_gas_product_is_refused_for(rig):
    for change, refusal in [
        ({"areas": ["TTF", "NBP"]}, (90080, "areas")),
        ({"areas": ["NBP"]}, (90081, "time_zone")),
        ({"time_zone": "Europe/London"}, (90081, "time_zone")),
        ({"time_zone": "Mars/Olympus"}, (90081, "time_zone")),
        ({"opens_days_before": 0}, (102, "opens_days_before")),
        ({"period_minutes": 15}, (102, "period_minutes")),
        ({"opens_time": "08:00:00"}, (102, "opens_time")),
        ({"closes_minutes_before": 30}, (102, "closes_minutes_before")),
        ({"kind": "gas_month"}, (102, "kind")),
        ({"kind": "power"}, (2031, "period_minutes")),
        ({"settlement_minutes": 0}, (102, "settlement_minutes")),
        ({"settlement_ends_minutes_before": 10_081}, (102, "settlement_ends_minutes_before")),
    ]:
        assert rig.refused("POST", "products/", GAS | change) == refusal, change


def test_the_settlement_window_changes_while_active_and_the_kind_never(rig):
    path = f"products/{DAY_AHEAD}/"

    rig.operate("PATCH", path, {"settlement_minutes": 15, "settlement_ends_minutes_before": 570})

    rig.operate("POST", f"{path}deactivate/")
    assert rig.refused("PATCH", path, {"kind": "power"}) == (12655, "kind")


def test_a_delivery_area_with_gas_moves_neither_into_nor_out_of_nbp(rig):
    rig.operate("POST", "halts/", {"scope": "market"})

    assert rig.refused("PATCH", "delivery-areas/THE/", {"market_area": "NBP"}) == (90080, "market_area")
    assert rig.refused("PATCH", "delivery-areas/NBP/", {"market_area": "GB"}) == (90081, "market_area")
    rig.operate("PATCH", "delivery-areas/THE/", {"market_area": "TTF"})
    rig.operate("PATCH", "delivery-areas/GB/", {"market_area": "NBP"})


def test_a_file_needs_no_schedule_for_gas(rig):
    header = "name,kind,currency,areas,time_zone,tick,min_price,max_price,lot,max_quantity\n"

    answer = upload(rig, "products", header + "Gas,Gas_Weekend,EUR,TTF THE,Europe/Berlin,0.001,0,500,1,500")

    assert (counts(answer), derived(rig)) == ((1, 0, 0), (2880, "03:00:00", 180))


@pytest.mark.parametrize("hidden", [{}, dict.fromkeys(DERIVED, "")])
def test_the_form_takes_no_schedule_for_gas(rig, hidden):
    operator, new = rig.browser(OPERATOR), "/products/-/new/"
    typed = as_shown(operator, new) | {"name": "Gas", "areas": ["TTF"], "time_zone": "Europe/Berlin"} | hidden
    if hidden:
        assert list(errors_of(operator.post(new, typed))) == list(DERIVED)

    assert operator.post(new, typed | {"kind": "gas_weekend"}).url == "/products/Gas/"

    assert derived(rig) == (2880, "03:00:00", 180)
    assert "A contract closes" not in text_of(operator.get("/products/Gas/"))
    edit = "/products/Gas/edit/"
    assert operator.post(edit, as_shown(operator, edit) | {"settlement_minutes": 10}).url == "/products/Gas/"
    assert rig.get(A, "products/Gas/")["settlement_minutes"] == 10
