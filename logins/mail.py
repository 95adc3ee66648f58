"""Mails a link to set a password. A thread sends them, so that no answer waits for a mail server."""

import logging
import queue
import threading
import time
from datetime import datetime

from django.conf import settings
from django.core.mail import send_mail
from django.template.loader import render_to_string

from logins import links
from members.models import User

logger = logging.getLogger(__name__)

MAX_WAITING = 1_000
HEAD_START_SECONDS = 0.1
"""For the answer to the request. Writing the mail beside it would slow it, and so tell that the address exists."""

waiting: queue.Queue[tuple[User, datetime]] = queue.Queue(MAX_WAITING)
_started = threading.Lock()


def can_send() -> bool:
    """Whether mails go anywhere: to a mail server, or to the demo's console."""
    return settings.EMAIL_BACKEND != "django.core.mail.backends.dummy.EmailBackend"


def send_link(user: User, until: datetime) -> bool:
    """Queue the mail, and say whether there was room. `user` comes from `queries.users`: the thread reads no table."""
    if _started.acquire(blocking=False):
        threading.Thread(target=_send_waiting, name="mail", daemon=True).start()
    try:
        waiting.put_nowait((user, until))
    except queue.Full:
        logger.error("The mail to %s was dropped: %d are waiting already.", user.code, MAX_WAITING)
        return False
    return True


def _send_waiting() -> None:
    while True:
        user, until = waiting.get()
        if waiting.empty():
            time.sleep(HEAD_START_SECONDS)
        try:
            _send(user, until)
        except OSError as error:
            logger.error("The mail to %s could not be sent: %s", user.code, error)
        except Exception:
            logger.exception("The mail to %s could not be sent", user.code)
        finally:
            waiting.task_done()


def _send(user: User, until: datetime) -> None:
    subject = "Reset your m7site password" if user.has_usable_password() else "Your invitation to m7site"
    context = {"user": user, "link": links.site_url() + links.path_for(user, until), "until": until}
    send_mail(subject, render_to_string("logins/mail.txt", context), None, [str(user.email)])
