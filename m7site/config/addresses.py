"""The addresses of services are checked as the settings are read. No complaint quotes one: it may hold a password."""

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


def _server(url: str, *schemes: str) -> SplitResult | None:
    parts = _parts(url)
    try:
        return parts if parts and parts.scheme in schemes and parts.hostname and parts.port != 0 else None
    except ValueError:
        return None


def amqp(url: str, management_url: str, auth_key: str) -> tuple[str, str, str]:
    """Check the broker's three settings. Its management API is by default on the same host."""
    if not url:
        return "", "", ""
    parts = _server(url, "amqp", "amqps")
    if not (parts and parts.username and parts.password and re.fullmatch(r"(/[\w.%-]{0,100})?", parts.path, re.ASCII)):
        raise SystemExit(f"AMQP_URL must look like amqp://user:password@host:5672/vhost, or amqps://, {_ESCAPES}.")
    host = f"[{parts.hostname}]" if ":" in str(parts.hostname) else parts.hostname
    management_url = management_url or (f"https://{host}:15671" if parts.scheme == "amqps" else f"http://{host}:15672")
    if not (management := _server(management_url, "http", "https")) or management.username:
        raise SystemExit("AMQP_MANAGEMENT_URL must look like https://host:15671. The login is that of AMQP_URL.")
    if not re.fullmatch(r"[A-Za-z0-9_-]{16,200}", auth_key):
        raise SystemExit("With AMQP_URL, AMQP_AUTH_KEY must be a secret of 16 to 200 letters, digits, - or _.")
    return url, management_url, auth_key
