from collections.abc import Iterator
from functools import partial

from django.urls import URLPattern, include, path

from members.access import page
from members.roles import Right
from webgui import dashboard, halts, notices, pending, reports, search, shell, system, trading_calendar
from webgui.auction_setup.urls import PORTFOLIO_LIST
from webgui.audit import AuditTrail
from webgui.cash.limits import CashLimits
from webgui.catalogue.views import catalogue
from webgui.market import orders, trades
from webgui.records import imports, views
from webgui.records.screens import SCREENS, Screen
from webgui.risk.urls import RISK_LISTS
from webgui.throttling import monitor, order_actions, report, rule_editing, rules, settings, simulator

LISTS = {
    listed.name: listed
    for listed in (
        *SCREENS,
        orders.ORDERS,
        trades.TRADES,
        notices.MESSAGES,
        halts.Halts(),
        CashLimits(),
        *RISK_LISTS,
        AuditTrail(),
    )
}
RELATED = LISTS | {listed.name: listed for listed in (rules.RULES, PORTFOLIO_LIST)}


def _record_routes(screen: Screen) -> Iterator[URLPattern]:
    """A key starts with a letter or a digit, so the dash sets these pages apart from any record's."""
    kind, name = screen.kind, screen.name
    one = f"{name}/<{'int' if kind.key == 'id' else 'str'}:key>/"
    routes = [
        (f"{name}/-/new/", "new", Right.OPERATE, views.new),
        *([(f"{name}/-/import/", "import", Right.OPERATE, imports.import_page)] if kind.has_code else []),
        (one, "detail", kind.read_right, partial(views.detail, lists=RELATED)),
        (f"{one}history/", "history", Right.SUPERVISE, views.past),
        (f"{one}edit/", "edit", Right.OPERATE, views.edit),
        *(
            (f"{one}{action}/", action, s.right, partial(views.switch, action=action))
            for action, s in kind.switches.items()
        ),
    ]
    for route, suffix, right, view in routes:
        yield path(route, page(right)(view), {"screen": screen}, name=f"{name}-{suffix}")  # type: ignore[arg-type]


urlpatterns = [
    path("", dashboard.home, name="home"),
    path("state/", shell.state_panel, name="state-panel"),
    path("trading/", include("webgui.screen.urls")),
    path("search/", search.search, name="search"),
    path("dashboard/", dashboard.dashboard, name="dashboard"),
    path("dashboard/switch/", dashboard.switch_panel, name="switch-panel"),
    path("dashboard/members/", dashboard.members_panel, name="members-panel"),
    path("dashboard/trades/", dashboard.trades_panel, name="trades-panel"),
    path("system/", system.system_page, name="system"),
    path("catalogue/", catalogue, name="catalogue"),
    path("messages/panel/", notices.panel, name="messages-panel"),
    path("messages/filters/", notices.panel_filters, name="messages-filters"),
    path("messages/new/", notices.send, name="messages-new"),
    path("halts/halt/", halts.switch, {"to_halt": True}, name="halt"),
    path("halts/resume/", halts.switch, {"to_halt": False}, name="resume"),
    *pending.routes,
    *trading_calendar.routes,
    path("throttling/", monitor.Monitor().view(), name="throttling"),
    path("throttling/members/<str:code>/", monitor.member_page, name="throttling-member"),
    path("throttling/mode/", monitor.mode_panel, name="throttling-mode"),
    path("throttling/banner/", monitor.banner_panel, name="throttling-banner"),
    path("throttling/simulator/", simulator.simulator_page, name="throttling-simulator"),
    path("", include("webgui.market.urls")),
    path("", include("webgui.cash.urls")),
    path("", include("webgui.stream.urls")),
    *(path(f"{name}/", listed.view(), name=name) for name, listed in LISTS.items()),
    *(route for screen in SCREENS for route in _record_routes(screen)),
    path("", include("webgui.risk.urls")),
    path("auction-setup/", include("webgui.auction_setup.urls")),
    path("throttling/rules/", rules.RULES.view(), name="throttling-rules"),
    path("throttling/rules/-/apply/", rule_editing.apply, name="throttling-rules-apply"),
    path("throttling/rules/-/defaults/", rule_editing.edit_defaults, name="throttling-rules-defaults"),
    path("throttling/rules/<str:member>/edit/", rule_editing.edit, name="throttling-rules-edit"),
    path("throttling-rules/-/import/", rules.import_page, name="throttling-rules-import"),
    path("throttling/settings/", settings.settings_page, name="throttling-settings"),
    path("throttling/actions/", order_actions.actions_page, name="throttling-actions"),
    path("throttling/report/", report.report_page, name="throttling-report"),
    *reports.routes,
    path("auction-sessions/", include("webgui.auction_results.urls")),
    path("auctions/", include("webgui.auctions.urls")),
    path("limit-files/", include("webgui.clearing_house.urls")),
]
