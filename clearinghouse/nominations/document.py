"""This module writes a nomination as a Schedule_MarketDocument 5.2 of IEC 62325-451-2."""

from collections.abc import Iterator

from base import markup
from clearinghouse.nominations.figures import EXCHANGE
from clearinghouse.nominations.schemas import MissingEic, NominatedBorder, NominatedGroup, Nomination, fitted

NAMESPACE = "urn:iec62325.351:tc57wg16:451-2:scheduledocument:5:2"
ZERO = "0.0"

# These values are from ENTSO-E's code lists.
BALANCE_SCHEDULE, SCHEDULE_DAY, DETAILED = "A01", "A17", "A01"
BALANCE_RESPONSIBLE, SYSTEM_OPERATOR = "A08", "A04"
INTERNAL_TRADE, ACTIVE_POWER, BY_PARTY = "A02", "8716867000016", "A03"
IMPLICIT_EXTERNAL_TRADE, BY_AREA = "A06", "A01"
EIC_SCHEME, INVALID_PARTY = "A01", "A22"


def write(nomination: Nomination) -> bytes:
    return "".join(_lines(nomination)).encode()


def _lines(n: Nomination) -> Iterator[str]:
    area = n.area_eic or n.area
    yield markup.DECLARATION
    yield from (markup.comment(missing.sentence) for missing in n.missing)
    yield f"""\
<Schedule_MarketDocument xmlns="{NAMESPACE}">
  <mRID>{markup.text(n.document)}</mRID>
  <revisionNumber>{n.revision}</revisionNumber>
  <type>{BALANCE_SCHEDULE}</type>
  <process.processType>{SCHEDULE_DAY}</process.processType>
  <process.classificationType>{DETAILED}</process.classificationType>
  {_coded("sender_MarketParticipant", n.exchange_eic or EXCHANGE)}
  <sender_MarketParticipant.marketRole.type>{BALANCE_RESPONSIBLE}</sender_MarketParticipant.marketRole.type>
  {_coded("receiver_MarketParticipant", area)}
  <receiver_MarketParticipant.marketRole.type>{SYSTEM_OPERATOR}</receiver_MarketParticipant.marketRole.type>
  <createdDateTime>{n.created_at:%Y-%m-%dT%H:%M:%SZ}</createdDateTime>
  <schedule_Time_Period.timeInterval>{_interval(n)}</schedule_Time_Period.timeInterval>
  {_coded("domain", area)}
"""
    for group in n.groups:
        yield from _series(n, group, takes=True)
        yield from _series(n, group, takes=False)
    for border in n.borders:
        yield from _border_series(n, border, imports=True)
        yield from _border_series(n, border, imports=False)
    yield "</Schedule_MarketDocument>\n"


def _series(n: Nomination, group: NominatedGroup, *, takes: bool) -> Iterator[str]:
    """The format has no negative quantities, so each direction is a series. Energy goes to the `in` party."""
    area, own, exchange = n.area_eic or n.area, group.eic or group.balancing_group, n.exchange_eic or EXCHANGE
    yield f"""\
  <TimeSeries>
    <mRID>{markup.text(group.balancing_group)}-{"B" if takes else "S"}</mRID>
    <version>{n.revision}</version>
    <businessType>{INTERNAL_TRADE}</businessType>
    <product>{ACTIVE_POWER}</product>
    <objectAggregation>{BY_PARTY}</objectAggregation>
    {_coded("in_Domain", area)}
    {_coded("out_Domain", area)}
    {_coded("in_MarketParticipant", own if takes else exchange)}
    {_coded("out_MarketParticipant", exchange if takes else own)}
"""
    yield from _quantities(n, group.net, positive=takes)
    if not group.eic:
        sentence = markup.text(MissingEic("balancing_group", group.balancing_group).sentence)
        yield f"    <Reason><code>{INVALID_PARTY}</code><text>{sentence}</text></Reason>\n"
    yield "  </TimeSeries>\n"


def _border_series(n: Nomination, border: NominatedBorder, *, imports: bool) -> Iterator[str]:
    """Energy goes to the `in` domain. The exchange is the party on both sides, as it ships what crosses a border."""
    here, there = border.market_area_eic or border.market_area, border.neighbour_eic or border.neighbour
    exchange = n.exchange_eic or EXCHANGE
    yield f"""\
  <TimeSeries>
    <mRID>{markup.text(border.interconnector)}-{"I" if imports else "E"}</mRID>
    <version>{n.revision}</version>
    <businessType>{IMPLICIT_EXTERNAL_TRADE}</businessType>
    <product>{ACTIVE_POWER}</product>
    <objectAggregation>{BY_AREA}</objectAggregation>
    {_coded("in_Domain", here if imports else there)}
    {_coded("out_Domain", there if imports else here)}
    {_coded("in_MarketParticipant", exchange)}
    {_coded("out_MarketParticipant", exchange)}
"""
    yield from _quantities(n, border.flow, positive=imports)
    yield "  </TimeSeries>\n"


def _quantities(n: Nomination, figures: list[str], *, positive: bool) -> Iterator[str]:
    """Write the figures that have one sign, and 0 in place of the others."""
    yield f"""\
    <measurement_Unit.name>MAW</measurement_Unit.name>
    <Period>
      <timeInterval>{_interval(n)}</timeInterval>
      <resolution>PT15M</resolution>
"""
    for position, figure in enumerate(figures, 1):
        quantity = figure.removeprefix("-") if figure.startswith("-") != positive else ZERO
        yield f"      <Point><position>{position}</position><quantity>{quantity}</quantity></Point>\n"
    yield "    </Period>\n"


def _coded(name: str, code: str) -> str:
    return f'<{name}.mRID codingScheme="{EIC_SCHEME}">{markup.text(fitted(code))}</{name}.mRID>'


def _interval(n: Nomination) -> str:
    return f"<start>{n.start:%Y-%m-%dT%H:%MZ}</start><end>{n.end:%Y-%m-%dT%H:%MZ}</end>"
