"""The SVG elements that the charts share. Whatever is text is escaped here."""

from collections.abc import Iterable

from django.utils.html import escape, format_html
from django.utils.safestring import SafeString


def caption(x: float, y: float, text: object, style: str = "") -> str:
    return f'<text class="{style}" x="{round(x, 1)}" y="{round(y, 1)}">{escape(text)}</text>'


def picture(parts: Iterable[str], *, style: str, width: int, height: int, label: str) -> SafeString:
    """`label` is what a screen reader says in its place."""
    return format_html(
        '<svg class="chart {}" viewBox="0 0 {} {}" role="img" aria-label="{}">{}</svg>',
        *(style, width, height, label, SafeString("".join(parts))),
    )
