"""These set and read the demo's capacities without the API. Its borders are NL-DE, NL-BE, BE-FR and FR-DE."""

from base.units import millionths, quantity_text
from markets import quarters
from markets.models import Contract
from markets.network import queries
from markets.network.borders import Network
from markets.network.capacities import Capacities
from markets.quarters import UNSET


def span_of(rig, contract=None):
    row = Contract.objects.get(id=contract or rig.hour)
    return quarters.covering(row.delivery_start, row.minutes)


def set_capacity(rig, limits, *, contract=None, span=None):
    """Set limits such as `{"NL>DE": 30}`, in MW and in one turn, for a contract's delivery or some quarter hours."""
    span = span or span_of(rig, contract)
    with rig.journal.turn() as turn:
        for link, limit in limits.items():
            source, target = link.split(">")
            border = turn.reference(Network).between[source, target]
            terms = {"is_forward": source == border.from_area, "actor": "OPERATOR"}
            turn.live_state(Capacities).set_limit(turn, border.code, span, millionths(str(limit)), **terms)


def flows(rig, contract=None):
    """Give the flows in a contract's first quarter hour, such as `{"NL>DE": "30.0"}`."""
    usages = next(iter(queries.usages(span_of(rig, contract)).values()))
    found = {}
    for (source, target), border in rig.journal.refresh()[Network].between.items():
        flow = usages.get(border.code, UNSET).flow * (1 if source == border.from_area else -1)
        if flow > 0:
            found[f"{source}>{target}"] = quantity_text(flow)
    return found
