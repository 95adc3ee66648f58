"""A trade across a border names its two market areas in two columns, each with an index. This module searches both."""

from typing import Any

from django.db.models import Q, QuerySet

from trading import models

_COLUMNS = ("market_area", "other_market_area")
_SLICED_BY_INDEX = 2_000
"""A longer slice, such as an export's, is left to the database."""


class _InMarketArea(QuerySet[models.Trade]):
    """With OR, a database sorts all of an area's trades for each page, or walks past those of all other areas.

    So a page's ids come from one short walk along each index. The area is a hint, as every derived query keeps those.
    """

    _hints: dict[str, Any]

    def __getitem__(self, part: Any) -> Any:
        area, order = self._hints["market_area"], list(self.query.order_by)
        is_page = isinstance(part, slice) and part.stop and part.stop <= _SLICED_BY_INDEX and not self.query.is_sliced
        if not (is_page and order in (["id"], ["-id"])):
            return super().__getitem__(part)
        walks = (self.filter(**{column: area}).values_list("id", flat=True) for column in _COLUMNS)
        ids = [id_ for walk in walks for id_ in QuerySet.__getitem__(walk, slice(part.stop))]
        ids.sort(reverse=(order[0] == "-id") == self.query.standard_ordering)
        return QuerySet.__getitem__(self.filter(id__in=ids[: part.stop]), part)


def in_market_area(trades: QuerySet[models.Trade], market_area: str) -> QuerySet[models.Trade]:
    """Keep, for a list, the trades that have a side in a market area."""
    either = Q(market_area=market_area) | Q(other_market_area=market_area)
    hints: dict[str, Any] = {"market_area": market_area}
    return _InMarketArea(models.Trade, trades.filter(either).query, hints=hints)
