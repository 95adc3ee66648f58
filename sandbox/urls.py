"""These routes are under `/api/v1/sandbox/`."""

from django.urls import path

from sandbox.clock.api import Clock
from sandbox.reset.api import Reset
from sandbox.score.api import Score

urlpatterns = [path("clock/", Clock.as_view()), path("reset/", Reset.as_view()), path("score/", Score.as_view())]
