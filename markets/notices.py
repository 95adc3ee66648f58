"""What halts and the trading calendar announce."""

from messages.notices import NoticeKind

CONTRACT_HALTED = NoticeKind(
    83, "contract_hibernated", "critical", "{product} {contract} is halted in {areas}.", "MARKET_AREA"
)
CONTRACT_RESUMED = NoticeKind(
    84, "contract_activated", "info", "{product} {contract} trades again in {areas}.", "MARKET_AREA"
)
CONTRACT_HALTED_BY = NoticeKind(
    85, "x_contract_hibernated_private", "info", "{actor} has halted {product} {contract} in {areas}.", "ADMIN_PRODUCT"
)
CONTRACT_RESUMED_BY = NoticeKind(
    86, "x_contract_activated_private", "info", "{actor} has resumed {product} {contract} in {areas}.", "ADMIN_PRODUCT"
)
MARKET_HALTED = NoticeKind(
    91, "market_halt", "critical", "The market is halted, and all active orders are hibernated.", "PUBLIC"
)
MARKET_RESUMED = NoticeKind(
    92, "market_go", "info", "The market trades again. Hibernated orders wait for their owners.", "PUBLIC"
)
RESTORED = NoticeKind(
    9120,
    "exchange_restored",
    "critical",
    "The exchange was restored from a backup of {at}. All that happened after it is lost, and the market is halted.",
    "PUBLIC",
)
MARKET_HALTED_BY = NoticeKind(93, "x_market_halt_private", "info", "{actor} has halted the market.", "ADMIN")
MARKET_RESUMED_BY = NoticeKind(94, "x_market_go_private", "info", "{actor} has resumed the market.", "ADMIN")
AREA_RESUMED = NoticeKind(99, "tso_go", "info", "Delivery area {areas} trades again.", "MARKET_AREA")
AREA_RESUMED_BY = NoticeKind(100, "x_tso_go_private", "info", "{actor} has resumed delivery area {areas}.", "ADMIN")
AREA_HALTED = NoticeKind(
    101, "tso_halt", "critical", "Delivery area {areas} is halted, and its active orders are hibernated.", "MARKET_AREA"
)
AREA_HALTED_BY = NoticeKind(103, "x_tso_halt_private", "info", "{actor} has halted delivery area {areas}.", "ADMIN")

MARKET_TRADES_ALREADY = NoticeKind(
    97, "x_status_already_trading", "info", "{actor} asked to resume the market, which is not halted.", "ADMIN"
)
MARKET_HALTED_ALREADY = NoticeKind(
    98, "x_status_already_haIt", "info", "{actor} asked to halt the market, which is halted already.", "ADMIN"
)
AREAS_IN_HALT = NoticeKind(
    102, "delivery_areas_in_halt", "warning", "These delivery areas are halted now: {areas}.", "PUBLIC"
)
_HALTED, _TRADING = (
    "{actor} asked to halt {what}, which is halted already.",
    "{actor} asked to resume {what}, which is not halted.",
)
AREA_HALTED_ALREADY = NoticeKind(104, "x_tso_already_halt_private", "info", _HALTED, "ADMIN")
AREA_TRADES_ALREADY = NoticeKind(105, "x_tso_already_trading_private", "info", _TRADING, "ADMIN")
MARKET_AREA_HALTED_ALREADY = NoticeKind(106, "marketArea_already_in_halt", "info", _HALTED, "ADMIN")
MARKET_AREA_TRADES_ALREADY = NoticeKind(107, "marketArea_already_in_trading", "info", _TRADING, "ADMIN")

RESUME_ABANDONED_BY = NoticeKind(
    95, "x_trading_procedure_cancelled", "info", "{actor} has called off resuming {what} at {at}.", "ADMIN"
)
HALT_ABANDONED_BY = NoticeKind(
    96, "x_halt_procedure_cancelled", "info", "{actor} has called off halting {what} at {at}.", "ADMIN"
)
SWITCH_SCHEDULED = NoticeKind(
    9070, "switch_scheduled", "warning", "The exchange will {action} {what} at {at}.", "PUBLIC"
)
SWITCH_ABANDONED = NoticeKind(
    9071, "switch_abandoned", "warning", "The exchange will not {action} {what} at {at} after all.", "PUBLIC"
)
SWITCH_SKIPPED = NoticeKind(
    9072, "switch_skipped", "warning", "The exchange did not {action} {what} as scheduled for {at}. {cause}", "ADMIN"
)

HOLIDAY_ADDED = NoticeKind(
    9073, "holiday_added", "info", "Market area {market_area} will not trade on {date}: {name}.", "MARKET_AREA"
)
HOLIDAY_DELETED = NoticeKind(
    9074, "holiday_deleted", "info", "{date} is no longer a holiday in market area {market_area}.", "MARKET_AREA"
)
HOLIDAY_BEGUN = NoticeKind(
    9075,
    "holiday_begun",
    "critical",
    "Market area {market_area} is closed today for {name}, and its active orders are hibernated.",
    "MARKET_AREA",
)
HOLIDAY_ENDED = NoticeKind(
    9076,
    "holiday_ended",
    "info",
    "The holiday in market area {market_area} is over. Hibernated orders wait for their owners.",
    "MARKET_AREA",
)
CALENDAR_SWITCHED = NoticeKind(9077, "trading_calendar_switched", "info", "The trading calendar is {state}.", "PUBLIC")
