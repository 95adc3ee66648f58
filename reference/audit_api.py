"""The REST route of the audit trail."""

from typing import Annotated

import msgspec

from base.rest import Page, PageQuery, given
from base.wire import Label
from journal.models import AuditEntry
from members.endpoints import Describer, Endpoint
from members.roles import Right
from reference import history

describe = Describer("Reference data")


class AuditQuery(PageQuery, frozen=True):
    actor: Label | None = None
    action: Label | None = None
    subject: Label | None = None
    q: Annotated[Label | None, msgspec.Meta(description="Text anywhere in an entry.")] = None


class Audit(Endpoint):
    @describe("list_audit", "The audit trail, newest first", Right.SUPERVISE)
    def get(self, query: AuditQuery) -> Page[history.AuditEntry]:
        rows = AuditEntry.objects.filter(**given(actor=query.actor, action=query.action, subject=query.subject))
        return self.paged(query, history.search(rows, query.q) if query.q else rows, by=["-id"], show=history.show)
