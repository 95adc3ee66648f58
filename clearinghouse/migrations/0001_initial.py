from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = []

    operations = [
        migrations.CreateModel(
            name="LimitFile",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "file_id",
                    models.CharField(
                        blank=True, help_text="The sender's; blank if it could not be read.", max_length=64
                    ),
                ),
                ("status", models.CharField(choices=[("PROCESSED", "Processed"), ("ERROR", "Error")], max_length=9)),
                ("http_status", models.PositiveSmallIntegerField()),
                ("received_at", models.DateTimeField(db_index=True)),
                ("sender", models.CharField(max_length=32)),
                ("size", models.PositiveIntegerField()),
                ("sha256", models.CharField(db_index=True, max_length=64)),
                (
                    "records_digest",
                    models.CharField(help_text="The same for any encoding or layout of the file.", max_length=64),
                ),
                ("created", models.PositiveIntegerField(default=0)),
                ("changed", models.PositiveIntegerField(default=0)),
                ("deleted", models.PositiveIntegerField(default=0)),
                ("unchanged", models.PositiveIntegerField(default=0)),
                ("skipped", models.PositiveIntegerField(default=0)),
                ("faults", models.PositiveIntegerField(default=0)),
                ("breaches", models.JSONField(default=list)),
                ("remarks", models.BinaryField(help_text="`shapes.Remarks` as deflated JSON.")),
                ("original", models.BinaryField(help_text="Deflated; null if it was too large.", null=True)),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(
                        condition=models.Q(("status", "PROCESSED")),
                        fields=("file_id",),
                        name="one_processed_file_an_id",
                    )
                ]
            },
        )
    ]
