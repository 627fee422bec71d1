"""Building document nodes from claims' text, which is never read as Markdown, reST or HTML."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import TypeAlias

from docutils import nodes
from sphinx import addnodes

from dhwproof.report import mathml

Content: TypeAlias = nodes.Node | str | Sequence[nodes.Node]
# As in Pandoc, inline maths hugs its dollars, so that "$5 or $6" stays text.
_MATHS = re.compile(
    r"(?<!\\)\$\$(.+?)\$\$|(?<!\\)\$(?=\S)((?:\\.|[^$\\])+?)(?<=\S)\$(?!\d)", re.DOTALL
)


class Formula(nodes.Inline, nodes.TextElement):  # type: ignore[misc]
    """Maths that is set at build time. Its text is the formula's bare characters."""


class Tag(nodes.General, nodes.Element):  # type: ignore[misc]
    """An HTML element that docutils has no node for. Other builders see only its children."""


def formula(latex: str, display: bool = False) -> Formula:
    return Formula("", mathml.to_text(latex), latex=latex, display=display)


def inline(text: str) -> list[nodes.Node]:
    """Plain text with LaTeX between dollars."""
    found: list[nodes.Node] = []
    position = 0
    for match in _MATHS.finditer(text):
        found.append(_plain(text[position : match.start()]))
        found.append(formula(match[1] or match[2], display=bool(match[1])))
        position = match.end()
    return [*found, _plain(text[position:])]


def literal(text: str) -> str:
    """`text` in the form in which `inline` finds no maths in it."""
    return "".join(c if c.isprintable() else " " for c in text).replace("$", r"\$")


def paragraphs(text: str, classes: str = "") -> list[nodes.Node]:
    blocks = re.split(r"\n\s*\n", text.strip())
    return [paragraph(inline(block), classes=classes) for block in blocks if block]


def paragraph(*content: Content, classes: str = "") -> nodes.paragraph:
    return nodes.paragraph(
        "", "", *flatten(content), classes=classes.split(), support_smartquotes=False
    )


def span(*content: Content, classes: str = "") -> nodes.inline:
    return nodes.inline("", "", *flatten(content), classes=classes.split())


def strong(*content: Content) -> nodes.strong:
    return nodes.strong("", "", *flatten(content))


def tag(name: str, *content: Content, classes: str = "", **attributes: str) -> Tag:
    return Tag("", *flatten(content), name=name, classes=classes.split(), html=attributes)


def box(*content: Content, classes: str) -> Tag:
    return tag("div", *content, classes=classes)


def folded(summary: Content, *content: Content, classes: str = "", open: bool = False) -> Tag:
    heading = tag("summary", span(summary))
    state = {"open": ""} if open else {}
    return tag("details", heading, *content, classes=f"dhw-fold {classes}", **state)


def bullets(items: Iterable[Content]) -> nodes.bullet_list:
    return nodes.bullet_list("", *(nodes.list_item("", paragraph(item)) for item in items))


def joined(items: Iterable[Content], separator: str = ", ") -> list[nodes.Node]:
    return flatten([part for item in items for part in (separator, item)][1:])


def facts(rows: Iterable[tuple[str, Content]]) -> Tag:
    """Short labelled statements. One with no content is left out."""
    cells = [
        cell
        for name, content in rows
        if flatten([content])
        for cell in (tag("dt", paragraph(name)), tag("dd", paragraph(content)))
    ]
    return tag("dl", cells, classes="dhw-facts simple")


def lines(rows: Iterable[tuple[Content, Content]]) -> Tag:
    """A list of names, each with its badges."""
    return box([box(*map(paragraph, row), classes="dhw-line") for row in rows], classes="dhw-lines")


def table(header: Sequence[Content], rows: Iterable[Sequence[Content]], classes: str = "") -> Tag:
    def row(cells: Sequence[Content]) -> nodes.row:
        return nodes.row("", *(nodes.entry("", paragraph(cell)) for cell in cells))

    group = nodes.tgroup("", *(nodes.colspec(colwidth=1) for _ in header), cols=len(header))
    group += [nodes.thead("", row(header)), nodes.tbody("", *map(row, rows))]
    return box(nodes.table("", group, classes=["colwidths-auto"]), classes=f"dhw-table {classes}")


def section(anchor: str, title: Content, *content: Content, classes: str = "") -> nodes.section:
    heading = nodes.title("", "", *flatten([title]))
    return nodes.section("", heading, *flatten(content), ids=[anchor], classes=classes.split())


def code(text: str, language: str = "none") -> nodes.literal_block:
    return nodes.literal_block(text, text, language=language, force=True)


def page_link(page: str, *content: Content, optional: bool = False) -> nodes.Node:
    """An optional link is plain text on a site that lacks the page."""
    link = addnodes.pending_xref("", span(*content), refdomain="std", reftype="doc")
    link.attributes |= {"reftarget": f"/{page}", "refexplicit": True, "refwarn": not optional}
    return link


def flatten(content: Iterable[Content]) -> list[nodes.Node]:
    found: list[nodes.Node] = []
    for part in content:
        if isinstance(part, nodes.Node):
            found.append(part)
        elif isinstance(part, str):
            found += [nodes.Text(part)] if part else []
        else:
            found += part
    return found


def _plain(text: str) -> nodes.Text:
    return nodes.Text(text.replace(r"\$", "$"))
