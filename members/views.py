from typing import Any

from django import forms
from django.contrib.auth import views
from django.contrib.auth.forms import AuthenticationForm
from django.http import HttpResponse

from base.services import service
from journal.journal import PATIENCE_SECONDS, Journal
from journal.mutex import FairMutex
from members import actions

_hashing = FairMutex()
"""Checking a password takes 100 MB, so logins go one at a time."""


class LoginForm(AuthenticationForm):
    username = forms.CharField(max_length=254)
    # One answer for every cause, so that it does not tell which addresses exist.
    error_messages = dict.fromkeys(
        ("invalid_login", "inactive"), "The e-mail address or the password is wrong, or the user is suspended."
    )

    def clean(self) -> dict[str, Any]:
        with _hashing.held(timeout=PATIENCE_SECONDS):
            return super().clean()


class LoginView(views.LoginView):
    template_name = "members/login.html"
    form_class = LoginForm

    def form_valid(self, form: AuthenticationForm) -> HttpResponse:
        with service(Journal).turn() as turn:
            actions.record_login(turn, user=form.get_user().pk)
        return super().form_valid(form)
