"""A rule's six numbers, as the pages name them and as fields of a form."""

from webgui.common.fields import WholeNumberField, under
from webgui.common.forms import ActionForm

RULE_FIELDS = {  # Each a label, a unit and a hint.
    "window": ("Window", "s", "The load is the sum over this time. A multiple of the bucket."),
    "bucket": ("Bucket", "s", "The step by which the window moves. If blank, the exchange's setting."),
    "l1": ("L1", "OMTs", "This load warns the member, and starts the tolerance. At least 1."),
    "l2": ("L2", "OMTs", "This load restricts the member at once. At least L1."),
    "tolerance": ("Tolerance", "s", "A load that stays at L1 or above for this long restricts the member."),
    "cooldown": ("Cooldown", "s", "The wait for release, once the load is below L1. A multiple of the bucket."),
}


class RuleForm(ActionForm):
    """The field `short_l1` is what an action calls `short.l1`."""

    def add_rule(self, prefix: str, heading: str) -> None:
        for name, (label, unit, hint) in RULE_FIELDS.items():
            field = WholeNumberField(label=f"{label} ({unit})", help_text=hint, required=False)
            field.is_conditional = name != "bucket"  # type: ignore[attr-defined]
            self.fields[f"{prefix}_{name}"] = under(heading, field) if name == "window" else field

    def rule(self, prefix: str) -> dict[str, int]:
        """The numbers that were typed."""
        typed = {name: self.cleaned_data[f"{prefix}_{name}"] for name in RULE_FIELDS}
        return {name: value for name, value in typed.items() if value is not None}

    def quoted_label(self, name: str) -> str:
        """A refusal names a rule's number without its unit."""
        number = name.partition("_")[2]
        return RULE_FIELDS[number][0] if number in RULE_FIELDS else super().quoted_label(name)
