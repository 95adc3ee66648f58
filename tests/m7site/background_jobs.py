"""Jobs for `test_background.py`. The background process imports this module, so it imports little."""

from members.models import Member


def rename_members():
    Member.objects.update(name="Renamed")
