"""This refusal serves every upload that has a preview."""

from base.errors import Reason

STALE_PREVIEW = Reason(
    12580, "concurrent_update", 409, "The file or the records have changed since the preview. Nothing was saved."
)
