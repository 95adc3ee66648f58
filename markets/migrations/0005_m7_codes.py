from typing import Any

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import migrations, models

from markets import m7_codes

FORMS = {
    "members.Member": m7_codes.MEMBER,
    "members.User": m7_codes.USER,
    "markets.MarketArea": m7_codes.AREA,
    "markets.DeliveryArea": m7_codes.AREA,
    "markets.Product": m7_codes.PRODUCT,
}


def derive_codes(apps: Any, schema_editor: object) -> None:
    """Records that are in use choose first, and among them those whose own code fits as it is."""
    for label, form in FORMS.items():
        model, codes = apps.get_model(label), set[str]()
        rows = {getattr(row, "code", row.name): row for row in model.objects.all()}
        for _, _, own in sorted((row.state == "deleted", bool(form.fault(own)), own) for own, row in rows.items()):
            row = rows[own]
            code = form.derive(own, codes, eic=row.eic if form.is_padded else None)
            codes.add(code.upper())
            model.objects.filter(pk=row.pk).update(m7_code_in_effect=code)


def derive_ids(apps: Any, schema_editor: object) -> None:
    for model in map(apps.get_model, ("members.User", "markets.ClearingAccount")):
        ids: set[str] = set()
        for own in sorted(model.objects.values_list("code", flat=True)):
            number = m7_codes.derive_id(own, ids)
            ids.add(str(number))
            model.objects.filter(code=own).update(m7_id_in_effect=number)


class Migration(migrations.Migration):
    dependencies = [("members", "0006_m7_codes"), ("markets", "0004_network")]

    operations = [
        migrations.AddField(
            model_name="deliveryarea", name="m7_code", field=models.CharField(blank=True, max_length=64, null=True)
        ),
        migrations.AddField(
            model_name="deliveryarea",
            name="m7_code_in_effect",
            field=models.CharField(blank=True, max_length=64, null=True),
        ),
        migrations.AddField(
            model_name="marketarea", name="m7_code", field=models.CharField(blank=True, max_length=64, null=True)
        ),
        migrations.AddField(
            model_name="marketarea",
            name="m7_code_in_effect",
            field=models.CharField(blank=True, max_length=64, null=True),
        ),
        migrations.AddField(
            model_name="product", name="m7_code", field=models.CharField(blank=True, max_length=64, null=True)
        ),
        migrations.AddField(
            model_name="product", name="m7_code_in_effect", field=models.CharField(blank=True, max_length=64, null=True)
        ),
        migrations.AddField(
            model_name="clearingaccount",
            name="m7_id",
            field=models.IntegerField(
                blank=True, null=True, validators=[MinValueValidator(1), MaxValueValidator(2147483647)]
            ),
        ),
        migrations.AddField(
            model_name="clearingaccount", name="m7_id_in_effect", field=models.IntegerField(blank=True, null=True)
        ),
        migrations.RunPython(derive_codes, migrations.RunPython.noop),
        migrations.RunPython(derive_ids, migrations.RunPython.noop),
    ]
