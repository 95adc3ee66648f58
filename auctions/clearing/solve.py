"""Clear a book: search its levels side by side within one time limit, and put their results together."""

import math
import time
from concurrent.futures import ThreadPoolExecutor

from auctions.bids import Book
from auctions.clearing.level import PER_CASH, levels
from auctions.clearing.prices import cheapest
from auctions.clearing.publish import half_up, publish
from auctions.clearing.search import Search
from auctions.outcome import FlowResult, Outcome

AT_ONCE = 4
"""Levels searched together. HiGHS cannot resume a search, so threads are how one level gets the time another leaves."""
SOLVER_SHARE, CHECKING_SHARE = 0.93, 0.96
"""Of a level's time. The rest is for its prices."""
BLOCK_NODES_PER_SECOND = 12_000
"""In a second, one core searches about this many nodes divided by the level's blocks."""


def clear(book: Book, *, time_limit: float = 60, by_nodes: bool = False) -> Outcome:
    """Raise ValueError for a buy block or a capacity under `lowest_cost`, a faulty capacity, family or group.

    `by_nodes` turns the time limit into a number of nodes for each level, so that no clock can affect the result.
    """
    began = time.monotonic()
    searches = [Search(level) for level in levels(book)]
    # Publishing takes up to twice as long as reading did.
    deadline = began + time_limit - 2 * (time.monotonic() - began)
    unproven = sorted((each for each in searches if each.level.nodes), key=lambda each: len(each.level.nodes))

    def finish(turn: int) -> bool:
        search, now = unproven[turn], time.monotonic()
        if by_nodes:
            search.run(nodes=math.ceil(time_limit * BLOCK_NODES_PER_SECOND / len(search.level.nodes)))
        else:
            seconds = (deadline - now) / -((turn - len(unproven)) // AT_ONCE)
            search.run(solver_deadline=now + SOLVER_SHARE * seconds, deadline=now + CHECKING_SHARE * seconds)
        if not search.level.marginal:
            # Whatever the time: the prices so far are the highest that fit, which buyers must not be charged.
            search.best = cheapest(search.level, search.best, deadline=math.inf)
        return search.proven

    with ThreadPoolExecutor(AT_ONCE) as pool:
        optimal = all(list(pool.map(finish, range(len(unproven)))))
    results = [publish(search.level, search.best) for search in searches]
    bound = sum(max(search.bound, result.welfare) for search, result in zip(searches, results, strict=True))
    flows = {(each.source, each.target, each.period): each for result in results for each in result.flows}
    return Outcome(
        welfare=half_up(sum(result.welfare for result in results), PER_CASH) // PER_CASH,
        bound=half_up(bound, PER_CASH) // PER_CASH,
        optimal=optimal,
        periods=sorted((period for result in results for period in result.periods), key=lambda period: period.level),
        curves=sorted(
            (curve for result in results for curve in result.curves),
            key=lambda curve: (curve.portfolio, curve.level, curve.period),
        ),
        blocks=sorted((block for result in results for block in result.blocks), key=lambda block: block.id),
        flows=[flows.get(each[:3]) or FlowResult(*each[:3], 0, 0) for each in sorted(book.capacities)],
    )
