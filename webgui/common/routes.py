"""These decorators and functions declare where each page is served, who may open it, and its entry in the menu."""

from collections.abc import Callable
from typing import Any, Literal, TypeVar, get_args

from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import render
from django.urls import URLPattern, path
from django.views.decorators.http import require_safe

from members.access import page
from members.roles import Right
from webgui.common.lists import ListPage

View = TypeVar("View", bound=Callable[..., HttpResponse])
Listed = TypeVar("Listed", bound=ListPage)

Group = Literal[
    "Daily work",
    "Auctions",
    "After the trade",
    "Records",
    "Risk",
    "Participants",
    "What is traded",
    "Cloud Stream",
    "Exchange",
]
"""The menu's first group is always open, and one other at a time. Together they must fit a laptop's screen."""
MenuEntry = tuple[Group, int, str]
"""An entry has a group, a place and a label. A lower place comes first in its group."""

ROUTES: list[URLPattern] = []
LISTS: dict[str, ListPage] = {}
MENU: dict[Group, list[tuple[int, str, str, Right, Callable[[], bool]]]] = {group: [] for group in get_args(Group)}


def page_at(
    route: str,
    right: Right,
    kwargs: Any = None,
    *,
    name: str = "",
    menu: MenuEntry | None = None,
    wrapper: Callable[[Any], Any] = lambda view: view,
) -> Callable[[View], View]:
    """Serve the decorated view to those who have `right`. It is handed a `PageRequest`, the caller and `kwargs`.

    `wrapper` is a decorator that applies before the right is checked, such as `require_safe` or `takes_upload`.
    """

    def serve(view: View) -> View:
        add_page(route, wrapper(page(right)(view)), kwargs, name=name)
        if menu:
            add_menu_entry(*menu, name, right)
        return view

    return serve


def list_at(route: str, *, menu: MenuEntry | None = None) -> Callable[[type[Listed]], type[Listed]]:
    """Serve the decorated list under its own name, to those who have its right."""

    def serve(declared: type[Listed]) -> type[Listed]:
        listed = declared()
        LISTS[listed.name] = listed
        page_at(route, listed.right, name=listed.name, menu=menu, wrapper=require_safe)(listed.respond)
        return declared

    return serve


def add_template(route: str, right: Right, template: str, *, name: str, menu: MenuEntry | None = None) -> None:
    """Serve a template that needs no context beyond the layout's."""
    page_at(route, right, name=name, menu=menu)(lambda request, caller: render(request, template))


def add_page(route: str, view: Callable[..., HttpResponseBase], kwargs: Any = None, *, name: str = "") -> None:
    """Serve a view that checks rights itself. The arguments are those of Django's `path`."""
    ROUTES.append(path(route, view, kwargs, name=name or None))


def add_menu_entry(
    group: Group, place: int, label: str, name: str, right: Right, *, is_shown: Callable[[], bool] = lambda: True
) -> None:
    """Show a link to the route called `name` to those who have `right`, while `is_shown` says so."""
    MENU[group].append((place, label, name, right, is_shown))
