from django.urls import include, path

from auctions.results import exports
from members.roles import Right
from webgui.auction_results import results, sessions

_one = [
    path("", sessions.session_page, name="auction-session"),
    *(
        path(f"{name}/", sessions.step_page, {"name": name}, name=f"auction-session-{name}")
        for name in ("close", "clear", "publish", "cancel")
    ),
    *(
        path(f"{name}/", sessions.opening_page, {"name": name}, name=f"auction-session-{name}")
        for name in ("reopen", "replace")
    ),
    path("results/", results.results_page, name="auction-results"),
    path("results/prices/", results.download(exports.prices, Right.READ_MARKET), name="auction-prices-file"),
    path("results/blocks/", results.download(exports.blocks, Right.READ_ORDERS), name="auction-blocks-file"),
    path(
        "results/executions/", results.download(exports.executions, Right.READ_TRADES), name="auction-executions-file"
    ),
]

urlpatterns = [
    path("", sessions.Sessions().view(), name="auction-sessions"),
    path("results/", results.SessionsWithResults().view(), name="auction-results-list"),
    path("<int:session_id>/", include(_one)),
]
