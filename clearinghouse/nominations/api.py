"""This module serves the REST routes under `nominations/`."""

from django.urls import path

from base.day_in_path import day_in_path
from base.openapi import DayInPath, XmlFile
from base.rest import Page, PageQuery
from base.wire import Label
from clearinghouse.nominations import actions, queries
from clearinghouse.nominations.schemas import NominatedArea, Nomination, NominationQuery
from markets.listing import Listing
from members.endpoints import Describer, Endpoint
from members.models import NOT_DELETED
from members.roles import Right

describe = Describer("Nominations")
READ = Right.READ_NOMINATIONS


class Areas(Endpoint):
    @describe("list_nominated_areas", "The delivery areas whose nominations you may read", READ)
    def get(self, query: PageQuery) -> Page[NominatedArea]:
        rows, listing = queries.areas_seen_by(self.caller).filter(NOT_DELETED), self.references[Listing]
        return self.paged(query, rows, by=["code"], show=lambda area: queries.show_area(area, listing))


class Figures(Endpoint):
    @describe("get_nomination", "What each balancing group takes or gives in each quarter hour of a day", READ)
    def get(self, day: DayInPath, area: Label, query: NominationQuery) -> Nomination:
        return queries.content_of(actions.find(self.journal, self.caller, day=day_in_path(day), area=area, query=query))


class File(Endpoint):
    @describe("download_nomination", "A day's nomination as a Schedule_MarketDocument 5.2", READ)
    def get(self, day: DayInPath, area: Label, query: NominationQuery) -> XmlFile:
        return actions.download(actions.find(self.journal, self.caller, day=day_in_path(day), area=area, query=query))


routes = [
    path("nominations/", Areas.as_view()),
    path("nominations/<str:day>/<str:area>/", Figures.as_view()),
    path("nominations/<str:day>/<str:area>/file/", File.as_view()),
]
