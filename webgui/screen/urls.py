from django.urls import path

from webgui.screen import views

urlpatterns = [
    path("", views.screen, name="trading"),
    path("preview/", views.preview, name="screen-preview"),
    path("prevention/", views.switch_prevention, name="screen-prevention"),
    path("commands/<str:op>/", views.command, name="screen-command"),
]
