"""One claim as document nodes: a link with its status, or its whole record."""

from __future__ import annotations

import re
import shlex
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import PurePath

from docutils import nodes
from sphinx import addnodes

from dhwproof.claims.collection import default_modules
from dhwproof.claims.ledger import Entry, Ledger
from dhwproof.claims.runner import DEEP_EFFORT, DEFAULT_SEED
from dhwproof.report import markup
from dhwproof.report.markup import Content, inline, paragraph, span
from dhwproof.report.sphinx.exhibits import exhibit_nodes
from dhwproof.report.status import (
    EVIDENCE,
    TYPED,
    Status,
    counted,
    evidence_label,
    evidence_words,
    status_of,
    summary,
)

DOMAIN = "dhwproof"
_MAX_UNFOLDED_USERS = 4
_PAGES_OF_TRUST = {"The rules of inference": "manual/rules-of-inference"}
_default_modules = cache(default_modules)  # it reads the metadata of every installed package


def anchor(claim_id: str) -> str:
    return f"claim-{claim_id.replace('/', '--')}"


def title_of(entry: Entry) -> list[nodes.Node]:
    """The title, after the source's number if the id holds one: `lemma-2.1` gives Lemma 2.1."""
    numbered = re.fullmatch(r"([a-z]+)-(\d[\d.]*[a-z]?)(/.*)?", entry.id)
    if not numbered or numbered[2] in entry.title:
        return inline(entry.title)
    on = "On " if numbered[3] else ""  # what is found of a part is not said of the whole
    return inline(f"{on}{numbered[1].capitalize()} {numbered[2]}: {entry.title}")


def badge(status: Status, words: str = "") -> nodes.Node:
    return span(f"{status.sign} {words or status.words}", classes=f"dhw-badge dhw-{status.key}")


def badges(entry: Entry) -> list[nodes.Node]:
    evidence = span(evidence_label(entry), classes="dhw-badge dhw-evidence")
    return [badge(status_of(entry)), nodes.Text(" "), evidence]


def reference(claim_id: str, *content: Content, hint: str = "") -> nodes.Node:
    """A link to where the claim is shown, or plain text if it is shown nowhere."""
    link = addnodes.pending_xref("", span(*content), refdomain=DOMAIN, reftype="claim")
    link.attributes |= {"reftarget": claim_id, "hint": hint}
    return link


def link(entry: Entry, text: Content = "") -> nodes.Node:
    """A link that carries the status: by a sign, and in words unless the claim simply holds."""
    status = status_of(entry)
    words = "" if status.key == "holds" else f"\N{NO-BREAK SPACE}{status.words}"
    mark = span(f"\N{NO-BREAK SPACE}{status.sign}{words}", classes=f"dhw-mark dhw-{status.key}")
    return reference(entry.id, text or entry.id, mark, hint=f"{entry.id}: {summary(entry)}")


def rerun_command(ledger: Ledger, *ids: str) -> str:
    words = ["dhwproof", "verify", *ids]
    if tuple(ledger.modules) != _default_modules():
        for module in ledger.modules:
            words += ["--claims", portable_name(module)]
    if ledger.effort == DEEP_EFFORT:
        words.append("--deep")
    if ledger.seed != DEFAULT_SEED or ledger.effort == DEEP_EFFORT:
        words += ["--seed", str(ledger.seed)]
    return shlex.join(words)


def portable_name(module: str) -> str:
    """A module's name or relative path. An absolute path would mean nothing to a reader."""
    return PurePath(module).name if PurePath(module).is_absolute() else module


