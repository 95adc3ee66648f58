"""The second factor: six-digit codes from an authenticator app (TOTP, RFC 6238)."""

import secrets
from base64 import b32decode, b32encode
from urllib.parse import quote

import segno
from django_otp.oath import TOTP

from base.clock import real_now
from members.models import ExchangeIdentity

TOLERANCE_STEPS = 1
"""A phone's clock may be off by this many steps of 30 seconds."""


def new_key() -> str:
    return b32encode(secrets.token_bytes(20)).decode()


def step_of(code: str, key: str, *, after: int = -1) -> int | None:
    """The time step for which the code is right, if that is about now and later than `after`."""
    digits = code.replace(" ", "")
    if not (key and len(digits) == 6 and digits.isdecimal()):
        return None
    totp = TOTP(b32decode(key))
    totp.time = real_now().timestamp()
    return int(totp.t()) if totp.verify(int(digits), TOLERANCE_STEPS, min_t=after + 1) else None


def qr_code(key: str, email: str) -> str:
    """An image as a data: address. It has a white ground of its own, or a dark page would not scan."""
    issuer = quote(ExchangeIdentity.current().name.replace(":", " ")[:40], safe="")  # A longer one would not scan.
    address = f"otpauth://totp/{issuer}:{quote(email, safe='@')}?secret={key}&issuer={issuer}"
    return segno.make_qr(address).svg_data_uri(scale=4, light="#fff")
