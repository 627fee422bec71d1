"""The page that says what each symbol of the statements means."""

from __future__ import annotations

from itertools import groupby

from docutils import nodes

from dhwproof.claims.ledger import Ledger
from dhwproof.report import markup
from dhwproof.report.markup import formula, inline
from dhwproof.report.site.pages.outline import slug


def page(ledger: Ledger) -> nodes.section:
    sections = []
    for heading, group in groupby(ledger.notation, key=lambda row: row["heading"]):
        rows = [[formula(x["symbol"]), inline(x["meaning"]), inline(x["unit"])] for x in group]
        table = markup.table(["Symbol", "Meaning", "Unit"], rows, "dhw-symbols")
        sections.append(markup.section(slug(heading), inline(heading), table))
    return markup.section("top", "Notation", sections)
