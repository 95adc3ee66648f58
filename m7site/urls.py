"""Django serves these routes. The order commands and the sockets are in `server/routing.py`."""

from django.urls import URLPattern, URLResolver, include, path
from drf_spectacular.views import SpectacularSwaggerSplitView

from auctions import api as auction_api
from auctions.setup import api as auction_setup_api
from base.transfers import takes_upload
from clearinghouse.nominations import api as nominations_api
from clearinghouse.settlement import api as settlement_api
from clearinghouse.statements import api as statements_api
from m7site.server import failures
from m7site.server.schema import Schema
from markets import api as markets_api
from markets import calendar_api
from markets.network import api as network_api
from markets.network.hub_to_hub_api import HubToHub
from members.connections import api as connections_api
from members.identity import api as identity_api
from operations.monitoring.api import SystemState
from reference import api as reference_api
from reports import api as reports_api
from reports.remit import api as remit_api
from reports.surveillance import api as surveillance_api
from risk import api as risk_api
from risk.api import limit_files
from throttling import api as throttling_api
from throttling.api import simulator
from trading.api import candles, cash, clearing_accounts, market, messages
from trading.api import orders as trading_api
from trading.files import api as order_files_api
from trading.makers.api import MarketMakers
from trading.quotes import api as quotes_api
from webgui import urls as pages

rest: list[URLPattern | URLResolver] = [
    *reference_api.routes(),
    *identity_api.routes,
    *connections_api.routes,
    *network_api.routes,
    path("halts/", markets_api.Halts.as_view()),
    path("halts/resume/", markets_api.Resume.as_view()),
    path("halts/pending/", markets_api.Pending.as_view()),
    path("halts/pending/<int:switch_id>/", markets_api.OnePending.as_view()),
    path("trading-calendar/", calendar_api.Calendar.as_view()),
    path("trading-calendar/holidays/", calendar_api.Holidays.as_view()),
    path("trading-calendar/holidays/<int:holiday_id>/", calendar_api.OneHoliday.as_view()),
    path("hub-to-hub/", HubToHub.as_view()),
    path("throttling/simulate/", takes_upload(simulator.Simulate.as_view())),
    path("quotes/", quotes_api.StandingQuotes.as_view()),
    path("quote-requests/", quotes_api.QuoteRequests.as_view()),
    path("market-makers/", MarketMakers.as_view()),
    path("orders/", trading_api.Orders.as_view()),
    path("orders/<int:order_id>/", trading_api.OneOrder.as_view()),
    path("orders/<int:order_id>/history/", trading_api.OrderHistory.as_view()),
    path("members/<str:member>/orders/withdraw/", trading_api.Withdraw.as_view()),
    path("trades/", trading_api.Trades.as_view()),
    path("books/<int:contract>/<str:area>/", market.OneBook.as_view()),
    path("trades/<int:trade_id>/", trading_api.OneTrade.as_view()),
    path("recalls/", trading_api.Recalls.as_view()),
    path("clearing-assignments/", clearing_accounts.Assignments.as_view()),
    *settlement_api.routes,
    path("offers/", trading_api.Offers.as_view()),
    path("self-trade-prevention/", trading_api.SelfTradePrevention.as_view()),
    path("indicative-orders/", market.IndicativeOrders.as_view()),
    path("block-orders/", market.BlockOrders.as_view()),
    path("indicative-prices/", market.IndicativePrices.as_view()),
    path("public-trades/", market.PublicTrades.as_view()),
    path("candles/", candles.Candles.as_view()),
    path("statistics/", market.Statistics.as_view()),
    *order_files_api.routes,
    *nominations_api.routes,
    *remit_api.routes,
    *risk_api.routes,
    *auction_api.routes,
    *auction_setup_api.routes,
    path("files/cash-limits/", takes_upload(limit_files.LimitsFile.as_view())),
    path("cash/explanation/", cash.Explain.as_view()),
    path("cash/what-if/", cash.AskWhatIf.as_view()),
    path("files/cash-explanation/", cash.ExplanationFile.as_view()),
    *statements_api.routes,
    *reports_api.routes,
    path("throttling/", throttling_api.Status.as_view()),
    path("members/<str:member>/throttling/", throttling_api.MemberRules.as_view()),
    path("messages/", messages.Messages.as_view()),
    *surveillance_api.routes,
    path("sandbox/", include("sandbox.urls")),
    path("system/", SystemState.as_view()),
    path("schema/", Schema.as_view(), name="schema"),
    path("docs/", SpectacularSwaggerSplitView.as_view(url_name="schema"), name="reference"),
    path("throttling/rules/apply/", throttling_api.ApplyRule.as_view()),
    path("throttling/rules/defaults/", throttling_api.DefaultRules.as_view()),
    path("throttling/settings/", throttling_api.ExchangeSettings.as_view()),
    path("throttling/actions/", throttling_api.Actions.as_view()),
    path("throttling/report/", throttling_api.Report.as_view()),
    path("files/throttling-rules/", takes_upload(throttling_api.RulesFile.as_view())),
]

urlpatterns = [
    path("", include("members.logins.urls")),
    path("", include("stream.urls")),
    path("api/v1/files/external-limits/", include("clearinghouse.urls")),
    path("api/v1/", include(rest)),
    path("sandbox/", include("sandbox.pages.urls")),
    *pages.urlpatterns,  # Django tries the routes in turn, so the many pages come last.
]

handler400 = failures.bad_request
handler403 = failures.forbidden
handler404 = failures.not_found
handler500 = failures.server_error
