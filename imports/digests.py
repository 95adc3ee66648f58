"""A digest ties a submission to its preview, for every kind of upload.

A digest covers what the preview said would happen, and not the file's bytes. The file is sent again with the digest
and planned again, so the server stores no upload.
"""

from hashlib import sha256
from typing import Annotated

import msgspec

from base.wire import Label, encode
from imports.refusals import STALE_PREVIEW

Digest = Annotated[str, msgspec.Meta(description="Send it with the file as `digest` to do just this, or nothing.")]
Previewed = Annotated[Label | None, msgspec.Meta(description="A preview's digest: do only what that showed.")]


def digest_of(*shown: object) -> str:
    return sha256(encode(shown)).hexdigest()


def check_digest(previewed: str, current: str) -> None:
    """A script may skip the preview, and then it sends no digest."""
    if previewed and previewed != current:
        raise STALE_PREVIEW()
