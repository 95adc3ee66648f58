"""A `demo` that is aimed at the wrong database, or broken off, leaves no trace in a real exchange."""

import pytest
from django.core.management import CommandError, call_command
from django.db import connection
from django.db.migrations.recorder import MigrationRecorder

from base.clock import Clock, real_now
from journal.actions import set_sandbox_clock
from journal.journal import read_head
from journal.models import Head
from tests.support.rig import START


def test_demo_does_not_migrate_a_real_exchange_of_an_earlier_release(rig):
    Head.objects.update(is_sandbox=False)
    MigrationRecorder(connection).record_unapplied("sandbox", "0002_leases_in_real_time")

    with pytest.raises(CommandError, match="This is no demo exchange"):
        call_command("demo", "--port", "0")

    assert ("sandbox", "0002_leases_in_real_time") not in MigrationRecorder(connection).applied_migrations()


def test_setup_does_not_keep_the_clock_of_a_demo_that_was_broken_off(empty, monkeypatch):
    monkeypatch.setenv("M7_OPERATOR_PASSWORD", "Long-enough-7-for-all")
    empty.clock = Clock()
    empty.restart()
    set_sandbox_clock(to=START.replace(year=2040), speed=0)
    before = real_now()

    call_command("setup", "--email", "ops@example.com")

    head = read_head()
    assert (head.is_sandbox, head.clock_stands_at, head.clock_speed) == (False, None, 1)
    assert before <= head.at <= real_now()
