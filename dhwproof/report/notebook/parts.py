"""Pieces of HTML. Text is escaped wherever it enters, unless it is already `Html`."""

from __future__ import annotations

import base64
from collections.abc import Iterable, Sequence
from html import escape

from dhwproof.errors import InputError
from dhwproof.report import markup, mathml
from dhwproof.report.drawing.figures import AnyPanel, render

_LEFT = "text-align: left"


class Html(str):
    """Text that is markup already."""


def join(*parts: str) -> Html:
    return Html("".join(part if isinstance(part, Html) else escape(part) for part in parts))


def tag(name: str, *parts: str, style: str = "") -> Html:
    opening = f'{name} style="{style}"' if style else name
    return Html(f"<{opening}>{join(*parts)}</{name}>")


def heading(text: str) -> Html:
    return tag("p", tag("strong", text))


def maths(latex: str, display: bool = False) -> Html:
    """MathML, which every front end shows. LaTeX that cannot be set is shown as it is."""
    try:
        formula = Html(mathml.to_mathml(latex, display))
    except InputError:
        return tag("code", latex)
    centred = "display: block; margin: 0.5em 0; text-align: center; overflow: auto hidden"
    return tag("span", formula, style=centred) if display else formula


def prose(text: str) -> Html:
    """Text with LaTeX between dollars. Not for users' titles and file names, which are plain."""
    try:
        pieces = markup.inline(text)
    except InputError:
        return join(text)
    return join(
        *(
            maths(piece["latex"], piece["display"])
            if isinstance(piece, markup.Formula)
            else piece.astext()
            for piece in pieces
        )
    )


def facts(rows: Iterable[tuple[str, str]]) -> Html:
    """Labelled statements. One without content is left out."""
    lines = (
        tag("tr", tag("th", prose(name), style=_LEFT), tag("td", content, style=_LEFT))
        for name, content in rows
        if content
    )
    return tag("table", *lines)


def table(header: Sequence[str], rows: Iterable[Sequence[str]], total: int = 0) -> Html:
    """`total` is the number of rows that there would be if none had been left out."""
    head = tag("tr", *(tag("th", prose(name)) for name in header))
    lines = [tag("tr", *(tag("td", cell) for cell in row)) for row in rows]
    note = tag("p", f"… and {total - len(lines):,} more.") if total > len(lines) else ""
    grid = tag("table", tag("thead", head), tag("tbody", *lines))
    return join(tag("div", grid, style="overflow-x: auto"), note)


def plot(panel: AnyPanel, description: str, width: str = "440px") -> Html:
    data = base64.b64encode(render(panel, "png")).decode()
    size = f'style="width: {width}; max-width: 100%"'
    return Html(f'<img src="data:image/png;base64,{data}" alt="{escape(description)}" {size} />')


def folded(summary: str, *parts: str) -> Html:
    return tag("details", tag("summary", summary), *parts)
