from django.http import HttpResponse
from rest_framework.request import Request

from base.openapi import CSV, describe
from members.access import Endpoint
from members.roles import Right
from throttling.report_request import download_report


class Report(Endpoint):
    rights = {"GET": Right.SUPERVISE}

    @describe("get_throttling_report", "The status changes of the last 15 days", tag="Throttling", answers={200: CSV})
    def get(self, request: Request) -> HttpResponse:
        return download_report()
