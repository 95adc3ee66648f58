"""The REST route of the audit trail."""

from typing import Annotated

import msgspec
from rest_framework.request import Request
from rest_framework.response import Response

from base.openapi import describe
from base.rest import Page, PageQuery, given, paged, query_of
from base.wire import Label
from journal.models import AuditEntry
from members.access import Endpoint
from members.roles import Right
from reference import history


class AuditQuery(PageQuery, frozen=True):
    actor: Label | None = None
    action: Label | None = None
    subject: Label | None = None
    q: Annotated[Label | None, msgspec.Meta(description="Text anywhere in an entry.")] = None


class Audit(Endpoint):
    rights = {"GET": Right.SUPERVISE}

    @describe(
        "list_audit",
        "The audit trail, newest first",
        tag="Reference data",
        query=AuditQuery,
        answers={200: Page[history.AuditEntry]},
    )
    def get(self, request: Request) -> Response:
        query = query_of(request, AuditQuery)
        rows = AuditEntry.objects.filter(**given(actor=query.actor, action=query.action, subject=query.subject))
        return paged(request, query, history.search(rows, query.q) if query.q else rows, by=["-id"], show=history.show)
