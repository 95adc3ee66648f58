"""Finds every kind of notice and every reason for a refusal that the code declares."""

from collections.abc import Iterator, Mapping
from functools import cache
from importlib import import_module
from pathlib import Path

from django.apps import apps

from base.errors import Reason
from messages.notices import NoticeKind

OTHER_MODULES = (
    "base.errors",
    "base.exclusive",
    "base.sheets.refusals",
    "imports.refusals",
    "reference.kinds.broker_refusals",
    "reference.kinds.clearing_refusals",
    "reference.refusals",
    "trading.notices.derived_notices",
    "trading.notices.kinds",
)


def modules() -> list[str]:
    """Those in which they may be declared: each app's `notices` and `refusals`, at any depth, and a few more."""
    found = [
        ".".join((app.name, *path.relative_to(app.path).with_suffix("").parts))
        for app in apps.get_app_configs()
        for name in ("notices.py", "refusals.py")
        for path in Path(app.path).rglob(name)
    ]
    return sorted({*found, *OTHER_MODULES})


def _within(value: object) -> Iterator[object]:
    if isinstance(value, Mapping | tuple | list):
        for part in value.values() if isinstance(value, Mapping) else value:
            yield from _within(part)
    else:
        yield value


def _declared() -> Iterator[object]:
    for module in modules():
        yield from _within([value for name, value in vars(import_module(module)).items() if name.isupper()])


@cache
def notices() -> list[NoticeKind]:
    return sorted(
        {each for each in _declared() if isinstance(each, NoticeKind)}, key=lambda k: (k.id, k.key, k.wording)
    )


@cache
def refusals() -> list[Reason]:
    found = {each for each in _declared() if isinstance(each, Reason)}
    return sorted(found, key=lambda reason: (reason.code, reason.key, reason.status, reason.wording))
