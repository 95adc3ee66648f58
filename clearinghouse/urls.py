from django.urls import path

from base.transfers import takes_upload
from clearinghouse import api

urlpatterns = [
    path("", takes_upload(api.Files.as_view())),
    path("schema/", api.Schema.as_view()),
    path("sample/", api.Sample.as_view()),
    path("<int:number>/answer/", api.Answer.as_view()),
    path("<int:number>/original/", api.Original.as_view()),
]
