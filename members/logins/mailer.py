"""Sends the outbox from a thread of its own, records what the mail server said, and tells operators of failures."""

import logging
import math
import smtplib
import threading
import time
from contextlib import suppress
from datetime import timedelta
from email.utils import formataddr, parseaddr

from django.conf import settings
from django.core.mail import EmailMessage, get_connection
from django.db import Error as DatabaseError
from django.db import connection
from django.db.models import F, QuerySet
from django.template.loader import render_to_string

from base.clock import real_now
from base.current_request import step_aside
from base.errors import Refusal
from journal import audiences
from journal.journal import Journal, between_turns
from members.logins import links, mail, notices
from members.logins.models import UNDER_WAY, Mail, MailPurpose, MailState
from members.models import DEFAULT_NAME, ExchangeIdentity
from messages.actions import announce

logger = logging.getLogger(__name__)

POLL_SECONDS = 1.0
ANSWER_SECONDS = 2.0
"""A REST call waits this long for the outcome of its mails, and a stop for the mail that is being sent."""
WORKER_SECONDS = 5.0
"""A Celery task starts no further mail after this long. Its next run goes on."""
NOTICE_GAP = timedelta(hours=1)
ABANDONED_AFTER = timedelta(minutes=5)
CAUSE_LENGTH = 300
UNUSABLE_URL = "M7_EMAIL_URL has a malformed host, or a user or password that is not ASCII."


class Mailer:
    """Every process has one, and a server gives it a thread. A mail is claimed first, so it is never sent twice."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._thread: threading.Thread | None = None
        self._stopping, self._woken = threading.Event(), threading.Event()
        self._news = threading.Condition()
        self._awaited: dict[int, Mail | None] = {}

    def start(self) -> None:
        if mail.can_send():
            self._thread = threading.Thread(target=self._run, name="mail", daemon=True)
            self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._woken.set()
        if self._thread:
            self._thread.join(ANSWER_SECONDS)

    def wake(self) -> None:
        """Send now. A stranger's reset does not call this, as the work would slow its answer for a known address."""
        self._woken.set()

    def outcomes(self, ids: set[int]) -> dict[int, Mail]:
        """Wait a moment for these mails, while holding nothing that others need. Give those that are finished."""
        if not (ids and self._thread):
            return {}
        step_aside()
        with self._news:
            self._awaited |= dict.fromkeys(ids)
            self.wake()
            self._news.wait_for(lambda: all(self._awaited[each] for each in ids), ANSWER_SECONDS)
            return {each: row for each in ids if (row := self._awaited.pop(each))}

    def send_reports(self) -> None:
        """A worker sends these itself, as the servers may have no mail server. It may lack the key that signs links.

        One worker sends at a time, and only for a moment, so that a slow mail server holds up no other task.
        """
        if self._thread:
            self.wake()
        elif mail.sends_reports():
            self._tidy()
            if not Mail.objects.filter(purpose=MailPurpose.REPORT, state=MailState.SENDING).exists():
                self._send_each(_waiting().filter(purpose=MailPurpose.REPORT), seconds=WORKER_SECONDS)

    def send_waiting(self) -> None:
        if mail.can_send():
            self._tidy()
            self._send_each(_waiting())

    def _send_each(self, waiting: QuerySet[Mail], *, seconds: float = math.inf) -> None:
        """Links go ahead of reports, because somebody is waiting for them."""
        ends_at = time.monotonic() + seconds
        in_order = waiting.select_related("user__credentials").order_by(F("link_until").asc(nulls_last=True), "id")
        while True:
            self._hand_out_outcomes()
            self._tell_operators()  # A slow server may take hours over the rest.
            if self._stopping.is_set() or not (row := in_order.first()):
                return
            with between_turns():
                is_ours = waiting.filter(id=row.id).update(state=MailState.SENDING, tried_at=real_now())
            if is_ours:
                self._send(row, waiting)
            if time.monotonic() >= ends_at:
                return

    def _hand_out_outcomes(self) -> None:
        """The outcomes are read from the table, because another process may have sent the mails."""
        with self._news:
            ids = [each for each, row in self._awaited.items() if not row]
        if finished := list(Mail.objects.filter(id__in=ids).exclude(state__in=UNDER_WAY)):
            with self._news:
                self._awaited |= {row.id: row for row in finished if row.id in self._awaited}
                self._news.notify_all()

    def _run(self) -> None:
        while not self._stopping.is_set():
            self._woken.wait(POLL_SECONDS)
            self._woken.clear()
            try:
                if not self._stopping.is_set():
                    self.send_waiting()
            except (Refusal, DatabaseError):
                connection.close()  # The turn or the feed has logged it, and the next round reconnects.
            except Exception:
                logger.exception("Sending mail failed")
        connection.close()

    def _send(self, row: Mail, waiting: QuerySet[Mail]) -> None:
        exchange = ExchangeIdentity.current()
        if (body := _body(row, exchange)) is None:
            _finish(row, MailState.CANCELLED, "Its link, its address or its user had ended.")
            return
        server = get_connection()
        try:
            server.open()
        except (OSError, UnicodeError) as error:
            # A UnicodeError would quote a letter of the password.
            cause = _cause(error) if isinstance(error, OSError) else UNUSABLE_URL
            _finish(row, MailState.FAILED, cause, others=waiting)  # Each would wait for the same time-out.
            return
        try:
            server.send_messages([_message(row, body, exchange)])
        except (OSError, ValueError) as error:
            _finish(row, MailState.FAILED, _cause(error))
        else:
            _finish(row, MailState.SENT if settings.HAS_MAIL_SERVER else MailState.PRINTED)
        finally:
            with suppress(OSError):  # The outcome stands, however the server says goodbye.
                server.close()

    def _tidy(self) -> None:
        decoys = Mail.objects.filter(user=None)
        abandoned = Mail.objects.filter(state=MailState.SENDING, tried_at__lt=real_now() - ABANDONED_AFTER)
        if decoys.exists() or abandoned.exists():
            with between_turns():
                decoys.delete()
                cause = "The exchange stopped while sending it, so it may or may not have gone out."
                abandoned.update(state=MailState.FAILED, cause=cause, body="")

    def _tell_operators(self) -> None:
        """The first failure is told at once. Those of the following hour are told together at its end."""
        failed, now = Mail.objects.filter(state=MailState.FAILED, user__isnull=False), real_now()
        untold, told_lately = failed.filter(told_at=None), failed.filter(told_at__gt=now - NOTICE_GAP)
        if not untold.exists() or told_lately.exists():
            return
        with self._journal.turn() as turn:
            if not told_lately.exists() and (latest := untold.order_by("id").last()):
                count = untold.update(told_at=now)
                slots = {"purpose": latest.get_purpose_display().lower(), "user": latest.user_id, "cause": latest.cause}
                mails = "1 mail" if count == 1 else f"{count:,} mails"
                announce(turn, notices.MAIL_FAILED, audiences.OPERATORS, mails=mails, **slots)


