"""What `check_potential` finds, as data, as JSON and in words."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from dhwproof.claims.exhibits import Panel, plain
from dhwproof.formats.io.table_sources import ColumnUse
from dhwproof.model import Beam
from dhwproof.validate.verdict.wording import labelled_lines, wrapped

_FORMS = {"complex": "complex values", "real": "real parts", "modulus": "moduli"}


@dataclass(frozen=True)
class PotentialCause:
    """One way in which another code's potential departs from the crystal's.

    Attributes
    ----------
    code : str
        Its name, as `allow` takes it.
    kind : str
        "convention", "approximation" or "fault".
    description : str
        What the code does, as the end of a sentence that begins with "The code".
    element : str or None
        The element's symbol, if the cause is about one.
    factor : float or None
        The factor on U_g, on f, on its argument or on the Debye-Waller exponent.
    shift : three floats or None
        What another origin adds to every position, in fractions of the cell.
    allowed : bool
        Whether it counts as agreement.
    part : str
        Always "potential".

    Examples
    --------
    >>> import dhwproof
    >>> table = {(1, 1, 1): 4.34 - 4.83j, (2, 2, 0): 6.17 + 0j}
    >>> (cause,) = dhwproof.check_potential("GaAs", table, voltage=200).causes
    >>> cause.code, cause.kind
    ('potential-conjugated', 'convention')
    """

    code: str
    kind: Literal["convention", "approximation", "fault"]
    description: str
    element: str | None = None
    factor: float | None = None
    shift: tuple[float, ...] | None = None
    allowed: bool = False
    part: str = "potential"

    def to_dict(self) -> dict[str, Any]:
        return {key: plain(value) for key, value in vars(self).items() if value is not None}


class Reflection(NamedTuple):
    """A row in the table's own unit. `excess` is its difference over its allowance."""

    indices: Beam
    g: float
    table: complex
    reference: complex
    excess: float

    def to_dict(self) -> dict[str, Any]:
        parts = {"table": self.table, "reference": self.reference}
        return self._asdict() | {key: [value.real, value.imag] for key, value in parts.items()}


