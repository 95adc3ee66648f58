from django.db import models

from members.models import User


class StoredSession(models.Model):
    """A session keeps this row until its user knows that it has ended, so that the next server can say so."""

    user = models.OneToOneField(User, models.CASCADE, primary_key=True, related_name="+")
    number = models.BigIntegerField(help_text="M7's sessionId.")
    connection = models.CharField(max_length=32, help_text="The id of its login's row, which may have gone.")
