"""A sandbox hears of each order message that is refused to a member, whether by the gate or in its turn."""

from base.errors import Errors
from base.services import existing_service


class RefusalListener:
    def hear(self, member: str, refused: Errors) -> None:
        """Any thread calls this, perhaps under the gate's or the queue's lock, so it must not wait."""
        raise NotImplementedError


def tell_listener(member: str, refused: Errors) -> None:
    if member and (listener := existing_service(RefusalListener)):
        listener.hear(member, refused)
