from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self

from django import forms
from django.http import HttpRequest

from base.errors import Reason, Refusal
from members.connections.models import Action
from members.logins import passwords, refusals
from members.logins.models import MAX_IDLE_MINUTES, MAX_NOTICE_CHARACTERS, Required


class Form(forms.Form):
    @classmethod
    def of(cls, request: HttpRequest, **initial: object) -> Self:
        return cls(request.POST if request.method == "POST" else None, initial=initial)

    @contextmanager
    def showing_refusals(self) -> Iterator[None]:
        """End the block at a refusal, and put that at its field. A failure of the exchange keeps its own page."""
        try:
            yield
        except Refusal as refusal:
            if refusal.status >= 500:
                raise
            self.add_error(refusal.field if refusal.field in self.fields else None, refusal.message)


def _email(**attrs: object) -> forms.CharField:
    widget = forms.EmailInput({"autocomplete": "username", "autofocus": True} | attrs)
    return forms.CharField(label="E-mail address", max_length=254, widget=widget)


def _password(label: str, kind: str, help_text: str = "", **attrs: object) -> forms.CharField:
    widget = forms.PasswordInput({"autocomplete": f"{kind}-password"} | attrs)
    return forms.CharField(label=label, strip=False, help_text=help_text, widget=widget)


def _code(**attrs: object) -> forms.CharField:
    widget = forms.TextInput({"autocomplete": "one-time-code", "inputmode": "numeric"} | attrs)
    return forms.CharField(label="Code", max_length=10, help_text="The six digits that your app shows.", widget=widget)


class LoginForm(Form):
    username = _email(id="email")
    password = _password("Password", "current", id="password")


class ResetForm(Form):
    email = _email()


class CodeForm(Form):
    code = _code(autofocus=True)


class FactorForm(Form):
    password = _password("Current password", "current")
    code = _code()


class NewPasswordForm(Form):
    when_blank: Reason = refusals.NO_PASSWORD_TO_SET

    new_password = _password("New password", "new", f"{passwords.RULES} None of your last {passwords.HISTORY}.")
    again = _password("New password again", "new")

    def clean_again(self) -> str:
        again: str = self.cleaned_data["again"]
        if again != self.cleaned_data.get("new_password", again):
            raise forms.ValidationError("The two passwords differ.")
        return again

    def clean(self) -> None:
        for name in ("password", "new_password"):
            if self.has_error(name, "required"):
                del self.errors[name]
                self.add_error(name, self.when_blank().message)


class ChangePasswordForm(NewPasswordForm):
    when_blank = refusals.PASSWORD_MISSING

    password = _password("Current password", "current")
    field_order = ["password"]


class DisconnectForm(Form):
    disconnect_action = forms.ChoiceField(
        label="When my last page of this site has gone without a logout",
        choices=Action.choices,
        widget=forms.RadioSelect,
    )
    revision = forms.CharField(widget=forms.HiddenInput, required=False)
    """The choice that was stored when the page was made."""


class TokenForm(Form):
    name = forms.CharField(max_length=100, help_text="What will use it, so that you know which one to revoke.")
    password = _password("Your password", "current")


class NoticeField(forms.CharField):
    def to_python(self, value: Any) -> str:
        """A browser counts a line break as one character, and sends two."""
        return (super().to_python(value) or "").replace("\r\n", "\n")


class PolicyForm(Form):
    second_factor = forms.ChoiceField(
        label="Who must use a second factor",
        choices=Required.choices,
        help_text="Those who have none are logged out at once, you too, and set one up at their next login. "
        "API tokens are not affected.",
    )
    idle_minutes = forms.IntegerField(
        label="Idle time-out, in minutes",
        min_value=1,
        max_value=MAX_IDLE_MINUTES,
        help_text="Opening a page or sending a form is activity. Watching live panels is not.",
    )
    notice = NoticeField(
        label="Data-protection notice",
        required=False,
        max_length=MAX_NOTICE_CHARACTERS,
        widget=forms.Textarea({"rows": 10}),
        help_text="Plain text. The login page links to it, and anyone can read it.",
    )
    revision = forms.IntegerField(widget=forms.HiddenInput)
