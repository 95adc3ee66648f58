"""This module writes the continuous market's records. Each is given without its tag and its number."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from itertools import islice

from base.units import energy_and_amount
from markets.phases import AUCTION
from reports.order_history import revisions_of_day
from reports.remit import values
from reports.remit.contracts import Contracts, Reference
from reports.remit.parties import Parties
from reports.remit.scope import Scope
from trading import models
from trading.book import trade
from trading.book.order import BUY, ENDED, HIBERNATED, IMMEDIATE, INDICATIVE, OFF_BOOK, SELL, STOP, Order
from trading.book.trade import BOOK, UNDONE, Trade
from trading.history.filing import Revision
from trading.history.revisions import who_acted
from trading.queries import trade_of

TRADES_AT_A_TIME = 2_000
NEW, MODIFIED, CANCELLED = "N", "M", "C"
SIDES = {BUY: "<buySellIndicator>B</buySellIndicator>", SELL: "<buySellIndicator>S</buySellIndicator>"}

_CONDITIONS = {
    name: f"<orderCondition>{code}</orderCondition>"
    for name, code in {"IOC": "FAK", "FOK": "FOK", "AON": "AON", "hidden": "HVO", "trigger": "PTR"}.items()
}
_FILLS = {"FEXE": "MAC", "PEXE": "PMA"}
_UNTIL_CANCELLED = "<orderDuration><duration>GTC</duration></orderDuration>"


def order_records(scope: Scope, parties: Parties, contracts: Contracts) -> Iterator[str]:
    """Give a record for each revision in the day, also for those that only the log has so far."""
    for order, revision in revisions_of_day(scope.span, scope.members):
        contract = contracts.continuous(order.contract_id, order.last_contract_id, order.area_id)
        status, action = _event(order, revision)
        shown = min(revision.shown, revision.quantity) if revision.peak and revision.shown else revision.quantity
        conditions, details = _terms(order, revision, contract, hidden=revision.quantity - shown)
        yield (
            f"<idOfMarketParticipant>{parties.member(order.member_id)}</idOfMarketParticipant>"
            f"{values.trader(who_acted(revision, owner=order.user_id) or order.user_id)}"
            f"{values.capacity(order.clearing_account_type)}{SIDES[order.side]}"
            f"<orderId><uniqueOrderIdentifier>{order.id}</uniqueOrderIdentifier></orderId>"
            f"<orderType>{_type_of(order)}</orderType>{conditions}"
            f"<orderStatus>{status}</orderStatus>{details}{_duration(revision.valid_until)}{contract.elements}"
            f"<transactionTime>{values.instant(revision.at_us)}</transactionTime>"
            f"{values.price(revision.price, contract.currency)}{values.megawatts(shown)}"
            f"<actionType>{action}</actionType>"
        )


def _type_of(order: Order) -> str:
    """An order for the book that is no block is a limit order with a condition."""
    if order.type == INDICATIVE:
        return "IOI"
    return "OTH" if order.type in OFF_BOOK else "BLO" if order.last_contract_id else "LIM"


def _event(order: Order, revision: Revision) -> tuple[str, str]:
    """Give the order's status after a revision, and the action type that reports it."""
    if status := _FILLS.get(revision.last_action):
        return status, MODIFIED
    if revision.state == ENDED:
        has_expired = revision.last_action == "SDEL" and order.restriction not in IMMEDIATE
        return "EXP" if has_expired else "WIT", CANCELLED
    return "SUS" if revision.state == HIBERNATED else "ACT", NEW if revision.revision == 1 else MODIFIED


