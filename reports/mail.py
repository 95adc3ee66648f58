"""Queues a mail to each subscriber of a new report. It holds a link, and no figures."""

from urllib.parse import urlencode

from django.template.loader import render_to_string
from django.urls import reverse

from journal.journal import Journal
from members.directory import Directory
from members.logins import mail
from members.logins.links import site_url
from members.models import User
from reports.kinds import KINDS
from reports.models import Report
from reports.subscriptions import subscribers

MAX_REPORTS_PER_RUN = 10


def queue_waiting(journal: Journal) -> None:
    """A report is ticked off in the commit that queues its mails, so none is lost or repeated."""
    waiting = Report.objects.filter(awaits_mail=True)
    for report in list(waiting.order_by("id")[:MAX_REPORTS_PER_RUN]):
        is_sent = mail.sends_reports()
        if is_sent and not mail.has_room_for_reports():
            return
        mails = _mails(journal.refresh()[Directory], report) if is_sent else []
        with journal.turn():
            if waiting.filter(id=report.id).update(awaits_mail=False):
                mail.queue_reports(mails)


def drop_waiting() -> None:
    """Call this in a restore, as these mails may have gone out after the backup."""
    Report.objects.filter(awaits_mail=True).update(awaits_mail=False)


def _mails(directory: Directory, report: Report) -> list[tuple[User, str, str]]:
    kind = KINDS[report.kind]
    page = site_url() + reverse("reports")
    link = f"{page}?{urlencode({'kind': kind.name, 'from_day': report.day, 'to_day': report.day})}"
    subject = f"{kind.label} of {report.day}" + (f", version {report.version}" if report.version > 1 else "")
    context = {"kind": kind, "report": report, "link": link, "page": page}
    users = User.objects.filter(code__in=[user.code for user in subscribers(directory, kind)]).order_by("code")
    return [(user, subject, render_to_string("reports/mail.txt", context | {"name": user.name})) for user in users]
