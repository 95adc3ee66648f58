from base.rest import given
from base.transfers import ExportQuery
from base.wire import Label
from imports.api import file_endpoint
from members.directory import Directory
from members.endpoints import Endpoint
from members.roles import Right
from risk import limit_files, queries


class LimitExportQuery(ExportQuery):
    member: Label | None = None
    currency: Label | None = None


def _export(view: Endpoint, query: LimitExportQuery) -> bytes:
    members = queries.members_asked_for(view.references[Directory], view.caller, query.member)
    limits = queries.limits_seen_by(members).filter(**given(currency=query.currency)).order_by("member", "id")
    return limit_files.export(limits, query.type)


LimitsFile = file_endpoint(
    limit_files.IMPORT,
    "cash limits",
    export=_export,
    export_query=LimitExportQuery,
    read_right=Right.READ_MEMBERS,
    answer=limit_files.ImportedLimits,
)
