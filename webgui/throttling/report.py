"""The page that offers the throttling report."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_safe

from members.directory import Caller
from members.roles import Right
from throttling import report
from throttling.report_request import download_report
from webgui.common.cells import address
from webgui.common.routes import page_at


@page_at("throttling/report/", Right.SUPERVISE, name="throttling-report", wrapper=require_safe)
def report_page(request: HttpRequest, caller: Caller) -> HttpResponse:
    if "download" in request.GET:
        return download_report()
    crumbs = [("Throttling rules", address("throttling-rules"))]
    context = {"days": report.PERIOD.days, "max_rows": report.MAX_ROWS, "crumbs": crumbs}
    return render(request, "throttling/report.html", context)
