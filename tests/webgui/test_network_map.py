import html
import re
from datetime import timedelta

import msgspec
import pytest
from playwright.sync_api import expect

from auctions.models import Result, Session
from auctions.outcome import Outcome, PeriodResult
from base.filters import NOTHING
from base.units import ONE
from markets.models import BorderHalt
from markets.network.borders import Network
from reference import kinds
from tests.support.live import open_socket
from tests.support.network import set_capacity, span_of
from tests.support.rig import HALF_HOUR, HOUR, QUARTER, SATURDAY, A, B
from tests.webgui.support import errors_of, link, text_of

GRID = "GRID"


def page(rig, query=None, user=A):
    return rig.browser(user).get("/network/", query or {"contract": rig.hour})


def table(response, name):
    """Give a table's rows by their first cells."""
    body = re.search(rf'id="{name}".*?<tbody>(.*?)</tbody>', response.text, re.DOTALL)[1]
    rows = (re.findall(r"<t[dh].*?>(.*?)</t[dh]>", row) for row in body.split("</tr>")[:-1])
    return {first: [html.unescape(re.sub(r"<.*?>", "", cell)) for cell in rest] for first, *rest in rows}


def drawn(response, attributes):
    """Give the texts that the map has for an area or a border, without their arrows."""
    groups = re.findall(rf"<g [^>]*{attributes}.*?</g>", response.text)
    return [re.sub(rf"[^\w .{NOTHING}-]", "", text) for text in re.findall(r"<text.*?>(.*?)</text>", "".join(groups))]


def chosen(response):
    delivery = response.context["delivery"]
    return delivery.product.name, delivery.name


def trade(rig, quantity, price, seller="NL", buyer="DE-AMP", **more):
    rig.sell(A, quantity, price, area=seller, **more)
    assert rig.buy(B, quantity, price, area=buyer, **more).fills


def publish(session, prices):
    """Store a result in which each level has these prices in the day's last periods."""
    periods = [
        PeriodResult(level, number, price and price * ONE, 0)
        for level, own in prices.items()
        for number, price in enumerate(own, len(session.minutes) - len(own) + 1)
    ]
    outcome = msgspec.json.encode(Outcome(0, 0, True, periods, [], [])).decode()
    areas = {"NL": "NL", "DE": "DE-AMP", "BE": "BE"}
    Result.objects.create(
        session=session, number=1, cleared_at=session.closes_at, members={}, areas=areas, outcome=outcome
    )


def test_the_map_and_the_tables_show_flows_what_is_available_and_prices(rig):
    set_capacity(rig, {"NL>DE": 100, "DE>NL": 100, "BE>FR": 5})
    trade(rig, 70, "41.5", seller="DE-TTG", buyer="NL")
    trade(rig, 5, 60, seller="BE", buyer="FR")
    rig.switch(kinds.INTERCONNECTORS, "FR-DE", "disable")

    shown = page(rig)

    assert table(shown, "borders") == {
        "BE-FR": ["Full", "BE → FR", "5.0", "0.0", "5.0"],
        "FR-DE": ["Disabled", "FR → DE", "0.0", NOTHING, NOTHING],
        "NL-BE": ["No capacity", "NL → BE", "0.0", "0.0", "0.0"],
        "NL-DE": ["Open", "DE → NL", "70.0", "30.0", "170.0"],
    }
    assert table(shown, "areas")["NL"] == ["Netherlands", "-70.0", "41.50", NOTHING]
    assert table(shown, "hub-to-hub")["DE"] == ["0.0", "", "0.0", "30.0"]
    assert drawn(shown, 'data-from="DE" data-to="NL"') == ["70", "30", "170"]
    assert drawn(shown, 'data-from="BE" data-to="FR"') == ["5", "full", "5"]
    assert drawn(shown, 'data-from="FR" data-to="DE"') == ["disabled"]
    assert drawn(shown, 'data-area="FR"') == ["FR", "60.00", f"DA {NOTHING}"]


