from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from base.text import folded
from members.directory import Caller
from members.roles import Right
from webgui.catalogue import document
from webgui.common.filters import MAX_SEARCH_CHARACTERS
from webgui.common.routes import page_at


@page_at("catalogue/", Right.READ_MARKET, name="catalogue", menu=("Exchange", 60, "Notices and refusals"))
def catalogue(request: HttpRequest, caller: Caller) -> HttpResponse:
    asked = request.GET.get("q", "").strip()[:MAX_SEARCH_CHARACTERS]
    sections = [
        section._replace(rows=rows)
        for section in document.sections()
        if (rows := [row for row in section.rows if folded(asked) in folded(" ".join(row))])
    ]
    context = {"title": document.TITLE, "introduction": document.INTRODUCTION, "sections": sections, "asked": asked}
    return render(request, "catalogue.html", context)
