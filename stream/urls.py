from django.urls import include, path

from stream import api, views

rest = [
    path("stream/subjects/", api.AllSubjects.as_view()),
    path("stream/connections/", api.Connections.as_view()),
    path("stream/connections/<str:key>/", api.OneConnection.as_view()),
    path("users/<str:code>/subjects/", api.UserSubjects.as_view()),
    path("settlement-prices/", api.Settlements.as_view()),
    path("settlement-prices/<int:contract>/<str:market_area>/", api.OneSettlement.as_view()),
]

urlpatterns = [
    path("login", views.login),
    path("stream", views.no_upgrade),
    path("stream/<str:name>.proto", views.schema, name="stream-schema"),
    path("api/v1/", include(rest)),
]