def test_an_hour_has_the_mean_flow_and_is_full_if_one_quarter_is(rig):
    set_capacity(rig, {"NL>DE": 10})
    trade(rig, 10, 50, contract=rig.contract("2027-01-13 23:15-23:30", QUARTER))

    assert table(page(rig), "borders")["NL-DE"] == ["Full", "NL → DE", "≈ 2.5", "0.0", "0.0"]


def test_a_cut_below_the_flow_leaves_nothing_available(rig):
    set_capacity(rig, {"NL>DE": 10})
    trade(rig, 10, 50)
    set_capacity(rig, {"NL>DE": 4})

    assert table(page(rig), "borders")["NL-DE"] == ["Full", "NL → DE", "10.0", "0.0", "10.0"]


def test_all_borders_can_be_disabled_at_once(rig):
    with rig.journal.turn() as turn:
        BorderHalt.objects.create(at=turn.now, actor="OPERATOR")
        turn.reference_changed(Network)

    assert {row[0] for row in table(page(rig), "borders").values()} == {"Disabled"}
    assert "All borders are disabled" in text_of(page(rig))


def test_the_day_ahead_price_is_the_mean_over_the_delivery_once_it_is_published(rig):
    session = Session.objects.filter(auction__name="DA").earliest("auction_at")
    publish(session, {"NL": [40, 40, 50, 60], "DE": [-3, -3, -3, -4], "BE": [None, 9, 9, 9]})
    last_hour = {"day": session.delivery_start.astimezone(session.zone).date(), "delivery": "23:00-24:00"}

    def prices(state, query):
        Session.objects.filter(id=session.id).update(state=state)
        return {area: row[-1] for area, row in table(page(rig, query), "areas").items() if row[-1] != NOTHING}

    assert prices("cleared", last_hour) == {}
    assert prices("published", last_hour) == {"NL": "47.50", "DE": "-3.25"}
    last_quarter = last_hour | {"product": QUARTER, "delivery": "23:45-24:00"}
    assert prices("published", last_quarter) == {"NL": "60.00", "DE": "-4.00", "BE": "9.00"}
    assert "47.50" not in page(rig, last_hour, GRID).text
    Session.objects.filter(id=session.id).update(state=session.state)
    Result.objects.filter(session=session).delete()


def test_a_grid_operator_sees_the_flows_and_no_price(rig):
    set_capacity(rig, {"NL>DE": 100})
    trade(rig, 70, "41.57")

    for address in ("/network/", "/network/map/"):
        shown = rig.browser(GRID).get(address, {"contract": rig.hour})
        assert table(shown, "areas")["NL"] == ["Netherlands", "70.0"]
        assert "41.57" not in shown.text


def test_the_page_opens_on_the_next_contract_whose_borders_are_open(rig):
    assert chosen(rig.browser(A).get("/network/")) == (HOUR, "2027-01-12 17:00-18:00")

    rig.pass_time(minutes=30)

    assert chosen(rig.browser(A).get("/network/")) == (HOUR, "2027-01-12 18:00-19:00")


def test_a_past_delivery_keeps_its_flows_and_prices(rig):
    hour = rig.contract("2027-01-12 17:00-18:00")
    set_capacity(rig, {"NL>DE": 100}, contract=hour)
    trade(rig, 70, 41, contract=hour)
    rig.pass_time(hours=2)

    shown = page(rig, {"day": "2027-01-12", "delivery": "17:00-18:00"})

    assert table(shown, "borders")["NL-DE"] == ["Closed", "NL → DE", "70.0", NOTHING, NOTHING]
    assert drawn(shown, 'data-area="DE"') == ["DE", "41.00", f"DA {NOTHING}"]
    assert "This contract has closed" in text_of(shown)


def test_a_day_that_has_no_contracts_yet_shows_its_capacity(rig):
    span = span_of(rig)
    set_capacity(rig, {"NL>DE": 100}, span=range(span.start + 960, span.stop + 960))

    shown = page(rig, {"day": "2027-01-23", "delivery": "23:00-24:00"})

    assert table(shown, "borders")["NL-DE"] == ["Open", "NL → DE", "0.0", "100.0", "0.0"]
    assert table(shown, "hub-to-hub")["NL"] == ["0.0", "100.0", "0.0", ""]


