"""Where this data folder's server listens, and which addresses count as one client."""

import ipaddress
import json

from django.conf import settings

DEFAULT_URL = "http://127.0.0.1:8000"


def last_url() -> str | None:
    """The address that the server wrote as it last started."""
    try:
        return str(json.loads((settings.DATA_DIR / settings.ADDRESS_FILE).read_bytes())["url"])
    except FileNotFoundError:
        return None


def client_of(address: str) -> str:
    """One IPv6 customer has a whole /64 to choose addresses from."""
    try:
        ip = ipaddress.ip_address(address)
    except ValueError:
        return "unknown"
    if isinstance(ip, ipaddress.IPv6Address):
        return str(ip.ipv4_mapped or ipaddress.IPv6Network((int(ip), 64), strict=False))
    return str(ip)
