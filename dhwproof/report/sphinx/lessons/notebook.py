"""A chapter's MyST source as a Jupyter notebook, whose text is plain Markdown."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from typing import Any

from markdown_it import MarkdownIt
from sphinx.errors import ExtensionError

Cell = dict[str, Any]

_CAPTION = re.compile(r"\A:caption: *(.*)\n")
_CLAIM = re.compile(r"\{claim\}`([^`]+)`")
_LOCAL_LINK = re.compile(r"\[([^\]]+)\]\([^):]+\.md(?:#[^)]*)?\)")
_OTHER_MYST = re.compile(r"\{[\w-]+\}`|```\{[\w-]+\}")
_ABOUT_CLAIMS = """---

A claim is a statement that dhwproof checks. To run one and see its evidence, evaluate for example
`dhwproof.verify("{}")` after `import dhwproof`."""
_METADATA = {
    "kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"},
    "language_info": {"name": "python"},
}


def notebook_text(source: str) -> str:
    """The contents of an .ipynb file, without outputs."""
    cells = list(_cells(source))
    if claim := _CLAIM.search(source):
        cells.append(_markdown(_ABOUT_CLAIMS.format(claim[1])))
    numbered = [{"id": f"cell-{number}", **cell} for number, cell in enumerate(cells, start=1)]
    notebook = {"cells": numbered, "metadata": _METADATA, "nbformat": 4, "nbformat_minor": 5}
    return json.dumps(notebook, indent=1, ensure_ascii=False) + "\n"


def without_answers(source: str) -> str:
    lines = source.split("\n")
    for token in reversed(MarkdownIt().parse(source)):
        if token.info == "{answer}" and token.map:
            del lines[slice(*token.map)]
    return "\n".join(lines)


def _cells(source: str) -> Iterator[Cell]:
    for kind, text in _blocks(source):
        if kind == "{answer}":
            yield from map(_folded, _cells(text))
        elif kind == "{cell}":
            yield _code(_CAPTION.sub("", text))
            if caption := _CAPTION.match(text):
                yield _markdown(f"*{caption[1]}*")
        elif text.strip():
            yield _markdown(text)


def _blocks(source: str) -> Iterator[tuple[str, str]]:
    """The content of each `cell` and `answer` under its name, and the text between them."""
    lines, done = source.split("\n"), 0
    for token in MarkdownIt().parse(source):
        if token.info in ("{cell}", "{answer}") and token.map:
            yield "text", "\n".join(lines[done : token.map[0]])
            yield token.info, token.content
            done = token.map[1]
    yield "text", "\n".join(lines[done:])


def _markdown(text: str) -> Cell:
    plain = _LOCAL_LINK.sub(r"\1", _CLAIM.sub(r"claim `\1`", text))
    if other := _OTHER_MYST.search(plain):
        raise ExtensionError(f"a chapter uses {other[0].strip('`')}, which a notebook cannot show")
    return {"cell_type": "markdown", "metadata": {}, "source": plain.strip()}


def _code(code: str) -> Cell:
    unrun: Cell = {"execution_count": None, "outputs": []}
    return {"cell_type": "code", "metadata": {}, "source": code.strip(), **unrun}


def _folded(cell: Cell) -> Cell:
    if cell["cell_type"] == "code":
        return {**cell, "metadata": {"jupyter": {"source_hidden": True}}}
    return _markdown(f"<details><summary>Answer</summary>\n\n{cell['source']}\n\n</details>")
