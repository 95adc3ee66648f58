"""The pure book beside `lightmatchingengine`, on real flow. Both must make exactly the recorded trades."""

import csv
import os
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from lightmatchingengine.lightmatchingengine import LightMatchingEngine, Side
from msgspec.structs import replace

from base.clock import EPOCH
from base.units import millionths
from tools.benchmarks.support.figures import Figure, ratio, spread
from trading.book.order import ACTIVE, BUY, LIMIT, Order
from trading.book.order_book import Book

ROUNDS = 21
BLANK = Order(
    0, "", "", "", 0, "", "", BUY, "NON", None, 0, EPOCH, 60, LIMIT, "", 0, 0, 0, 0, 0, ACTIVE, "", 1, 0, EPOCH, 0
)

Fills: TypeAlias = list[tuple[int, int]]
"""Each the resting order, and the quantity."""


class Step(NamedTuple):
    action: str
    order: int
    side: str
    price: int
    quantity: int


def measure() -> Iterator[Figure]:
    if not (path := Path(os.environ.get("M7_CASES", ""), "nasdaq-flow.csv")).is_file():
        yield Figure("The pure book", "not run: it needs nasdaq-flow.csv in the folder that M7_CASES names")
        return
    with path.open(newline="") as file:
        flow = [
            Step(action, int(order), side, millionths(price or 0), millionths(quantity or 0))
            for action, order, side, price, quantity in list(csv.reader(file))[1:]
        ]
    recorded = [(step.order, step.quantity) for step in flow if step.action == "TAKE"]
    rates: dict[Callable[[list[Step]], Fills], list[float]] = {_ours: [], _theirs: []}
    for _ in range(ROUNDS):
        for play, own in rates.items():
            started = time.perf_counter()
            fills = play(flow)
            own.append(len(flow) / (time.perf_counter() - started))
            if fills != recorded:
                raise SystemExit(f"{play.__name__} has not made the recorded trades.")
    yield spread("The pure book, events of real flow", rates[_ours])
    yield spread("  Beside lightmatchingengine", rates[_theirs])
    yield ratio(rates[_ours], rates[_theirs], least=1)


def _ours(flow: list[Step]) -> Fills:
    """As the exchange does, it makes a new revision of an order for each change."""
    book, resting, fills = Book(), dict[int, Order](), Fills()
    for priority, (action, key, side, price, quantity) in enumerate(flow, 1):
        if action == "DELETE":
            book.remove(resting.pop(key))
        elif action == "REDUCE":
            resting[key] = replace(resting[key], quantity=quantity, shown=quantity)
            book.put(resting[key])
        else:
            order = replace(BLANK, id=key, side=side, price=price, quantity=quantity, shown=quantity, priority=priority)
            for met, traded in book.fills(order, at_most=len(flow)):
                fills.append((met.id, traded))
                if left := met.quantity - traded:
                    resting[met.id] = replace(met, quantity=left, shown=left)
                    book.put(resting[met.id])
                else:
                    book.remove(resting.pop(met.id))
            if action == "ADD":
                resting[key] = order
                book.put(order)
    return fills


def _theirs(flow: list[Step]) -> Fills:
    """It cannot reduce an order, so its order's quantity is set in place."""
    engine, resting, key_of, fills = LightMatchingEngine(), dict[int, Any](), dict[int, int](), Fills()
    for action, key, side, price, quantity in flow:
        if action == "DELETE":
            engine.cancel_order(resting.pop(key).order_id, "book")
        elif action == "REDUCE":
            resting[key].leaves_qty = quantity
        else:
            order, trades = engine.add_order("book", price, quantity, Side.BUY if side == BUY else Side.SELL)
            if trades:
                fills += [(key_of[t.order_id], t.trade_qty) for t in trades if t.order_id != order.order_id]
            if action == "ADD":
                resting[key], key_of[order.order_id] = order, key
    return fills
