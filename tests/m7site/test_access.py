"""Every route and channel, for every role and for nobody."""

import html
import re
from itertools import combinations
from typing import get_args, get_type_hints
from urllib.parse import parse_qs, urlencode

import pytest
from django.test import Client
from django.urls import URLResolver, get_resolver, resolve
from websockets.exceptions import InvalidStatus

from m7site.server import routing
from members.roles import Role
from tests.support.live import PATIENCE_SECONDS, open_socket
from tests.support.rig import HOUR, OPERATOR, A, B
from tests.trading.brokers.setup import BROKER, open_broker
from trading.gateway import order_routes
from trading.gateway.subscriptions import Subscription

VIEWER, READER, CLEARING, VENDOR = "VIEWER", "READER", "CLEARING", "VENDOR01"
OPERATORS = {OPERATOR, VIEWER}
ORDERS = OPERATORS | {A, READER}
MONEY = ORDERS | {CLEARING}
ALL = MONEY | {VENDOR}
"""These users read the market. A grid operator does not, as it may see no price."""
GRID = "GRID"
USERS = ALL | {GRID}
ANYONE = USERS | {None}
ONE = {OPERATOR}
SENDERS = {A, OPERATOR}
"""An operator gets no further unless it names a trader."""
SUPERVISORS = OPERATORS | {CLEARING}
SESSION = "auction-sessions/<int:session_id>/"
NOMINATION = "<str:day>/<str:area>/"
STATEMENT = "<str:month>/<str:member>/<str:currency>/"

