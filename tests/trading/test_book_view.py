import pytest

from tests.support.network import set_capacity, span_of
from tests.support.rig import A, B
from tests.trading.support import NOON, TWO_PM, block, iceberg, offer, set_product, stop
from trading import book_view, models
from trading.engine.order_store import OrderStore


@pytest.mark.parametrize(("side", "better", "worse"), [("BUY", 51, 50), ("SELL", 50, 51)])
def test_memory_and_the_tables_show_an_area_the_same_orders_in_the_same_order(rig, side, better, worse):
    enter = rig.buy if side == "BUY" else rig.sell
    last = enter(A, 1, worse, area="DE-AMP")["id"]
    first = enter(B, 9, better, area="DE-TTG", **iceberg(3))["id"]
    second = enter(A, 1, better, area="DE-AMP")["id"]
    span = block(rig)
    blocks = [enter(A, 2, price, area="DE-AMP", **span)["id"] for price in (worse, better)]
    for unseen in ({"area": "NL"}, {"state": "HIBE"}, stop(60), offer()):
        assert enter(A, 1, better, **{"area": "DE-AMP"} | unseen).status == 201
    market_area, contracts = (
        models.Order.objects.get(id=first).market_area_id,
        (span["contract"], span["last_contract"]),
    )

    with rig.exchange.journal.turn() as turn:
        live = turn.live_state(OrderStore).live
        plain = list(live.books[rig.hour][market_area].resting(side))
        whole = list(live.whole_books[(*contracts, 2_000_000)][market_area].resting(side))

    def ids(orders):
        return [order.id for order in orders]

    assert ids(plain) == ids(book_view.orders(rig.hour, market_area, side)) == [first, second, last]
    assert ids(whole) == ids(book_view.orders(contracts[0], market_area, side, contracts[1])) == blocks[::-1]
    assert ids(book_view.best_first(book_view.blocks(market_area))) == blocks[::-1]


def test_the_list_of_blocks_shows_what_an_area_sees_or_all_of_them(rig):
    dutch, german = (rig.buy(A, 2, 50, area=area, **block(rig))["id"] for area in ("NL", "DE-AMP"))

    listed = [[row["id"] for row in rig.results(B, f"block-orders/{query}")] for query in ("", "?area=DE-TTG")]

    assert listed == [[dutch, german], [german]]


@pytest.mark.parametrize("few", [1_000, 1])
def test_an_area_sees_each_foreign_order_cut_to_the_capacity_that_better_ones_leave(rig, monkeypatch, few):
    monkeypatch.setattr(book_view, "FEW_ORDERS", few)
    monkeypatch.setattr(book_view, "FIRST_PAGE", 1)
    set_capacity(rig, {"NL>DE": 30})
    asks = [rig.sell(A, quantity, price)["id"] for quantity, price in ((20, 40), (25, 42), (1, 43))]
    home = rig.sell(B, 3, 41, area="DE-TTG")["id"]
    bids = [rig.buy(B, 7, 30, area=area)["id"] for area in ("DE-TTG", "NL")]

    assert rig.book("DE-AMP") == [
        [(bids[0], "7.0", "30.00")],
        [(asks[0], "20.0", "40.00"), (home, "3.0", "41.00"), (asks[1], "10.0", "42.00")],
    ]
    assert [[entry[0] for entry in side] for side in rig.book("NL")] == [bids, asks]
    assert rig.book("FR") == [[], []]
    assert set(rig.get(B, f"books/{rig.hour}/DE-AMP/")["asks"][0]) == {"id", "price", "quantity"}


def test_a_foreign_all_or_none_order_shows_whole_or_not_at_all(rig):
    set_product(rig, all_or_none=True)
    set_capacity(rig, {"NL>DE": 30})
    asks = [rig.sell(A, size, price, restriction="AON")["id"] for size, price in ((20, 40), (25, 42), (10, 43))]

    assert rig.book("DE-AMP")[1] == [(asks[0], "20.0", "40.00"), (asks[2], "10.0", "43.00")]


def test_an_areas_list_of_blocks_has_the_foreign_ones_that_fit_their_whole_span_as_its_own(rig):
    fitting, _ = (rig.sell(A, size, price, **block(rig))["id"] for size, price in ((10, 40), (10, 41)))
    home = rig.sell(B, 50, 60, area="DE-TTG", **block(rig))["id"]

    def listed():
        return [(row["id"], row["market_area"]) for row in rig.results(B, "block-orders/?area=DE-AMP")]

    set_capacity(rig, {"NL>DE": 15}, contract=rig.contract(NOON))
    assert listed() == [(home, "DE")]
    first, last = (span_of(rig, rig.contract(name)) for name in (NOON, TWO_PM))
    set_capacity(rig, {"NL>DE": 15}, span=range(first.start, last.stop))
    assert listed() == [(fitting, "DE"), (home, "DE")]
