from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("members", "0004_logo")]

    operations = [
        migrations.AlterField(
            model_name="member",
            name="suspended_by",
            field=models.CharField(
                blank=True,
                choices=[
                    ("operator", "Market Operator"),
                    ("operator_read_only", "Read-only operator"),
                    ("trader", "Trader"),
                    ("trader_read_only", "Read-only trader"),
                    ("clearing", "Clearing house"),
                    ("market_data", "Market data"),
                    ("grid_operator", "Grid operator"),
                ],
                max_length=20,
                null=True,
            ),
        ),
        migrations.AlterField(
            model_name="user",
            name="role",
            field=models.CharField(
                choices=[
                    ("operator", "Market Operator"),
                    ("operator_read_only", "Read-only operator"),
                    ("trader", "Trader"),
                    ("trader_read_only", "Read-only trader"),
                    ("clearing", "Clearing house"),
                    ("market_data", "Market data"),
                    ("grid_operator", "Grid operator"),
                ],
                max_length=20,
            ),
        ),
    ]
