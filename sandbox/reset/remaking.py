"""A first start whose rows are missing or out of date is made anew, by a process with a database of its own.

A demo is founded again from its scenario and its first instant. A copy's rows go through the migrations.
"""

import logging
import shutil
import subprocess
import sys
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import msgspec
from django.conf import settings
from django.core.management import call_command
from django.core.management.commands.migrate import Command as MigrateCommand

from base.background.environment import child_environment
from base.services import service
from journal.actions import set_sandbox_clock
from journal.journal import Journal, read_head
from journal.models import AuditEntry
from operations.backup import actions as backups
from operations.backup import archive
from operations.first_migration import quick_if_empty
from sandbox import cast, refusals
from sandbox.clock.driver import ClockDriver
from sandbox.demo import market
from sandbox.models import FirstStart
from sandbox.reset import first_start
from sandbox.scenarios.scenario import Scenario
from sandbox.setup import SandboxSetup

logger = logging.getLogger(__name__)

COMMAND = [sys.executable, "-P", "-c", f"import django; django.setup(); import {__name__}; {__name__}.work()"]
SCRATCH = ".first-start-"
OLD_ROWS, DEMO, NEW_ROWS = "old.m7backup", "demo.json", "new.m7backup"
"""The two processes exchange these files in the scratch folder."""


class _Demo(msgspec.Struct):
    scenario: Scenario
    at: datetime
    has_bots: bool


def up_to_date(*, has_bots: bool | None) -> FirstStart:
    """Give the first start, with rows that fit the tables. With None for `has_bots`, they may have bots or not."""
    start, setup = FirstStart.objects.first(), SandboxSetup.load()
    if start and start.migrations == first_start.applied_migrations() and has_bots in (None, start.has_bots):
        return start
    start = start or FirstStart(at=_first_instant(), speed=1, has_bots=False)
    start.has_bots = start.has_bots if has_bots is None else has_bots
    try:
        for left_by_a_crash in settings.DATA_DIR.glob(f"{SCRATCH}*"):
            shutil.rmtree(left_by_a_crash)
        with TemporaryDirectory(dir=settings.DATA_DIR, prefix=SCRATCH) as name:
            folder = Path(name)
            if setup.is_copy:
                header = archive.Header(archive.FORMAT, start.at, 0, start.migrations)
                archive.write(folder / OLD_ROWS, header, first_start.batches())
            else:
                (folder / DEMO).write_bytes(msgspec.json.encode(_Demo(setup.scenario, start.at, start.has_bots)))
            _run_in(folder)
            first_start.store(start, archive.batches(folder / NEW_ROWS))
    except OSError as error:
        raise refusals.FIRST_START_NOT_MADE(cause=error.strerror) from None
    return start


def _first_instant() -> datetime:
    """A demo from release 0.1 began with its first audit entry, which came a moment after any `--at`."""
    return min(filter(None, (AuditEntry.objects.earliest("id").at, read_head().clock_set_to)))


def _run_in(folder: Path) -> None:
    environment = child_environment() | dict.fromkeys(("DATABASE_URL", "REDIS_URL", "M7_EMAIL_URL"), "")
    environment |= {"M7_DATA_DIR": str(folder), "DJANGO_SETTINGS_MODULE": "m7site.settings"}
    ended = subprocess.run(COMMAND, env=environment, stdin=subprocess.DEVNULL, capture_output=True, check=False)
    if ended.returncode:
        logger.error("The first start could not be made anew:\n%s", ended.stderr.decode(errors="replace"))
        raise refusals.FIRST_START_NOT_MADE(cause="its process failed, and the log has the cause")


def work() -> None:
    """This runs in the other process, whose data folder is the scratch folder."""
    folder = settings.DATA_DIR
    if (folder / OLD_ROWS).exists():
        with backups.loaded(folder / OLD_ROWS, backups.checked(folder / OLD_ROWS)):
            pass
    else:
        demo = msgspec.json.decode((folder / DEMO).read_bytes(), type=_Demo)
        with quick_if_empty():
            call_command(MigrateCommand(), verbosity=0, skip_checks=True)
        set_sandbox_clock(to=demo.at)
        found_demo(demo.scenario, has_bots=demo.has_bots)
    backups.back_up(folder / NEW_ROWS)


def found_demo(scenario: Scenario, *, has_bots: bool) -> None:
    """Fill an empty database with the demo, up to the actors' first moves."""
    journal, driver = service(Journal), service(ClockDriver)
    cast.join(driver.moves, has_bots=has_bots)
    market.create(journal, scenario)
    driver.make_first_moves()
    journal.run_due()