@dataclass(frozen=True)
class ClaimView:
    """The parts of a claim's record. The `ledger` holds it, and all that it uses."""

    entry: Entry
    ledger: Ledger
    used_by: Sequence[Entry] = ()
    has_notation: bool = False

    def card(self) -> markup.Tag:
        """The whole record under its title, for any place in a document."""
        title = paragraph(title_of(self.entry), classes="dhw-title")
        return markup.box(self._statement(title), self._findings(), classes="dhw-claim")

    def body(self) -> list[nodes.Node]:
        """The whole record, for a section that bears its title."""
        return [self._statement(), *self._findings()]

    def row(self) -> markup.Tag:
        """One line that unfolds into the whole record."""
        heading = [span(inline(self.entry.title)), span(badges(self.entry), classes="dhw-status")]
        return markup.folded(heading, self.body(), classes="dhw-row", open=not self.entry.passed)

    def _statement(self, *title: nodes.Node) -> nodes.Node:
        entry = self.entry
        name = span(entry.id, classes="dhw-id")
        notation = [markup.page_link("notation", "notation")] if self.has_notation else []
        aside = span(notation, classes="dhw-notation")
        content = [*title, paragraph(badges(entry), " ", name, aside, classes="dhw-status")]
        if not entry.passed:
            content.append(markup.box(markup.bullets(entry.failures), classes="dhw-failures"))
        if entry.erratum:
            content.append(paragraph("The statement, corrected:", classes="dhw-label"))
        content += markup.paragraphs(entry.statement)
        if entry.hypotheses:
            content.append(paragraph("Hypotheses", classes="dhw-label"))
            content.append(markup.bullets(map(inline, entry.hypotheses)))
        if entry.wording == "typed":
            content.append(paragraph(TYPED, classes="dhw-label dhw-typed"))
        return markup.box(content, classes=f"dhw-statement dhw-{status_of(entry).key}")

    def _findings(self) -> list[nodes.Node]:
        entry = self.entry
        erratum = erratum_rows(entry) if entry.erratum else []
        bookkeeping = [
            ("Evidence", self._evidence()),
            ("Found", sentences(entry.observations)),
            ("Rests on", self._foundations()),
            ("On trust", markup.joined(map(_trusted, entry.trusts), "; ")),
        ]
        return [
            *([markup.facts(erratum)] if erratum else []),
            *exhibit_nodes(entry.exhibits),
            *facts_and_users(bookkeeping, "Used by", self.used_by),
            self._check(),
        ]

    def _foundations(self) -> list[nodes.Node]:
        used = [self.ledger[name] for name in self.entry.uses]
        note = " (errata are used in their corrected form)" * any(each.erratum for each in used)
        return markup.flatten([markup.joined(map(link, used)), note])

    def _evidence(self) -> str:
        entry = self.entry
        words, meaning = EVIDENCE[entry.evidence]
        text = f"{words.capitalize()}: {meaning[0].lower()}{meaning[1:]}"
        if entry.passed and entry.own_evidence != entry.evidence:
            own = evidence_words(entry.own_evidence)
            text += f" Its own check counts as “{own}”, but it rests on weaker evidence."
        return f"{text} The source does not make this claim." if entry.original else text

    def _check(self) -> nodes.Node:
        controls = self.entry.controls
        rejected = sum(control["rejected"] for control in controls)
        verdicts = [
            markup.flatten(
                [
                    markup.strong("Rejected: " if control["rejected"] else "NOT REJECTED: "),
                    inline(control["name"].removesuffix(".") + ". "),
                    sentences(control["observations"]),
                ]
            )
            for control in controls
        ]
        source = textwrap.dedent(self.entry.source_code)
        return markup.folded(
            f"The check: {rejected} of {counted(len(controls), 'control')} rejected; "
            "source and command",
            markup.bullets(verdicts),
            [markup.code(source, "python")] if source else [],
            paragraph(f"From {self.entry.module}. To run it again:"),
            markup.code(rerun_command(self.ledger, self.entry.id)),
        )


def _trusted(text: str) -> Content:
    page = _PAGES_OF_TRUST.get(text)
    return markup.page_link(page, text, optional=True) if page else inline(text)


def facts_and_users(
    rows: Sequence[tuple[str, markup.Content]], label: str, users: Sequence[Entry]
) -> list[nodes.Node]:
    """The users are one more row, or are folded below the rows if they are many."""
    links = markup.joined(map(link, users))
    if len(users) <= _MAX_UNFOLDED_USERS:
        return [markup.facts([*rows, (label, links)])]
    return [markup.facts(rows), markup.folded(f"{label} {len(users)} claims", paragraph(links))]


def erratum_rows(entry: Entry) -> list[tuple[str, Content]]:
    erratum = entry.erratum or {}
    refutation: tuple[str, Content]
    if erratum["rejected"]:
        reasons = sentences(erratum["observations"])
        refutation = "Why it fails", reasons or "The check rejects the printed form."
    else:
        refutation = "Not refuted", "In this run the check did not reject the printed form."
    return [
        ("Printed", inline(erratum["printed"])),
        ("Corrected", inline(erratum["corrected"])),
        refutation,
        ("Consequence", inline(erratum["consequence"])),
    ]


def sentences(texts: Sequence[str]) -> list[nodes.Node]:
    return markup.joined(map(inline, texts), " ")
