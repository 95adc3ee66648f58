from django.db.models import Exists, OuterRef, QuerySet

from members.directory import Caller
from reports import refusals
from reports.kinds import kinds_for
from reports.models import Report, Subscription


def reports_for(caller: Caller) -> QuerySet[Report]:
    """Each has `is_superseded`."""
    newer = Report.objects.filter(kind=OuterRef("kind"), day=OuterRef("day"), version__gt=OuterRef("version"))
    return Report.objects.filter(kind__in=list(kinds_for(caller))).annotate(is_superseded=Exists(newer))


def find_report(caller: Caller, report_id: int) -> Report:
    if report := reports_for(caller).filter(id=report_id).first():
        return report
    raise refusals.UNKNOWN_REPORT(report=report_id)


def subscribed_kinds(caller: Caller) -> set[str]:
    return set(Subscription.objects.filter(user=caller.code).values_list("kind", flat=True))
