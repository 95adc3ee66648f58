"""These modules serve notices as M7's messages, the throttling status among them."""

from collections.abc import Callable
from typing import Any

from members.roles import Right
from pmi.broadcaster import Broadcaster
from pmi.messages.notices.broadcasts import Notices
from pmi.messages.notices.history import MsgReq, messages
from pmi.requests import inquiry

ROUTES = [inquiry(MsgReq, Right.READ_MARKET, messages)]
PARTS: list[Callable[[Broadcaster], Any]] = [Notices]
