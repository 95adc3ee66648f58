from django import forms
from django.contrib.auth import views
from django.contrib.auth.forms import AuthenticationForm
from django.http import HttpResponse

from base.services import service
from journal.journal import Journal
from members import actions


class LoginForm(AuthenticationForm):
    username = forms.CharField(max_length=254)
    # One answer for every cause, so that it does not tell which addresses exist.
    error_messages = dict.fromkeys(
        ("invalid_login", "inactive"), "The e-mail address or the password is wrong, or the user is suspended."
    )


class LoginView(views.LoginView):
    template_name = "members/login.html"
    form_class = LoginForm

    def form_valid(self, form: AuthenticationForm) -> HttpResponse:
        with service(Journal).turn() as turn:
            actions.record_login(turn, user=form.get_user().pk)
        return super().form_valid(form)
