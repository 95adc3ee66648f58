"""These functions read alerts. Only those who may supervise call them, and they see every member."""

from django.db.models import Q, QuerySet

from reports.surveillance.models import OPEN, Alert
from reports.surveillance.refusals import UNKNOWN_ALERT


def alerts() -> QuerySet[Alert]:
    return Alert.objects.defer("evidence")


def suspecting(rows: QuerySet[Alert], member: str) -> QuerySet[Alert]:
    return rows.filter(Q(member=member) | Q(other_member=member))


def count_open() -> int:
    return Alert.objects.filter(state=OPEN).count()


def find_alert(alert_id: int) -> Alert:
    if alert := Alert.objects.filter(id=alert_id).first():
        return alert
    raise UNKNOWN_ALERT(alert=alert_id)
