"""These REST views read and set capacities, and switch all borders. Interconnectors are in `reference/api.py`."""

from functools import partial
from typing import Annotated, Any

from django.urls import path
from msgspec import Meta

from base.errors import unknown_cursor
from base.rest import Page, PageQuery
from base.spans import span_of
from base.units import quantity_text
from base.wire import Amount, Instant, Label, whole_number
from markets import quarters
from markets.network import actions, listings, schemas, switching
from markets.network.borders import Network
from markets.network.directions import Directions
from markets.network.listings import CapacityRows, StoredUsages
from members.endpoints import Describer, Endpoint
from members.roles import Right

describe = Describer("Network")

FromArea = Annotated[Label | None, Meta(description="The market area that the power leaves.")]
ToArea = Annotated[Label | None, Meta(description="The market area that it reaches.")]
Start = Annotated[Instant | None, Meta(description="If left out, a day before `end`, or else now.")]
End = Annotated[Instant | None, Meta(description="If left out, a day after `start`, or else the end of tomorrow.")]


class CapacityQuery(PageQuery, frozen=True, rename=schemas.RENAMED):
    from_area: FromArea = None
    to_area: ToArea = None
    start: Start = None
    end: End = None


class ChangeQuery(PageQuery, frozen=True, rename=schemas.RENAMED):
    from_area: FromArea = None
    to_area: ToArea = None
    start: Annotated[Instant | None, Meta(description="It sets a quarter hour that ends after this.")] = None
    end: Annotated[Instant | None, Meta(description="It sets a quarter hour that starts before this.")] = None


def rows_asked(view: Endpoint, query: Any) -> CapacityRows:
    """Give the rows that a query with the fields of `CapacityQuery` asks for."""
    network, now = view.references[Network], view.journal.clock.now()
    directions = Directions(network).matching(query.from_area, query.to_area)
    return CapacityRows.of(network, directions, listings.quarters_asked(span_of(query), now), now=now)


class Capacities(Endpoint):
    @describe("list_capacities", "Capacity and flow for each quarter hour and direction", Right.READ_NETWORK)
    def get(self, query: CapacityQuery) -> Page[schemas.QuarterCapacity]:
        rows = rows_asked(self, query)
        width = len(rows.directions)
        if query.cursor:  # It names a quarter hour, so it still holds when a span that starts now has moved on.
            quarter, _, index = map(whole_number, query.cursor.partition("-"))
            if quarter is None or index is None:
                raise unknown_cursor()
            rows = rows[max(0, quarter * width + min(index, width) - rows.positions.start) :]
        rest = rows.positions[query.page_size :]
        following = self.address_at("{}-{}".format(*divmod(rest[0], width))) if rest else None
        return Page(list(rows[: query.page_size]), following)

    @describe(
        "set_capacity",
        "Set one direction's limit in each quarter hour of a span",
        Right.SET_CAPACITY,
        example={"from": "NL", "to": "DE", "capacity": "1500"}
        | {"start": "2040-01-02T00:00:00+01:00", "end": "2040-01-03T00:00:00+01:00"},
    )
    def post(self, body: schemas.NewCapacity) -> schemas.CapacitySet:
        _, span, capacity = setting = self.run(actions.set_capacity, actor=self.caller, new=body)
        start, end = quarters.start_of(span.start), quarters.start_of(span.stop)
        warnings = list(actions.warnings([setting], StoredUsages(), now=self.journal.clock.now()))
        return schemas.CapacitySet(body.from_area, body.to_area, start, end, Amount(quantity_text(capacity)), warnings)


class History(Endpoint):
    @describe("list_capacity_changes", "The limits that were set, newest first", Right.READ_NETWORK)
    def get(self, query: ChangeQuery) -> Page[schemas.CapacityChange]:
        rows = listings.changes(query.from_area, query.to_area, span_of(query)).select_related("interconnector")
        show = partial(listings.show_change, with_actor=listings.sees_actors(self.caller))
        return self.paged(query, rows, by=["-id"], show=show)


class Borders(Endpoint):
    @describe("get_borders", "Whether trading across borders is enabled", Right.READ_NETWORK)
    def get(self) -> schemas.Borders:
        return schemas.Borders(self.references[Network].is_enabled)


class Disable(Endpoint):
    @describe("disable_borders", "Disable all borders; trading within each area goes on", Right.OPERATE)
    def post(self) -> schemas.Borders:
        return schemas.Borders(self.run(switching.switch_borders, actor=self.caller, enable=False).is_enabled)


class Enable(Endpoint):
    @describe("enable_borders", "Enable the borders again, and match the orders that cross", Right.OPERATE)
    def post(self) -> schemas.Borders:
        return schemas.Borders(self.run(switching.switch_borders, actor=self.caller, enable=True).is_enabled)


routes = [
    path("capacities/", Capacities.as_view()),
    path("capacities/history/", History.as_view()),
    path("borders/", Borders.as_view()),
    path("borders/disable/", Disable.as_view()),
    path("borders/enable/", Enable.as_view()),
]
