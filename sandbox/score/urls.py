from django.urls import path

from sandbox.score.api import Score

urlpatterns = [path("score/", Score.as_view())]
