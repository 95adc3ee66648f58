"""This module puts the API's refusals into the words of the ticket, which has labels and no keys or revisions."""

import re

from msgspec.structs import replace

from base.errors import OUTCOME_UNKNOWN, Error, Errors
from trading.book.order_types import RESTRICTIONS, TYPE_FIELDS
from trading.refusals import CLIENT_ID_REUSED, OFFER_CHANGED, STALE_REVISION, TRADE_CHANGED

LABELS = {
    "quantity": "Quantity",
    "price": "Price",
    **{f"{side}_{name}": f"{side.title()} {name}" for side in ("bid", "ask") for name in ("quantity", "price")},
    "type": "Type",
    "restriction": "Restriction",
    **{name: field.label for name, field in TYPE_FIELDS.items()},
    "valid_until": "Good till",
    "balancing_group": "Balancing group",
    "clearing_account": "Clearing account",
    "clearing_account_type": "Account type",
    "state": "Enter as",
    "text": "Text",
    "on_behalf_of": "On behalf of",
    "area": "Area",
    "contract": "Contract",
    "reason": "Reason",
    "user": "User",
    "member": "Member",
}
ADJECTIVES = {name: label.lower().replace(" ", "-") for name, label in RESTRICTIONS.items() if name != "NON"}
SENTENCES = {
    OUTCOME_UNKNOWN.code: "The exchange could not confirm this, so it may or may not have been done.",
    CLIENT_ID_REUSED.code: "Your earlier attempt got through, so this one was not carried out.",
    STALE_REVISION.code: "The order has just changed, so nothing was done. Look at it again.",
    OFFER_CHANGED.code: "The offer has just changed, so nothing was done. Look at its terms again.",
    TRADE_CHANGED.code: "The trade has just changed, so nothing was done. Look at it again.",
}
"""These refusals speak of keys and revisions in the API, so the screen has whole sentences of its own for them."""

_FIELD_NAME = re.compile(rf"\b(?:{'|'.join(name for name in LABELS if '_' in name)})\b")
_RESTRICTION = re.compile(rf"\b(?:{'|'.join(ADJECTIVES)})\b")


def reworded(refusal: Errors) -> Errors:
    return Errors([replace(error, message=SENTENCES.get(error.code) or _labelled(error)) for error in refusal.errors])


def _labelled(error: Error) -> str:
    first, space, rest = error.message.partition(" ")
    message = (LABELS.get(first.replace(".", "_"), first) if first == error.field else first) + space + rest
    if error.field in ("restriction", "state", "valid_until"):  # Elsewhere, IOC could be the code of a group.
        message = _RESTRICTION.sub(lambda found: ADJECTIVES[found[0]], message.replace("An FOK", "A FOK"))
    return _FIELD_NAME.sub(lambda found: f"“{LABELS[found[0]]}”", message)
