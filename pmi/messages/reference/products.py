"""This module reports products, with their shifts, their switches and their risk sets."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime, time
from functools import cache
from zoneinfo import ZoneInfo

from msgspec import field

from journal.memory import References
from markets.listing import ListedProduct
from markets.m7_names import Names
from markets.schedule import DAY_MINUTES
from pmi.messages.trades.bounds import products_asked_for
from pmi.requests import Reading
from pmi.wire.amounts import LARGEST_INT, shifts_of
from pmi.wire.reading import Asked, Name
from pmi.wire.writing import Element, element
from risk.policy import RiskPolicy

_STATES = {"active": "ACTI", "inactive": "HIBE", "deleted": "IACT"}
_SWITCHES = {
    "blockOrderProduct": "allows_block",
    "icebergOrderProduct": "allows_iceberg",
    "stopOrderProduct": "allows_stop",
    "indicativeOrderProduct": "allows_indicative",
    "liftOrderMatcher": "hit_and_lift",
    "linkedOrderProduct": "allows_linked",
    "quoteOrderProduct": "allows_quotes",
    "otcAllowed": "allows_otc",
    "otcOnly": "otc_only",
    "onExchangePrearrangedTrade": "allows_opt",
    "privateAndConfidential": "allows_pnc",
    "crossBorderProduct": "cross_border",
    "continuousAONProduct": "all_or_none",
    "clgHouses": "needs_clearing_account",
}
_IDLE_WITH_LIFTS = ("allows_block", "allows_stop", "allows_quotes")
_M7_ZONES = ("CET", "Europe/London")


class ProdInfoReq(Asked, frozen=True, kw_only=True):
    prod_name: list[Name] = field(default_factory=list)


def answer(reading: Reading, asked: ProdInfoReq) -> Element:
    return report(reading.references, products_asked_for(reading, asked.prod_name))


def report(references: References, products: Iterable[ListedProduct]) -> Element:
    return element("ProdInfoRprt", element("ProdList", *(_product(references, product) for product in products)))


def _product(references: References, product: ListedProduct) -> Element:
    names, policy, shifts = references[Names], references[RiskPolicy], shifts_of(product)

    def risk_set(area: str | None) -> int | None:
        return policy.risk_set(product.id, area).id if product.cash_limit_enabled else None

    return element(
        "Prod",
        *(element("ProdCfgs", cfgKey=key, cfgVal=value) for key, value in _settings(policy, product)),
        *(
            element("DlvryAreaAssignment", dlvryAreaId=names.areas.m7[area], riskSetId=risk_set(area))
            for area in sorted(product.areas)
        ),
        prodName=names.products.m7[product.name],
        dsplName=product.name,
        prodType="COM",  # The schema has blocks and commodity limits only for this type.
        state=_STATES[product.state],
        base=True,
        exchangeId=names.market,
        currency=product.currency,
        qtyUnit="MW",
        delUnits=product.schedule.period_minutes / 60,
        executionRestriction="AON" if product.all_or_none else "NON",
        decShftPx=shifts.price.digits,
        tickSize=min(shifts.price.write(product.tick), LARGEST_INT),
        minPx=shifts.price.write(-(-product.min_price // product.tick) * product.tick),
        maxPx=shifts.price.write(product.max_price // product.tick * product.tick),
        decShftQty=shifts.quantity.digits,
        lotSize=shifts.quantity.write(product.lot),
        minQty=shifts.quantity.write(product.min_quantity),
        maxQty=shifts.quantity.write(product.max_quantity // product.lot * product.lot),
        contractsGenerationNumber=_most_listed(product),
        cashLmtEnabled=product.cash_limit_enabled,
        riskSetId=risk_set(None),
        timeZone=_m7_zone(product.schedule.time_zone),
        revisionNo=references.version,
    )


def _settings(policy: RiskPolicy, product: ListedProduct) -> Iterator[tuple[str, object]]:
    """A switch that is off is left out, as M7's have only the value true."""
    shifts = shifts_of(product)
    idle = _IDLE_WITH_LIFTS if product.hit_and_lift else ()
    yield from ((key, True) for key, name in _SWITCHES.items() if getattr(product, name) and name not in idle)
    if not product.otc_only and not product.hit_and_lift:
        yield "autoOrderMatcher", True
    if product.allows_block:  # Despite its name, this counts contracts. A block may span all that are open.
        yield "blockMaximumHours", _most_listed(product)
    if product.allows_iceberg:
        yield "icebergMinPeakSize", shifts.quantity.write(product.min_quantity)
        widest = product.max_peak_price_delta
        yield (
            "icebergPriceDeltaRange",
            shifts.price.write(product.max_price - product.min_price if widest is None else widest),
        )
    if product.volatility_corridor:  # M7's `volatilityPrice` is a percentage, so it cannot give the corridor's width.
        yield "volatilityInterruption", True
    scopes = product.id, product.commodity
    if any(scope in scopes and caps.max_position is not None for (scope, _), caps in policy.caps.items()):
        yield "commodityLimitEnabled", True


def _most_listed(product: ListedProduct) -> int:
    """Give how many contracts can be open at once, on days with no clock change."""
    schedule = product.schedule
    return max(1, (schedule.opens_days_before + 1) * DAY_MINUTES // schedule.period_minutes)


@cache
def _m7_zone(zone: str) -> str:
    """M7 knows two zones. One that keeps the time of neither is given by its own name."""
    noons = [datetime.combine(date(2026, month, 1), time(12)) for month in (1, 7)]

    def offsets(name: str) -> list[object]:
        return [ZoneInfo(name).utcoffset(noon) for noon in noons]

    return next((known for known in _M7_ZONES if offsets(known) == offsets(zone)), zone)
