"""This module reports the state of the market, its market areas and its delivery areas."""

from collections.abc import Iterable

from msgspec import field

from journal.memory import References
from markets.listing import ListedProduct, Listing
from markets.m7_names import Names
from pmi.groups import sees_area
from pmi.messages.reference.accounts import STATES, require_account
from pmi.messages.trades.bounds import products_asked_for
from pmi.requests import Reading
from pmi.wire.reading import Asked, Name
from pmi.wire.writing import Element, element, text_element


class MktStateReq(Asked, frozen=True, kw_only=True):
    pass


class _AreasReq(Asked, frozen=True, kw_only=True):
    acct_id: Name | None = None
    prod_name: list[Name] = field(default_factory=list)


class DlvryAreaInfoReq(_AreasReq, frozen=True, kw_only=True):
    pass


class MktAreaInfoReq(_AreasReq, frozen=True, kw_only=True):
    pass


def answer_market_state(reading: Reading, asked: MktStateReq) -> Element:
    return market_state(reading.references)


def answer_delivery_areas(reading: Reading, asked: DlvryAreaInfoReq) -> Element:
    return delivery_areas(reading.references, _asked_for(reading, asked), products_asked_for(reading))


def answer_market_areas(reading: Reading, asked: MktAreaInfoReq) -> Element:
    listed = reading.references[Listing].areas
    return market_areas(reading.references, {listed[area].market_area for area in _asked_for(reading, asked)})


def market_state(references: References) -> Element:
    state = "HIBE" if references[Listing].is_halted else "ACTI"
    return element("MktStateRprt", state=state, revisionNo=references.version)


def delivery_areas(references: References, codes: Iterable[str], products: list[ListedProduct]) -> Element:
    names = references[Names]
    areas = (
        element(
            "DlvryArea",
            *(text_element("prodName", names.products.m7[each.name]) for each in products if code in each.areas),
            dlvryAreaId=names.areas.m7[code],
            mktAreaId=names.market_areas.m7[names.about_areas[code].parent],
            name=code,
            longName=names.about_areas[code].name,
            state="SUSP" if _is_stopped(references[Listing], code) else STATES[names.about_areas[code].state],
            revisionNo=references.version,
        )
        for code in sorted(codes)
    )
    return element("DlvryAreaInfoRprt", element("DlvryAreaList", *areas))


def market_areas(references: References, codes: Iterable[str]) -> Element:
    names, listing, areas = references[Names], references[Listing], []
    for code in sorted(codes):
        about = names.about_market_areas[code]
        stopped = {_is_stopped(listing, area.code) for area in listing.areas.values() if area.market_area == code}
        areas.append(
            element(
                "MktArea",
                mktAreaId=names.market_areas.m7[code],
                name=code,
                longName=about.name,
                state="SUSP" if stopped == {True} else STATES[about.state],
                revisionNo=references.version,
            )
        )
    return element("MktAreaInfoRprt", element("MktAreaList", *areas))


def _is_stopped(listing: Listing, area: str) -> bool:
    return (area, None) in listing.halts or area in listing.on_holiday


def _asked_for(reading: Reading, asked: _AreasReq) -> set[str]:
    listing = reading.references[Listing]
    codes = {code for code in listing.areas if sees_area(listing, reading.caller, code)}
    if asked.acct_id:
        require_account(reading, asked.acct_id)
        codes = {code for code in codes if asked.acct_id in listing.areas[code].groups}
    if asked.prod_name:
        codes &= {code for product in products_asked_for(reading, asked.prod_name) for code in product.areas}
    return codes
