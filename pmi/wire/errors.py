"""This module writes refusals as M7's `ErrResp`."""

from base.errors import Refusal
from pmi.wire.writing import Element, element


def error_response(refusal: Refusal) -> Element:
    errors = (element("Error", errCode=each.reason.code, err=each.message) for each in (refusal, *refusal.further))
    return element("ErrResp", *errors)
