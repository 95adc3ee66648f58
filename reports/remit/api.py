"""This module serves the REST routes under `remit/`."""

from django.urls import path

from base.day_in_path import day_in_path
from base.openapi import DayInPath, XmlFile
from members.endpoints import Describer, Endpoint
from members.roles import Right
from reports.remit import file
from reports.remit.schemas import RemitQuery, RemitSummary
from reports.remit.scope import Scope

describe = Describer("REMIT")


def _scope(view: Endpoint, day: str, query: RemitQuery) -> Scope:
    return Scope.of(view.caller, day_in_path(day), query.member, now=view.journal.clock.now())


class Summary(Endpoint):
    @describe("get_remit_summary", "Whether a day's file is final, and who lacks an identity code", Right.READ_ORDERS)
    def get(self, day: DayInPath, query: RemitQuery) -> RemitSummary:
        return _scope(self, day, query).summary()


class File(Endpoint):
    @describe("download_remit_file", "A trading day's orders and trades as REMIT Table 1", Right.READ_ORDERS)
    def get(self, day: DayInPath, query: RemitQuery) -> XmlFile:
        return file.download(self.request._request, _scope(self, day, query))


routes = [path("remit/<str:day>/", Summary.as_view()), path("remit/<str:day>/file/", File.as_view())]