def test_the_choice_keeps_its_time_and_steps_through_a_repeated_hour(rig):
    client, day = rig.browser(A), {"day": "2027-10-31"}

    assert chosen(page(rig, day | {"delivery": "19:45-20:00"})) == (HOUR, "2027-10-31 19:00-20:00")
    assert chosen(page(rig, day | {"product": QUARTER, "delivery": "19:00-20:00"}))[1] == "2027-10-31 19:00-19:15"
    first = page(rig, day | {"delivery": "02:00-03:00 A"})
    assert chosen(client.get(link(first, "Later")))[1] == "2027-10-31 02:00-03:00 B"
    assert link(page(rig, day | {"delivery": "00:00-01:00"}), "Earlier") is None


def test_a_local_products_contract_says_that_it_crosses_no_border(rig):
    shown = page(rig, {"contract": rig.contract("2027-01-13 22:00-22:30", HALF_HOUR)})

    assert f"{HALF_HOUR} does not trade across borders" in text_of(shown)
    assert chosen(rig.browser(A).get(f"/network/map/?{shown.context['query']}")) == chosen(shown)


def test_a_faulty_choice_names_its_field(rig):
    for field, value in (("day", "soon"), ("day", "0001-01-01"), ("day", "9999-12-31"), ("product", "Tulips")):
        assert errors_of(page(rig, {field: value})).keys() == {field}
    assert errors_of(page(rig, {"product": SATURDAY})) == {"day": "The product delivers nothing on this day."}
    assert [page(rig, {"contract": value}).status_code for value in ("x", 999_999)] == [400, 404]


def test_an_areas_name_stays_text(rig):
    rig.change(kinds.MARKET_AREAS, "NL", name="<b>Low & flat</b>")

    assert "<title>NL: &lt;b&gt;Low &amp; flat&lt;/b&gt;</title>" in page(rig).text


def test_without_interconnectors_the_page_says_so(rig):
    for code in list(rig.journal.references[Network].borders):
        rig.switch(kinds.INTERCONNECTORS, code, "delete")

    assert "There is no interconnector" in text_of(page(rig))
    assert rig.browser(A).get("/network/map/", {"contract": rig.hour})["HX-Refresh"] == "true"


@pytest.mark.parametrize(("user", "kinds_told"), [(GRID, {"capacity"}), ("VENDOR01", {"capacity", "public_trade"})])
def test_a_page_learns_only_the_kinds_of_event_that_its_user_may_read(live, rig, user, kinds_told):
    socket = open_socket(live, live.url, rig.headers(user), "/ws/pages/")
    trade(rig, 1, 50, buyer="NL")
    set_capacity(rig, {"NL>DE": 10})

    frames = socket.until(lambda frame: "capacity" in frame.get("kinds", ()))

    assert {kind for frame in frames for kind in frame.get("kinds", ())} == kinds_told


def test_the_map_follows_capacity_trades_and_the_clock(visit, rig):
    hour = rig.contract("2027-01-12 17:00-18:00")
    browser = visit(A, "/network/", width=1280)
    border = browser.locator("#borders tr", has_text="NL-DE")

    set_capacity(rig, {"NL>DE": 30}, contract=hour)
    expect(browser.locator("#hub-to-hub")).to_contain_text("30.0")
    trade(rig, 1, "52.25", seller="FR", buyer="FR", contract=hour)
    expect(browser.locator("[data-area=FR]")).to_contain_text("52.25")
    expect(border).to_contain_text("Open")
    browser.hover("[data-area=FR]")
    expect(browser.locator("[data-from=NL][data-to=DE]").first).to_have_class(re.compile("is-dimmed"))

    rig.clock.at += timedelta(minutes=30)
    browser.evaluate("clockOffset += 30 * 60_000")  # The next heartbeat would do this.

    expect(border).to_contain_text("Closed")
    expect(browser.locator("#hub-to-hub")).not_to_contain_text("30.0")
