"""What `check` finds, as data and as JSON."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from dhwproof.claims.exhibits import Panel, plain
from dhwproof.formats.io.table_sources import ColumnUse
from dhwproof.model import Beam
from dhwproof.validate.causes.cause import Kind, Part
from dhwproof.validate.verdict import wording

Verdict = Literal["agrees", "explained", "unexplained"]


@dataclass(frozen=True)
class FoundCause:
    """One way in which the other code departs from the stated equations, and in which `part`.

    `intensity_change` is the most by which it moves an intensity of the table, given the other
    causes. A `factor` has a `factor_name` if it is a known constant, and was fitted otherwise.
    A finite step has an `order`, and a size `step` in nm. A cause that is not `excusable` has
    lost so much that allowing it does not make the result agree.

    Examples
    --------
    >>> import dhwproof
    >>> problem = dhwproof.load_example("gaas-g4").replace(thickness=[20, 50, 100])
    >>> (cause,) = dhwproof.check(problem, dhwproof.solve(problem).amplitudes.conj()).causes
    >>> cause.code, cause.kind, cause.part
    ('conjugated', 'convention', 'output')
    """

    code: str
    kind: Kind
    description: str
    intensity_change: float
    allowed: bool = False
    option: str | None = None
    factor: float | None = None
    factor_name: str | None = None
    beams: tuple[Beam, ...] | None = None
    part: Part | None = None
    step: float | None = None
    order: int | None = None
    excusable: bool = True

    def __str__(self) -> str:
        if self.factor is not None:
            return f"{self.code} ({self.factor:.8g})"
        if self.step is not None:
            return f"{self.code} ({self.step:.6g} nm, {self.option})"
        return f"{self.code} ({self.option})" if self.option else self.code

    @property
    def label(self) -> str:
        return f"{self.code} ({self.kind}{', allowed' if self.allowed else ''})"

    @property
    def sentence(self) -> str:
        return wording.cause_sentence(self)

    def to_dict(self) -> dict[str, Any]:
        return {key: plain(value) for key, value in vars(self).items() if value is not None}


class _Row(NamedTuple):
    beam: Beam
    depth: float


class Place(_Row):
    """A row of the table: the beam, the depth in nm, and in a sweep or an image its `site`."""

    site: dict[str, Any] | None = None
    _site_in_words = ""

    def at(self, site: dict[str, Any], words: str) -> Place:
        place = Place(*self)
        place.site, place._site_in_words = site or None, words and f", {words}"
        return place

    def __str__(self) -> str:
        return f"beam {self.beam} at z = {self.depth:g} nm{self._site_in_words}"

    def to_dict(self) -> dict[str, Any]:
        return self._asdict() | (self.site or {})


class FluxBalance(NamedTuple):
    """The flux in the table's beams as a share of the incoming flux, where it is furthest off."""

    depth: float
    table: float
    reference: float


class RecoveredValue(NamedTuple):
    """One value in the problem and in the other code. `g` is |g| in 1/nm, or NaN."""

    label: str
    ours: complex
    yours: complex
    uncertainty: float
    g: float


class Recovered(NamedTuple):
    """The values of one freed `part` that reproduce the table, and the `law` that they follow.

    The fit had not seen `held_out_rows` rows, and got them right to `held_out_error`. The
    quantities in `equally` would reproduce the table as well.
    """

    part: Part
    quantity: str
    unit: str
    law: str
    values: tuple[RecoveredValue, ...]
    held_out_rows: int
    held_out_error: float
    equally: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        def entry(value: RecoveredValue) -> dict[str, Any]:
            pairs = {
                k: [v.real, v.imag] for k, v in value._asdict().items() if k in ("ours", "yours")
            }
            return value._asdict() | pairs

        return self._asdict() | {"values": list(map(entry, self.values))}


class Convergence(NamedTuple):
    """Two results whose steps differ by `ratio`: their `errors`, coarser first, and the `order`.

    `limit_error` is the error of their extrapolation to no step, and None if they do not approach
    the reference at all. It is small beside the finer one's if the code `converges`.
    """

    ratio: float
    errors: tuple[float, float]
    order: float | None
    limit_error: float | None
    converges: bool


