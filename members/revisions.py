"""Revisions of records that count none themselves: a fingerprint of what is stored stands in for the number."""

from hashlib import blake2b
from typing import Annotated

import msgspec
from django.db.models import Model
from django.utils.http import parse_etags, quote_etag
from rest_framework.request import Request
from rest_framework.response import Response

from base.wire import Amount
from messages.refusals import STALE_RECORD

IF_MATCH = {
    "If-Match": Annotated[str, msgspec.Meta(description="The ETag that you read. Refuses it if that is stale.")]
}


def fingerprint(content: object) -> str:
    """Give a short text that differs whenever the content does. A model's row counts with all of its columns."""
    return blake2b(msgspec.json.encode(content, enc_hook=_plain, order="sorted"), digest_size=12).hexdigest()


def _plain(value: object) -> object:
    if isinstance(value, Model):
        return [getattr(value, field.attname) for field in value._meta.concrete_fields]
    if isinstance(value, Amount):
        return str(value)
    raise TypeError(f"A {type(value).__name__} has no fingerprint.")


def with_etag(content: object) -> Response:
    """Answer with a record and its fingerprint, which a later change may send back as If-Match."""
    return Response(content, headers={"ETag": quote_etag(fingerprint(content))})


def check_if_match(request: Request, stored: object, title: str) -> None:
    """Refuse a change whose If-Match names another state of the record. Call this in the turn of the change."""
    if (sent := request.headers.get("If-Match")) is None:
        return
    # A proxy that compresses an answer marks its tag as weak.
    tags = {tag.removeprefix("W/") for tag in parse_etags(sent)}
    if not tags & {"*", quote_etag(fingerprint(stored))}:
        raise STALE_RECORD(record=title)
