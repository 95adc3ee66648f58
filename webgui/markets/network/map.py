"""The network page draws the areas and borders for one delivery, and has the same figures in tables."""

from urllib.parse import urlencode

from django.http import HttpResponse
from django.shortcuts import render
from django.utils.html import escape
from django.utils.safestring import SafeString
from django.views.decorators.http import require_safe

from base.clock import to_ms
from base.units import quantity_text
from markets.listing import Listing
from markets.network.borders import Network
from markets.network.hub_to_hub_queries import Delivery, between_hubs, market_areas
from members.access import PageRequest
from members.directory import Caller
from members.roles import Right
from webgui.common.cells import Button, address
from webgui.common.routes import page_at
from webgui.markets.network import map_figures
from webgui.markets.network.map_choice import DeliveryForm
from webgui.markets.network.map_drawing import draw

AREAS_BESIDE_TABLES = 8
"""A map with more areas than this takes the page's whole width."""
BORDERS_WITH_LABELS = 90
"""A map with more borders than this shows their figures only when it is enlarged, or an area is pointed at."""


@page_at("network/", Right.READ_NETWORK, name="network", menu=("What is traded", 42, "Network"), wrapper=require_safe)
def network_page(request: PageRequest, caller: Caller) -> HttpResponse:
    form = _form(request)
    context: dict[str, object] = {"title": "Network", "form": form, "has_borders": _has_borders(request)}
    buttons = [Button("Interconnectors", address("interconnectors")), Button("Capacities", address("capacities"))]
    if caller.may(Right.SET_CAPACITY) and _has_borders(request):
        buttons.append(Button("Set capacity", address("capacities-new"), "btn-primary"))
    if form.chosen and _has_borders(request):
        steps = ("Earlier", form.neighbour(-1)), ("Later", form.neighbour(1))
        buttons[:0] = [Button(label, address("network", **query)) for label, query in steps if query]
        context |= _map(request, caller, form.chosen) | _matrix(request, form.chosen)
        context["query"] = urlencode(form.values)
    context |= {"buttons": buttons, "is_filtered": bool(request.GET)}
    return render(request, "markets/network/map_page.html", context)


@page_at("network/map/", Right.READ_NETWORK, name="network-map", wrapper=require_safe)
def map_panel(request: PageRequest, caller: Caller) -> HttpResponse:
    if (delivery := _form(request).chosen) and _has_borders(request):
        return render(request, "markets/network/map.html", _map(request, caller, delivery))
    return _reload()


@page_at("network/hub-to-hub/", Right.READ_NETWORK, name="network-hub-to-hub", wrapper=require_safe)
def matrix_panel(request: PageRequest, caller: Caller) -> HttpResponse:
    if delivery := _form(request).chosen:
        return render(request, "markets/network/map_matrix.html", _matrix(request, delivery))
    return _reload()


def _form(request: PageRequest) -> DeliveryForm:
    return DeliveryForm(request.GET, request.references[Listing], request.references[Network], request.now)


def _has_borders(request: PageRequest) -> bool:
    return bool(request.references[Network].borders)


def _reload() -> HttpResponse:
    """What a panel showed has been deleted, and the whole page says so."""
    return HttpResponse(headers={"HX-Refresh": "true"})


def _map(request: PageRequest, caller: Caller, delivery: Delivery) -> dict[str, object]:
    listing, network = request.references[Listing], request.references[Network]
    with_prices = caller.may(Right.READ_MARKET)
    borders = map_figures.of_borders(network, delivery, request.now)
    areas = map_figures.of_areas(listing, network, delivery, borders, with_prices=with_prices)
    closing = map_figures.next_closing(borders, delivery)
    return {
        "delivery": delivery,
        "areas": areas,
        "borders": borders,
        "any_varies": any(figures.varies for figures in borders),
        "all_disabled": not network.is_enabled,
        "chart": draw(areas, borders, tick=delivery.product.tick, with_prices=with_prices),
        "is_large": len(areas) > AREAS_BESIDE_TABLES,
        "is_dense": len(borders) > BORDERS_WITH_LABELS,
        "closing_ms": closing and to_ms(closing),
    }


def _matrix(request: PageRequest, delivery: Delivery) -> dict[str, object]:
    """The cells are joined here, as a template would take longer over them than the search does."""
    listing, network = request.references[Listing], request.references[Network]
    codes, most = (
        market_areas(listing, network, delivery.product),
        between_hubs(listing, network, delivery, request.now),
    )
    rows = (
        f'<tr><th scope="row">{escape(here)}</th>'
        + "".join(f"<td>{'' if here == there else quantity_text(most[here, there])}</td>" for there in codes)
        + "</tr>"
        for here in codes
    )
    return {"delivery": delivery, "hubs": codes, "matrix": SafeString("".join(rows))}
