"""Mails subscribers a link to each new report. The mail holds no figures."""

import logging
from smtplib import SMTPDataError, SMTPRecipientsRefused
from urllib.parse import urlencode

from django.conf import settings
from django.core.mail import EmailMessage, get_connection
from django.template.loader import render_to_string
from django.urls import reverse

from journal.journal import Journal, between_turns
from logins.links import site_url
from members.directory import Directory
from members.models import User
from reports.kinds import KINDS
from reports.models import Report
from reports.subscriptions import subscribers

logger = logging.getLogger(__name__)

MAX_REPORTS_PER_RUN = 10


def send_waiting(journal: Journal) -> None:
    """A report is ticked off before its mails go out, so a failure may lose one but never repeats one."""
    waiting = Report.objects.filter(awaits_mail=True)
    for report in list(waiting.order_by("id")[:MAX_REPORTS_PER_RUN]):
        with between_turns():
            is_ours = waiting.filter(id=report.id).update(awaits_mail=False)
        if is_ours and settings.HAS_MAIL_SERVER:
            try:
                _send(_mails(journal.refresh()[Directory], report))
            except OSError as error:
                logger.error("Not all mails about report %d could be sent: %s", report.id, error)
                return  # The next report's would wait for the same time-out.


def _mails(directory: Directory, report: Report) -> list[EmailMessage]:
    kind = KINDS[report.kind]
    page = site_url() + reverse("reports")
    link = f"{page}?{urlencode({'kind': kind.name, 'from_day': report.day, 'to_day': report.day})}"
    subject = f"{kind.label} of {report.day}" + (f", version {report.version}" if report.version > 1 else "")
    context = {"kind": kind, "report": report, "link": link, "page": page}
    users = User.objects.filter(code__in=[user.code for user in subscribers(directory, kind)]).order_by("code")
    return [
        EmailMessage(subject, render_to_string("reports/mail.txt", context | {"name": name}), to=[email])
        for name, email in users.values_list("name", "email")
        if email
    ]


def _send(mails: list[EmailMessage]) -> None:
    with get_connection() as connection:
        for mail in mails:
            try:
                connection.send_messages([mail])
            except (SMTPRecipientsRefused, SMTPDataError, ValueError) as error:
                logger.error("A mail about a report was refused: %r", error)
