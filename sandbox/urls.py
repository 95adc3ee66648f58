"""These routes are under `/api/v1/sandbox/`."""

from django.urls import include, path

from sandbox.clock.api import Clock

urlpatterns = [
    path("clock/", Clock.as_view()),
    path("", include("sandbox.reset.urls")),
    path("", include("sandbox.score.urls")),
]
