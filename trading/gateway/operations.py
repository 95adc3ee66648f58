"""This table gives each of the gateway's operations its command, its action, its answer and who may send it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from msgspec.structs import astuple

from base.errors import Reason
from members.directory import Caller
from members.refusals import READ_ONLY
from trading import queries, refusals, schemas
from trading.book.order import Order
from trading.book.trade import Trade
from trading.commands import (
    Acceptance,
    Command,
    Decision,
    MassAction,
    Modification,
    NewOrder,
    OnOrder,
    RecallRequest,
    Registration,
)
from trading.gateway.parsing import SentBasket
from trading.orders import actions, baskets, mass_actions, otc, recalls
from trading.quotes import actions as quotes
from trading.quotes import answers as quote_answers
from trading.quotes.commands import Quotes, QuoteWithdrawal
from trading.quotes.requests import request_quote

MAX_COMMAND_BYTES = 65_536
MAX_BASKET_BYTES = 262_144


@dataclass(frozen=True)
class Operation:
    command: type[Command]
    action: Callable[..., Any]
    answer: Callable[[Any, Caller, str | None], tuple[int, object]]
    """This function makes the status and the body from the action's result, the sender and the correlation id."""
    read_only: Reason = READ_ONLY
    is_operators: bool = False
    is_load: bool = True
    """A command that enters, changes or deletes none of its sender's orders is no OMT (DFS230 3.1).

    Only the plain ceiling on messages applies to such a command.
    """
    max_bytes: int = MAX_COMMAND_BYTES


def _order(result: actions.Result, _: Caller, correlation_id: str | None) -> tuple[int, object]:
    return 201 if result.is_new else 200, schemas.show_answer(result.order, result.trades, correlation_id)


def _orders(changed: actions.Changed, _: Caller, correlation_id: str | None) -> tuple[int, object]:
    return 200, schemas.MassAnswer(changed.total, list(map(schemas.show_order, changed.first)), correlation_id)


def _basket(outcomes: baskets.Outcomes, _: Caller, correlation_id: str | None) -> tuple[int, object]:
    results = [
        schemas.show_answer(outcome.order, outcome.trades, None) if isinstance(outcome, actions.Result) else outcome
        for outcome in outcomes.results
    ]
    return 200, schemas.BasketAnswer(results, outcomes.is_repeat, correlation_id)


def _offer(offer: Order, _: Caller, correlation_id: str | None) -> tuple[int, object]:
    fields: tuple[Any, ...] = (*astuple(schemas.show_offer(offer)), correlation_id)
    return 200, schemas.OfferAnswer(*fields)


def _trade(trade: Trade, sender: Caller, correlation_id: str | None) -> tuple[int, object]:
    contract = queries.stored_contract(trade.contract_id)
    to = queries.sides_of_stored(trade, sender.with_clients)
    return 200, schemas.show_trade_answer(trade, contract, to=to, correlation_id=correlation_id)


def _registered(result: otc.Registered, sender: Caller, correlation_id: str | None) -> tuple[int, object]:
    return 201 if result.is_new else 200, _trade(result.trade, sender, correlation_id)[1]


OPERATIONS = {
    "enter": Operation(NewOrder, actions.enter, _order, refusals.READ_ONLY_ENTERS),
    "modify": Operation(Modification, actions.modify, _order, refusals.READ_ONLY_MODIFIES),
    "hibernate": Operation(OnOrder, actions.hibernate, _order, refusals.READ_ONLY_MODIFIES),
    "activate": Operation(OnOrder, actions.activate, _order, refusals.READ_ONLY_MODIFIES),
    "delete": Operation(OnOrder, actions.delete, _order, refusals.READ_ONLY_MODIFIES),
    "all": Operation(MassAction, mass_actions.change_all, _orders),
    "basket": Operation(SentBasket, baskets.run, _basket, refusals.READ_ONLY_ENTERS, max_bytes=MAX_BASKET_BYTES),
    "quote": Operation(
        Quotes, quotes.quote, quote_answers.of_quotes, refusals.READ_ONLY_ENTERS, max_bytes=MAX_BASKET_BYTES
    ),
    "withdraw_quotes": Operation(QuoteWithdrawal, quotes.withdraw, _orders, refusals.READ_ONLY_MODIFIES),
    "request_quote": Operation(
        OnOrder, request_quote, quote_answers.of_request, refusals.READ_ONLY_ASKS, is_load=False
    ),
    "accept_offer": Operation(Acceptance, otc.accept, _order, refusals.READ_ONLY_ACCEPTS),
    "reject_offer": Operation(OnOrder, otc.reject, _offer, refusals.READ_ONLY_REJECTS, is_load=False),
    "recall": Operation(RecallRequest, recalls.recall, _trade, refusals.READ_ONLY_RECALLS, is_load=False),
    "grant_recall": Operation(Decision, recalls.grant, _trade, is_operators=True),
    "reject_recall": Operation(Decision, recalls.reject, _trade, is_operators=True),
    "cancel_trade": Operation(Decision, recalls.cancel, _trade, is_operators=True),
    "register_trade": Operation(Registration, otc.register, _registered, is_operators=True),
}