# Who gets past the door. What they then send may still be refused for what it says.
API = {
    "capacities/": {"GET": USERS, "POST": {OPERATOR, GRID}},
    "files/capacities/": {"GET": USERS, "POST": {OPERATOR, GRID}},
    "capacities/history/": {"GET": USERS},
    "borders/": {"GET": USERS},
    **{f"borders/{verb}/": {"POST": ONE} for verb in ("disable", "enable")},
    "sandbox/clock/": {"GET": USERS, "POST": ONE},
    "sandbox/score/": {"GET": ORDERS},
    "sandbox/reset/": {"POST": ONE},
    "halts/": {"GET": ALL, "POST": ONE},
    "halts/resume/": {"POST": ONE},
    "contracts/<int:key>/phase/": {"GET": ALL, "POST": ONE, "PATCH": ONE},
    "halts/pending/": {"GET": ALL, "POST": ONE},
    "halts/pending/<int:switch_id>/": {"DELETE": ONE},
    "trading-calendar/": {"GET": ALL, "PUT": ONE},
    "trading-calendar/holidays/": {"GET": ALL, "POST": ONE},
    "trading-calendar/holidays/<int:holiday_id>/": {"DELETE": ONE},
    "hub-to-hub/": {"GET": USERS},
    "throttling/simulate/": {"POST": ORDERS},
    "audit/": {"GET": OPERATORS},
    "alerts/": {"GET": OPERATORS},
    "alerts/<int:alert_id>/": {"GET": OPERATORS},
    "alerts/<int:alert_id>/close/": {"POST": ONE},
    "surveillance-settings/": {"GET": OPERATORS, "PATCH": ONE},
    "exchange/": {"GET": USERS, "PATCH": ONE},
    "exchange/logo/": {"POST": ONE, "DELETE": ONE},
    "system/": {"GET": OPERATORS},
    "members/<str:member>/orders/withdraw/": {"POST": ONE},
    "books/<int:contract>/<str:area>/": {"GET": ALL},
    "messages/": {"GET": ALL, "POST": ONE},
    "orders/": {"GET": ORDERS, "POST": SENDERS},
    "orders/all/": {"POST": SENDERS},
    "orders/<int:order_id>/": {"GET": ORDERS, "PATCH": SENDERS, "DELETE": SENDERS},
    "orders/<int:order_id>/history/": {"GET": ORDERS},
    "orders/<int:order_id>/hibernate/": {"POST": SENDERS},
    "orders/<int:order_id>/activate/": {"POST": SENDERS},
    "orders/<int:order_id>/rfq/": {"POST": SENDERS},
    "quotes/": {"GET": ORDERS, "POST": SENDERS, "DELETE": SENDERS},
    "quote-requests/": {"GET": ALL},
    "baskets/": {"POST": SENDERS},
    "offers/": {"GET": ORDERS},
    "offers/<int:offer_id>/accept/": {"POST": SENDERS},
    "offers/<int:offer_id>/reject/": {"POST": SENDERS},
    "self-trade-prevention/": {"GET": ORDERS, "PUT": {A}},
    "trades/": {"GET": MONEY, "POST": ONE},
    "trades/<int:trade_id>/": {"GET": MONEY},
    "trades/<int:trade_id>/recall/": {"POST": SENDERS},
    **{f"trades/<int:trade_id>/{decision}/": {"POST": ONE} for decision in ("grant", "reject", "cancel")},
    "recalls/": {"GET": OPERATORS},
    "clearing-assignments/": {"GET": ORDERS},
    "trade-settlements/": {"GET": MONEY, "POST": {CLEARING}},
    "trade-settlements/<int:trade_id>/": {"GET": MONEY, "PUT": {CLEARING}},
    "trade-settlements/settings/": {"GET": MONEY, "PATCH": ONE},
    "block-orders/": {"GET": ALL},
    "indicative-orders/": {"GET": ALL},
    "candles/": {"GET": ALL},
    "public-trades/": {"GET": ALL},
    "indicative-prices/": {"GET": ALL},
    "statistics/": {"GET": ALL},
    "market-makers/": {"GET": OPERATORS},
    "stream/subjects/": {"GET": ALL},
    "connections/": {"GET": OPERATORS},
    "connections/<str:key>/": {"DELETE": ONE},
    "stream/connections/": {"GET": OPERATORS},
    "stream/connections/<str:key>/": {"DELETE": ONE},
    "users/<str:code>/subjects/": {"GET": OPERATORS, "PUT": ONE},
    "settlement-prices/": {"GET": ALL},
    "settlement-prices/<int:contract>/<str:market_area>/": {"PUT": ONE},
    "order-files/": {"GET": ORDERS, "POST": {A}},
    "order-files/template/": {"GET": {A}},
    "order-files/export/": {"GET": {A}},
    "order-files/<int:file_id>/": {"GET": ORDERS},
    "order-files/<int:file_id>/results/": {"GET": ORDERS},
    "cash/": {"GET": MONEY},
    "cash-limits/": {"GET": MONEY, "POST": ONE},
    "cash-limits/reset/": {"POST": ONE},
    "cash-limits/timeline/": {"GET": MONEY},
    "cash/warning/": {"GET": MONEY, "PUT": {A}},
    "cash/explanation/": {"GET": MONEY},
    "cash/what-if/": {"GET": MONEY},
    "files/cash-explanation/": {"GET": MONEY},
    "risk-settings/": {"GET": MONEY, "PATCH": ONE},
    "risk-settings/holidays/": {"GET": MONEY, "POST": ONE},
    "risk-settings/holidays/<int:holiday_id>/": {"DELETE": ONE},
    "risk-sets/": {"GET": MONEY, "POST": ONE},
    "risk-sets/<int:set_id>/": {"GET": MONEY, "PATCH": ONE, "DELETE": ONE},
    "risk-assignments/": {"GET": MONEY},
    "risk-assignments/<str:product>/": {"GET": MONEY, "PUT": ONE},
    "positions/": {"GET": MONEY},
    "volume-limits/": {"GET": MONEY, "POST": ONE},
    "volume-limits/<int:limit_id>/": {"GET": MONEY, "PATCH": ONE, "DELETE": ONE},
    "cash-limits/<int:limit_id>/": {"GET": MONEY, "PATCH": ONE, "DELETE": ONE},
    "auction-sessions/": {"GET": ALL},
    SESSION: {"GET": ALL},
    **{f"{SESSION}{action}/": {"POST": ONE} for action in ("close", "reopen", "cancel", "replace")},
    **{
        f"{SESSION}{path}/": {"GET": ORDERS}
        for path in ("limits", "submissions", "submissions/<int:submission_id>", "submissions/<int:submission_id>/file")
    },
    **{
        f"{SESSION}{kind}-orders/{path}": methods
        for kind in ("linear", "block")
        for path, methods in {
            "": {"GET": ORDERS, "POST": {A}, "DELETE": {A, OPERATOR}},
            "export/": {"GET": ORDERS},
            "history/": {"GET": ORDERS},
            "<int:order_id>/history/": {"GET": ORDERS},
            "template/": {"GET": ORDERS},
            "<int:order_id>/": {"GET": ORDERS, "DELETE": {A, OPERATOR}},
        }.items()
    },
    "auctions/": {"GET": ALL, "POST": ONE},
    "auctions/<str:auction>/": {"GET": ALL, "PATCH": ONE, "DELETE": ONE},
    "auctions/<str:auction>/activate/": {"POST": ONE},
    "auctions/<str:auction>/deactivate/": {"POST": ONE},
    "bidding-levels/": {"GET": ALL, "POST": ONE},
    "bidding-levels/<int:level_id>/": {"GET": ALL, "PATCH": ONE, "DELETE": ONE},
    "portfolios/": {"GET": ORDERS, "POST": ONE},
    "portfolios/<str:portfolio>/": {"GET": ORDERS, "PATCH": ONE, "DELETE": ONE},
    "quantity-limits/": {"GET": ORDERS, "POST": ONE},
    "quantity-limits/<int:limit_id>/": {"GET": ORDERS, "PATCH": ONE, "DELETE": ONE},
    "files/quantity-limits/": {"GET": OPERATORS, "POST": ONE},
    f"{SESSION}clear/": {"GET": OPERATORS, "POST": ONE},
    f"{SESSION}publish/": {"POST": ONE},
    f"{SESSION}results/": {"GET": ALL},
    f"{SESSION}results/curves/": {"GET": ORDERS},
    f"{SESSION}results/prices/file/": {"GET": ALL},
    f"{SESSION}results/flows/file/": {"GET": ALL},
    f"{SESSION}results/executions/file/": {"GET": MONEY},
    "throttling/": {"GET": ORDERS},
    "members/<str:member>/throttling/": {"GET": OPERATORS, "PUT": ONE},
    "login-settings/": {"GET": OPERATORS, "PATCH": ONE},
    "invitations/": {"POST": ONE},
    "mails/": {"GET": OPERATORS},
    "tokens/release/": {"POST": ONE},
    "users/<str:code>/tokens/release/": {"POST": ONE},
    "users/<str:code>/login/": {"GET": OPERATORS},
    "users/<str:code>/invite/": {"POST": ONE},
    "users/<str:code>/unlock/": {"POST": ONE},
    "users/<str:code>/second-factor/": {"DELETE": ONE},
    "users/<str:code>/tokens/": {"GET": OPERATORS, "POST": ONE},
    "users/<str:code>/tokens/<int:token_id>/": {"PATCH": ONE, "DELETE": ONE},
    "schema/": {"GET": ANYONE},
    "docs/": {"GET": ANYONE},
    "throttling/rules/defaults/": {"GET": OPERATORS, "PUT": ONE},
    "throttling/rules/apply/": {"POST": ONE},
    "throttling/settings/": {"GET": OPERATORS, "PATCH": ONE},
    "throttling/actions/": {"GET": ORDERS, "PUT": {A}},
    "throttling/report/": {"GET": OPERATORS},
    "files/throttling-rules/": {"GET": OPERATORS, "POST": ONE},
    **{f"nominations/{path}": {"GET": OPERATORS | {GRID}} for path in ("", NOMINATION, f"{NOMINATION}file/")},
    **{f"remit/<str:day>/{path}": {"GET": ORDERS} for path in ("", "file/")},
    "fees/": {"GET": MONEY, "POST": ONE},
    "fees/<int:fee_id>/": {"GET": MONEY, "PATCH": ONE, "DELETE": ONE},
    "fees/<int:fee_id>/replace/": {"POST": ONE},
    "statements/totals/": {"GET": SUPERVISORS},
    **{
        f"statements/{path}": {"GET": MONEY}
        for path in ("", "file/", STATEMENT, f"{STATEMENT}lines/<str:line>/trades/")
    },
    "reports/": {"GET": MONEY},
    "reports/<int:report_id>/file/": {"GET": MONEY},
    "reports/<int:report_id>/remake/": {"POST": ONE},
    "reports/kinds/": {"GET": MONEY},
    "reports/kinds/<str:kind>/provisional/file/": {"GET": MONEY},
    "reports/kinds/<str:kind>/subscription/": {"PUT": MONEY, "DELETE": MONEY},
    "files/cash-limits/": {"GET": SUPERVISORS, "POST": ONE},
    "files/external-limits/": {"GET": SUPERVISORS, "POST": {CLEARING}},
    "files/external-limits/schema/": {"GET": SUPERVISORS},
    "files/external-limits/sample/": {"GET": SUPERVISORS},
    "files/external-limits/<int:number>/answer/": {"GET": SUPERVISORS},
    "files/external-limits/<int:number>/original/": {"GET": SUPERVISORS},
}
# A page that takes any method is tried with both.
PAGES = {
    "": USERS,
    "state/": USERS,
    "search/": USERS,
    "sandbox/score/": {"GET": ORDERS},
    "sandbox/clock/": ONE,
    "sandbox/reset/": ONE,
    **{f"nominations/{path}": {"GET": OPERATORS | {GRID}} for path in ("", f"{NOMINATION}file/")},
    **{f"remit/{path}": {"GET": ORDERS} for path in ("", "<str:day>/file/")},
    "dashboard/": OPERATORS,
    "dashboard/switch/": OPERATORS,
    "dashboard/members/": OPERATORS,
    "dashboard/trades/": OPERATORS,
    "order-files/": {A},
    "order-files/template/": {"GET": {A}},
    "order-files/export/": {"GET": {A}},
    "order-files/<int:file_id>/": {"GET": ORDERS},
    "order-files/<int:file_id>/results/": {"GET": ORDERS},
    "trades/register/": ONE,
    **{f"trades/<int:trade_id>/{verb}/": ONE for verb in ("grant", "reject", "cancel")},
    "recalls/": {"GET": OPERATORS},
    "recalls/count/": OPERATORS,
    "alerts/": {"GET": OPERATORS},
    "alerts/<int:alert_id>/": {"GET": OPERATORS, "POST": ONE},
    "alerts/settings/": {"GET": OPERATORS, "POST": ONE},
    "trade-settlements/": {"GET": MONEY},
    "trade-settlements/<int:trade_id>/": MONEY,
    "trade-settlements/set/": {CLEARING},
    "trade-settlements/settings/": {"GET": OPERATORS, "POST": ONE},
    "public-trades/": {"GET": ALL},
    "statistics/": {"GET": ALL},
    "market-makers/": {"GET": OPERATORS},
    "settlement-prices/": {"GET": ALL},
    "settlement-prices/missing/": {"GET": ONE},
    "settlement-prices/<int:contract>/<str:market_area>/": ONE,
    "cloud-stream/accounts/": {"GET": OPERATORS},
    "cloud-stream/accounts/<str:code>/": {"GET": OPERATORS, "POST": ONE},
    "cloud-stream/accounts/<str:code>/subjects/": ONE,
    "cloud-stream/accounts/<str:code>/keys/<int:token_id>/revoke/": ONE,
    "connections/": {"GET": OPERATORS},
    "connections/<str:key>/close/": ONE,
    "cloud-stream/connections/": {"GET": OPERATORS},
    "cloud-stream/connections/<str:key>/close/": ONE,
    "cloud-stream/viewer/": OPERATORS | {VENDOR},
    "messages/": {"GET": ALL},
    "catalogue/": ALL,
    "system/": {"GET": OPERATORS},
    "messages/panel/": ALL,
    "messages/filters/": ALL,
    "messages/new/": ONE,
    "halts/": {"GET": ALL},
    **{f"network/capacities/{path}": {"GET": USERS} for path in ("", "history/")},
    **{f"network/capacities/{path}/": {OPERATOR, GRID} for path in ("new", "-/import")},
    **{f"borders/{verb}/": ONE for verb in ("disable", "enable")},
    "halts/halt/": ONE,
    "halts/resume/": ONE,
    "phases/": {"GET": ALL},
    "contracts/<int:key>/phase/": ONE,
    "contracts/<int:key>/phase/end/": ONE,
    "halts/pending/": {"GET": ALL},
    "halts/pending/new/": ONE,
    "halts/pending/<int:switch_id>/abandon/": ONE,
    "trading-calendar/": {"GET": ALL},
    **{f"trading-calendar/{path}/": ONE for path in ("new", "enable", "disable", "<int:holiday_id>/delete")},
    **{f"network/{panel}": {"GET": USERS} for panel in ("", "map/", "hub-to-hub/")},
    "throttling/": {"GET": ORDERS},
    "throttling/members/<str:code>/": ORDERS,
    "throttling/mode/": ORDERS,
    "throttling/banner/": ORDERS,
    "throttling/simulator/": ORDERS,
    "orders/": {"GET": ORDERS},
    "orders/withdraw/": ONE,
    "orders/<int:order_id>/": ORDERS,
    "orders/<int:order_id>/trades/": ORDERS,
    "trades/": {"GET": MONEY},
    "trades/<int:trade_id>/": MONEY,
    "cash-limits/": {"GET": MONEY},
    "cash/": {"GET": MONEY},
    "cash/status/": MONEY,
    "cash/breaches/": ORDERS,
    "cash/warning/": {A},
    "cash/members/<str:code>/": MONEY,
    "cash/members/<str:code>/what-if/": MONEY,
    "cash/members/<str:code>/timeline/": MONEY,
    "cash-limits/new/": ONE,
    "cash-limits/<int:limit_id>/edit/": ONE,
    "cash-limits/<int:limit_id>/delete/": ONE,
    "audit/": {"GET": OPERATORS},
    "trading/": ALL,
    "trading/preview/": {"GET": ORDERS},
    "trading/amount/": {"GET": ORDERS},
    "trading/traded/": {"GET": ORDERS},
    "trading/prevention/": {"POST": {A}},
    "trading/commands/<str:op>/": {"POST": {A, OPERATOR}},
    "login": ANYONE,
    "stream/<str:name>.proto": {"GET": ANYONE},
    "login/": ANYONE,
    "login/next/": ANYONE,
    "data-protection/": {"GET": ANYONE},
    "password/reset/": ANYONE,
    "password/set/<str:token>/": ANYONE,
    "account/": USERS,
    "logo/": {"GET": ANYONE},
    "exchange/": {"GET": OPERATORS, "POST": ONE},
    "account/member/": {"GET": {A, READER}},
    "account/disconnect-action/": {"POST": {A}},
    "account/second-factor/": USERS,
    "account/tokens/": USERS,
    "account/tokens/<int:token_id>/revoke/": {"POST": USERS},
    "login-settings/": {"GET": OPERATORS, "POST": ONE},
    "login-settings/invite/": ONE,
    "login-settings/mails/": {"GET": OPERATORS},
    "login-settings/held-tokens/": {"GET": OPERATORS, "POST": ONE},
    "users/<str:code>/login/": {"GET": OPERATORS, "POST": ONE},
    "logout/": {"POST": ANYONE},
    "throttling/rules/": {"GET": OPERATORS},
    "throttling/rules/-/defaults/": {"GET": OPERATORS, "POST": ONE},
    "throttling/rules/-/apply/": ONE,
    "throttling/rules/<str:member>/edit/": ONE,
    "throttling-rules/-/import/": ONE,
    "cash-limits/-/import/": ONE,
    "limit-files/": {"GET": SUPERVISORS},
    "limit-files/schema/": SUPERVISORS,
    "limit-files/sample/": SUPERVISORS,
    "limit-files/<int:number>/": SUPERVISORS,
    "limit-files/<int:number>/answer/": SUPERVISORS,
    "limit-files/<int:number>/original/": SUPERVISORS,
    "throttling/settings/": {"GET": OPERATORS, "POST": ONE},
    "throttling/actions/": {"GET": ORDERS, "POST": {A}},
    "throttling/report/": {"GET": OPERATORS},
    "fees/": {"GET": MONEY},
    **{f"fees/{path}/": ONE for path in ("new", "<int:fee_id>/edit", "<int:fee_id>/replace", "<int:fee_id>/delete")},
    **{f"statements/{path}": {"GET": MONEY} for path in ("", "file/", STATEMENT, f"{STATEMENT}lines/<str:line_id>/")},
    "reports/": {"GET": MONEY},
    "reports/<int:report_id>/file/": {"GET": MONEY},
    "reports/<int:report_id>/remake/": ONE,
    "reports/kinds/<str:kind>/provisional/file/": {"GET": MONEY},
    "reports/kinds/<str:kind>/subscription/": {"POST": MONEY},
    "auction-setup/auctions/": {"GET": OPERATORS},
    "auction-setup/auctions/<str:name>/": OPERATORS,
    "auction-setup/portfolios/": {"GET": ORDERS},
    "auction-setup/limits/": {"GET": OPERATORS},
    "auction-setup/auctions/-/new/": ONE,
    "auction-setup/auctions/-/preview/": ONE,
    "auction-setup/auctions/<str:name>/edit/": ONE,
    "auction-setup/auctions/<str:name>/activate/": ONE,
    "auction-setup/auctions/<str:name>/deactivate/": ONE,
    "auction-setup/auctions/<str:name>/delete/": ONE,
    "auction-setup/auctions/<str:name>/levels/new/": ONE,
    "auction-setup/auctions/-/levels/<int:level_id>/edit/": ONE,
    "auction-setup/auctions/-/levels/<int:level_id>/delete/": ONE,
    "auction-setup/portfolios/-/new/": ONE,
    "auction-setup/portfolios/<str:name>/edit/": ONE,
    "auction-setup/portfolios/<str:name>/delete/": ONE,
    "auction-setup/limits/-/set/": ONE,
    "auction-setup/limits/-/lift/": ONE,
    "auction-setup/limits/-/import/": ONE,
    "auction-setup/limits/<int:limit_id>/edit/": ONE,
    "auction-setup/limits/<int:limit_id>/delete/": ONE,
    "auction-sessions/": {"GET": OPERATORS},
    "auction-sessions/results/": {"GET": ALL},
    SESSION: OPERATORS,
    **{f"{SESSION}{step}/": ONE for step in ("close", "clear", "publish", "reopen", "cancel", "replace")},
    f"{SESSION}results/": {"GET": ALL},
    f"{SESSION}results/prices/": {"GET": ALL},
    f"{SESSION}results/flows/": {"GET": ALL},
    f"{SESSION}results/executions/": {"GET": MONEY},
    f"{SESSION}results/blocks/": {"GET": ORDERS},
    "risk-sets/": {"GET": MONEY},
    "risk-sets/new/": ONE,
    "risk-sets/sample/": MONEY,
    "risk-sets/<int:set_id>/": MONEY,
    "risk-sets/<int:set_id>/edit/": ONE,
    "risk-sets/<int:set_id>/delete/": ONE,
    "risk-assignments/": {"GET": MONEY},
    "risk-assignments/<str:product>/edit/": ONE,
    "calendar/": MONEY,
    "calendar/edit/": ONE,
    "calendar/reset/": ONE,
    "calendar/holidays/": {"GET": MONEY},
    "calendar/holidays/new/": ONE,
    "calendar/holidays/<int:holiday_id>/delete/": ONE,
    **{f"positions/{panel}": {"GET": MONEY} for panel in ("", "overview/", "screen/")},
    "volume-limits/": {"GET": MONEY},
    "volume-limits/new/": ONE,
    "volume-limits/<int:limit_id>/edit/": ONE,
    "volume-limits/<int:limit_id>/delete/": ONE,
    **{f"auctions/{path}": ORDERS for path in ("", "before/<int:older_than>/", "log/", "limits/")},
    "auctions/limits/<int:session_id>/": ORDERS,
    **{f"auctions/<int:session_id>/files/{path}": ORDERS for path in ("", "<int:file_id>/", "<int:file_id>/original/")},
    **{
        f"auctions/<int:session_id>/{kind}/{path}": who
        for kind in ("linear", "block")
        for path, who in {
            "": ORDERS,
            "head/": ORDERS,
            "history/": ORDERS,
            "upload/": {A},
            "delete/": {A, OPERATOR},
            "<int:order_id>/": ORDERS,
            "<int:order_id>/delete/": {A, OPERATOR},
        }.items()
    },
}
RECORDS = {  # Who reads them, and who may use each of their switches.
    "market-areas": (ALL, {"delete": ONE}),
    "delivery-areas": (ALL, {"delete": ONE}),
    "interconnectors": (USERS, {"disable": ONE, "enable": ONE, "delete": ONE}),
    "products": (ALL, {"activate": ONE, "deactivate": ONE, "delete": ONE}),
    "contracts": (ALL, {"close": ONE}),
    "clearing-houses": (SUPERVISORS, {"activate": ONE, "deactivate": ONE, "delete": ONE}),
    "clearing-accounts": (SUPERVISORS, {"activate": ONE, "deactivate": ONE, "delete": ONE}),
    "members": (SUPERVISORS, {"activate": {OPERATOR, CLEARING}, "suspend": {OPERATOR, CLEARING}, "delete": ONE}),
    "balancing-groups": (OPERATORS, {"activate": ONE, "suspend": ONE, "delete": ONE}),
    "users": (OPERATORS, {"activate": ONE, "suspend": ONE, "delete": ONE}),
}
for kind, (readers, switches) in RECORDS.items():
    one = f"{kind}/<{'int' if kind == 'contracts' else 'str'}:key>/"
    API |= {f"{kind}/": {"GET": readers, "POST": ONE}, f"{one}history/": {"GET": OPERATORS}}
    API[one] = {"GET": readers, "PATCH": ONE} | ({"DELETE": switches["delete"]} if "delete" in switches else {})
    API |= {f"{one}{action}/": {"POST": who} for action, who in switches.items() if action != "delete"}
    PAGES |= {f"{kind}/": {"GET": readers}, one: readers, f"{one}history/": OPERATORS}
    PAGES |= {f"{kind}/-/new/": ONE, f"{one}edit/": ONE} | {f"{one}{action}/": who for action, who in switches.items()}
    if kind != "contracts":
        API[f"files/{kind}/"], PAGES[f"{kind}/-/import/"] = {"GET": OPERATORS, "POST": ONE}, ONE