def _waiting() -> QuerySet[Mail]:
    return Mail.objects.filter(state=MailState.WAITING, user__isnull=False)


def _finish(claimed: Mail, state: MailState, cause: str = "", *, others: QuerySet[Mail] | None = None) -> None:
    outcome = {"state": state, "cause": cause, "body": ""}
    with between_turns():
        more = 0 if others is None else others.update(**outcome)
        Mail.objects.filter(id=claimed.id).update(**outcome)
    if state == MailState.FAILED:
        logger.error(
            "The mail to %s%s could not be sent: %s", claimed.user_id, f" and {more:,} more" if more else "", cause
        )


def _message(row: Mail, body: str, exchange: ExchangeIdentity) -> EmailMessage:
    """An exchange that has a name signs its mails with it, and is their sender unless M7_EMAIL_FROM names one."""
    if exchange.name == DEFAULT_NAME:
        return EmailMessage(row.subject, body, to=[row.email])
    name, address = parseaddr(settings.DEFAULT_FROM_EMAIL)
    sender = formataddr((exchange.name, address)) if address.isascii() and not name else None
    lines = body.rstrip(), "", "-- ", exchange.name, *filter(None, [exchange.address]), ""
    return EmailMessage(row.subject, "\n".join(lines), sender, [row.email])


def _body(row: Mail, exchange: ExchangeIdentity) -> str | None:
    """Give None if the mail is out of date. A link is signed anew, and must be the one that was queued."""
    user, until = row.user, row.link_until
    if not (user and user.is_active and user.email == row.email):
        return None
    if until is None:
        return row.body
    if until <= real_now() or links.digest_for(user, until) != row.link_digest:
        return None
    link = links.site_url() + links.path_for(user, until)
    name = f"the {DEFAULT_NAME} exchange" if exchange.name == DEFAULT_NAME else exchange.name
    return render_to_string("members/logins/mail.txt", {"user": user, "link": link, "until": until, "exchange": name})


def _cause(error: Exception) -> str:
    """A server's reply may quote the mail, and operators must not see a reset link."""
    match error:
        case smtplib.SMTPRecipientsRefused():
            text = "The mail server refused the address: " + " ".join(_reply(*r) for r in error.recipients.values())
        case smtplib.SMTPResponseException():
            refused: dict[type[Exception], str] = {
                smtplib.SMTPDataError: "the message",
                smtplib.SMTPSenderRefused: "the sender",
                smtplib.SMTPAuthenticationError: "the login",
            }
            what = refused.get(type(error), "the connection")
            text = f"The mail server refused {what}: {_reply(error.smtp_code, error.smtp_error)}"
        case OSError():
            text = f"The connection to the mail server failed: {error.strerror or error}"
        case _:
            text = f"The mail could not be written: {error}"
    printable = "".join(char if char.isprintable() else " " for char in links.without_secrets(text))
    return printable[:CAUSE_LENGTH]


def _reply(code: int, text: bytes | str) -> str:
    return f"{code} {text.decode(errors='replace') if isinstance(text, bytes) else text}"
