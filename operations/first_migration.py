"""This module makes the migration of an empty database four times as quick."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.db import connection
from django.db.migrations.recorder import MigrationRecorder
from django.db.migrations.state import ProjectState


@contextmanager
def quick_if_empty() -> Iterator[None]:
    """Have Django build only the changed model anew after each step. It would otherwise build all that are related.

    A test holds that the schema is the same. A database that has data is migrated in Django's own way.
    """
    states: Any = ProjectState
    reload_related = states.reload_model
    if not MigrationRecorder(connection).applied_migrations():
        states.reload_model = _reload_alone
    try:
        yield
    finally:
        states.reload_model = reload_related


def _reload_alone(state: Any, app_label: str, model_name: str, delay: bool = False) -> None:
    if "apps" in vars(state):
        state.is_delayed = True  # Django then builds all models anew before a migration's own code runs.
        state._reload({(app_label, model_name)})
