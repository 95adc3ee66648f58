"""This module readies a sandbox for the command `demo`, in a database that nobody serves yet."""

from contextlib import suppress
from datetime import datetime

from django.conf import settings
from django.core.management import CommandError

from base.clock import instant_text
from base.errors import Refusal
from base.services import service
from journal.actions import ClockGoesBack, clear_clock, set_sandbox_clock
from journal.journal import Journal, read_head
from journal.models import Head
from sandbox import logins
from sandbox.demo.market import logins_path
from sandbox.options import Start
from sandbox.reset import first_start, remaking
from sandbox.reset.resetter import Resetter

LOGINS_SHOWN = 12


def found(start: Start, *, has_bots: bool) -> None:
    clear_clock()
    set_sandbox_clock(to=start.at, speed=start.speed)
    remaking.found_demo(start.scenario, has_bots=has_bots)
    first_start.keep(service(Journal).clock, has_bots=has_bots)


def require_sandbox() -> None:
    """This also reads a database that has not been migrated yet."""
    if not Head.objects.filter(is_sandbox=True).exists():
        raise CommandError(f"This is no demo exchange. Use `{settings.PROGRAM} serve`, or another M7_DATA_DIR.")


def resume(start: Start, *, has_bots: bool) -> None:
    try:
        set_sandbox_clock(to=start.at, speed=start.speed)
    except ClockGoesBack as error:
        raise CommandError(f"{error} Use another M7_DATA_DIR to start earlier.") from None
    if not settings.REDIS_URL:  # This takes seconds when it is due, which a reset could not spare.
        with suppress(Refusal):  # The sandbox can be served all the same, and a reset tries again.
            remaking.up_to_date(has_bots=has_bots and not read_head().is_copy)


def set_actors(start: Start, *, has_bots: bool) -> None:
    """Bring on the actors, and tell the reset what this command has asked for. No bots trade in a copy."""
    resetter = service(Resetter)
    resetter.has_bots, resetter.speed = has_bots and not read_head().is_copy, start.speed
    resetter.start_afresh()
    service(Journal).run_due()


def welcome(url: str, now: datetime) -> list[str]:
    path, listed = logins_path(), list(logins.listed().items())
    lines = [f"m7site is at {url}", f"Its clock says {instant_text(now)}. The API is described at {url}/api/v1/docs/"]
    if read_head().is_copy:
        lines += ["It is a sandbox copy of a real exchange, with new logins. It sends no mail."]
    lines += ["", *(f"  {code:<9} {login['email']:<21} {login['password']}" for code, login in listed[:LOGINS_SHOWN])]
    if len(listed) > LOGINS_SHOWN:
        lines += [f"  and {len(listed) - LOGINS_SHOWN:,} more"]
    if listed:
        lines += ["", f"These logins and their API tokens are in {path}"]
    else:
        lines += [f"The logins made at the first start are no longer in {path}"]
    return [*lines, f"`{settings.PROGRAM} replay FILE --lift-limits` finds the address and the logins in {path.parent}"]
