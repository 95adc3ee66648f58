"""Areas, products and contracts, by the rules of DFS200's catalogue."""

import pytest

from markets.models import Contract
from tests.support.rig import HOUR, OPERATOR, A, B

DAY = {"name": "Day", "currency": "EUR", "areas": ["NL"], "time_zone": "Europe/Berlin", "period_minutes": 1440}
DAY |= {"tick": "0.01", "min_price": -500, "max_price": "4000", "lot": 0.1, "max_quantity": "500"}
WEEKEND = {"product": HOUR, "name": "Weekend", "opens_at": "2027-01-12T15:00:00Z", "closes_at": "2027-01-15T22:00:00Z"}
WEEKEND |= {"delivery_start": "2027-01-16T00:00:00+01:00", "delivery_end": "2027-01-18T00:00:00+01:00"}
PRODUCT = f"products/{HOUR}/"


def test_a_product_as_the_api_shows_it(rig):
    assert rig.results(A, "products/")[0] == {
        "m7_code": None,
        "m7_code_in_effect": HOUR,
        "name": HOUR,
        "kind": "power",
        "currency": "EUR",
        "tick": "0.01",
        "lot": "0.1",
        "min_price": "-9999.00",
        "max_price": "9999.00",
        "min_quantity": "0.1",
        "max_quantity": "999.0",
        "areas": ["BE", "DE-AMP", "DE-TTG", "FR", "NL"],
        "time_zone": "Europe/Berlin",
        "period_minutes": 60,
        "opens_days_before": 1,
        "opens_time": "15:00:00",
        "closes_minutes_before": 5,
        "cash_limit_enabled": True,
        "cross_border": True,
        **{f"allows_{kind}": True for kind in ("iceberg", "stop", "block", "linked", "otc", "opt", "pnc")},
        "allows_balance": False,
        "phases": "",
        "resume_auction_minutes": 0,
        "volatility_corridor": None,
        "interruption_seconds": 120,
        "allows_quotes": True,
        "allows_indicative": True,
        "hit_and_lift": False,
        "otc_only": False,
        "all_or_none": False,
        "needs_clearing_account": False,
        "max_peak_price_delta": None,
        "recall_minutes": 5,
        "recall_ends_minutes_before": 0,
        "min_recall_amount": None,
        "settlement_minutes": 30,
        "settlement_ends_minutes_before": 0,
        "state": "active",
        "revision": 1,
    }


def test_a_product_can_be_traded_once_it_is_assigned(rig):
    rig.operate("POST", "delivery-areas/", {"code": "NL-2", "name": "Islands", "market_area": "NL"})
    rig.operate("POST", "products/", DAY | {"areas": ["NL", "NL-2"], "min_quantity": 1})
    day = rig.contract("2027-01-13", "Day")
    assert rig.buy(A, 1, 50, contract=day).refusal == (403, 12554)

    rig.operate("PATCH", "balancing-groups/TM001-BG/", {"products": ["Day"]})

    assert rig.buy(A, 1, 50, contract=day, area="NL-2").refusal == (403, 12519)
    assert rig.buy(A, "0.9", 50, contract=day).refusal == (422, 1000)
    assert (rig.buy(A, 1, 50, contract=day).status, rig.cash(A)["consumption"]) == (201, "1200.00")


@pytest.mark.parametrize(("minutes", "count"), [(15, 96), (30, 48), (60, 24), (1440, 1)])
def test_a_draft_has_no_contracts_and_its_schedule_is_frozen_once_it_has(rig, minutes, count):
    rig.operate("POST", "products/", DAY | {"state": "inactive", "period_minutes": 240})
    rig.operate("PATCH", "products/Day/", {"period_minutes": minutes, "currency": "CHF"})
    rig.pass_time(minutes=1)
    assert rig.results(A, "contracts/?product=Day") == []

    rig.operate("POST", "products/Day/activate/")
    rig.operate("POST", "products/Day/deactivate/")

    assert (
        sum(c["name"].startswith("2027-01-13") for c in rig.results(A, "contracts/?product=Day&page_size=1000"))
        == count
    )
    for field, value in (("currency", "EUR"), ("period_minutes", 120), ("opens_time", "12:00:00")):
        assert rig.refused("PATCH", "products/Day/", {field: value}) == (12655, field)


