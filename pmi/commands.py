"""This module sends a request's command through the gateway, and words the gateway's answer."""

import time
from datetime import timedelta

from msgspec.structs import replace

from base.clock import instant_text, real_now
from base.errors import Refusal
from base.services import service
from journal.turn import Turn
from markets.m7_names import Names
from pmi.requests import Request, Submitted
from pmi.wire.errors import error
from pmi.wire.reading import Header
from pmi.wire.writing import Element, element
from trading.commands import Command
from trading.gateway.gateway import Gateway, PendingCommand
from trading.refusals import REQUEST_EXPIRED


class RequestedCommand(PendingCommand):
    """This is a request's command. It runs in its session's lane, unless the request expires before its turn."""

    def __init__(self, request: Request, header: Header) -> None:
        super().__init__(request.caller, request.wake, request.session.lane if request.session else None)
        self.request, self.names = request, request.references[Names]
        self._user_ids: dict[str, int] = {}
        self._received_at = time.monotonic()
        self.on_behalf_of = self.user_named(header.on_behalf_user_id) if header.on_behalf_user_id else None
        """Whoever makes the command puts this into it."""

    def user_named(self, user_id: int) -> str:
        """Give a user's code, or for an unknown id one that no user has. The action then refuses it as any other."""
        code = self.names.user_of_id.get(user_id, f"#{user_id}")
        self._user_ids[code] = user_id
        return code

    def submit(self, op: str, command: Command | Refusal) -> Submitted:
        """Submit the command. A refusal in its place is a failed business validation, which is 1 OMT (DFS230 3.1)."""
        if isinstance(command, Refusal):
            self.fault, command = command.with_traceback(None), Command()
        if (echoed := self.request.client_data) and echoed.client_correlation_id:
            # A restriction's notice names the last message let through by this (DFS230 4.2), in one line of text.
            command = replace(command, correlation_id=" ".join(echoed.client_correlation_id.split()))
        service(Gateway).submit(self, op, command)
        return Submitted(self, self.responses)

    def run(self, turn: Turn) -> object:
        left = self.request.incoming.time_left
        if left is not None and (waited := time.monotonic() - self._received_at) >= left.total_seconds():
            raise REQUEST_EXPIRED(at=instant_text(real_now() - timedelta(seconds=waited) + left))
        return self.carry_out(turn)

    def carry_out(self, turn: Turn) -> object:
        return super().run(turn)

    def responses(self) -> list[Element]:
        errors = [written for refusal in self.refusals() for written in self.errors(refusal)]
        return [element("ErrResp", *errors) if errors else element("AckResp")]

    def refusals(self) -> list[Refusal]:
        return [self.refusal, *self.refusal.further] if self.refusal else []

    def errors(self, refusal: Refusal) -> list[Element]:
        return [self.error(refusal)]

    def error(self, refusal: Refusal, label: str | None = None, ending: str = "", /, **known: object) -> Element:
        """A user is named by the id that was sent, as its code may be another member's secret."""
        if (user_id := self._user_ids.get(str(refusal.slots.get("user")))) is not None:
            known["user"] = user_id
        return error(refusal, self.names, label=label, known=known, ending=ending)