@dataclass(frozen=True)
class PotentialDiagnosis:
    """The judgement of a table of structure factors. It is true if the verdict is "agrees".

    Attributes
    ----------
    verdict : str
        "agrees", "explained" or "unexplained".
    causes : tuple of PotentialCause
        Together they reproduce every row. It is empty if the verdict is "unexplained".
    alternatives : tuple of tuples of PotentialCause
        Other causes that reproduce the table as well.
    quantity, unit, form : str
        How the table was read, such as "U", "1/nm^2" and "complex".
    reflections : tuple
        Each row has `indices`, `g` in 1/nm, `table` and `reference` in that unit, and `excess`,
        which is their difference over the allowance, before any cause is applied.
    residual : float
        The largest `excess` once the causes are applied.
    allowance : dict
        For each element, the least and the largest share of its contribution that is allowed for
        another table of scattering factors.
    hidden : tuple of str
        The codes of conventions that this table would not show.
    notes : tuple of str
        Further remarks.
    columns : tuple or None
        For a file, the columns that were `used`, each with what it was taken for, and the `unused`.

    Examples
    --------
    >>> import dhwproof
    >>> lengths = {(1, 1, 1): 78.3, (2, 2, 0): 96.7}
    >>> diagnosis = dhwproof.check_potential("Si", lengths, voltage=200, quantity="xi")
    >>> diagnosis.verdict, diagnosis.hidden
    ('agrees', ('potential-conjugated', 'origin-shifted'))
    """

    verdict: Literal["agrees", "explained", "unexplained"]
    causes: tuple[PotentialCause, ...]
    alternatives: tuple[tuple[PotentialCause, ...], ...]
    quantity: str
    unit: str
    form: str
    residual: float
    allowance: dict[str, tuple[float, float]]
    hidden: tuple[str, ...]
    notes: tuple[str, ...]
    reflections: tuple[Reflection, ...] = field(repr=False)
    panels: tuple[Panel, ...] = field(repr=False, compare=False)
    columns: ColumnUse | None = None

    def __bool__(self) -> bool:
        return self.verdict == "agrees"

    def __str__(self) -> str:
        paragraphs = [wrapped("", self.headline)]
        for cause in self.causes:
            label = f"  {cause.code} ({cause.kind}{', allowed' if cause.allowed else ''})"
            paragraphs.append(f"{label}\n{wrapped(' ' * 6, f'The code {cause.description}.')}")
        if self.verdict == "unexplained":
            paragraphs.append("\n".join(self._worst_rows()))
        return "\n\n".join([*paragraphs, labelled_lines(self.facts())])

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    @property
    def headline(self) -> str:
        """The verdict in one sentence."""
        count, outside = len(self.reflections), sum(row.excess > 1 for row in self.reflections)
        if self.verdict == "unexplained":
            return (
                f"unexplained: {outside:,} of {count:,} reflections differ from the crystal's, for "
                f"no cause that can be confirmed; look first at {_hkl(self.worst[0].indices)}."
            )
        if self.verdict == "explained":
            doubt = ", or another cause below fits as well" if self.alternatives else ""
            return (
                f"explained: the code {_joined([c for c in self.causes if not c.allowed])}{doubt}."
            )
        but = ", but for allowed causes" if self.causes else ""
        return (
            f"agrees: the {count:,} reflection{'s match' if count > 1 else ' matches'} the crystal "
            f"within the allowance for another table of scattering factors{but}."
        )

    @property
    def worst(self) -> list[Reflection]:
        """The eight rows that are furthest outside their allowance, or nearest to it."""
        return sorted(self.reflections, key=lambda row: -row.excess)[:8]

    def facts(self) -> Iterator[tuple[str, str]]:
        """What there is to say besides the causes, as pairs of a label and a sentence."""
        reach = max(row.g for row in self.reflections)
        read = f"{_FORMS[self.form]} of {self.quantity}_g in {self.unit}"
        yield "Read as", f"{read}; {len(self.reflections):,} rows, out to |g| = {reach:.3g}/nm"
        if self.columns:
            yield "Columns", str(self.columns)
        shares = ", ".join(
            f"{element} {low:.1%}" + (f" to {high:.1%}" if high > low else "")
            for element, (low, high) in self.allowance.items()
        )
        yield "Allowance", f"of each element's contribution, by |g|: {shares}; and the rounding"
        given = " with the causes" if self.causes else ""
        yield "Worst row", f"differs by {self.residual:.3g} times its allowance{given}"
        for alternative in self.alternatives:
            yield "Fits as well", f"the code {_joined(alternative)}"
        if self.hidden:
            yield "Cannot reveal", ", ".join(self.hidden)
        yield from (("Note", note) for note in self.notes)
        if self.verdict == "explained" and all(c.kind != "fault" or c.allowed for c in self.causes):
            yield "To accept", f"--allow {' '.join(cause.code for cause in self.causes)}"

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON, without the panels."""
        document = {"verdict": self.verdict, "headline": self.headline, **vars(self)}
        del document["panels"]
        document |= {
            "causes": [cause.to_dict() for cause in self.causes],
            "alternatives": [[cause.to_dict() for cause in each] for each in self.alternatives],
            "reflections": [row.to_dict() for row in self.reflections],
            "columns": self.columns and self.columns._asdict(),
            "worst": [row.to_dict() for row in self.worst],
        }
        result: dict[str, Any] = plain(document)
        return result

    def to_json(self) -> str:
        """The document that ``check-potential --json`` prints."""
        return json.dumps(self.to_dict(), indent=2, allow_nan=False)

    def _worst_rows(self) -> Iterator[str]:
        def number(value: complex) -> str:
            if self.form != "complex":
                return f"{value.real:.5g}"
            # The other part of a real or imaginary value is noise.
            re, im = (x if abs(x) >= 1e-9 * abs(value) else 0 for x in (value.real, value.imag))
            return f"{re:.4g}{im:+.4g}i"

        yield f"  {'reflection':<16}{'|g|':>7}{'table':>24}{'crystal':>24}{'allowances':>12}"
        for row in self.worst:
            if row.excess > 1:
                values = f"{number(row.table):>24}{number(row.reference):>24}"
                yield f"  {_hkl(row.indices):<16}{row.g:7.2f}{values}{row.excess:12.3g}"


def _hkl(indices: Beam) -> str:
    return f"({' '.join(map(str, indices))})"


def _joined(causes: Sequence[PotentialCause]) -> str:
    return "; and it ".join(cause.description for cause in causes)
