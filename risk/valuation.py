"""The parameters of every product at one moment, and the record of which ones a trade was last valued by."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self, TypeVar

from journal.journal import Journal
from journal.preparing import NotPrepared
from journal.turn import Turn
from markets.listing import Listing
from risk.cash_value import UNCHECKED, Parameters
from risk.models import Revaluation
from risk.policy import RiskPolicy

OTHER_AREAS = ""

T = TypeVar("T")


def not_prepared(turn: Turn, prepare: Callable[[Journal], object]) -> NotPrepared:
    """Ask for one market's part of a revaluation to be prepared, and keep the other's. `prepared_part` then has it."""
    earlier = turn.prepared if isinstance(turn.prepared, dict) else {}

    def with_earlier(journal: Journal) -> dict[type, object]:
        part = prepare(journal)
        return earlier | {type(part): part}

    return NotPrepared(with_earlier)


def prepared_part(turn: Turn, kind: type[T]) -> T | None:
    return turn.prepared.get(kind) if isinstance(turn.prepared, dict) else None


@dataclass(frozen=True)
class Valuation:
    by_product: dict[str, dict[str, Parameters]]
    """The parameters by a product's name, and then by each delivery area that has its own, and for `OTHER_AREAS`."""

    @classmethod
    def of(cls, turn: Turn) -> Self:
        policy, products = turn.reference(RiskPolicy), turn.reference(Listing).products
        places = [(product, OTHER_AREAS) for product in products] + [(p, area) for p, area in policy.assigned if area]
        by_product: dict[str, dict[str, Parameters]] = {product.name: {} for product in products.values()}
        for product, area in places:
            by_product[products[product].name][area] = policy.parameters(products[product], area)
        return cls(by_product)

    @classmethod
    def since_trade(cls, seq: int) -> Self | None:
        """Give what the trade of this event was last revalued by, or None if it still has its first values."""
        row = Revaluation.objects.filter(after_seq__lt=seq, until_seq__gte=seq).first()
        if row is None:
            return None
        stored = row.parameters.items()
        return cls({name: {area: Parameters(**values) for area, values in own.items()} for name, own in stored})

    def parameters(self, product: str, area: str) -> Parameters:
        """A product that was created later has none."""
        own = self.by_product.get(product, {OTHER_AREAS: UNCHECKED})
        return own.get(area, own[OTHER_AREAS])

    def record(self, turn: Turn) -> None:
        """Note that the trades since the last reset now have these values. That spares rewriting each of them."""
        stored = {name: {area: p._asdict() for area, p in own.items()} for name, own in self.by_product.items()}
        Revaluation(turn.reference(RiskPolicy).reset_after_seq, turn.next_seq - 1, stored).save()
