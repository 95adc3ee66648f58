from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from tests.trading.reference import Plain, PlainBook
from trading.book import Book
from trading.order import COLUMNS, Order

BLANK = Order(**dict.fromkeys(COLUMNS))
STEPS = st.tuples(
    st.sampled_from(["enter", "enter", "enter", "remove", "reduce", "take back"]),
    st.sampled_from(["BUY", "SELL"]),
    st.integers(-3, 3),
    st.integers(1, 9),
    st.integers(0, 100),
)


def set_quantity(book, order, quantity):
    if quantity:
        book.put(replace(order, quantity=quantity, shown=quantity))
    else:
        book.remove(order)


@settings(max_examples=200)
@given(st.lists(STEPS, min_size=15, max_size=60))
def test_the_book_agrees_with_a_plain_list(steps):
    book, plain = Book(), PlainBook()
    for number, (step, side, price, quantity, choice) in enumerate(steps, 1):
        resting = list(book.resting(side))
        if step == "enter":
            fills = book.fills(replace(BLANK, side=side, price=price, quantity=quantity, shown=quantity))
            assert [(o.id, o.price, q) for o, q in fills] == plain.enter(Plain(number, side, price, quantity))
            for order, filled in fills:
                set_quantity(book, order, order.quantity - filled)
            if left := quantity - sum(filled for _, filled in fills):
                book.put(replace(BLANK, id=number, priority=number, side=side, price=price, quantity=left, shown=left))
        elif resting:
            order = resting[choice % len(resting)]
            if step == "remove":
                book.remove(order)
                plain.remove(order.id)
            elif step == "reduce":
                set_quantity(book, order, min(quantity, order.quantity))
                next(o for o in plain.orders if o.id == order.id).quantity = min(quantity, order.quantity)
            else:
                book.remove(order)
                book.put(order)

        for name in ("BUY", "SELL"):
            assert [Plain(o.id, o.side, o.price, o.quantity) for o in book.resting(name)] == plain.side(name)
