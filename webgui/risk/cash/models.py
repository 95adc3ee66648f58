from django.db import models

from members.models import User


class Dismissal(models.Model):
    """Kept with the user, so that a breach stays dismissed in every browser and after the next login."""

    user = models.OneToOneField(User, models.PROTECT, primary_key=True, related_name="+")
    seq = models.BigIntegerField(help_text="The last notice of a breach that the user has dismissed.")
