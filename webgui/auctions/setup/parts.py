"""The set-up's pages share these addresses, fields and choices."""

from typing import Any

from django.http import HttpRequest
from django.utils.safestring import SafeString

from auctions.setup import queries
from webgui.common import cells
from webgui.common.forms import ActionForm

LIVE = "auction_setup"
AUCTIONS = "auction-setup/auctions"
PORTFOLIOS = "auction-setup/portfolios"


class SetupForm(ActionForm):
    def __init__(self, request: HttpRequest, initial: dict[str, Any], *, fixed: tuple[str, ...] = ()) -> None:
        super().__init__(request.POST if request.method == "POST" else None, initial=initial)
        for name in fixed:
            self.fields[name].disabled, self.fields[name].help_text = True, ""


def state(row: Any) -> SafeString:
    return cells.badge("active" if row.is_active else "inactive")


def level_choices() -> list[tuple[str, str]]:
    """Offer each bidding level as its auction's name, a space and its own name. Neither name can contain a space."""
    rows = queries.levels().order_by("auction__name", "name").values_list("auction__name", "name")
    return [(" ".join(row), " ".join(row)) for row in rows]
