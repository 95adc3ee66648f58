"""Housekeeping deletes the limits of old quarter hours, with their history. Flows stay as long as their trades."""

from datetime import datetime

from journal import batch_deleter as batches
from journal.batch_deleter import BatchDeleter
from journal.turn import Turn
from markets import quarters
from markets.models import Capacity, CapacityChange
from markets.network.borders import Flows
from markets.network.capacities import Capacities

KEPT_FROM = "swept:capacities"
"""This counter on the journal's head is the first quarter hour whose limits are all kept, where `verify` begins."""
TRADES_WHOLE_FROM = "swept:bots:flows"
"""Before this quarter hour a sandbox has dropped trades, so `verify` cannot tell what the others found available."""


def delete_capacities(deleter: BatchDeleter, *, before: datetime) -> None:
    """Delete the quarter hours that ended by then with no flow. A change stays as long as its last quarter hour.

    Those with a flow stay, because nominations are worked out from them, and an undone trade returns its flow.
    """
    kept_from = quarters.number_of(before)
    unused = left = Capacity.objects.filter(start__lt=quarters.start_of(kept_from), flow=0).order_by("start")
    changes = CapacityChange.objects.filter(end__lte=quarters.start_of(kept_from))
    if changes.exists() or unused.exists():
        with deleter.batch() as counters:
            _advance(counters, KEPT_FROM, kept_from)
        while starts := list(left.values_list("start", flat=True)[: batches.BATCH_ROWS]):
            with deleter.batch():
                unused.filter(start__range=(starts[0], starts[-1])).delete()
            left = unused.filter(start__gt=starts[-1])
        deleter.delete(changes)


def drop_flows(turn: Turn, returned: Flows, span: range) -> None:
    """Return the flows of a delivered trade that a sandbox deletes, so that the others still add up."""
    turn.live_state(Capacities).add_flows(turn, returned, span)
    _advance(turn.head.counters, TRADES_WHOLE_FROM, span.stop)


def _advance(counters: dict[str, int], counter: str, quarter: int) -> None:
    counters[counter] = max(counters.get(counter, 0), quarter)