class Figure(NamedTuple):
    """Panels that belong side by side."""

    caption: str
    panels: tuple[Panel, ...]


@dataclass(frozen=True)
class Diagnosis:
    """The judgement of one result. It is true if the verdict is "agrees"; print it for the reasons.

    `error` is the largest absolute difference in `quantity` from the equations as stated, and
    `residual` what is left once `causes` are applied, with any `recovered` values. Without those,
    the `causes` of an "unexplained" result are only the best partial explanation. `tolerance` is
    the largest that any entry was held to. `alternatives` fit as well as `causes`; `hidden` causes
    would not have shown in this table. `outliers` counts the orientations or pixels that are off,
    if all the others fit. A picture with a `free_scale` was judged up to brightness and contrast.
    `columns` has the columns or arrays that were `used`, each with its meaning, and the `unused`.

    Examples
    --------
    >>> import dhwproof
    >>> problem = dhwproof.two_beam_problem(extinction=60, thickness=[10, 15])
    >>> diagnosis = dhwproof.check(problem, [[0.75, 0.25], [0.5, 0.5]], tolerance=1e-9)
    >>> bool(diagnosis), diagnosis.verdict, diagnosis.rows
    (True, 'agrees', 4)
    """

    verdict: Verdict
    error: float
    residual: float
    causes: tuple[FoundCause, ...]
    quantity: Literal["amplitude", "intensity"]
    intensity_error: float
    tolerance: float
    tolerance_source: str
    reference: Literal["certified", "estimated"]
    reference_error: float
    rows: int
    worst: Place
    worst_residual: Place
    flux: FluxBalance
    alternatives: tuple[tuple[FoundCause, ...], ...] = ()
    hidden: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    figures: tuple[Figure, ...] = field(default=(), repr=False, compare=False)
    warnings: tuple[str, ...] = ()
    recovered: Recovered | None = None
    outliers: int = 0
    free_scale: bool = False
    convergence: Convergence | None = None
    columns: ColumnUse | None = None

    def __bool__(self) -> bool:
        return self.verdict == "agrees"

    def __str__(self) -> str:
        return wording.as_text(self)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    @property
    def located(self) -> tuple[Part, ...]:
        """The parts that had to be fitted freely to reproduce the table."""
        return () if self.recovered is None else (self.recovered.part,)

    @property
    def is_partial(self) -> bool:
        """Whether the causes leave a difference that nothing accounts for."""
        return self.verdict == "unexplained" and not (self.recovered or self.outliers)

    @property
    def panels(self) -> tuple[Panel, ...]:
        return tuple(panel for figure in self.figures for panel in figure.panels)

    @property
    def headline(self) -> str:
        """The verdict, and what to do about it."""
        return wording.headline(self)

    @property
    def allow_flags(self) -> str:
        """The option that accepts the conventions and approximations found; never a fault."""
        fit = [cause for cause in self.causes if cause.kind != "fault" and cause.excusable]
        is_new = any(not cause.allowed for cause in fit)
        return f"--allow {' '.join(cause.code for cause in fit)}" if is_new else ""

    def facts(self) -> Iterator[tuple[str, str]]:
        """What there is to say besides the causes, as pairs of a label and a sentence."""
        return wording.facts(self)

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON, without the figures."""
        document = {key: value for key, value in vars(self).items() if key != "figures"}
        document |= {key: document[key].to_dict() for key in ("worst", "worst_residual")}
        document |= {
            "headline": self.headline,
            "flux": self.flux._asdict(),
            "causes": [cause.to_dict() for cause in self.causes],
            "alternatives": [[cause.to_dict() for cause in each] for each in self.alternatives],
            "columns": self.columns and self.columns._asdict(),
            "located": self.located,
            "recovered": self.recovered and self.recovered.to_dict(),
            "convergence": self.convergence and self.convergence._asdict(),
        }
        result: dict[str, Any] = plain(document)
        return result

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), indent=2, allow_nan=False)