def _terms(order: Order, revision: Revision, contract: Reference, *, hidden: int) -> tuple[str, str]:
    """Give the order's conditions, and the elements with their figures, which the schema has further on."""
    conditions = _CONDITIONS.get(order.restriction, "")
    if order.last_contract_id and order.restriction != "AON" and order.type != INDICATIVE:
        conditions += _CONDITIONS["AON"]
    if revision.type == STOP and revision.stop_price is not None:
        return conditions + _CONDITIONS["trigger"], (
            f"<triggerDetails><priceLimit><value>{values.number(revision.stop_price)}</value>"
            f"<currency>{contract.currency}</currency></priceLimit>"
            f"<triggerContractId>{contract.id}</triggerContractId></triggerDetails>"
        )
    if revision.peak:
        return conditions + _CONDITIONS["hidden"], values.megawatts(hidden, "undisclosedVolume")
    return conditions, ""


def _duration(valid_until: datetime | None) -> str:
    if valid_until is None:
        return _UNTIL_CANCELLED
    expiry = f"<expirationDateTime>{values.instant_of(valid_until)}</expirationDateTime>"
    return f"<orderDuration><duration>GTT</duration>{expiry}</orderDuration>"


def trade_records(scope: Scope, parties: Parties, contracts: Contracts) -> Iterator[str]:
    """Give the sides of the day's trades, and then those of the trades that were undone in the day, however old."""
    span = scope.span
    made = span.own_trades(scope.members).order_by("executed_at", "id").values_list(*trade.COLUMNS)
    trades = (Trade(*row) for row in made.iterator(TRADES_AT_A_TIME))
    yield from _sides(((each, each.executed_at) for each in trades), NEW, scope, parties, contracts)
    undone = {key: step.at for key, step in span.changes_of_trades().items() if step.state in UNDONE}
    rows = models.Trade.objects.in_bulk(undone)
    yield from _sides(((trade_of(rows[k]), undone[k]) for k in sorted(rows)), CANCELLED, scope, parties, contracts)


def _sides(
    events: Iterable[tuple[Trade, datetime]], action: str, scope: Scope, parties: Parties, contracts: Contracts
) -> Iterator[str]:
    """A side names the other party only outside the book, where the two know each other."""
    events = iter(events)
    while batch := list(islice(events, TRADES_AT_A_TIME)):
        orders = models.Order.objects.filter(
            id__in={key for t, _ in batch for key in (t.buy_order_id, t.sell_order_id)}
        )
        terms = {key: (user, kind) for key, user, kind in orders.values_list("id", "user", "clearing_account_type")}
        for t, at in batch:
            for side, member, other, area, order, actor in (
                (BUY, t.buy_member_id, t.sell_member_id, t.buy_area_id, t.buy_order_id, t.buy_actor),
                (SELL, t.sell_member_id, t.buy_member_id, t.sell_area_id, t.sell_order_id, t.sell_actor),
            ):
                if member not in scope.members:
                    continue
                owner, account_type = terms[order]
                contract = contracts.continuous(t.contract_id, t.last_contract_id, area)
                counterparty, aggressor = "", f"<aggressor>{'A' if side == t.aggressor else 'I'}</aggressor>"
                if t.type != BOOK:
                    counterparty = f"<otherMarketParticipant>{parties.member(other)}</otherMarketParticipant>"
                if t.type != BOOK or t.phase == AUCTION:
                    aggressor = ""
                energy, amount = energy_and_amount(t.price, t.quantity, t.minutes)
                yield (
                    f"<idOfMarketParticipant>{parties.member(member)}</idOfMarketParticipant>"
                    f"{values.trader(actor or owner)}{counterparty}{values.capacity(account_type)}{SIDES[side]}"
                    f"{aggressor}{contract.elements}<transactionTime>{values.instant_of(at)}</transactionTime>"
                    f"<executionTime>{values.instant_of(t.executed_at)}</executionTime><uniqueTransactionIdentifier>"
                    f"<uniqueTransactionIdentifier>{t.id}</uniqueTransactionIdentifier></uniqueTransactionIdentifier>"
                    f"<linkedOrderId>{order}</linkedOrderId>"
                    f"{values.trade_figures(t.price, t.quantity, energy, amount, contract.currency)}"
                    f"<actionType>{action}</actionType>"
                )
