"""A claim: a statement, a check of it, and the wrong variants that the check must reject.

Text in a claim is plain, with LaTeX between $...$ (inline) or $$...$$ (displayed).
"""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from dhwproof.claims.run import Run
from dhwproof.errors import InputError, quoted

Check = Callable[[Any, Run], object]
_ID = re.compile(r"[a-z0-9]+([./-][a-z0-9]+)*")


class Finding(StrEnum):
    """What is known about the statement as printed."""

    HOLDS = "holds"
    MISPRINT = "misprint"
    FALSE = "false"
    GAP = "gap"
    NOT_CHECKABLE = "not-checkable"


class Evidence(StrEnum):
    """How the true statement was established, strongest first."""

    PROVED = "proved"
    PROVED_AT_SIZE = "proved-at-size"
    CERTIFIED = "certified"
    TESTED = "tested"
    NONE = "none"


def weakest(kinds: Sequence[Evidence]) -> Evidence:
    return max(kinds, key=list(Evidence).index)


@dataclass(frozen=True)
class Erratum:
    """What is wrong in print. `form` is the printed variant, which the check must reject.

    `consequence` says whether anything later depends on it. A `slip` is a slip of the pen.
    """

    finding: Finding
    form: Any
    printed: str
    corrected: str
    consequence: str
    slip: bool = False


@dataclass(frozen=True)
class Claim:
    """A statement with its check. Make one with the `claim` decorator."""

    id: str
    title: str
    statement: str
    evidence: Evidence
    check: Check
    form: Any
    controls: Mapping[str, Any]
    hypotheses: tuple[str, ...]
    uses: tuple[str, ...]
    trusts: tuple[str, ...]
    erratum: Erratum | None
    original: bool

    @property
    def finding(self) -> Finding:
        return Finding(self.erratum.finding) if self.erratum else Finding.HOLDS


@dataclass(frozen=True)
class Item:
    """One row of the coverage table: a numbered item of the source, and how it is dealt with.

    It is covered by `claims`, or else is a `definition`, or else `not_checkable` gives the reason.
    """

    id: str
    title: str
    claims: tuple[str, ...] = ()
    definition: bool = False
    not_checkable: str = ""

    def __post_init__(self) -> None:
        if bool(self.claims) + self.definition + bool(self.not_checkable) != 1:
            raise InputError(f"item {self.id}: give one of claims, definition and not_checkable")


@dataclass(frozen=True)
class Source:
    """The text that a set of claims is about, and the version of it that was checked."""

    title: str
    authors: str = ""
    version: str = ""


def claim(
    id: str,
    *,
    title: str,
    statement: str,
    evidence: Evidence | str,
    form: Any,
    controls: Mapping[str, Any],
    hypotheses: Sequence[str] = (),
    uses: Sequence[str] = (),
    trusts: Sequence[str] = (),
    erratum: Erratum | None = None,
    original: bool = False,
) -> Callable[[Check], Claim]:
    """Turn `check(form, run) -> bool` into a claim.

    The claim passes when the check accepts `form` and rejects each of the named `controls` and the
    erratum's printed form. `uses` holds the ids of the claims that it rests on, `trusts` the
    classical results taken on trust. An `original` claim is not made by the source.
    """
    if not _ID.fullmatch(id):
        raise InputError(f"claim id {quoted(id)}: use lower-case letters and digits, with - . or /")
    if not controls:
        raise InputError(f"claim {id}: needs a control, a wrong form that its check rejects")
    if erratum and erratum.finding not in (Finding.MISPRINT, Finding.FALSE, Finding.GAP):
        raise InputError(f"claim {id}: an erratum's finding is misprint, false or gap")
    return lambda check: Claim(
        id=id,
        title=title,
        statement=statement,
        evidence=Evidence(evidence),
        check=check,
        form=form,
        controls=dict(controls),
        hypotheses=tuple(hypotheses),
        uses=tuple(uses),
        trusts=tuple(trusts),
        erratum=erratum,
        original=original,
    )
