"""This inquiry gives the risk sets. DFS170 names its messages, but the schema lacks them, so their shape is ours.

The report is never broadcast, as a client that checks what it gets against the schema would fail on it.
"""

from pmi.requests import Reading
from pmi.wire.reading import Asked, Long
from pmi.wire.writing import Element, element
from risk.models import RiskSet
from risk.queries import find_risk_set

_HUNDREDTHS_SHIFT = 2


class RiskSetInfoReq(Asked, frozen=True, kw_only=True):
    risk_set_id: Long | None = None


def risk_sets(reading: Reading, asked: RiskSetInfoReq) -> Element:
    rows = RiskSet.objects.order_by("id") if asked.risk_set_id is None else [find_risk_set(asked.risk_set_id)]
    return element("RiskSetInfoRprt", element("RiskSetList", *map(_risk_set, rows)))


def _risk_set(row: RiskSet) -> Element:
    return element(
        "RiskSet",
        *(element("Param", name=name, value=value) for name, value in sorted(row.parameters.items())),
        riskSetId=row.id,
        name=row.name,
        predefined=row.is_predefined,
        decShft=_HUNDREDTHS_SHIFT,
        revisionNo=row.revision,
    )