for kind in ("balancing-groups", "users"):  # A trader's lists have only its own records.
    API[f"{kind}/"]["GET"] = ORDERS
NO_REVISION = re.compile(
    r"""(new|register|simulator|what-if|sample|preview)/$  # These change no record.
    | limits/-/(set|lift)/$ | rules/-/apply/$  # These say what they would overwrite, and ask again if that changes.
    | halts/halt/$ | orders/withdraw/$  # Nothing may hold up these, but for the deletion of one order.
    | sandbox/clock/$  # The clock has no revision.
    | revoke/$ | remake/$ | connections/.*/close/$  # What these act on never changes.
    """,
    re.VERBOSE,
)
"""The forms at these routes need not check a revision. `tests/webgui/test_revisions.py` tries all the others."""
SOCKET_ROUTES = {"/ws/v1/": ALL, "/ws/pages/": USERS, "/ws/screen/": ALL}
STREAM = "stream"
"""It has credentials of its own, and `tests/stream/` tries each role."""
CHANNELS = {"book": ALL, "contracts": ALL, "indicative": ALL, "indicative_prices": ALL, "private": ORDERS}


def nowhere(route):
    """An address of this route that names no record, so that trying it changes nothing."""
    return "/".join("999999" if part.startswith("<") else part for part in route.split("/"))


