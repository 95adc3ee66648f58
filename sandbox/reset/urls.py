from django.urls import path

from sandbox.reset.api import Reset

urlpatterns = [path("reset/", Reset.as_view())]
