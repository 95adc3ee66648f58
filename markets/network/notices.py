"""These notices say that interconnectors were disabled or enabled, one or all at once."""

from messages.notices import NoticeKind

ALL_DISABLED_ALREADY = NoticeKind(
    124,
    "x_status_capacity_already_disabled",
    "info",
    "{actor} asked to disable all borders, which are disabled already.",
    "ADMIN",
)
ALL_ENABLED_ALREADY = NoticeKind(
    125,
    "x_status_capacity_already_enabled",
    "info",
    "{actor} asked to enable the borders, which are not disabled.",
    "ADMIN",
)
ONE_DISABLED_ALREADY = NoticeKind(
    126,
    "x_status_capacity_border_already_disabled",
    "info",
    "{actor} asked to disable interconnector {code}, which is disabled already.",
    "ADMIN",
)
ONE_ENABLED_ALREADY = NoticeKind(
    127,
    "x_status_capacity_border_already_enabled",
    "info",
    "{actor} asked to enable interconnector {code}, which is not disabled.",
    "ADMIN",
)
ALL_DISABLED_BY = NoticeKind(128, "x_status_capacity_disabled", "info", "{actor} has disabled all borders.", "ADMIN")
ALL_ENABLED_BY = NoticeKind(129, "x_status_capacity_enabled", "info", "{actor} has enabled the borders.", "ADMIN")
ONE_DISABLED_BY = NoticeKind(
    130, "x_status_capacity_border_disabled", "info", "{actor} has disabled interconnector {code}.", "ADMIN"
)
ONE_ENABLED_BY = NoticeKind(
    131, "x_status_capacity_border_enabled", "info", "{actor} has enabled interconnector {code}.", "ADMIN"
)

ALL_DISABLED = NoticeKind(
    9280, "borders_disabled", "critical", "Trading across borders is disabled. It goes on within each area.", "PUBLIC"
)
ALL_ENABLED = NoticeKind(9281, "borders_enabled", "info", "Trading across borders is enabled again.", "PUBLIC")
ONE_DISABLED = NoticeKind(
    9282, "interconnector_disabled", "warning", "The interconnector between {here} and {there} is disabled.", "PUBLIC"
)
ONE_ENABLED = NoticeKind(
    9283, "interconnector_enabled", "info", "The interconnector between {here} and {there} is enabled again.", "PUBLIC"
)