@pytest.fixture
def users(rig):
    rig.add_user(VIEWER, Role.OPERATOR_READ_ONLY)
    rig.add_user(READER, Role.TRADER_READ_ONLY, "TM001")


def routes(patterns, prefix=""):
    for entry in patterns:
        path = prefix + str(entry.pattern)
        yield from routes(entry.url_patterns, path) if isinstance(entry, URLResolver) else [path]


def test_the_tables_name_every_route_and_channel():
    lean = {re.sub(r"{(.*)}", r"<int:\1>", f"api/v1/{path}") for _, path in order_routes.ROUTES}

    assert {*routes(get_resolver().url_patterns), *lean} == {f"api/v1/{path}" for path in API} | {*PAGES, STREAM}
    assert set(routing.SOCKETS) == {*SOCKET_ROUTES, f"/{STREAM}"}
    assert set(get_args(get_type_hints(Subscription)["channel"])) == set(CHANNELS)


def test_no_address_matches_two_routes():
    """The pages are found in no chosen order, so none may depend on coming before another."""

    def overlap(first, second):
        if not first.startswith("<"):
            return overlap(second, first) if second.startswith("<") else first == second
        return second.startswith("<") or (second.isdigit() if first.startswith("<int:") else bool(second))

    pairs = combinations((route.split("/") for route in routes(get_resolver().url_patterns)), 2)

    assert [(a, b) for a, b in pairs if len(a) == len(b) and all(map(overlap, a, b))] == []


