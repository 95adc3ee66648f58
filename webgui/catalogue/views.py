from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from members.access import page
from members.directory import Caller
from members.roles import Right
from webgui.catalogue import document
from webgui.filters import MAX_SEARCH_CHARACTERS


@page(Right.READ_MARKET)
def catalogue(request: HttpRequest, caller: Caller) -> HttpResponse:
    asked = request.GET.get("q", "").strip()[:MAX_SEARCH_CHARACTERS]
    sections = [
        section._replace(rows=rows)
        for section in document.sections()
        if (rows := [row for row in section.rows if asked.casefold() in " ".join(row).casefold()])
    ]
    context = {"title": document.TITLE, "introduction": document.INTRODUCTION, "sections": sections, "asked": asked}
    return render(request, "webgui/catalogue.html", context)
