"""How a view finds this process's journal, gate or gateway without importing the app above it."""

import threading
from typing import Protocol, TypeVar

from django.conf import settings
from django.utils.module_loading import import_string

T = TypeVar("T")


class Owner(Protocol):
    """The one object that owns a process's state: `m7site.exchange.Exchange`."""

    @property
    def services(self) -> tuple[object, ...]: ...


_lock = threading.Lock()
_owner: Owner | None = None


def use(owner: Owner | None) -> None:
    """Put another owner in place, as each test does."""
    global _owner
    _owner = owner


def service(kind: type[T]) -> T:
    global _owner
    with _lock:
        if _owner is None:
            _owner = import_string(settings.SERVICES_OWNER)()
        return next(part for part in (_owner, *_owner.services) if isinstance(part, kind))


def existing_service(kind: type[T]) -> T | None:
    """Give the service if this process has one already, for work that a command can do without an exchange."""
    parts = _owner.services if _owner else ()
    return next((part for part in parts if isinstance(part, kind)), None)