@pytest.mark.usefixtures("users")
def test_the_api_for_each_role(live, rig):
    client = Client()

    def status_of(user, method, path):
        """Only an order command needs the server, through which a request takes three times as long."""
        if order_routes.find_route({"method": method, "path": f"/api/v1/{path}"}):
            return live.request(user, method, path, b"[]").status_code
        body = b"" if method in ("GET", "DELETE") else b"[]"
        return client.generic(method, f"/api/v1/{path}", body, headers=rig.headers(user)).status_code

    for route, methods in API.items():
        for method in ("GET", "POST", "PUT", "PATCH", "DELETE"):
            for user in ANYONE if method in methods else [OPERATOR]:
                status = status_of(user, method, nowhere(route))
                if method not in methods:
                    assert status in (404, 405), (method, route)
                elif user in methods[method]:
                    assert status in (200, 400, 404, 422), (user, method, route)
                else:
                    assert status == (403 if user else 401), (user, method, route)


@pytest.mark.usefixtures("users")
def test_every_role_reads_its_own_user_and_only_operators_read_another(rig):
    for user in USERS:
        assert rig.get(user, "users/me/")["code"] == user
        assert rig.request(user, "GET", f"users/{B}/").status == (200 if user in OPERATORS else 403), user
    assert rig.request(None, "GET", "users/me/").status == 401


