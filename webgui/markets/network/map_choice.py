"""This form chooses the delivery that the map shows: by a contract's id, or by product, day and time."""

from datetime import date, datetime, timedelta

from django import forms
from django.core.validators import MaxValueValidator, MinValueValidator
from django.http import QueryDict

from base.clock import midnight
from base.days import YEARS
from base.wire import Id, Input, parse_query
from markets.listing import ListedProduct, Listing
from markets.models import Contract
from markets.network.borders import Network
from markets.network.hub_to_hub_queries import Delivery, find_delivery
from webgui.common.fields import DayField, Select, choice

DAY, MINUTE = timedelta(days=1), timedelta(minutes=1)
DAYS = [MinValueValidator(date(YEARS[0], 1, 1)), MaxValueValidator(date(YEARS[-1], 12, 31))]


class _Linked(Input, frozen=True):
    contract: Id | None = None


class DeliveryForm(forms.Form):
    """What the address leaves out is taken from the linked contract, or else from the next that can cross a border."""

    product = choice("Product")
    day = DayField(label="Delivery day", validators=DAYS)
    delivery = forms.CharField(label="Delivery", required=False, widget=Select)

    def __init__(self, asked: QueryDict, listing: Listing, network: Network, now: datetime) -> None:
        self.products = {product.name: product for product in _offered(listing, network)}
        self.chosen: Delivery | None = None
        if linked := parse_query({"contract": str(asked.get("contract", ""))}, _Linked).contract:
            usual: Delivery | None = find_delivery(listing, linked, now)
        else:
            usual = _next_open(listing, network, list(self.products.values()), now)
        values = {"product": next(iter(self.products), ""), "day": str(now.date()), "delivery": ""}
        if usual:
            day = usual.product.schedule.day_of(usual.start)
            values = {"product": usual.product.name, "day": str(day), "delivery": _label(usual, day)}
        self.values = {name: str(asked.get(name, "")).strip() or value for name, value in values.items()}
        self.products |= {p.name: p for p in listing.products.values() if p.name == self.values["product"]}
        super().__init__(self.values)
        self.fields["product"].choices = [(name, name) for name in self.products]  # type: ignore[attr-defined]
        if self.is_valid():
            self._choose(_deliveries(listing, self.products[self.values["product"]], self.cleaned_data["day"], now))

    def neighbour(self, step: int) -> dict[str, str] | None:
        """Give the query for the delivery before or after the chosen one, if its day has one."""
        labels = [label for label, _ in self.fields["delivery"].widget.choices]
        place = labels.index(self.values["delivery"]) + step
        return self.values | {"delivery": labels[place]} if 0 <= place < len(labels) else None

    def _choose(self, deliveries: dict[str, Delivery]) -> None:
        """After a change of product, the asked delivery gives way to the one in which it starts."""
        self.fields["delivery"].widget.choices = [(label, label) for label in deliveries]
        if not deliveries:
            self.add_error("day", "The product delivers nothing on this day.")
            return
        if (label := self.values["delivery"]) not in deliveries:
            begun = [each for each in deliveries if each.partition("-")[0] <= label.partition("-")[0]]
            label = self.values["delivery"] = max(begun, default=next(iter(deliveries)))
        self.chosen = deliveries[label]


def _offered(listing: Listing, network: Network) -> list[ListedProduct]:
    """Give the products that are traded in an area with a border, first those that trade across it."""
    joined = {area for area, _ in network.between}
    found = [p for p in listing.offered if any(listing.areas[area].market_area in joined for area in p.areas)]
    return sorted(found, key=lambda product: not product.cross_border)


def _next_open(listing: Listing, network: Network, products: list[ListedProduct], now: datetime) -> Delivery | None:
    """Borders usually close before their contracts do, so a contract with an open border is preferred."""
    for product in products:
        own = [c for c in listing.contracts.values() if c.product.id == product.id and c.opens_at <= now < c.closes_at]
        if own:
            first = next((contract for contract in own if network.open_for(contract.delivery_start, now)), own[0])
            return find_delivery(listing, first.id, now)
    return None


def _deliveries(listing: Listing, product: ListedProduct, day: date, now: datetime) -> dict[str, Delivery]:
    """Give a day's deliveries by their labels. The schedule supplies those that have no contract."""
    found = [
        Delivery(
            product, p.name, p.delivery_start, (p.delivery_end - p.delivery_start) // MINUTE, p.closes_at <= now, None
        )
        for p in product.schedule.periods(day)
    ]
    around = midnight(day) - DAY, midnight(day) + 2 * DAY  # The product's day may not be the exchange's.
    rows = Contract.objects.filter(product=product.id, delivery_start__range=around)
    found += [Delivery.of(row, listing, now) for row in rows if product.schedule.day_of(row.delivery_start) == day]
    by_time = {(delivery.start, delivery.minutes): delivery for delivery in found}
    return {_label(delivery, day): delivery for _, delivery in sorted(by_time.items())}


def _label(delivery: Delivery, day: date) -> str:
    return delivery.name.removeprefix(f"{day} ")
