"""Links that let their holder set a user's password.

None is stored. Each is signed over the password's hash, the e-mail address, the last invitation and the
last suspension, restore or change of address, so it ends when it is used or when any of those changes.
"""

import json
import re
from datetime import datetime, timedelta

from django.conf import settings
from django.urls import reverse
from django.utils.crypto import constant_time_compare, salted_hmac

from base.address import DEFAULT_URL, last_url
from base.clock import real_now
from base.wire import CODE
from members.directory import digest_of
from members.logins.models import Credentials
from members.logins.queries import users
from members.models import User

SALT = "logins.links"
"""A change of this text would void every open invitation and reset link."""
RESET_LIFE = timedelta(hours=1)
_TOKEN = re.compile(rf"({CODE.pattern})~(\d{{1,12}})~([0-9a-f]{{32}})", re.ASCII)


def site_url() -> str:
    """Never a request's Host header, with which a stranger could have a link lead to a site of their own."""
    return str(settings.SITE_URL or last_url() or DEFAULT_URL)


def path_for(user: User, until: datetime) -> str:
    ends = int(until.timestamp())
    return reverse("set-password", args=[f"{user.code}~{ends}~{_signature(user, ends)}"])


def digest_for(user: User, until: datetime) -> str:
    """Give a value that tells later whether the link is still the same, and that opens nothing itself."""
    return digest_of(path_for(user, until))


def without_secrets(text: str) -> str:
    return re.sub(r"[0-9a-fA-F]{16,}", "…", text)


def holder_of(token: str) -> User | None:
    parts = _TOKEN.fullmatch(token)
    if not parts or int(parts[2]) <= real_now().timestamp():
        return None
    user = users().filter(code=parts[1]).first()
    is_valid = user and user.is_active and constant_time_compare(parts[3], _signature(user, int(parts[2])))
    return user if is_valid else None


def _signature(user: User, ends: int) -> str:
    credentials = Credentials.of(user)
    marks = [at and at.timestamp() for at in (credentials.invited_at, credentials.links_ended_at)]
    signed = json.dumps([user.code, ends, user.password, user.email, *marks])
    return salted_hmac(SALT, signed, algorithm="sha256").hexdigest()[:32]