@pytest.mark.usefixtures("users")
@pytest.mark.parametrize("user", sorted(ANYONE, key=str))
def test_the_pages_for_each_role(rig, user):
    client = rig.browser(user)
    for route, who in sorted(PAGES.items(), key=lambda row: row[0] == "logout/"):
        for method, allowed in who.items() if isinstance(who, dict) else [("GET", who), ("POST", who)]:
            response = client.generic(method, f"/{nowhere(route)}")
            is_sent_to_login = response.get("Location", "").startswith("/login/?next=")
            if user in allowed:
                assert (response.status_code in (200, 302, 400, 404), is_sent_to_login) == (True, False), (
                    method,
                    route,
                )
            else:
                assert response.status_code == 403 if user else is_sent_to_login, (method, route)
            assert response["Content-Security-Policy"].count("unsafe") == 0


@pytest.mark.usefixtures("users")
@pytest.mark.parametrize("user", sorted(USERS))
def test_every_link_that_a_role_is_shown_opens(rig, user):
    rig.sell(B, 2, 50)
    rig.buy(A, 1, 50)
    rig.buy(A, 1, 40)
    rig.operate("POST", "halts/", {"scope": "area", "area": "GB"})
    client, waiting, seen = rig.browser(user), ["/trading/" if user in ALL else "/"], set()

    while waiting:
        url = waiting.pop()
        path, _, query = url.partition("?")
        kind = resolve(path).route, frozenset(parse_qs(query)) - {"sort", "size"}
        if kind not in seen:
            seen.add(kind)
            response = client.get(url, follow=True)
            assert response.status_code == 200, url
            found = (
                re.findall(r'(?:href|hx-get)="(/(?!static)[^"]*)"', response.text)
                if "html" in response["Content-Type"]
                else []
            )
            waiting += map(html.unescape, found)

    assert len(seen) > (20 if user in ALL else 5)


