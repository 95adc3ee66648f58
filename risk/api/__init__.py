"""The REST routes of risk management. Those that explain a member's cash are in `trading/api/cash.py`."""

from django.urls import path

from risk.api import cash_limits, positions, risk_sets, settings, volume_limits

routes = [
    path("cash/", cash_limits.CashBalances.as_view()),
    path("cash/warning/", cash_limits.CashWarning.as_view()),
    path("cash-limits/", cash_limits.CashLimits.as_view()),
    path("cash-limits/timeline/", cash_limits.Timeline.as_view()),
    path("cash-limits/reset/", settings.Resets.as_view()),
    path("cash-limits/<int:limit_id>/", cash_limits.OneCashLimit.as_view()),
    path("risk-settings/", settings.Settings.as_view()),
    path("risk-settings/holidays/", settings.Holidays.as_view()),
    path("risk-settings/holidays/<int:holiday_id>/", settings.OneHoliday.as_view()),
    path("risk-sets/", risk_sets.RiskSets.as_view()),
    path("risk-sets/<int:set_id>/", risk_sets.OneRiskSet.as_view()),
    path("risk-assignments/", risk_sets.Assignments.as_view()),
    path("risk-assignments/<str:product>/", risk_sets.OneAssignment.as_view()),
    path("positions/", positions.Positions.as_view()),
    path("volume-limits/", volume_limits.VolumeLimits.as_view()),
    path("volume-limits/<int:limit_id>/", volume_limits.OneVolumeLimit.as_view()),
]
