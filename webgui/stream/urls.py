from django.urls import path

from webgui.stream import accounts, connections, settlement, viewer

urlpatterns = [
    path("cloud-stream/accounts/", accounts.Accounts().view(), name="stream-accounts"),
    path("cloud-stream/accounts/<str:code>/", accounts.account_page, name="stream-account"),
    path("cloud-stream/accounts/<str:code>/subjects/", accounts.edit_subjects, name="stream-subjects"),
    path("cloud-stream/accounts/<str:code>/keys/<int:token_id>/revoke/", accounts.revoke, name="stream-revoke"),
    path("cloud-stream/connections/", connections.Connections().view(), name="stream-connections"),
    path("cloud-stream/connections/<str:key>/close/", connections.close, name="stream-close"),
    path("cloud-stream/viewer/", viewer.viewer_page, name="stream-viewer"),
    path("settlement-prices/", settlement.Prices().view(), name="settlement-prices"),
    path("settlement-prices/missing/", settlement.Unpriced().view(), name="settlement-missing"),
    path("settlement-prices/<int:contract>/<str:market_area>/", settlement.correct, name="settlement-correct"),
]