@pytest.mark.usefixtures("users")
def test_the_sockets_for_each_role(live, rig):
    for user in ALL:
        socket = live.socket(user)
        assert socket.ask("enter", data=rig.order())["status"] == (201 if user == A else 403), user
        for channel, allowed in CHANNELS.items():
            answer = socket.ask("subscribe", channel=channel, contract=rig.hour, area="NL")
            assert answer.get("status") == (None if user in allowed else 403), (user, channel)
        session = {"Cookie": f"sessionid={rig.browser(user).cookies['sessionid'].value}", "Origin": live.url}
        for path in SOCKET_ROUTES:
            assert open_socket(live, live.url, session, path).connection.ping().wait(PATIENCE_SECONDS)
    for path, allowed in SOCKET_ROUTES.items():
        session = {"Cookie": f"sessionid={rig.browser(GRID).cookies['sessionid'].value}", "Origin": live.url}
        if GRID in allowed:
            assert open_socket(live, live.url, session, path).connection.ping().wait(PATIENCE_SECONDS)
        else:
            for headers in (session, rig.headers(GRID)):
                with pytest.raises(InvalidStatus, match="403"):
                    open_socket(live, live.url, headers, path)
        for headers in ({}, {"Authorization": "Bearer wrong"}, {"Cookie": "sessionid=wrong", "Origin": live.url}):
            with pytest.raises(InvalidStatus, match="401"):
                open_socket(live, live.url, headers, path)


