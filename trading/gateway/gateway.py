"""The gateway is the one way in for order commands, from REST, the socket, the pages and the demo's bots.

It parses a command at most once, passes it through the throttler and queues it. Nothing here touches the database.
"""

import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeAlias

from msgspec import Raw

from base import tallies
from base.errors import TOO_LARGE, Errors, Refusal
from base.request_id import request_id
from journal.job import Lane, Unfinished
from journal.journal import Journal
from journal.sequencer import Sequencer
from journal.turn import Turn
from members.directory import Caller, Directory
from members.roles import Right
from throttling.gate.gate import Gate, Message
from throttling.refusal_listener import tell_listener
from trading.acting_for import sender_of
from trading.commands import Basket, Command, NewOrder
from trading.engine.idempotency_keys import IdempotencyKeys
from trading.engine.rounds import is_any_pending
from trading.gateway import parsing
from trading.gateway.operations import OPERATIONS, Operation
from trading.gateway.waiting import is_held_by_round
from trading.orders import baskets
from trading.quotes import actions as quotes
from trading.quotes.commands import Quotes
from trading.quotes.schemas import QuotesAnswer
from trading.schemas import BasketAnswer

Sent: TypeAlias = Command | Refusal | bytes | Raw
"""The gateway takes a parsed command, the refusal of a message that could not be parsed, or JSON to parse itself."""

_WITHDRAWING = ("hibernate", "delete")
_LISTS = (BasketAnswer, QuotesAnswer)


class PendingCommand(Message):
    """A pending command waits for its answer. Once `status` is set, `status` and `body` are that answer."""

    command: Command
    operation: Operation
    op = ""

    def __init__(self, caller: Caller, on_answer: Callable[[], object], lane: Lane | None = None) -> None:
        """`on_answer` is called once, from any thread."""
        self.caller = caller
        self.member, self.user = caller.member, caller.code
        self.lane = lane
        self.request_id = request_id.get()
        self.on_answer = on_answer
        self.status = 0
        self.body: object = None
        self.refusal: Refusal | None = None

    def must_wait(self, turn: Turn) -> bool:
        return is_any_pending(turn) and is_held_by_round(turn, self.command, self.member)

    def announce(self, turn: Turn) -> None:
        if isinstance(self.command, NewOrder) and self.command.client_order_id:
            turn.live_state(IdempotencyKeys).expect(self.member, self.command.client_order_id)

    def run(self, turn: Turn) -> object:
        if self.caller.is_broker:  # Its answer shows only what it serves now, however old its socket is.
            current = turn.reference(Directory).users[self.user]
            self.caller = replace(self.caller, groups=current.groups, clients=current.clients)
        return self._answer(self.operation.action(turn, actor=self.caller, command=self.command))

    def _answer(self, result: object) -> object:
        if isinstance(result, Unfinished):
            return result._replace(go_on=lambda turn: self._answer(result.go_on(turn)))
        return self.operation.answer(result, self.caller, self.command.correlation_id)

    def finish(self, outcome: Any) -> None:
        if isinstance(outcome, Refusal):
            tallies.count_refusal(outcome)
            self.refusal, outcome = outcome, (outcome.status, outcome.body)
            tell_listener(self.member, outcome[1])
        status, self.body = outcome
        if isinstance(self.body, _LISTS) and not self.body.is_repeat:
            for result in self.body.results:
                if isinstance(result, Errors):
                    tell_listener(self.member, result)
        if self.op:
            tallies.commands[self.op, status] += 1
        self.status = status
        self.on_answer()


def _withdraws(op: str, command: Command) -> bool:
    """Say whether a command does nothing but take orders out of the market."""
    if isinstance(command, Basket):
        return all(getattr(item, "action", "enter") in _WITHDRAWING for item in command.items)
    return getattr(command, "action", op) in _WITHDRAWING


class Gateway:
    def __init__(self, journal: Journal, sequencer: Sequencer, gate: Gate) -> None:
        self.journal = journal
        self.sequencer = sequencer
        self.gate = gate

    def submit(
        self,
        pending: PendingCommand,
        op: str,
        sent: Sent,
        *,
        named_id: int | None = None,
        key: str | None = None,
        by_hand: bool = False,
    ) -> None:
        """Send a command on its way. `pending` is always answered, and a lack of rights is refused before any fault.

        `named_id` and `key` apply only to JSON. They are the id in its address and the idempotency key beside it.
        """
        pending.operation = operation = OPERATIONS[op]
        pending.op = op
        directory = self.journal.references[Directory]
        try:
            if operation.is_operators:
                caller = directory.require(pending.caller, Right.OPERATE)
            else:
                caller = sender_of(directory, pending.caller, operation.read_only)
            pending.is_exempt = by_hand or caller.is_exempt or not operation.is_load
            if isinstance(sent, Command):
                command = sent
            elif isinstance(sent, Refusal):
                raise sent
            elif len(sent) > operation.max_bytes:
                raise TOO_LARGE(limit=operation.max_bytes)
            else:
                command = parsing.from_json(operation.command, sent, named_id=named_id, key=key)
        except Refusal as refusal:
            self.refuse(pending, refusal, is_order_message=refusal.status not in (401, 403))
            return
        pending.command = command
        pending.correlation_id, pending.withdraws = command.correlation_id, _withdraws(op, command)
        if isinstance(command, Basket):
            pending.fault = baskets.incompleteness(command)
            pending.omts = 1 if pending.fault else max(1, len(command.items))
        elif op == "quote" and isinstance(command, Quotes):
            pending.fault, pending.withdraws = quotes.fault_of(command), command.withdraws
            pending.omts = 1 if pending.fault else command.omts
        if pending.member:
            self.gate.admit(pending)
        elif pending.fault:
            pending.finish(pending.fault)
        else:  # The throttler counts a member's traders, and no operator.
            self.gate.queue(pending)

    def refuse(self, pending: PendingCommand, refusal: Refusal, *, is_order_message: bool = True) -> None:
        """Refuse a message before the queue. Such messages are no load, but many can cause a protective suspension."""
        if not pending.member:
            pending.finish(refusal.with_traceback(None))
            return
        pending.is_exempt = is_order_message and (pending.is_exempt or pending.caller.is_exempt)
        pending.omts, pending.fault, pending.can_suspend = 0, refusal.with_traceback(None), is_order_message
        self.gate.admit(pending)

    def call(self, caller: Caller, op: str, sent: Sent, *, by_hand: bool = False) -> PendingCommand:
        """Submit a command and wait for its answer, for callers outside the event loop."""
        answered = threading.Event()
        pending = PendingCommand(caller, answered.set)
        self.submit(pending, op, sent, by_hand=by_hand)
        self.sequencer.wait(answered)
        return pending
