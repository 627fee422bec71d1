"""The words and signs in which pages give a claim's status. Each sign works without colour."""

from __future__ import annotations

from dataclasses import dataclass

from dhwproof.claims.ledger import Entry


@dataclass(frozen=True)
class Status:
    key: str
    sign: str
    words: str
    meaning: str


STATUSES = {
    status.key: status
    for status in (
        Status("holds", "✓", "holds", "The statement is true as printed."),
        Status("misprint", "✎", "misprint", "It is true once corrected; the printed form fails."),
        Status("gap", "△", "gap", "It needs a further hypothesis or argument, which is given."),
        Status("false", "≠", "false as printed", "A counterexample runs. What is true is given."),
        Status("not-checkable", "○", "not checkable", "It cannot be checked; the reason is given."),
        Status("failed", "✗", "FAILED", "This run did not confirm the claim. Do not rely on it."),
    )
}
EVIDENCE = {
    "proved": ("proved", "Symbolically and in general, given what it rests on and takes on trust."),
    "proved-at-size": ("proved at size", "Symbolically, at the stated sizes."),
    "certified": ("certified", "By rigorous enclosure, for the stated numbers."),
    "tested": ("tested", "On finitely many cases, which is evidence and not a proof."),
    "none": ("no evidence", "The check failed, or a claim that this one rests on did."),
}
TYPED = "Typed wording: some formulas or numbers above are not printed from what was checked."


def status_of(entry: Entry) -> Status:
    return STATUSES[entry.finding if entry.passed else "failed"]


def evidence_words(evidence: str) -> str:
    return EVIDENCE[evidence][0]


def summary(entry: Entry) -> str:
    """The finding and the evidence in a few words. The evidence is for the true statement."""
    if not entry.passed:
        return status_of(entry).words
    return f"{status_of(entry).words}; {evidence_label(entry)}"


def evidence_label(entry: Entry) -> str:
    words = evidence_words(entry.evidence)
    return f"correction {words}" if entry.erratum and entry.passed else words


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
