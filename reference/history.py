"""Reads of the audit trail."""

import json
from datetime import datetime
from typing import Any

import msgspec
from django.db.models import Q, QuerySet, TextField
from django.db.models.functions import Cast

from journal import models
from reference.kind import Kind

ABOUT_A_MEMBER = ("cash_limit", "throttling")
"""These actions have a member as their subject too."""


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


def history_of(kind: Kind[Any], key: object) -> QuerySet[models.AuditEntry]:
    names = (kind.name, *(ABOUT_A_MEMBER if kind.name == "member" else ()))
    of_kind = Q(*(("action__startswith", f"{name}.") for name in names), _connector=Q.OR)
    return models.AuditEntry.objects.filter(of_kind, subject=str(key))


def search(rows: QuerySet[models.AuditEntry], text: str) -> QuerySet[models.AuditEntry]:
    """The entries that have this text anywhere, also among their old and new values."""
    in_json = {
        json.dumps(text, ensure_ascii=ascii_only)[1:-1] for ascii_only in (True, False)
    }  # As each database has it.
    found = [(f"{column}__icontains", text) for column in ("actor", "action", "subject")]
    found += [(f"{column}_text__icontains", form) for column in ("old", "new") for form in sorted(in_json)]
    texts = {f"{column}_text": Cast(column, TextField()) for column in ("old", "new")}
    return rows.alias(**texts).filter(Q(*found, _connector=Q.OR))
