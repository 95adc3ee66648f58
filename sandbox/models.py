from django.db import models


class Sandbox(models.Model):
    """This one row says what a sandbox was started with. A demo from release 0.1 has none."""

    id = models.SmallIntegerField(primary_key=True, default=1)
    scenario = models.TextField(help_text="JSON, with the prices of any file that the scenario names.")
    is_copy = models.BooleanField(default=False, help_text="It was made from the backup of a real exchange.")

    class Meta:
        constraints = [models.CheckConstraint(condition=models.Q(id=1), name="one_sandbox")]
