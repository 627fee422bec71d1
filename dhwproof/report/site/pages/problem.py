"""The chapter of a user's problem, from the plain form of a `Study`."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from docutils import nodes

from dhwproof.claims.ledger import Ledger
from dhwproof.report import markup
from dhwproof.report.markup import Content, inline, paragraph, span
from dhwproof.report.site.problem_parts import PROBLEM_FILE
from dhwproof.report.sphinx.claim_view import link
from dhwproof.report.sphinx.exhibits import exhibit_nodes

Plain = Mapping[str, Any]
PAGE = "problem"
_SIGNS = {"holds": "✓ ", "failed": "✗ ", "neutral": ""}


def page(ledger: Ledger, study: Plain) -> nodes.section:
    download = nodes.reference("", PROBLEM_FILE, refuri=PROBLEM_FILE)
    return markup.section(
        "top",
        _title(study),
        _overview(study),
        paragraph("The commands on this page run on ", download, ", the problem as it was solved."),
        [_section(ledger, part) for part in study["parts"]],
    )


def summary(study: Plain) -> nodes.Node:
    """For the front page."""
    heading = paragraph(markup.page_link(PAGE, _title(study)), classes="dhw-title")
    failed = any(part["state"] == "failed" for part in study["parts"])
    kind = "failed" if failed else "neutral"
    return markup.box(heading, _overview(study), classes=f"dhw-statement dhw-{kind}")


def _title(study: Plain) -> list[nodes.Node]:
    return inline(f"The problem “{study['title']}”")


def _badge(part: Plain) -> nodes.Node:
    return span(_SIGNS[part["state"]] + part["label"], classes=f"dhw-badge dhw-{part['state']}")


def _overview(study: Plain) -> nodes.Node:
    return markup.lines((part["title"], _badge(part)) for part in study["parts"])


def _section(ledger: Ledger, part: Plain) -> nodes.section:
    statement = [paragraph(_badge(part)), *markup.paragraphs(part["text"])]
    return markup.section(
        part["name"],
        part["title"],
        markup.box(statement, classes=f"dhw-statement dhw-{part['state']}"),
        markup.facts((name, inline(text) if text else "") for name, text in part["facts"]),
        [_theorems(ledger, part["theorems"])] if part["theorems"] else [],
        exhibit_nodes(part["exhibits"]),
        [markup.code(part["command"])] if part["command"] else [],
    )


def _typeset(text: str) -> list[nodes.Node]:
    """The symbols in a remark that was written for a terminal, as maths."""
    symbols = r"\b(?:alpha|gamma|rho|[CGs](?=_))(?:_(?:\w+|\*))?|\bM\b"
    marked = re.sub(symbols, lambda found: f"${found[0]}$", text.replace(">=", "≥"))
    return inline(re.sub(r"(?<=[$_])(alpha|gamma|rho)", r"\\\1", marked))


def _theorems(ledger: Ledger, theorems: list[Plain]) -> nodes.Node:
    entries = {entry.id: entry for entry in ledger.claims}

    def row(theorem: Plain) -> list[Content]:
        name = theorem["claim"]
        remark = span(_typeset(theorem["remark"]), classes="dhw-quiet dhw-own-line")
        value = span(theorem["bound"] or "does not apply", classes="dhw-number")
        use = "informative" if theorem["informative"] else "says nothing new"
        return [
            link(entries[name]) if name in entries else name,
            [*_typeset(theorem["quantity"]), remark],
            [value, span(use, classes="dhw-quiet dhw-own-line")],
        ]

    header = ["Result", "Bounds", "Value"]
    return markup.table(header, map(row, theorems))
