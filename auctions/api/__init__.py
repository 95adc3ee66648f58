"""The REST routes of sessions and their orders."""

from django.urls import URLPattern, URLResolver, include, path

from auctions.api import history, orders, sessions
from auctions.kinds import KINDS
from auctions.results import api as results

_of_a_session: list[URLPattern | URLResolver] = [
    path("", sessions.OneSession.as_view()),
    path("close/", sessions.Close.as_view()),
    path("reopen/", sessions.Reopen.as_view()),
    path("cancel/", sessions.Cancel.as_view()),
    path("replace/", sessions.Replace.as_view()),
    path("limits/", sessions.Limits.as_view()),
    path("submissions/", sessions.Submissions.as_view()),
    path("submissions/<int:submission_id>/", sessions.OneSubmission.as_view()),
    path("submissions/<int:submission_id>/file/", sessions.SubmittedContent.as_view()),
    *results.routes,
    *(path(f"{kind.route}/", include([*orders.routes(kind), *history.routes(kind)])) for kind in KINDS.values()),
]
routes: list[URLPattern | URLResolver] = [
    path("auction-sessions/", sessions.Sessions.as_view()),
    path("auction-sessions/<int:session_id>/", include(_of_a_session)),
]
