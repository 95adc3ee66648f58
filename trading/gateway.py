"""The one way in for order commands: parse once, pass the throttler, join the queue.

Nothing here touches the database. REST, the socket, the pages and the demo's bots all come through it.
"""

import threading
from collections.abc import Callable
from typing import Any

from msgspec import Raw

from base import tallies
from base.errors import TOO_LARGE, Refusal
from base.request_id import request_id
from journal.job import Lane, Unfinished
from journal.journal import Journal
from journal.sequencer import Sequencer
from journal.turn import Turn
from members.directory import Caller, Directory
from members.roles import Right
from throttling.gate import Gate, Message
from trading import baskets, parsing
from trading.commands import Basket, Command, NewOrder
from trading.keys import Keys
from trading.mandates import sender_of
from trading.operations import OPERATIONS, Operation

_WITHDRAWING = ("hibernate", "delete")


class Ticket(Message):
    """A command on its way. Once `status` is set, it and `body` are the answer."""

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

    def announce(self, turn: Turn) -> None:
        if isinstance(self.command, NewOrder) and self.command.client_order_id:
            turn.keeper(Keys).expect(self.member, self.command.client_order_id)

    def run(self, turn: Turn) -> object:
        return self._answer(self.operation.action(turn, actor=self.caller, command=self.command))

    def _answer(self, result: object) -> object:
        if isinstance(result, Unfinished):
            return result._replace(go_on=lambda turn: self._answer(result.go_on(turn)))
        return self.operation.answer(result, self.caller, self.command.correlation_id)

    def finish(self, outcome: Any) -> None:
        if isinstance(outcome, Refusal):
            tallies.count_refusal(outcome)
            self.refusal, outcome = outcome, (outcome.status, outcome.body)
        status, self.body = outcome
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
        ticket: Ticket,
        op: str,
        body: bytes | Raw,
        *,
        named_id: int | None = None,
        key: str | None = None,
        by_hand: bool = False,
    ) -> None:
        """Send a command in JSON on its way, with any id or key from beside it. The ticket is always answered."""
        ticket.operation = operation = OPERATIONS[op]
        ticket.op = op
        directory = self.journal.references[Directory]
        try:
            if operation.is_operators:
                caller = directory.require(ticket.caller, Right.OPERATE)
            else:
                caller = sender_of(directory, ticket.caller, operation.read_only)
            ticket.is_exempt = by_hand or caller.is_exempt or not operation.is_load
            if len(body) > operation.max_bytes:
                raise TOO_LARGE(limit=operation.max_bytes)
            ticket.command = command = parsing.command(operation.command, body, named_id=named_id, key=key)
        except Refusal as refusal:
            self.refuse(ticket, refusal, is_order_message=refusal.status not in (401, 403))
            return
        ticket.correlation_id, ticket.withdraws = command.correlation_id, _withdraws(op, command)
        if isinstance(command, Basket):
            ticket.fault = baskets.incompleteness(command)
            ticket.omts = 1 if ticket.fault else max(1, len(command.items))
        if ticket.member:
            self.gate.admit(ticket)
        elif ticket.fault:
            ticket.finish(ticket.fault)
        else:  # The throttler counts a member's traders, and no operator.
            self.gate.queue(ticket)

    def refuse(self, ticket: Ticket, refusal: Refusal, *, is_order_message: bool = True) -> None:
        """Answer a message that does not get to the queue. It is no load, but can add up to a protective suspension."""
        if not ticket.member:
            ticket.finish(refusal.with_traceback(None))
            return
        ticket.is_exempt = is_order_message and (ticket.is_exempt or ticket.caller.is_exempt)
        ticket.omts, ticket.fault, ticket.can_suspend = 0, refusal.with_traceback(None), is_order_message
        self.gate.admit(ticket)

    def call(self, caller: Caller, op: str, body: bytes, *, by_hand: bool = False) -> Ticket:
        """Submit a command and wait for its answer, for callers outside the event loop."""
        answered = threading.Event()
        ticket = Ticket(caller, answered.set)
        self.submit(ticket, op, body, by_hand=by_hand)
        self.sequencer.wait(answered)
        return ticket