def test_a_broker_gets_past_the_same_doors_as_a_trader(rig):
    """`tests/trading/brokers/test_visibility.py` looks at what is behind each of them."""
    open_broker(rig)
    client = Client()
    for route in (route for route, methods in API.items() if "GET" in methods):
        status = client.get(f"/api/v1/{nowhere(route)}", headers=rig.headers(BROKER)).status_code
        assert (status != 403) == (A in API[route]["GET"]), route
    client = rig.browser(BROKER)
    for route, who in PAGES.items():
        if A not in (who.get("GET", {A}) if isinstance(who, dict) else who):
            assert client.get(f"/{nowhere(route)}").status_code == 403, route


def test_nothing_shows_a_trader_who_is_on_the_other_side(rig):
    rig.set_rules(B, {"window": 10, "l1": 1, "l2": 1, "tolerance": 0, "cooldown": 1})
    rig.sell(B, 2, -50, client_order_id="secret", text="secret")
    rig.buy(A, 1, 50)
    rig.set_limit(B, 0)
    rig.operate("POST", "members/TM002/suspend/")
    rig.operate("POST", "members/TM002/orders/withdraw/", {"action": "delete"})
    client = rig.browser(A)
    theirs = ["orders/1/", f"cash-limits/{rig.limit_id(B)}/"]
    theirs += [f"{path}/?member=TM002" for path in ("cash", "cash-limits", "throttling")]

    assert {rig.request(A, "GET", path).status for path in theirs} == {404}
    assert {client.get(path).status_code for path in ("/orders/1/", "/orders/1/trades/")} == {404}
    queries = {"cash/what-if/": urlencode(rig.order())}
    queries["candles/"] = f"contract={rig.hour}&area=NL"
    answers = [
        client.get(f"/api/v1/{path}?{queries.get(path, 'currency=EUR')}", headers=rig.headers(A))
        for path, methods in API.items()
        if "<" not in path and methods.get("GET") in (ALL, ORDERS, MONEY)
    ]
    assert {answer.status_code for answer in answers} == {200}
    shown = [answer.text for answer in answers]
    pages = [f"/{path}?contract={rig.hour}&area=NL" for path in PAGES if "<" not in path]
    pages += [f"/{path}?export=csv" for path in PAGES if "<" not in path]
    pages += ["/trades/1/", "/orders/2/", "/orders/2/trades/", f"/products/{HOUR}/", "/delivery-areas/NL/"]
    pages += [f"/search/?q={text}" for text in ("1", "TM0", "Birc", "TRADER")]
    shown += [client.get(page).text for page in pages]
    assert [word for word in ("TM002", B, "Birch", "secret") if word in "".join(shown)] == []
    assert "<table" not in client.get("/search/?q=secret").text
    assert client.get("/trades/?member=TM002&export=csv").text == client.get("/trades/?member=TM003&export=csv").text
    assert rig.results(CLEARING, "trades/")[0]["sell_member"] == "TM002"
