"""These messages are about the session itself: login, logout, password, users, and the system's limits."""

from collections.abc import Callable
from typing import Any

from members.roles import Right
from pmi.broadcaster import Broadcaster
from pmi.messages.logins import credentials, entry, system, users
from pmi.messages.logins.lifecycle import Logins
from pmi.requests import Route, inquiry

__all__ = ["PARTS", "ROUTES", "Logins"]

ROUTES = [
    Route(entry.LoginReq, entry.log_in, needs_login=False),
    Route(entry.LogoutReq, entry.log_out),
    Route(credentials.ChgPwdReq, credentials.change_password),
    Route(system.SystemInfoReq, system.system_info),
    Route(system.ThrottlingStatusReq, system.throttling_status),
    inquiry(users.AllUsersReq, Right.READ_MARKET, users.all_users),
]
PARTS: list[Callable[[Broadcaster], Any]] = [Logins, users.UserChanges, credentials.Hashing]
