"""Here `icontains` and `iexact` compare texts as `base.text.folded` does, on both databases and in any locale.

Django's own lookups fold only ASCII on SQLite, and on PostgreSQL in the C locale. These replace them for every text
column, so no query has to ask for them. A row of plain ASCII skips the folding, which keeps long lists fast.
"""

import unicodedata
from functools import cache
from typing import Any

from django.db import models
from django.db.models import lookups
from django.db.models.expressions import Col
from django.db.models.functions import Cast

from base.text import folded

Sql = tuple[str, list[Any]]
_PLAIN_IN_SQLITE = "{text} IS NULL OR length({text}) = length(CAST({text} AS BLOB)) AND instr({text}, '  ') = 0"
_SQLITE_FENCE = "LIMIT 1 OFFSET 0"
_END_OF_CASED_PLANES = 0x20000


class _Folding(lookups.Lookup):
    pattern: str

    def as_sqlite(self, compiler: Any, connection: Any) -> Sql:
        """The backend gives each connection the function `folded`. SQLite's LIKE folds ASCII by itself."""
        test = f"CASE WHEN {_PLAIN_IN_SQLITE} THEN {{text}} ELSE folded({{text}}) END LIKE %s ESCAPE '\\'"
        return self._apply(test, [], compiler, connection, fence=_SQLITE_FENCE)

    def as_postgresql(self, compiler: Any, connection: Any) -> Sql:
        is_plain = "length({text}) = octet_length({text}) AND strpos({text}, '  ') = 0"
        wanted = folded(self.rhs)
        folding, params = _postgresql_folding(wanted, counts_spaces=" " in wanted or isinstance(self, FoldedExact))
        test = f'CASE WHEN {is_plain} THEN lower({{text}} COLLATE "C") ELSE {folding} END LIKE %s'
        return self._apply(test, params, compiler, connection, fence="OFFSET 0")

    def _apply(self, test: str, params: list[str], compiler: Any, connection: Any, *, fence: str) -> Sql:
        """The test names its text several times, so a subquery with a `fence` works out an expression only once."""
        text, text_params = compiler.compile(self.lhs)
        params = [*params, self.pattern.format(connection.ops.prep_for_like_query(folded(self.rhs)))]
        if isinstance(self.lhs, Col):
            return test.format(text=text), params
        once = f"(SELECT {test.format(text='searched')} FROM (SELECT {text} AS searched {fence}) AS once)"
        return once, [*params, *text_params]


class FoldedContains(_Folding, lookups.IContains):
    pattern = "%{}%"


class FoldedExact(_Folding, lookups.IExact):
    pattern = "{}"


class FoldedJsonContains(FoldedContains):
    """This searches a JSON column as text, with its letters written out."""

    def as_sqlite(self, compiler: Any, connection: Any) -> Sql:
        """SQLite keeps JSON as it was written, which may be with escapes such as \\u00fc."""
        is_plain = _PLAIN_IN_SQLITE + " AND instr({text}, '\\u') = 0"
        test = f"CASE WHEN {is_plain} THEN {{text}} ELSE folded_json({{text}}) END LIKE %s ESCAPE '\\'"
        return self._apply(test, [], compiler, connection, fence=_SQLITE_FENCE)

    def as_postgresql(self, compiler: Any, connection: Any) -> Sql:
        return FoldedContains(Cast(self.lhs, models.TextField()), self.rhs).as_postgresql(compiler, connection)


def register() -> None:
    for field in (models.CharField, models.TextField):
        field.register_lookup(FoldedContains)
        field.register_lookup(FoldedExact)
    models.JSONField.register_lookup(FoldedJsonContains)


def _postgresql_folding(wanted: str, *, counts_spaces: bool) -> Sql:
    """PostgreSQL folds no case without a locale or ICU, so the query brings the letters that matter for `wanted`.

    Each of those costs time in every row. A letter matters only if `wanted` has its accents too.
    """
    letters = {*unicodedata.normalize("NFD", wanted), *(" " if counts_spaces else "")}
    relevant = {char: fold for char, (fold, parts) in _folds().items() if any(map(letters.issuperset, parts))}
    sql, params = 'lower({text} COLLATE "C")', list[str]()
    for char, fold in relevant.items():
        if len(char + fold) > 2:  # An example is ß, which becomes ss.
            sql, params = f"replace({sql}, %s, %s)", [*params, char, fold]
    single = {char: fold for char, fold in relevant.items() if len(char + fold) == 2}
    sql = f"normalize(translate({sql}, %s, %s), NFC)"
    if counts_spaces:
        sql = f"btrim(regexp_replace({sql}, '  +', ' ', 'g'))"
    return sql, [*params, "".join(single), "".join(single.values())]


@cache
def _folds() -> dict[str, tuple[str, list[str]]]:
    """Give what folding changes, but for ASCII's letters, with its fold and each character of that decomposed."""
    changed = (c for c in map(chr, range(_END_OF_CASED_PLANES)) if c.isspace() or c.casefold() != c)
    folds = {char: folded(char) or " " for char in (*changed, "İ".lower()) if not (char.isascii() and char.isalpha())}
    return {
        char: (fold, [unicodedata.normalize("NFD", c) for c in fold]) for char, fold in folds.items() if fold != char
    }
