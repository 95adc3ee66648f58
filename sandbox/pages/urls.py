"""These pages are under `/sandbox/`."""

from django.urls import path
from django.views.decorators.http import require_safe

from members.access import page
from members.roles import Right
from sandbox.pages import controls, score
from sandbox.pages.access import in_a_sandbox, known_setup
from webgui.common.routes import add_menu_entry

urlpatterns = [
    path("score/", in_a_sandbox(require_safe(page(Right.READ_ORDERS)(score.score))), name="score"),
    path("clock/", in_a_sandbox(page(Right.OPERATE)(controls.clock)), name="sandbox-clock"),
    path("reset/", in_a_sandbox(page(Right.OPERATE)(controls.reset)), name="sandbox-reset"),
]

add_menu_entry("Records", 5, "Score", "score", Right.READ_ORDERS, is_shown=lambda: known_setup() is not None)
