"""A sender can give a command an expiry, so that it is dropped rather than run late."""

from contextlib import suppress
from datetime import datetime
from typing import Annotated

import msgspec

from base.errors import INVALID_FIELD, Refusal
from journal.turn import Turn
from trading.gateway.gateway import PendingCommand
from trading.refusals import REQUEST_EXPIRED

HEADER = "X-Expires-At"

Expiry = Annotated[datetime, msgspec.Meta(tz=True, description="If its turn comes at or after this, it is dropped.")]


class ExpiringCommand(PendingCommand):
    """Only this subclass checks an expiry, so that commands without one pay nothing for the check."""

    expires_at: datetime

    def run(self, turn: Turn) -> object:
        if turn.now < self.expires_at:
            return super().run(turn)
        # A repeat, which changes nothing, must still hear that its first attempt was stored. All else is undone.
        parts = (self.command, *getattr(self.command, "items", ()))
        if any(getattr(part, "client_order_id", None) or getattr(part, "key", None) for part in parts):
            start = turn.savepoint()
            with suppress(Refusal):
                answer = super().run(turn)
                if turn.savepoint() == start:
                    return answer
        raise REQUEST_EXPIRED(at=self.expires_at.isoformat())


def expiring(pending: PendingCommand, at: datetime) -> PendingCommand:
    """Give a copy with an expiry, to be submitted in place of a command that has not been submitted yet."""
    copy = ExpiringCommand(pending.caller, pending.on_answer, pending.lane)
    copy.expires_at = at
    return copy


def parse_header(text: str) -> datetime:
    try:
        at: datetime = msgspec.convert(text, Expiry)
    except msgspec.ValidationError:
        raise INVALID_FIELD(
            field=HEADER, cause="must be an instant with its offset, such as 2027-01-12T15:00:00Z"
        ) from None
    return at
