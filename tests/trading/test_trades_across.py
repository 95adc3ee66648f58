"""A trade across a border is found from both of its areas, and whoever follows everything hears of it once."""

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from tests.support.network import set_capacity
from tests.support.rig import HOUR, OPERATOR, A, B, C
from tests.webgui.support import first_cells, rows_of, text_of
from trading.engine import rounds

DE, LAST_HOUR = "DE-AMP", f"{HOUR} 2027-01-13 23:00-24:00"


def trade(rig, seller_in, buyer_in, price=50):
    rig.sell(A, 1, price, area=seller_in)
    assert rig.buy(B, 1, price, area=buyer_in).fills


def areas(shown):
    return shown["market_area"], shown["sell_area"], shown["buy_area"]


def public_notices(rig, query=""):
    found = reversed(rig.results(C, f"messages/?{query}"))
    return [(message["id"], message["text"]) for message in found if message["id"] in (70, 121, 122, 123)]


@pytest.fixture
def _mixed(rig):
    set_capacity(rig, {"NL>DE": 10, "DE>NL": 10})
    for price, (seller_in, buyer_in) in enumerate([("NL", DE), (DE, DE), ("NL", "NL"), (DE, "NL"), ("NL", DE)], 50):
        trade(rig, seller_in, buyer_in, price)


def test_each_reader_sees_both_market_areas_and_no_foreign_delivery_area(rig):
    set_capacity(rig, {"DE>NL": 10})
    trade(rig, DE, "NL")
    trade(rig, DE, "DE-TTG")

    assert {user: list(map(areas, rig.results(user, "trades/"))) for user in (A, B, OPERATOR)} == {
        A: [("DE", DE, "NL"), ("DE", DE, None)],
        B: [("NL", "DE", "NL"), ("DE", None, "DE-TTG")],
        OPERATOR: [("DE", DE, "NL"), ("DE", DE, "DE-TTG")],
    }
    assert list(map(areas, rig.results(C, "public-trades/"))) == [("DE", "DE", "NL"), ("DE", "DE", "DE")]
    assert list(map(areas, rig.results(C, "public-trades/?area=NL"))) == [("NL", "DE", "NL")]
    for area, told in (("NL", [1]), ("DE", [1, 2])):
        events = rig.events(audience=f"book:{rig.hour}:{area}", type="public_trade")
        assert [(data["id"], data["market_area"]) for _, data in events] == [(key, area) for key in told]
    page = text_of(rig.browser(B).get("/trades/1/"))
    assert ("Market area DE to NL" in page, DE in page, "TM001" in page) == (True, False, False)


@pytest.mark.usefixtures("_mixed")
@pytest.mark.parametrize(("area", "market_area", "expected"), [("NL", "NL", [1, 3, 4, 5]), (DE, "DE", [1, 2, 4, 5])])
def test_every_filter_by_area_finds_it(rig, area, market_area, expected):
    for path in ("trades/", "public-trades/"):
        for first, ids in (("oldest", expected), ("newest", expected[::-1])):
            page = rig.get(B, f"{path}?area={area}&first={first}&page_size=3&product={HOUR}")
            assert [row["id"] for row in page["results"] + rig.results(B, page["next"])] == ids
        browser, listed = rig.browser(B), f"/{path}?market_area={market_area}"
        assert first_cells(browser.get(listed)) == [str(key) for key in reversed(expected)]
        assert first_cells(browser.get(f"{listed}&before=2")) == [str(key) for key in reversed(expected) if key > 2]
        rows = rows_of(browser.get(f"{listed}&export=csv"))
        assert (len(rows), rows[0]["sell_market_area"], rows[0]["buy_market_area"]) == (4, "NL", "DE")
    (candle,) = rig.results(C, f"candles/?contract={rig.hour}&area={area}")
    (figures,) = rig.results(C, f"statistics/?area={area}")
    assert (candle["open"], candle["close"], candle["trades"], figures["trades"]) == ("50.00", "54.00", 4, 4)
    assert len(public_notices(rig, f"market_area={market_area}")) == 4


@pytest.mark.usefixtures("_mixed")
def test_a_page_of_an_area_walks_each_index_and_sorts_nothing(rig):
    with CaptureQueriesContext(connection) as queries:
        rig.results(C, "public-trades/?area=NL&first=newest")

    *walks, page = (query["sql"] for query in queries if 'FROM "trading_trade"' in query["sql"])
    assert "IN (5, 4, 3, 1)" in page
    for walk, index in zip(walks, ("trade_by_area", "trade_by_other_area"), strict=True):
        if connection.vendor == "sqlite":  # PostgreSQL uses no index for so few rows.
            (step,) = connection.cursor().execute(f"EXPLAIN QUERY PLAN {walk}")
            assert index in step[-1]


def test_a_round_is_announced_with_what_it_traded_and_each_trade_once(live, rig):
    socket = live.socket(C)
    socket.ask("subscribe", channel="private", routine=True)
    for bid, ask in ((50, 40), (46, 44)):
        rig.buy(B, 10, bid, area=DE)
        rig.sell(A, 10, ask)

    set_capacity(rig, {"DE>NL": 15})
    set_capacity(rig, {"NL>DE": 15})

    expected = [
        (121, f"Capacity has joined orders of {LAST_HOUR} in DE, NL."),
        (70, f"Trade in {LAST_HOUR}, from NL to DE: 10.0 MW at 45.00 EUR."),
        (70, f"Trade in {LAST_HOUR}, from NL to DE: 5.0 MW at 45.00 EUR."),
        (123, f"The round of {LAST_HOUR} has traded 15.0 MW at 45.00 EUR."),
        (122, f"The round of {LAST_HOUR} in DE, NL is over."),
    ]
    assert [(told["id"], told["text"]) for told in (socket.next("message")["data"] for _ in expected)] == expected
    assert public_notices(rig) == public_notices(rig, "market_area=DE") == expected
    assert public_notices(rig, "routine=false") == public_notices(rig, "market_area=FR") == []
    assert [message["id"] for message in rig.results(A, "messages/") if message["id"] in (51, 9080)] == [51, 9080]


def test_a_round_of_several_turns_has_one_result_also_after_a_restart(rig, monkeypatch):
    rig.buy(B, 1, 100, area=DE)
    rig.sell(A, 1, 80)
    rig.buy(B, 2, 12, area="FR")
    rig.sell(A, 2, 10, area="BE")
    monkeypatch.setattr(rounds, "MAX_WORK", 6)

    set_capacity(rig, {"NL>DE": 5, "BE>FR": 5})
    assert [kind for kind, _ in public_notices(rig)] == [121, 70]
    rig.restart()
    rig.pass_time(seconds=1)

    assert [kind for kind, _ in public_notices(rig)] == [121, 70, 70, 123, 122]
    assert public_notices(rig)[3][1].endswith("3.0 MW at 11.00 to 80.00 EUR.")
