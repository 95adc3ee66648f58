"""This module writes an order's revision as the `Ordr` of an `OrdrExeRprt`."""

from typing import Any, TypeAlias

from markets.listing import ListedProduct
from markets.m7_names import Names
from pmi.messages.orders.terms import LABEL_CHARACTERS, letter_of
from pmi.wire import amounts
from pmi.wire.writing import Element, element
from trading import schemas
from trading.book import order as book
from trading.book.order import BLOCK, ENDED, IMMEDIATE, OFF_BOOK, STOP

Fields: TypeAlias = dict[str, Any]

SYSTEM_CODE = "SYSTEM"
SYSTEM_INFO = "7" * 16 + SYSTEM_CODE
_OF_QUOTES = {"UADD": "QADD", "PEXE": "QPEX", "FEXE": "QFEX"}
HIDDEN_CODE = "------"
"""The schema requires a user's code, which one side of an offer must not learn from the other."""


def label_of(order: book.Order | schemas.Order) -> str | None:
    """An order from another way in has its `client_order_id` as its `clOrdrId`, if that fits."""
    return _fitting(order.label or order.client_order_id)


def _fitting(label: str | None) -> str | None:
    return label if label and len(label) <= LABEL_CHARACTERS else None


def fields_of(order: schemas.Order, product: ListedProduct, names: Names) -> Fields:
    """Give the attributes of an order as it stands."""
    (prices, quantities), action, renewal = amounts.shifts_of(product)[:2], order.last_action, order.m7
    quantity, user = quantities.write(order.quantity), names.users.m7.get(order.actor or order.user, SYSTEM_CODE)
    by_user = user if action[1:] != "REJ" else HIDDEN_CODE
    fields = {
        "ordrId": order.id,
        "initialOrdrId": order.id,
        "revisionNo": order.revision,
        "action": action,
        "state": order.state,
        "acctId": order.balancing_group,
        "contractId": amounts.contract_id(order.contract, order.last_contract),
        "dlvryAreaId": names.areas.m7[order.area],
        "side": order.side,
        "type": letter_of(order.type),
        "px": prices.write(order.price),
        "qty": quantity,
        "initialQty": quantity + quantities.write(order.filled),
        "ordrExeRestriction": "AON" if order.type == BLOCK and order.restriction == "NON" else order.restriction,
        "validityRes": "GTD" if order.valid_until else "NON" if order.restriction in IMMEDIATE else "GFS",
        "validityDate": order.valid_until,
        "preArranged": order.type in OFF_BOOK,
        "preArrangedAcct": order.counterparty,
        "clearingAcctType": order.clearing_account_type or None,
        "clOrdrId": label_of(order),
        "txt": order.text,
        "usrCode": by_user,
        "brokerUserId": None if by_user == HIDDEN_CODE else names.broker_ids.get(order.actor or order.user),
        "lastUpdateUsrInfo": order.balancing_group + by_user if action[0] in "UA" else SYSTEM_INFO,
        "timestmp": order.placed_at or order.entered_at,
        "lastUpdateTm": order.updated_at,
    }
    if renewal:
        fields |= {
            "ordrId": renewal.id,
            "parentOrdrId": renewal.parent_id,
            "revisionNo": order.revision - renewal.first_revision + 1,
            "initialQty": quantities.write(renewal.first_quantity),
        }
        if order.revision == renewal.first_revision:
            fields["action"] = action[0] + "ADD"
    elif order.first_quantity:
        fields["initialQty"] = quantities.write(order.first_quantity)
    if order.peak and order.shown:
        shown = quantities.write(order.shown)
        fields |= {"qty": shown, "hiddenQty": quantity - shown, "displayQty": quantities.write(order.peak)}
        fields["ppd"] = prices.write(order.peak_price_delta or 0)
    if order.type == STOP and order.stop_price:
        fields["stopPx"] = prices.write(order.stop_price)
    return fields


def of_parent(fields: Fields, renewal: schemas.Renewal, product: ListedProduct) -> Fields:
    """Give the end of the id that a renewal replaces. `fields` are those of the new id's first revision."""
    prices, quantities = amounts.shifts_of(product)[:2]
    shown = quantities.write(renewal.parent_shown)
    parent = fields | {
        "ordrId": renewal.parent_id,
        "parentOrdrId": None,
        "revisionNo": renewal.parent_revision,
        "action": fields["action"][0] + "DEL",
        "state": ENDED,
        "px": prices.write(renewal.parent_price),
        "qty": shown,
        "initialQty": quantities.write(renewal.parent_first_quantity),
        "clOrdrId": _fitting(renewal.parent_label),
        "txt": renewal.parent_text,
        "timestmp": renewal.parent_placed_at,
    }
    if "hiddenQty" in fields:
        parent["hiddenQty"] = quantities.write(renewal.parent_quantity) - shown
    return parent


def of_used_slice(fields: Fields) -> Fields:
    """Give an iceberg between the trade that used up its slice and its next one. `fields` show that next one."""
    return fields | {"px": fields["px"] - fields["ppd"], "qty": 0, "hiddenQty": fields["qty"] + fields["hiddenQty"]}


def for_receiver(fields: Fields) -> Fields:
    """Give what the receiver of an offer may know of it."""
    info = SYSTEM_INFO if fields["lastUpdateUsrInfo"] == SYSTEM_INFO else fields["acctId"] + HIDDEN_CODE
    return fields | {
        "clOrdrId": None,
        "clearingAcctType": None,
        "brokerUserId": None,
        "txt": "",
        "usrCode": HIDDEN_CODE,
        "lastUpdateUsrInfo": info,
    }


def own_element(fields: Fields, order: schemas.Order, names: Names) -> Element:
    if order.type == book.QUOTE:
        fields = fields | {"action": _OF_QUOTES.get(fields["action"], fields["action"])}
    if not (account := order.clearing_account):
        return element("Ordr", **fields)
    house = element("ClgHse", clgHseCode=names.house_of_account[account], clgAcctId=names.account_ids[account])
    return element("Ordr", house, **fields)
