"""The errata, ordered by consequence, beside what holds."""

from __future__ import annotations

from collections.abc import Sequence

from docutils import nodes

from dhwproof.claims.ledger import Entry, Ledger
from dhwproof.errors import located
from dhwproof.report import markup
from dhwproof.report.markup import inline, paragraph
from dhwproof.report.site.pages import outline
from dhwproof.report.sphinx.claim_view import (
    badge,
    badges,
    erratum_rows,
    facts_and_users,
    link,
    reference,
    sentences,
    title_of,
)
from dhwproof.report.status import STATUSES, counted, evidence_label, status_of

_GROUPS = {
    "misleading": "Errors that give a reader wrong numbers",
    "false": "False statements",
    "gap": "Gaps",
    "misprint": "Wrong formulas and numbers",
}


def errata(ledger: Ledger) -> list[Entry]:
    """Confirmed errata by what they cost a reader, with slips of the pen last.

    Those that mislead come first. Then the graver finding does, and then one that is built on.
    """
    found = [entry for entry in ledger.claims if entry.erratum and entry.passed]
    used, groups = {name for entry in ledger.claims for name in entry.uses}, list(_GROUPS)
    return sorted(
        found,
        key=lambda e: (
            is_slip(e),
            groups.index(_group(e)),
            groups.index(e.finding),
            e.id not in used,
        ),
    )


def _group(entry: Entry) -> str:
    return "misleading" if entry.erratum and entry.erratum.get("misleads") else entry.finding


def is_slip(entry: Entry) -> bool:
    return bool(entry.erratum and entry.erratum["slip"])


def holding(ledger: Ledger) -> list[Entry]:
    """The source's own claims that this run confirmed as printed."""
    return [e for e in ledger.claims if status_of(e).key == "holds" and not e.original]


def source_notes(ledger: Ledger) -> list[nodes.Node]:
    """What was checked, and in which version. A module that names no source adds nothing."""
    return [
        paragraph(
            markup.strong("Checked: "),
            inline(f"{source['authors']}, " if source["authors"] else ""),
            nodes.emphasis("", "", *inline(source["title"])),
            ". ",
            [markup.strong("Version: "), *inline(source["version"].removesuffix(".") + ".")]
            if source["version"]
            else [],
            classes="dhw-source",
        )
        for source in ledger.sources.values()
        if source["authors"] or source["version"]
    ]


def page(ledger: Ledger) -> nodes.section:
    found, held = errata(ledger), holding(ledger)
    slips = [entry for entry in found if is_slip(entry)]
    groups = [
        markup.section(group, title, [_erratum(ledger, entry) for entry in entries])
        for group, title in _GROUPS.items()
        if (entries := [e for e in found if _group(e) == group and not is_slip(e)])
    ]
    return markup.section(
        "top",
        "Errata, and what holds",
        source_notes(ledger),
        paragraph(
            nodes.reference(
                "", f"{counted(len(held), 'claim')} confirmed as printed", refid="held"
            ),
            f", and {counted(len(found), 'correction')}, of which "
            f"{counted(len(slips), 'is a slip', 'are slips')} of the pen. For each correction, one "
            "check rejected the printed form and accepted the corrected one in this run.",
        ),
        _unconfirmed([entry for entry in ledger.claims if entry.erratum and not entry.passed]),
        groups,
        [_slips(slips)] if slips else [],
        [_what_holds(ledger, held)] if held else [],
    )


def _erratum(ledger: Ledger, entry: Entry) -> nodes.section:
    later = [
        each
        for each in outline.dependants(ledger, entry.id)
        if each.id not in outline.proof_steps(ledger)
    ]
    with located(entry.id):
        refuting = entry.erratum["observations"] if entry.erratum else []
        further = [each for each in entry.observations if each not in refuting]
        rows = [*erratum_rows(entry), ("Evidence", sentences(further))]
        return markup.section(
            f"erratum-{outline.slug(entry.id)}",
            title_of(entry),
            markup.box(
                paragraph(badges(entry), " ", reference(entry.id, entry.id)),
                facts_and_users(rows, "Corrected form used by", later),
                classes=f"dhw-statement dhw-{entry.finding}",
            ),
        )


def _unconfirmed(entries: Sequence[Entry]) -> list[nodes.Node]:
    if not entries:
        return []
    words = " This run did not confirm these corrections, so they are not listed below: "
    return [paragraph(badge(STATUSES["failed"]), words, markup.joined(map(link, entries)))]


def _slips(entries: Sequence[Entry]) -> nodes.section:
    rows = [
        [
            reference(entry.id, title_of(entry), hint=evidence_label(entry)),
            *(inline(entry.erratum[key]) for key in ("printed", "corrected", "consequence")),
        ]
        for entry in entries
        if entry.erratum
    ]
    header = ["Where", "Printed", "Corrected", "Consequence"]
    return markup.section("slips", "Slips of the pen", markup.table(header, rows, "dhw-wide"))


def _what_holds(ledger: Ledger, entries: Sequence[Entry]) -> nodes.section:
    sections = []
    for chapter in outline.chapters(ledger):
        rows = [
            [reference(entry.id, title_of(entry)), evidence_label(entry)]
            for entry in entries
            if entry.id in chapter.claim_ids
        ]
        if rows:
            table = markup.table(["Holds as printed", "Evidence"], rows, "dhw-last-narrow")
            title = inline(chapter.topic["title"])
            sections.append(markup.section(f"held-{outline.slug(chapter.name)}", title, table))
    return markup.section("held", "What holds", sections)
