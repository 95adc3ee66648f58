import pytest

from tests.support.rig import A, B
from tests.trading.support import block, iceberg, offer, stop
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
