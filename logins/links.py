"""Links that let their holder set a user's password.

None is stored. Each is signed over the password's hash, the e-mail address, the last invitation and the
last suspension or restore, so it ends when it is used or when any of those changes.
"""

import json
import re
from datetime import datetime, timedelta

from django.conf import settings
from django.urls import reverse
from django.utils import timezone
from django.utils.crypto import constant_time_compare, salted_hmac

from base.address import DEFAULT_URL, last_url
from base.wire import CODE
from logins.models import Credentials
from logins.queries import users
from members.models import User

RESET_LIFE = timedelta(hours=1)
_TOKEN = re.compile(rf"({CODE.pattern})~(\d{{1,12}})~([0-9a-f]{{32}})", re.ASCII)


def site_url() -> str:
    """Never a request's Host header, with which a stranger could have a link lead to a site of their own."""
    return str(settings.SITE_URL or last_url() or DEFAULT_URL)


def path_for(user: User, until: datetime) -> str:
    ends = int(until.timestamp())
    return reverse("set-password", args=[f"{user.code}~{ends}~{_signature(user, ends)}"])


def holder_of(token: str) -> User | None:
    parts = _TOKEN.fullmatch(token)
    if not parts or int(parts[2]) <= timezone.now().timestamp():
        return None
    user = users().filter(code=parts[1]).first()
    is_valid = user and user.is_active and constant_time_compare(parts[3], _signature(user, int(parts[2])))
    return user if is_valid else None


def _signature(user: User, ends: int) -> str:
    credentials = Credentials.of(user)
    marks = [at and at.timestamp() for at in (credentials.invited_at, credentials.links_ended_at)]
    signed = json.dumps([user.code, ends, user.password, user.email, *marks])
    return salted_hmac(__name__, signed, algorithm="sha256").hexdigest()[:32]
