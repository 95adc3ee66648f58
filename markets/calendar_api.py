"""The trading calendar and its holidays."""

from base.rest import Page, PageQuery, given
from base.wire import Id, Label
from markets import holidays
from markets.holidays import NewTradingHoliday, ShownTradingHoliday, TradingCalendarState, Year
from members.endpoints import Describer, Endpoint
from members.roles import Right

describe = Describer("Trading calendar")


class TradingHolidayQuery(PageQuery, frozen=True):
    market_area: Label | None = None
    year: Year | None = None


class Calendar(Endpoint):
    @describe("get_trading_calendar", "Whether holidays apply", Right.READ_MARKET)
    def get(self) -> TradingCalendarState:
        return TradingCalendarState(self.references[holidays.Calendar].is_enabled)

    @describe(
        "set_trading_calendar", "Enable or disable the trading calendar", Right.OPERATE, example={"enabled": True}
    )
    def put(self, body: TradingCalendarState) -> TradingCalendarState:
        self.run(holidays.enable, actor=self.caller, state=body)
        return body


class Holidays(Endpoint):
    @describe("list_trading_holidays", "The days on which a market area does not trade", Right.READ_MARKET)
    def get(self, query: TradingHolidayQuery) -> Page[ShownTradingHoliday]:
        rows = holidays.listed().filter(**given(market_area=query.market_area, date__year=query.year))
        return self.paged(query, rows, by=["date", "id"], show=holidays.show)

    @describe(
        "create_trading_holiday",
        "Close a market area for a day; today's holiday begins at once",
        Right.OPERATE,
        example={"date": "2040-12-25", "name": "Christmas Day", "market_area": "GB"},
        status=201,
    )
    def post(self, body: NewTradingHoliday) -> ShownTradingHoliday:
        return holidays.show(self.run(holidays.add, actor=self.caller, new=body))


class OneHoliday(Endpoint):
    @describe("delete_trading_holiday", "Delete a holiday; today's ends at once", Right.OPERATE)
    def delete(self, holiday_id: Id) -> ShownTradingHoliday:
        return holidays.show(self.run(holidays.delete, actor=self.caller, holiday_id=holiday_id))
