"""These pages keep clearing houses and clearing accounts, as those of any other reference data do."""

from typing import Any

from django.http import QueryDict
from django.utils.html import format_html
from django.utils.safestring import SafeString

from members.directory import Caller
from reference import kinds
from reference.records import CODE_HELP
from webgui.common import cells, filters
from webgui.common.cells import Button, address
from webgui.common.fields import checkbox, choice, line, several, under
from webgui.common.routes import list_at
from webgui.reference.forms import RecordForm, m7_id_field
from webgui.reference.screens import Related, Screen
from webgui.reference.views import add_pages


class HouseForm(RecordForm):
    record_kind = kinds.CLEARING_HOUSES
    code = line("Code", "Up to 5 letters, digits, dots, dashes or underscores. It never changes.", placeholder="CCP")
    name = line("Name", placeholder="Central Clearing")


class AccountForm(RecordForm):
    record_kind = kinds.CLEARING_ACCOUNTS
    code = line("Code", CODE_HELP, placeholder="ACME-OWN")
    name = line("Name", placeholder="Acme, own trading")
    clearing_house = choice("Clearing house")
    m7_id = m7_id_field("clgAcctId")
    balancing_groups = under("Who may use it, and where", several("Balancing groups"))
    areas = several("Delivery areas")
    is_default = checkbox("Default", "These groups' orders in these areas get it if they name no account.")

    def __init__(self, *arguments: Any, **named: Any) -> None:
        super().__init__(*arguments, **named)
        if not self.options("clearing_house", kinds.CLEARING_HOUSES):
            first = cells.anchor(address("clearing-houses-new"), "Add a clearing house")
            self.fields["clearing_house"].help_text = format_html("There is none yet. {} first.", first)


@list_at("clearing-houses/")
class Houses(Screen):
    form = HouseForm
    listed = ("name",)
    related = (Related("clearing-accounts", "clearing_house"),)
    empty = "A clearing house keeps the accounts that orders are cleared on. Add one before its accounts."

    class Filters(filters.Filters):
        q = filters.search("code", "name")
        state = filters.one_of("State", kinds.CLEARING_HOUSES.states, any_="Not deleted")

    def buttons(self, caller: Caller, asked: QueryDict) -> list[Button]:
        return [*super().buttons(caller, asked), Button("Clearing accounts", address("clearing-accounts"))]


@list_at("clearing-accounts/", menu=("Participants", 25, "Clearing accounts"))
class Accounts(Screen):
    form = AccountForm
    listed = ("name", "clearing_house", "balancing_groups", "areas", "is_default")
    empty = "Only a product that is set to need clearing accounts uses them. Each account belongs to a clearing house."

    class Filters(filters.Filters):
        q = filters.search("code", "name")
        clearing_house = filters.record(kinds.CLEARING_HOUSES)
        balancing_groups = filters.text("Balancing group")
        areas = filters.record(kinds.DELIVERY_AREAS)
        state = filters.one_of("State", kinds.CLEARING_ACCOUNTS.states, any_="Not deleted")

    def buttons(self, caller: Caller, asked: QueryDict) -> list[Button]:
        return [*super().buttons(caller, asked), Button("Clearing houses", address("clearing-houses"))]

    def value(self, record: Any, name: str, *, at_most: int | None = cells.MAX_LINKS_IN_CELL) -> SafeString:
        """The groups are no links, because the clearing house reads these pages and may not open a group's."""
        if name != "balancing_groups":
            return super().value(record, name, at_most=at_most)
        first = record.balancing_groups[:at_most]
        more = len(record.balancing_groups) - len(first)
        return cells.with_unit(cells.shown(first), f"and {more} more") if more else cells.shown(first)

    def state(self, record: Any) -> SafeString:
        listed = self.listing.clearing_accounts.get(record.code)
        if listed and listed.is_active and not listed.is_house_active:
            return format_html('{} <span class="text-secondary">with its house</span>', cells.badge("inactive"))
        return super().state(record)


CLEARING_SCREENS = [Houses(), Accounts()]

for each in CLEARING_SCREENS:
    add_pages(each)
