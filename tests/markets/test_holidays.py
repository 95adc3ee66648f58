"""The trading calendar."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.markets.test_halts import codes
from tests.support.rig import OPERATOR, A, B
from tests.webgui.support import agree, errors_of, first_cells, link, press, text_of

PATH = "trading-calendar/holidays/"
MIDNIGHT = datetime(2027, 1, 12, 23, tzinfo=UTC)
TODAY, TOMORROW = "2027-01-12", "2027-01-13"


def enable(rig, enabled=True):
    return rig.operate("PUT", "trading-calendar/", {"enabled": enabled})


def holiday(date=TOMORROW, **more):
    return {"date": date, "name": "Founders' Day", "market_area": "DE"} | more


def told(rig, user=A):
    return [number for number in rig.told(user) if number != 74]


@pytest.fixture
def start():
    return MIDNIGHT - timedelta(minutes=2)


def test_a_holiday_closes_its_market_area_from_midnight_however_late_the_timer_is(rig):
    rig.operate("PATCH", "balancing-groups/TM002-BG/", {"areas": ["NL"]})
    enable(rig)
    rig.operate("POST", PATH, holiday())
    rig.move_to(MIDNIGHT - timedelta(microseconds=1))
    order = rig.buy(A, 1, 50, area="DE-AMP")["id"]
    rig.buy(A, 1, 50)

    rig.clock.at = MIDNIGHT

    assert rig.twin().sell(A, 1, 50, area="DE-TTG").refusal == (422, 12540)
    assert (rig.states(), rig.results(B, PATH)[0]["is_in_force"]) == (["HIBE", "ACTI"], True)
    assert codes(rig, order, "DE-AMP") == [12540, 12551, 12551, 200]
    assert rig.sell(B, 1, 50).fills == [("1.0", "50.00")]
    assert (told(rig), told(rig, B)) == ([9077, 9073, 9075], [9077])
    assert "Holiday in DE" in rig.browser(A).get("/state/").text


@pytest.mark.parametrize("start", [datetime(2027, 10, 31, 22, 58, tzinfo=UTC)])
def test_a_holiday_ends_at_midnight_also_on_a_long_day_unless_another_follows(rig):
    enable(rig)
    for date, market_area in [("2027-10-31", "DE"), ("2027-10-31", "NL"), ("2027-11-01", "NL")]:
        rig.operate("POST", PATH, holiday(date, market_area=market_area))
    assert rig.buy(A, 1, 50, area="DE-AMP").status == 422
    rig.restart()

    rig.pass_time(minutes=2)

    assert [rig.buy(A, 1, 50, area=area).status for area in ("DE-AMP", "NL")] == [201, 422]
    assert [m["market_area"] for m in rig.results(A, "messages/") if m["id"] == 9076] == ["DE"]


def test_todays_holiday_follows_the_switch_and_its_deletion_and_revives_nothing(rig):
    enable(rig)
    rig.buy(A, 1, 50)
    added = rig.operate("POST", PATH, holiday(TODAY, market_area="NL"))
    assert (added["is_in_force"], rig.states()) == (True, ["HIBE"])

    enable(rig, False)
    assert (rig.buy(A, 1, 50).status, rig.states()) == (201, ["HIBE", "ACTI"])
    assert (rig.refused("POST", PATH, holiday())[0], rig.refused("DELETE", f"{PATH}{added['id']}/")[0]) == (
        12682,
        12684,
    )
    enable(rig)
    assert (rig.get(A, "trading-calendar/"), rig.states()) == ({"enabled": True}, ["HIBE", "HIBE"])
    rig.operate("DELETE", f"{PATH}{added['id']}/")

    assert (rig.buy(A, 1, 50).status, rig.refused("DELETE", f"{PATH}{added['id']}/")[0]) == (201, 12683)
    assert told(rig) == [9077, 9073, 9075, 9077, 9076, 9077, 9075, 9074, 9076]


def test_a_holiday_also_stops_the_orders_that_are_in_no_contracts_book(rig):
    enable(rig)
    rig.buy(A, 1, 50, type="STOP", stop_price=50)
    rig.buy(A, 1, 50, type="BLOCK", contract=rig.hour - 1, last_contract=rig.hour, restriction="AON")
    rig.buy(A, 1, 50, type="OTC", counterparty="TM002-BG")
    offer = rig.buy(A, 1, 50, type="OTC", counterparty="TM002-BG", area="DE-AMP")["id"]

    rig.operate("POST", PATH, holiday(TODAY, market_area="NL"))

    assert rig.states() == ["HIBE", "HIBE", "HIBE", "ACTI"]
    assert rig.send(B, "accept_offer", id=offer, area="NL").status == 422


def test_a_disabled_calendar_closes_nothing(rig):
    enable(rig)
    rig.operate("POST", PATH, holiday(market_area="NL"))
    enable(rig, False)

    rig.move_to(MIDNIGHT)

    assert rig.buy(A, 1, 50).status == 201


@pytest.mark.logs_errors
def test_a_holiday_does_not_end_before_its_orders_are_hibernated(rig, request):
    enable(rig)
    for _ in range(9):
        rig.buy(A, 1, 50)
    request.getfixturevalue("small_turns")
    added = rig.operate("POST", PATH, holiday(TODAY, market_area="NL"))

    assert rig.request(OPERATOR, "DELETE", f"{PATH}{added['id']}/").status == 503
    rig.move_to(MIDNIGHT)
    rig.journal.run_due()

    assert (rig.states(), rig.buy(A, 1, 50).status) == (["HIBE"] * 9, 201)


def test_a_bad_holiday_is_refused_with_its_own_code(rig):
    enable(rig)
    rig.operate("POST", PATH, holiday(year=2027))
    rig.operate("POST", PATH, holiday("2028-05-01", market_area="NL"))
    for body, refusal in [
        (holiday(), (12678, "date")),
        (holiday("2027-05-01", name=" "), (12679, "name")),
        (holiday("2027-05-01", name=None), (12679, "name")),
        (holiday(market_area=None), (12680, "market_area")),
        (holiday("2027-05-01", year=2028), (12681, "date")),
        (holiday(market_area="AT"), (2004, "market_area")),
        (holiday("2027-01-11"), (102, "date")),
        (holiday("2027-05-01", name="x" * 101), (102, "name")),
        (holiday("2027-05-01", name="a\0"), (102, "name")),
    ]:
        assert rig.refused("POST", PATH, body) == refusal, body
    assert [len(rig.results(A, PATH + query)) for query in ("", "?year=2028", "?market_area=GB")] == [2, 1, 0]


def test_the_pages_enable_add_and_delete(rig):
    operator, page = rig.browser(OPERATOR), "/trading-calendar/"
    rig.buy(A, 1, 50)
    press(operator, link(operator.get(page), "Enable the calendar"))
    new = link(operator.get(f"{page}?year=2028"), "New holiday")

    assert 'name="year" value="2028"' in operator.get(new).text
    assert errors_of(operator.post(new, holiday(year=2028))) == {"date": "2027-01-13 is not in 2028."}
    agree(operator, f"{page}new/", holiday(TODAY, market_area="NL"))
    assert first_cells(rig.browser(A).get(page)) == [TODAY]

    press(operator, f"{page}disable/")
    rig.buy(A, 1, 50)
    assert "hibernates 1 active order" in text_of(operator.get(f"{page}enable/"))
    press(operator, f"{page}enable/")
    press(operator, link(operator.get(page), "Delete"))
    assert (rig.results(A, PATH), first_cells(operator.get(f"{page}?year=99999"))) == ([], [])