def test_an_invalid_product_names_its_field_and_leaves_nothing(rig):
    for fields, refusal in [
        ({"name": HOUR}, (12623, "name")),
        ({"name": "a b"}, (102, "name")),
        ({"currency": "eur"}, (102, "currency")),
        ({"areas": []}, (12522, "areas")),
        ({"areas": ["AT"]}, (2008, "areas")),
        ({"tick": 0}, (102, "tick")),
        ({"tick": "0.0000001"}, (102, "tick")),
        ({"tick": 10, "min_price": 1, "max_price": 9}, (102, "tick")),
        ({"max_price": -500}, (3020, "max_price")),
        ({"max_price": "1e7"}, (102, "max_price")),
        ({"min_quantity": "0.15"}, (102, "min_quantity")),
        ({"min_quantity": 0}, (102, "min_quantity")),
        ({"max_quantity": "0.05"}, (12556, "max_quantity")),
        ({"time_zone": "Mars/Olympus"}, (2078, "time_zone")),
        ({"period_minutes": 7}, (12672, "period_minutes")),
        ({"opens_days_before": 10**30}, (102, "opens_days_before")),
        ({"closes_minutes_before": -1}, (102, "closes_minutes_before")),
        ({"opens_days_before": 0}, (102, "opens_days_before")),
        ({"period_minutes": 60, "closes_minutes_before": 10_000}, (102, "opens_days_before")),
        ({"opens_time": "15:00:30"}, (102, "opens_time")),
    ]:
        assert rig.refused("POST", "products/", DAY | fields) == refusal, fields
    assert "Day" not in [product["name"] for product in rig.results(A, "products/")]


def test_a_product_is_edited_only_while_inactive_and_its_orders_must_fit_afterwards(rig):
    fits, off_tick = rig.buy(A, 1, 50)["id"], rig.buy(A, 1, "50.01")["id"]
    assert rig.refused("PATCH", PRODUCT, {"tick": "0.1"})[0] == 12538
    assert rig.refused("POST", f"{PRODUCT}activate/")[0] == 12536

    rig.operate("POST", f"{PRODUCT}deactivate/")

    assert rig.refused("POST", f"{PRODUCT}deactivate/")[0] == 12537
    assert rig.states() == ["HIBE", "HIBE"]
    assert rig.buy(A, 1, 50).refusal == rig.send(A, "activate", id=fits).refusal == (422, 2023)
    assert rig.refused("PATCH", PRODUCT, {"areas": ["DE-AMP"]}) == (90055, "areas")
    rig.operate("PATCH", PRODUCT, {"tick": "0.1"})
    rig.operate("POST", f"{PRODUCT}activate/")
    assert rig.send(A, "activate", id=fits).status == 200
    assert rig.send(A, "activate", id=off_tick).refusal == (422, 1125)
    assert rig.send(A, "all", action="activate").refusal == (422, 1125)


def test_deleting_a_product_closes_its_contracts_and_keeps_its_trades(rig):
    rig.operate("POST", "products/", DAY)
    rig.operate("PATCH", "balancing-groups/TM001-BG/", {"products": ["Day"]})
    day = rig.contract("2027-01-13", "Day")
    rig.buy(A, 1, 50, contract=day)
    rig.sell(A, 1, 50, contract=day)
    assert rig.refused("DELETE", "products/Day/")[0] == 90054
    rig.operate("PATCH", "balancing-groups/TM001-BG/", {"products": []})
    assert rig.refused("DELETE", "products/Day/")[0] == 12538

    rig.operate("POST", "products/Day/deactivate/")
    rig.operate("DELETE", "products/Day/")
    rig.operate("PATCH", PRODUCT, {"cash_limit_enabled": False})  # Values that trade anew.
    rig.pass_time(days=2)

    assert {contract["state"] for contract in rig.results(A, "contracts/?product=Day")} == {"closed"}
    assert len(rig.results(A, "trades/")) == 1


def test_a_delivery_area_is_changed_only_while_halted_and_moves_only_without_orders(rig):
    order = rig.buy(A, 1, 50, area="DE-TTG")
    assert rig.refused("PATCH", "delivery-areas/DE-TTG/", {"name": "West"})[0] == 12676
    rig.operate("POST", "halts/", {"scope": "area", "area": "DE-TTG"})
    assert rig.refused("PATCH", "delivery-areas/DE-TTG/", {"market_area": "NL"}) == (12512, "market_area")

    rig.operate("POST", "members/TM001/orders/withdraw/", {"action": "delete", "order": order["id"]})
    rig.operate("PATCH", "delivery-areas/DE-TTG/", {"market_area": "NL"})
    rig.operate("POST", "halts/resume/", {"scope": "area", "area": "DE-TTG"})

    rig.sell(B, 1, 50, area="NL")
    assert rig.buy(A, 1, 50, area="DE-TTG").fills == [("1.0", "50.00")]


