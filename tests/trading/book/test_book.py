from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from tests.trading.reference import Plain, PlainBook
from trading.book.order import COLUMNS, Order
from trading.book.order_book import Book

BLANK = Order(**dict.fromkeys(COLUMNS))
STEPS = st.tuples(
    st.sampled_from(["enter", "enter", "iceberg", "iceberg", "remove", "reduce", "take back"]),
    st.sampled_from(["BUY", "SELL"]),
    st.integers(-3, 3),
    st.integers(1, 9),
    st.integers(0, 100),
)


@settings(max_examples=300)
@given(st.lists(STEPS, min_size=15, max_size=60))
def test_the_book_foresees_the_fills_that_a_plain_list_makes_one_by_one(steps):
    book, plain, stored, places = Book(), PlainBook(), {}, iter(range(1, 10_000))
    for number, (step, side, price, quantity, choice) in enumerate(steps, 1):
        resting = list(book.resting(side))
        if step in ("enter", "iceberg"):
            peak, delta = (
                (choice % quantity + 1, choice % 3 * (1 if side == "SELL" else -1)) if step == "iceberg" else (0, 0)
            )
            terms = {"side": side, "price": price, "quantity": quantity, "peak": peak, "peak_price_delta": delta}
            stored[number] = replace(BLANK, id=number, shown=peak or quantity, **terms)
            fills, before = (
                book.fills(stored[number], at_most=99),
                {o.id: o for o in book.resting("SELL" if side == "BUY" else "BUY")},
            )
            assert [(o.id, o.price, q) for o, q in fills] == plain.enter(Plain(number, **terms))
            for order in (*before.values(), *resting):
                book.remove(order)
            for now in plain.orders:
                amounts = {"price": now.price, "quantity": now.quantity, "shown": now.shown}
                book.put(replace(stored[now.id], priority=next(places), **amounts))
        elif resting:
            order = resting[choice % len(resting)]
            if step == "remove":
                book.remove(order)
                plain.remove(order.id)
            elif step == "reduce":
                own = next(o for o in plain.orders if o.id == order.id)
                own.quantity, own.shown = min(quantity, own.quantity), min(quantity, own.shown)
                book.put(replace(order, quantity=own.quantity, shown=own.shown))
            else:
                book.remove(order)
                book.put(order)

        assert [[(o.id, o.price, o.shown) for o in book.resting(name)] for name in ("BUY", "SELL")] == plain.public()
