"""The trading calendar and its holidays."""

from rest_framework.request import Request
from rest_framework.response import Response

from base.openapi import describe
from base.rest import Page, PageQuery, given, paged, query_of
from base.services import service
from base.wire import Id, Label, parse
from journal.journal import Journal
from markets import holidays
from markets.holidays import NewTradingHoliday, ShownTradingHoliday, TradingCalendarState, Year
from members.access import Endpoint
from members.roles import Right

TAG = "Trading calendar"


class TradingHolidayQuery(PageQuery, frozen=True):
    market_area: Label | None = None
    year: Year | None = None


class Calendar(Endpoint):
    rights = {"GET": Right.READ_MARKET, "PUT": Right.OPERATE}

    @describe("get_trading_calendar", "Whether holidays apply", tag=TAG, answers={200: TradingCalendarState})
    def get(self, request: Request) -> Response:
        return Response(TradingCalendarState(self.references[holidays.Calendar].is_enabled))

    @describe(
        "set_trading_calendar",
        "Enable or disable the trading calendar",
        tag=TAG,
        body=TradingCalendarState,
        example={"enabled": True},
        answers={200: TradingCalendarState},
    )
    def put(self, request: Request) -> Response:
        state = parse(request.body, TradingCalendarState)
        with service(Journal).turn() as turn:
            holidays.enable(turn, actor=self.caller, state=state)
        return Response(state)


class Holidays(Endpoint):
    rights = {"GET": Right.READ_MARKET, "POST": Right.OPERATE}

    @describe(
        "list_trading_holidays",
        "The days on which a market area does not trade",
        tag=TAG,
        query=TradingHolidayQuery,
        answers={200: Page[ShownTradingHoliday]},
    )
    def get(self, request: Request) -> Response:
        query = query_of(request, TradingHolidayQuery)
        rows = holidays.listed().filter(**given(market_area=query.market_area, date__year=query.year))
        return paged(request, query, rows, by=["date", "id"], show=holidays.show)

    @describe(
        "create_trading_holiday",
        "Close a market area for a day; today's holiday begins at once",
        tag=TAG,
        body=NewTradingHoliday,
        example={"date": "2040-12-25", "name": "Christmas Day", "market_area": "GB"},
        answers={201: ShownTradingHoliday},
    )
    def post(self, request: Request) -> Response:
        new = parse(request.body, NewTradingHoliday)
        with service(Journal).turn() as turn:
            row = holidays.add(turn, actor=self.caller, new=new)
        return Response(holidays.show(row), 201)


class OneHoliday(Endpoint):
    rights = {"DELETE": Right.OPERATE}

    @describe(
        "delete_trading_holiday",
        "Delete a holiday; today's ends at once",
        tag=TAG,
        path={"holiday_id": Id},
        answers={200: ShownTradingHoliday},
    )
    def delete(self, request: Request, holiday_id: int) -> Response:
        with service(Journal).turn() as turn:
            row = holidays.delete(turn, actor=self.caller, holiday_id=holiday_id)
        return Response(holidays.show(row))
