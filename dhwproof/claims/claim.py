"""A claim: a statement, a check of it, and the wrong variants that the check must reject.

Text in a claim is plain, with LaTeX between $...$ (inline) or $$...$$ (displayed).
"""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any

from dhwproof.claims.run import Run
from dhwproof.claims.wording import filled, filled_hypotheses, slots, typed_in, variant
from dhwproof.errors import InputError, located, quoted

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
    """What is wrong in print.

    Parameters
    ----------
    finding : Finding
        `MISPRINT`, `FALSE` or `GAP`.
    form : object
        The printed variant, which the check must reject.
    printed, corrected : str
        The statement as printed and as it should be, with LaTeX between dollars.
    consequence : str
        Whether anything later depends on it.
    slip : bool
        True for a slip of the pen.
    misleads : bool
        True if a reader who relies on the print gets wrong numbers. Such errata are listed first.

    Examples
    --------
    >>> import dhwproof.claims
    >>> misprint = dhwproof.claims.Finding.MISPRINT
    >>> erratum = dhwproof.claims.Erratum(misprint, 3, "$O(h^3)$", "$O(h^4)$", "None.")
    """

    finding: Finding
    form: Any
    printed: str
    corrected: str
    consequence: str
    slip: bool = False
    misleads: bool = False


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
    establishes: tuple[object, ...] = ()
    printed_parts: frozenset[str] = frozenset()
    typed: tuple[str, ...] = ()

    @property
    def wording(self) -> str:
        return "typed" if self.typed else "generated"

    @property
    def finding(self) -> Finding:
        return Finding(self.erratum.finding) if self.erratum else Finding.HOLDS


@dataclass(frozen=True)
class Item:
    """One row of the coverage table: a numbered item of the source, and how it is dealt with.

    Parameters
    ----------
    id, title : str
        The item's name, such as "lemma-1", and its subject.
    claims : tuple of str
        The ids of the claims that cover it.
    definition : bool
        True if it only defines something.
    not_checkable : str
        The reason that it has no check.

    Raises
    ------
    InputError
        Unless exactly one of the last three is given.

    Examples
    --------
    >>> import dhwproof.claims
    >>> COVERAGE = [dhwproof.claims.Item("equation-1", "Notation", definition=True)]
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
    """The text that a set of claims is about.

    Parameters
    ----------
    title, authors : str
        As the site cites them.
    version : str
        The version that was checked.

    Examples
    --------
    >>> import dhwproof.claims
    >>> SOURCE = dhwproof.claims.Source("A handout", "Its authors", "second printing")
    """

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
    establishes: Sequence[object] = (),
) -> Callable[[Check], Claim]:
    """Turn `check(form, run) -> bool` into a claim.

    The claim passes when the check accepts `form` and rejects each control and the erratum's
    printed form.

    Parameters
    ----------
    id : str
        Permanent, of lower-case letters and digits joined by - . or /.
    title, statement : str
        Plain text, with LaTeX between dollars.
    evidence : str or Evidence
        "proved", "proved-at-size", "certified" or "tested".
    form : object
        The true variant. If it is a `Form`, the texts can print its parts.
    controls : mapping
        At least one wrong variant, by name.
    hypotheses : sequence of str
        What the statement assumes.
    uses : sequence of str
        The ids of the claims that it rests on. Those that its code refers to are added.
    trusts : sequence of str
        The classical results that are taken on trust.
    erratum : Erratum, optional
        What is wrong in print.
    original : bool
        True if the source does not make this claim.
    establishes : sequence of objects
        Functions or formulas. Every claim whose code refers to one of them uses this claim.

    Returns
    -------
    callable
        A decorator that makes a `Claim` of the check.

    Raises
    ------
    InputError
        If the id is malformed, there is no control, the erratum finds nothing wrong, or a text
        or control names a part that the form lacks.

    Examples
    --------
    >>> import dhwproof.claims
    >>> @dhwproof.claims.claim(
    ...     "sum", title="A sum", statement="$1 + 1 = 2$", evidence="proved",
    ...     form=2, controls={"one more": 3},
    ... )
    ... def total(form, run):
    ...     return 1 + 1 == form
    >>> print(total.id, total.finding)
    sum holds
    """
    if not _ID.fullmatch(id):
        raise InputError(f"claim id {quoted(id)}: use lower-case letters and digits, with - . or /")
    if not controls:
        raise InputError(f"claim {id}: needs a control, a wrong form that its check rejects")
    if erratum and erratum.finding not in (Finding.MISPRINT, Finding.FALSE, Finding.GAP):
        raise InputError(f"claim {id}: an erratum's finding is misprint, false or gap")
    with located(f"claim {id}"):
        wrong_forms = {name: variant(form, changes) for name, changes in controls.items()}
        text, assumed = filled(statement, form), filled_hypotheses(hypotheses, form)
        if erratum:
            wrong = variant(form, erratum.form)
            printed, corrected = filled(erratum.printed, wrong), filled(erratum.corrected, form)
            erratum = replace(erratum, form=wrong, printed=printed, corrected=corrected)
    return lambda check: Claim(
        id=id,
        title=title,
        statement=text,
        evidence=Evidence(evidence),
        check=check,
        form=form,
        controls=wrong_forms,
        hypotheses=assumed,
        uses=tuple(uses),
        trusts=tuple(trusts),
        erratum=erratum,
        original=original,
        establishes=tuple(establishes),
        printed_parts=frozenset(slots(form, [statement, *hypotheses])),
        typed=tuple(typed_in([statement, *hypotheses], form)),
    )
