"""The one way in for order commands: parse once, pass the throttler, join the queue.

Nothing here touches the database. REST, the socket, the pages and the demo's bots all come through it.
"""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from msgspec import Raw
from msgspec.structs import replace

from base.errors import INVALID_FIELD, MALFORMED, MISSING_FIELD, TOO_LARGE, Refusal
from base.wire import parse
from journal.journal import Journal
from journal.sequencer import Lane, Sequencer
from journal.turn import Turn
from members.directory import Caller, Directory
from members.roles import Right
from throttling.gate import Gate, Message
from trading import actions, shapes
from trading.commands import Command, MassAction, Modification, NewOrder, OnOrder
from trading.keys import Keys

MAX_COMMAND_BYTES = 65_536
MAX_ORDERS_IN_ANSWER = 1_000


@dataclass(frozen=True)
class Operation:
    command: type[Command]
    action: Callable[..., actions.Result | list[Any]]


OPERATIONS = {
    "enter": Operation(NewOrder, actions.enter),
    "modify": Operation(Modification, actions.modify),
    "hibernate": Operation(OnOrder, actions.hibernate),
    "activate": Operation(OnOrder, actions.activate),
    "delete": Operation(OnOrder, actions.delete),
    "all": Operation(MassAction, actions.change_all),
}


class Ticket(Message):
    """A command on its way. Once `status` is set, it and `body` are the answer."""

    command: Command
    operation: Operation

    def __init__(self, caller: Caller, on_answer: Callable[[], object], lane: Lane | None = None) -> None:
        """`on_answer` is called once, from any thread."""
        self.caller = caller
        self.member, self.user = caller.member, caller.code
        self.lane = lane
        self.on_answer = on_answer
        self.status = 0
        self.body: object = None
        self.refusal: Refusal | None = None

    def announce(self, turn: Turn) -> None:
        if isinstance(self.command, NewOrder) and self.command.client_order_id:
            turn.keeper(Keys).expect(self.member, self.command.client_order_id)

    def run(self, turn: Turn) -> tuple[int, object]:
        result = self.operation.action(turn, actor=self.caller, command=self.command)
        correlation_id = self.command.correlation_id
        if isinstance(result, actions.Result):
            return 201 if result.is_new else 200, shapes.show_answer(result.order, result.trades, correlation_id)
        shown = [shapes.show_order(order) for order in result[:MAX_ORDERS_IN_ANSWER]]
        return 200, shapes.MassAnswer(len(result), shown, correlation_id)

    def finish(self, outcome: Any) -> None:
        if isinstance(outcome, Refusal):
            self.refusal, outcome = outcome, (outcome.status, outcome.body)
        status, self.body = outcome
        self.status = status
        self.on_answer()


class Gateway:
    def __init__(self, journal: Journal, sequencer: Sequencer, gate: Gate) -> None:
        self.journal = journal
        self.sequencer = sequencer
        self.gate = gate

    def submit(
        self, ticket: Ticket, op: str, body: bytes | Raw, *, order_id: int | None = None, by_hand: bool = False
    ) -> None:
        """Send a command in JSON on its way. The ticket is answered whatever happens."""
        try:
            caller = self.journal.references[Directory].require(ticket.caller, Right.TRADE)
            ticket.is_exempt = by_hand or caller.is_exempt
            ticket.operation = OPERATIONS[op]
            ticket.command = _command(ticket.operation.command, body, order_id)
        except Refusal as refusal:
            self.refuse(ticket, refusal, is_order_message=refusal.status not in (401, 403))
            return
        ticket.correlation_id = ticket.command.correlation_id
        self.gate.admit(ticket)

    def refuse(self, ticket: Ticket, refusal: Refusal, *, is_order_message: bool = True) -> None:
        """Answer a message that does not get to the queue. It is no load, but can add up to a protective suspension."""
        if not ticket.member:
            ticket.finish(refusal.with_traceback(None))
            return
        ticket.is_exempt = is_order_message and (ticket.is_exempt or ticket.caller.is_exempt)
        ticket.omts, ticket.fault, ticket.can_suspend = 0, refusal.with_traceback(None), is_order_message
        self.gate.admit(ticket)

    def call(
        self, caller: Caller, op: str, body: bytes, *, order_id: int | None = None, by_hand: bool = False
    ) -> Ticket:
        """Submit a command and wait for its answer, for callers outside the event loop."""
        answered = threading.Event()
        ticket = Ticket(caller, answered.set)
        self.submit(ticket, op, body, order_id=order_id, by_hand=by_hand)
        self.sequencer.wait(answered)
        return ticket


def _command(kind: type[Command], body: bytes | Raw, order_id: int | None) -> Command:
    if len(body) > MAX_COMMAND_BYTES:
        raise TOO_LARGE(limit=MAX_COMMAND_BYTES)
    command = parse(body if len(body) else b"{}", kind)
    if isinstance(command, OnOrder):
        if order_id is not None:
            if command.id not in (None, order_id):
                raise INVALID_FIELD(field="id", cause="differs from the order in the address")
            command = replace(command, id=order_id)
        elif command.id is None:
            raise MISSING_FIELD(field="id")
    if isinstance(command, Modification) and command.price is None and command.quantity is None:
        raise MALFORMED(cause="a modification needs a price, a quantity or both")
    return command
