import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [("members", "0001_initial")]

    operations = [
        migrations.CreateModel(
            name="Policy",
            fields=[
                ("id", models.SmallIntegerField(default=1, primary_key=True, serialize=False)),
                (
                    "second_factor",
                    models.CharField(
                        choices=[("nobody", "Nobody"), ("operators", "Operators"), ("everyone", "Everyone")],
                        default="nobody",
                        max_length=10,
                    ),
                ),
                ("idle_minutes", models.IntegerField(default=60)),
                ("notice", models.TextField(blank=True)),
                ("revision", models.IntegerField(default=1)),
            ],
            options={"constraints": [models.CheckConstraint(condition=models.Q(("id", 1)), name="one_login_policy")]},
        ),
        migrations.CreateModel(
            name="Credentials",
            fields=[
                (
                    "user",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="credentials",
                        serialize=False,
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                ("password_set_at", models.DateTimeField(null=True)),
                (
                    "earlier_hashes",
                    models.JSONField(default=list, help_text="Of the passwords before this one, newest first."),
                ),
                ("invited_at", models.DateTimeField(null=True)),
                ("links_ended_at", models.DateTimeField(help_text="By the last suspension.", null=True)),
                ("factor_key", models.CharField(blank=True, help_text="The TOTP secret, in base 32.", max_length=32)),
                (
                    "factor_step",
                    models.BigIntegerField(default=-1, help_text="The time step of the last code that was used."),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Counter",
            fields=[
                ("key", models.CharField(max_length=100, primary_key=True, serialize=False)),
                ("count", models.IntegerField(default=0)),
                ("expires_at", models.DateTimeField(db_index=True)),
            ],
        ),
        migrations.CreateModel(
            name="Session",
            fields=[
                (
                    "session_key",
                    models.CharField(max_length=40, primary_key=True, serialize=False, verbose_name="session key"),
                ),
                ("session_data", models.TextField(verbose_name="session data")),
                ("expire_date", models.DateTimeField(db_index=True, verbose_name="expire date")),
                (
                    "user",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                ("has_factor", models.BooleanField(default=False)),
                ("active_at", models.DateTimeField()),
            ],
            options={"verbose_name": "session", "verbose_name_plural": "sessions", "abstract": False},
        ),
        migrations.CreateModel(
            name="SigningKey",
            fields=[
                ("id", models.SmallIntegerField(default=1, primary_key=True, serialize=False)),
                ("fingerprint", models.CharField(max_length=64)),
            ],
        ),
    ]
