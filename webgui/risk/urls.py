from django.urls import path

from webgui.risk import assignments, calendar, holidays, parameters, risk_sets, volume_limits

RISK_LISTS = risk_sets.RiskSets(), assignments.Assignments(), volume_limits.VolumeLimits()

urlpatterns = [
    path("risk-sets/new/", risk_sets.new, name="risk-sets-new"),
    path("risk-sets/sample/", parameters.sample, name="risk-sets-sample"),
    path("risk-sets/<int:set_id>/", risk_sets.detail, name="risk-sets-detail"),
    path("risk-sets/<int:set_id>/edit/", risk_sets.edit, name="risk-sets-edit"),
    path("risk-sets/<int:set_id>/delete/", risk_sets.delete, name="risk-sets-delete"),
    path("risk-assignments/<str:product>/edit/", assignments.edit, name="risk-assignments-edit"),
    path("calendar/", calendar.overview, name="calendar"),
    path("calendar/edit/", calendar.edit, name="calendar-edit"),
    path("calendar/reset/", calendar.reset, name="calendar-reset"),
    path("calendar/holidays/", holidays.Holidays().view(), name="holidays"),
    path("calendar/holidays/new/", holidays.new, name="holidays-new"),
    path("calendar/holidays/<int:holiday_id>/delete/", holidays.delete, name="holidays-delete"),
    path("volume-limits/new/", volume_limits.new, name="volume-limits-new"),
    path("volume-limits/<int:limit_id>/edit/", volume_limits.edit, name="volume-limits-edit"),
    path("volume-limits/<int:limit_id>/delete/", volume_limits.delete, name="volume-limits-delete"),
]
