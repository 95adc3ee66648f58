"""These queries read the audit trail."""

import json
from datetime import datetime
from typing import Any

import msgspec
from django.db.models import Q, QuerySet

from journal import models
from reference.kind import RecordKind

ABOUT_A_MEMBER = ("cash_limit", "throttling")
"""Actions whose names start with these words also have a member as their subject."""


class AuditEntry(msgspec.Struct):
    id: int
    at: datetime
    actor: str
    action: str
    subject: str
    old: Any
    new: Any


def show(row: models.AuditEntry) -> AuditEntry:
    return AuditEntry(row.id, row.at, row.actor, row.action, row.subject, row.old, row.new)


def history_of(kind: RecordKind[Any], key: object) -> QuerySet[models.AuditEntry]:
    names = (kind.name, *(ABOUT_A_MEMBER if kind.name == "member" else ()))
    of_kind = Q(*(("action__startswith", f"{name}.") for name in names), _connector=Q.OR)
    return models.AuditEntry.objects.filter(of_kind, subject=str(key))


def search(rows: QuerySet[models.AuditEntry], text: str) -> QuerySet[models.AuditEntry]:
    """Give the entries that have this text anywhere, also among their old and new values."""
    in_json = json.dumps(text, ensure_ascii=False)[1:-1]
    found = [(f"{column}__icontains", text) for column in ("actor", "action", "subject")]
    found += [(f"{column}__icontains", in_json) for column in ("old", "new")]
    return rows.filter(Q(*found, _connector=Q.OR))
