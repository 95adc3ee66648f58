"""The shapes that name the types' amounts by hand agree with the table of order types."""

import pytest

from trading import commands, models, schemas
from trading.book.order import Order
from trading.book.order_types import ORDER_TYPES, TYPE_AMOUNTS


@pytest.mark.parametrize(
    "shape", [commands.NewOrder, commands.Modification, Order, schemas.Order, schemas.OrderRevision]
)
def test_a_shape_has_every_amount(shape):
    assert set(TYPE_AMOUNTS) <= set(shape.__struct_fields__)


def test_the_tables_have_a_column_for_every_amount():
    assert {field.name for field in models.TypeAmounts._meta.fields} == set(TYPE_AMOUNTS)


def test_every_name_of_a_type_fits_its_column():
    assert max(map(len, ORDER_TYPES)) <= models.Order._meta.get_field("type").max_length
