from django.urls import path

from clearinghouse import documents
from webgui.clearing_house.files import LimitFiles, download, file_page

urlpatterns = [
    path("", LimitFiles().view(), name="limit-files"),
    path("schema/", download(documents.schema), name="limit-files-schema"),
    path("sample/", download(documents.sample), name="limit-files-sample"),
    path("<int:number>/", file_page, name="limit-file"),
    path("<int:number>/answer/", download(documents.answer), name="limit-file-answer"),
    path("<int:number>/original/", download(documents.original), name="limit-file-original"),
]
