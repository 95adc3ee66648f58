from django.urls import path

from webgui.cash import (
    breaches,
    explanation,
    limit_editing,
    limit_import,
    overview,
    status_bar,
    timeline,
    warning,
    what_if,
)

urlpatterns = [
    path("cash/", overview.Overview().view(), name="cash"),
    path("cash/status/", status_bar.panel, name="cash-status"),
    path("cash/breaches/", breaches.panel, name="cash-breaches"),
    path("cash/warning/", warning.warning_page, name="cash-warning"),
    path("cash/members/<str:code>/", explanation.member_page, name="cash-member"),
    path("cash/members/<str:code>/what-if/", what_if.what_if_page, name="cash-what-if"),
    path("cash/members/<str:code>/timeline/", timeline.timeline_page, name="cash-timeline"),
    path("cash-limits/-/import/", limit_import.import_page, name="cash-limits-import"),
    path("cash-limits/new/", limit_editing.new, name="cash-limits-new"),
    path("cash-limits/<int:limit_id>/edit/", limit_editing.edit),
    path("cash-limits/<int:limit_id>/delete/", limit_editing.delete),
]
