"""Keeps secrets out of the log, wherever in a line they turn up."""

import re

from django.conf import settings

HIDDEN = "[hidden]"
MIN_SECRET_CHARACTERS = 8
"""A shorter one would match ordinary words."""
_NAMES = "password[12]?|passwd|secret|secret_key|token|api[-_]key|sessionid|session_key"
_PATTERNS = [  # Each keeps its group, and hides the rest.
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"((?:/|%2F)password(?:/|%2F)set(?:/|%2F))[^/\s]+",
        r"(~)\d{1,12}~[0-9a-f]{32}",  # A password link's end, at a mistyped address.
        r"(/amqp/)[^/\s]+",
        r"(://)[^/\s]+(?=@)",
        r"(m7_)[\w-]{43,}",
        r"""((?:authorization|cookie)["']?(?::|, b["']) ?).+""",
        r"(\bbearer )[\w.~+/=:-]{8,}",
        rf"""((?:{_NAMES})(?:["')]?=|["']?: ?))(?:\[?b?"[^"\n]*"|\[?b?'[^'\n]*'|[^\s&;,]+)""",
    )
]


def redact(text: str) -> str:
    keys = settings.SECRET_KEY, settings.METRICS_TOKEN, settings.AMQP_AUTH_KEY
    for secret in (*keys, settings.DATABASES["default"].get("PASSWORD")):
        if isinstance(secret, str) and len(secret) >= MIN_SECRET_CHARACTERS:
            text = text.replace(secret, HIDDEN)
    for pattern in _PATTERNS:
        text = pattern.sub(rf"\1{HIDDEN}", text)
    return text
