"""Makes every Redis client check the server's certificate and name. They all take their options from one URL."""

from urllib.parse import parse_qsl, urlencode, urlsplit

CHECKS = {"ssl_cert_reqs": "required", "ssl_check_hostname": "true"}
"""Without these, Celery accepts any certificate."""


def verified(url: str) -> str:
    parts = urlsplit(url)
    if parts.scheme != "rediss":
        return url
    options = parse_qsl(parts.query)
    for name, value in options:
        if value.lower() != CHECKS.get(name, value.lower()):
            raise SystemExit(
                f"REDIS_URL may not set {name}, as Redis's certificate and name are always checked; "
                "name a private authority with ?ssl_ca_certs=/path/to/ca.pem."
            )
    return parts._replace(query=urlencode(dict(options) | CHECKS)).geturl()
