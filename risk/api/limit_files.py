from typing import Annotated

import msgspec
from django.http import HttpResponse
from rest_framework.request import Request
from rest_framework.response import Response

from base.openapi import FILE, describe
from base.rest import given, query_of, sent_file
from base.services import service
from base.transfers import ConfirmableImportQuery, ExportQuery, Imported, download
from base.units import cash_text
from base.wire import Label
from journal.journal import Journal
from members.access import Endpoint
from members.directory import Directory
from members.roles import Right
from risk import limit_files, queries


class LimitExportQuery(ExportQuery):
    member: Label | None = None
    currency: Label | None = None


class BreachedAccount(msgspec.Struct):
    member: str
    currency: str
    current: str


class ImportedLimits(Imported):
    breaches: Annotated[list[BreachedAccount], msgspec.Meta(description="The current limits that it takes below zero.")]


class LimitsFile(Endpoint):
    rights = {"GET": Right.READ_MEMBERS, "POST": Right.OPERATE}

    @describe("export_cash_limits", "Export the cash limits", tag="Files", query=LimitExportQuery, answers={200: FILE})
    def get(self, request: Request) -> HttpResponse:
        query = query_of(request, LimitExportQuery)
        member = queries.member_asked_for(self.references[Directory], self.caller, query.member)
        limits = queries.limits_seen_by(member or "").filter(**given(currency=query.currency)).order_by("member", "id")
        return download(limit_files.NAME, query.type, limit_files.export(limits, query.type))

    @describe(
        "import_cash_limits",
        "Create and change internal cash limits from a file: the body, or the multipart field `file`",
        tag="Files",
        query=ConfirmableImportQuery,
        body=FILE,
        answers={200: ImportedLimits},
    )
    def post(self, request: Request) -> Response:
        query, journal = query_of(request, ConfirmableImportQuery), service(Journal)
        table = limit_files.read(sent_file(request))
        plan = limit_files.preview(journal, table)
        if plan.outcome.changes and not query.preview:
            plan = limit_files.import_limits(journal, actor=self.caller, table=table, plan=plan, confirm=query.confirm)
        breaches = [BreachedAccount(*key, cash_text(current)) for key, current in sorted(plan.breaches.items())]
        return Response(ImportedLimits(**msgspec.structs.asdict(plan.outcome), breaches=breaches))
