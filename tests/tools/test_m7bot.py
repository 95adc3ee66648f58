"""The bot judges the exchange's broadcasts, so it must notice when they are wrong."""

import pytest

from tools.m7bot.books import Books
from tools.m7bot.link import Sequences
from tools.m7bot.messages import SessionLost, element


def bids(revision, *orders):
    entries = [element("OrdrBookEntry", ordrId=n, px=px, qty=qty, ordrEntryTime=at) for n, px, qty, at in orders]
    book = element("OrdrBook", element("BuyOrdrList", *entries), contractId=7, dlvryAreaId="A", revisionNo=revision)
    return element("OrdrbookList", book)


def test_deltas_may_overtake_the_snapshot_or_lag_but_may_not_skip_or_repeat_a_revision():
    books = Books()
    books.take_delta(bids(4, (1, 500, 90, "09:00")))
    books.take_snapshot(bids(5, (1, 500, 10, "09:00"), (2, 500, 20, "09:01"), (3, 400, 30, "09:02")))
    books.take_delta(bids(5, (1, 500, 80, "09:00")))
    books.take_delta(bids(6, (1, 500, 15, "09:03"), (3, 400, 0, "09:02"), (4, 600, 40, "09:04")))

    assert [(order.id, order.quantity) for order in books.side(7, "A", "BUY")] == [(4, 40), (2, 20), (1, 15)]
    for revision in (6, 8):
        with pytest.raises(SessionLost, match=f"from revision 6 to {revision}"):
            books.take_delta(bids(revision))


def test_a_groups_first_number_may_be_any_and_each_later_one_must_be_the_next():
    sequences = Sequences()
    for group, number in (("a", 41), ("b", 1), ("a", 42), ("a", None)):
        sequences.check({"x-m7-group-id": group, "x-m7-group-sequence": number})

    for number in (1, 42, 44):
        with pytest.raises(SessionLost, match=f"with {number}, not 43"):
            sequences.check({"x-m7-group-id": "a", "x-m7-group-sequence": number})
