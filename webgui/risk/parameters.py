"""A risk set's twelve parameters as three small tables, and what they make of a sample order and trade."""

from collections.abc import Callable, Iterator
from itertools import product
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from base.errors import Refusal
from base.units import ONE
from base.wire import Amount
from members.directory import Caller
from members.roles import Right
from risk.actions.risk_sets import read_parameters
from risk.cash_value import Parameters, Valuer, weaker_than_trades
from trading.explanations.explanation import formula
from webgui.common.fields import WholeNumberField, amount
from webgui.common.forms import ActionForm
from webgui.common.routes import page_at

ALPHA = "\N{GREEK SMALL LETTER ALPHA}"
TABLES = {
    "a_{}_{}_positive": "Factor a, positive price",
    "a_{}_{}_negative": "Factor a, negative price",
    "alpha_{}_{}": f"Term {ALPHA}, any price",
}
STATES, SIDES = ("order", "trade"), ("buy", "sell")
LABELS = {
    pattern.format(state, side): f"{caption}, {side} {state}"
    for (pattern, caption), state, side in product(TABLES.items(), STATES, SIDES)
}
MAX_SAMPLE = 1_000_000
MAX_SAMPLE_MINUTES = 366 * 24 * 60


def tables(cell: Callable[[str], object]) -> list[tuple[str, list[tuple[str, list[object]]]]]:
    """Each a caption and its rows, of a heading and the cells of a buy and a sell."""
    return [
        (caption, [(state, [cell(pattern.format(state, side)) for side in SIDES]) for state in STATES])
        for pattern, caption in TABLES.items()
    ]


class ParametersForm(ActionForm):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.fields |= {name: amount(label) for name, label in LABELS.items()}

    def tables(self) -> object:
        return tables(self.__getitem__)

    def parameter_errors(self) -> list[tuple[forms.BoundField, list[str]]]:
        return [(self[name], errors) for name, errors in self.named_errors().items() if name in LABELS]

    def named_errors(self) -> dict[str, list[str]]:
        """For errors that do not stand beside their field."""
        named = {}
        for name, errors in self.errors.items():
            label = f'"{self[name].label}"' if name in self.fields else ""
            named[name] = [str(error) if label in error else f"{label}: {error}" for error in errors]
        return named

    def parameters(self) -> dict[str, Amount]:
        return {name: Amount(self.cleaned_data[name]) for name in LABELS}


class SampleForm(ParametersForm):
    price = amount("Price, per MWh")
    quantity = amount("Quantity, MW")
    minutes = WholeNumberField(label="Length, minutes", min_value=15, max_value=MAX_SAMPLE_MINUTES, step_size=15)

    def __init__(self, data: Any = None) -> None:
        super().__init__(data, initial={"price": "50.00", "quantity": "10", "minutes": 60}, auto_id="sample_%s")

    def clean_price(self) -> int:
        return self._size("price")

    def clean_quantity(self) -> int:
        return self._size("quantity")

    def _size(self, name: str) -> int:
        size = Amount(self.cleaned_data[name]).millionths
        if size is None or not 0 < size <= MAX_SAMPLE * ONE:
            raise forms.ValidationError(f"This must be above 0 and at most {MAX_SAMPLE:,}, with at most six decimals.")
        return size


@page_at("risk-sets/sample/", Right.READ_CASH, name="risk-sets-sample")
def sample(request: HttpRequest, caller: Caller) -> HttpResponse:
    form = SampleForm(request.GET)
    context: dict[str, object] = {"form": form}
    if form.is_valid():
        try:
            parameters = read_parameters(form.parameters())
        except Refusal as refusal:
            form.refuse(refusal)
        else:
            context["lines"] = list(_lines(parameters, *(form.cleaned_data[name] for name in form.base_fields)))
            context["weaker"] = [LABELS[name] for name in weaker_than_trades(parameters)]
    return render(request, "risk/sample_values.html", context)


def _lines(parameters: Parameters, size: int, quantity: int, minutes: int) -> Iterator[tuple[str, int, str, int]]:
    for price, side, state in product((size, -size), SIDES, STATES):
        terms: dict[str, Any] = {"is_trade": state == "trade", "is_buy": side == "buy"}
        terms |= {"price": price, "quantity": quantity}
        value = Valuer(parameters, minutes).value(**terms)
        yield f"{side} {state}", price, formula(parameters, minutes=minutes, **terms), value