def test_an_area_in_use_cannot_go_and_its_code_is_never_used_again(rig):
    austria = {"code": "AT", "name": "Austria"}
    rig.operate("POST", "market-areas/", austria)
    rig.operate("POST", "delivery-areas/", austria | {"market_area": "AT"})
    assert rig.refused("DELETE", "market-areas/AT/")[0] == 12509
    assert rig.refused("DELETE", "delivery-areas/GB/")[0] == 12511
    assert rig.refused("DELETE", "delivery-areas/AT/")[0] == 12700
    rig.operate("POST", "halts/", {"scope": "area", "market_area": "AT"})
    rig.operate("PATCH", "balancing-groups/TM001-BG/", {"areas": ["AT"]})
    assert rig.refused("DELETE", "delivery-areas/AT/")[0] == 12510
    rig.operate("PATCH", "balancing-groups/TM001-BG/", {"areas": []})

    rig.operate("DELETE", "delivery-areas/AT/")
    rig.operate("DELETE", "market-areas/AT/")

    assert rig.results(A, "halts/") == []
    assert rig.refused("POST", "delivery-areas/", austria | {"market_area": "NL"}) == (12705, "code")
    assert rig.refused("POST", "delivery-areas/", austria | {"code": "NL", "market_area": "NL"}) == (12529, "code")


def test_a_contract_made_by_hand_trades_for_its_real_length(rig):
    contract = rig.operate("POST", "contracts/", WEEKEND)

    assert (contract["state"], contract["delivery_start"]) == ("open", "2027-01-15T23:00:00Z")
    assert (rig.buy(A, 1, 10, contract=contract["id"]).status, rig.cash(A)["consumption"]) == (201, "480.00")
    assert rig.results(OPERATOR, f"contracts/{contract['id']}/history/")[0]["action"] == "contract.created"


def test_the_schedule_leaves_out_a_contract_that_was_made_by_hand(rig):
    rig.operate("POST", "contracts/", WEEKEND | {"delivery_end": "2027-01-16T01:00:00+01:00"})

    rig.pass_time(days=3)

    names = [c["name"] for c in rig.results(A, f"contracts/?product={HOUR}&state=open")]
    assert ("Weekend" in names, sum(name.startswith("2027-01-16") for name in names)) == (True, 23)


def test_an_invalid_contract_names_its_field(rig):
    for fields, refusal in [
        ({"product": "Nothing"}, (2021, "product")),
        ({"name": "2027-01-13 12:00-13:00"}, (90056, "name")),
        ({"name": "\0"}, (102, "name")),
        ({"closes_at": "2027-01-15T22:01:00Z"}, (2065, "closes_at")),
        ({"delivery_end": "2027-01-18T00:05:00Z"}, (2065, "delivery_end")),
        ({"delivery_end": "2027-01-15T00:00:00Z"}, (2053, "delivery_end")),
        ({"closes_at": "2027-01-16T00:00:00Z"}, (2053, "closes_at")),
        ({"opens_at": "2027-01-15T22:00:00Z"}, (2053, "closes_at")),
        ({"opens_at": "2027-01-01T00:00:00Z", "closes_at": "2027-01-12T15:00:00Z"}, (2058, "closes_at")),
        ({"opens_at": "0001-01-01T00:00:00+01:00"}, (102, "opens_at")),
        ({"opens_at": "2027-01-12T15:00:00"}, (102, "opens_at")),
    ]:
        assert rig.refused("POST", "contracts/", WEEKEND | fields) == refusal, fields


def test_a_contract_closes_at_the_time_that_it_was_moved_to(rig):
    path = f"contracts/{rig.hour}/"
    rig.buy(A, 1, 50)
    assert rig.refused("PATCH", path, {"opens_at": "2027-01-12T15:05:00Z"}) == (2057, "opens_at")
    assert rig.refused("PATCH", path, {"delivery_end": "2028-01-01T00:00:00Z"}) == (90051, "delivery_end")

    rig.operate("PATCH", path, {"closes_at": "2027-01-12T15:05:00Z"})
    rig.pass_time(minutes=5)

    assert (rig.states(), rig.told(A)) == (["IACT"], [9066, 74])
    assert rig.refused("PATCH", path, {"closes_at": "2027-01-12T18:00:00Z"})[0] == 12500


def test_closing_a_contract_deletes_its_orders_and_lifts_its_halt(rig):
    rig.buy(A, 2, 50)
    rig.sell(B, 1, 50)
    rig.operate("POST", "halts/", {"scope": "contract", "contract": rig.hour})
    rig.pass_time(seconds=1)

    assert rig.operate("POST", f"contracts/{rig.hour}/close/")["state"] == "closed"

    assert (rig.states(), rig.results(A, "halts/")) == (["IACT", "IACT"], [])
    assert rig.buy(A, 1, 50).refusal == (422, 12500)


def test_a_corrected_schedule_makes_the_days_that_the_old_one_left_empty(rig):
    rig.operate("POST", "products/", DAY | {"opens_time": "17:00:00", "closes_minutes_before": 419})
    rig.operate("POST", "products/Day/deactivate/")
    Contract.objects.filter(product__name="Day").delete()  # As if all had been past when their days were made.

    rig.operate("PATCH", "products/Day/", {"period_minutes": 60, "closes_minutes_before": 5})
    rig.operate("POST", "products/Day/activate/")

    assert rig.results(A, "contracts/?product=Day&state=open")[0]["name"] == "2027-01-12 17:00-18:00"
