from django.db import models


class Sandbox(models.Model):
    """This one row says what a sandbox was started with. A demo from release 0.1 has none."""

    id = models.SmallIntegerField(primary_key=True, default=1)
    scenario = models.TextField(help_text="JSON, with the prices of any file that the scenario names.")

    class Meta:
        constraints = [models.CheckConstraint(condition=models.Q(id=1), name="one_sandbox")]


class FirstStart(models.Model):
    """This one row describes the market to which a reset returns."""

    id = models.SmallIntegerField(primary_key=True, default=1)
    at = models.DateTimeField()
    speed = models.FloatField()
    has_bots = models.BooleanField(help_text="The bots' first moves are among the rows.")
    migrations = models.JSONField(help_text="Those that had been applied, which say what tables the rows fit.")

    class Meta:
        constraints = [models.CheckConstraint(condition=models.Q(id=1), name="one_first_start")]


class FirstRows(models.Model):
    """This is a batch of one table's rows at the first start."""

    number = models.IntegerField(primary_key=True)
    content = models.BinaryField(help_text="A line of a backup, compressed with zlib.")
