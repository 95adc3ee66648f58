"""DATABASE_URL and REDIS_URL, checked as the settings are read. No complaint quotes one, as it may hold a password."""

import re
from typing import Any
from urllib.parse import SplitResult, urlsplit

import environ

POSTGRES_SCHEMES = ("postgres", "postgresql", "psql", "pgsql")
MAX_NAME_LENGTH = 63
_ESCAPES = "with any @ : / ? # in the password percent-encoded"


def _parts(url: str) -> SplitResult | None:
    """A delimiter in the password moves the rest of it into the port or the path, which errors would then show."""
    try:
        parts = urlsplit(url)
    except ValueError:
        return None
    return None if "@" in parts.path or parts.fragment or "://" not in url else parts


def database(url: str) -> dict[str, Any]:
    parts = _parts(url)
    try:
        if url.startswith("sqlite://"):
            return dict(environ.Env.db_url_config(url))
        if parts and parts.scheme in POSTGRES_SCHEMES:
            config = dict(environ.Env.db_url_config(url))
            if 0 < len(config["NAME"]) <= MAX_NAME_LENGTH:
                return config
    except ValueError:
        pass
    raise SystemExit(
        f"DATABASE_URL must look like postgres://user:password@host:5432/name, {_ESCAPES}, or like sqlite:////path."
    )


def redis(url: str) -> str:
    parts = _parts(url)
    try:
        if not url or (
            parts
            and parts.scheme in ("redis", "rediss")
            and parts.hostname
            and parts.port != 0
            and re.fullmatch(r"/?[0-9]*", parts.path)
        ):
            return url
    except ValueError:
        pass
    raise SystemExit(f"REDIS_URL must look like redis://:password@host:6379/0, {_ESCAPES}.")
