from django.urls import path

from auctions.kinds import KINDS
from webgui.auctions import deletion, files, history, limits, order, orders, overview, upload

OF_A_KIND = (
    ("", orders.screen, "orders"),
    ("head/", orders.head_panel, "head"),
    ("history/", history.history_page, "history"),
    ("upload/", upload.upload_page, "upload"),
    ("delete/", deletion.delete_all, "delete-all"),
    ("<int:order_id>/", order.order_page, "order"),
    ("<int:order_id>/delete/", deletion.delete, "delete"),
)

urlpatterns = [
    path("", overview.overview, name="auction-overview"),
    path("before/<int:older_than>/", overview.overview, name="auction-overview"),
    path("log/", overview.log, name="auction-log"),
    path("limits/", limits.choose, name="auction-limit-use"),
    path("limits/<int:session_id>/", limits.limits, name="auction-limit-use"),
    path("<int:session_id>/files/", files.files, name="auction-files"),
    path("<int:session_id>/files/<int:file_id>/", files.receipt, name="auction-receipt"),
    path("<int:session_id>/files/<int:file_id>/original/", files.original, name="auction-original"),
    *(
        path(f"<int:session_id>/{name}/{route}", view, {"kind": kind}, name=f"auction-{name}-{suffix}")
        for name, kind in KINDS.items()
        for route, view, suffix in OF_A_KIND
    ),
]
