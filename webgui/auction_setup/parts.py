"""What the set-up's pages share."""

from typing import Any

from django import forms
from django.http import HttpRequest
from django.utils.safestring import SafeString

from auctions.setup import queries
from webgui import cells
from webgui.forms import ActionForm

LIVE = "auction_setup"
AUCTIONS = "auction-setup/auctions"
PORTFOLIOS = "auction-setup/portfolios"


class SetupForm(ActionForm):
    def __init__(self, request: HttpRequest, initial: dict[str, Any], *, fixed: tuple[str, ...] = ()) -> None:
        super().__init__(request.POST if request.method == "POST" else None, initial=initial)
        if "revision" in initial:
            self.fields["revision"] = forms.IntegerField(widget=forms.HiddenInput)
        for name in fixed:
            self.fields[name].disabled, self.fields[name].help_text = True, ""


def tick(label: str, help_text: str = "") -> forms.BooleanField:
    return forms.BooleanField(label=label, help_text=help_text, required=False, initial=True)


def state(row: Any) -> SafeString:
    return cells.badge("active" if row.is_active else "inactive")


def level_choices() -> list[tuple[str, str]]:
    """Each is its auction's name and its own. Neither has a space."""
    rows = queries.levels().order_by("auction__name", "name").values_list("auction__name", "name")
    return [(" ".join(row), " ".join(row)) for row in rows]
