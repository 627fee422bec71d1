"""The textbook two-beam equations as a problem."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from dhwproof.errors import InputError, located
from dhwproof.model.fields.field import Field, as_field
from dhwproof.model.numbers import Number, as_list, exact, exact_vector
from dhwproof.model.problem import Layer, Problem, TwoBeam

BEAMS = ((0, 0, 0), (1, 0, 0))
RHO = 400  # 1/nm. It cancels from the equations; this value is near that of 200 kV.
_USUAL_G = (5, 0, 0)  # 1/nm, for a problem in which g does not matter
_PHASE_BITS = 140  # some 40 digits


def two_beam_problem(
    *,
    extinction: Number,
    thickness: Number | Iterable[Number],
    excitation: Number | None = None,
    w: Number | None = None,
    absorption: Number | None = None,
    mean_absorption: Number | None = None,
    phase: Number = 0,
    absorption_phase: Number = 0,
    g: Iterable[Number] | None = None,
    layers: Iterable[Layer] = (),
    displacement: Field | Iterable[Field] | None = None,
    title: str = "",
) -> Problem:
    """The problem whose equations are exactly the two-beam pair of the textbooks.

    With c = i pi (1/xi_g + i/xi'_g) and a = pi/xi'_0, they are psi_0' = -a psi_0 + c psi_g and
    psi_g' = c psi_0 + (2 pi i s - a) psi_g.

    Parameters
    ----------
    extinction
        The extinction length xi_g in nm.
    thickness
        The depths in nm.
    excitation
        The excitation error s in 1/nm. By default the Bragg condition is exact.
    w
        The dimensionless s xi_g, in place of `excitation`.
    absorption
        The anomalous absorption length xi'_g in nm. By default there is none.
    mean_absorption
        The mean absorption length xi'_0 in nm. By default there is none.
    phase
        The phase of U_g in radians. U_-g has the opposite one.
    absorption_phase
        In radians, the phase of the absorptive U'_g minus that of U_g. It is zero in a crystal
        with an inversion centre.
    g
        The Cartesian vector g in 1/nm. It matters only for g.R, so only a displacement needs it.
    layers
        As for `Problem`, but without potentials of their own.
    displacement
        A field in nm, or a list of fields that add up.
    title
        Any text.

    Returns
    -------
    Problem
        On the beams (0, 0, 0) and (1, 0, 0). Its attribute `two_beam` holds the parameters.

    Raises
    ------
    InputError
        If a length is not positive, or if both `excitation` and `w` are given.

    Examples
    --------
    >>> import dhwproof
    >>> problem = dhwproof.two_beam_problem(extinction=60, thickness=10)
    >>> dhwproof.solve(problem).intensities.round(6).tolist()
    [[0.75, 0.25]]
    """
    with located("layers"):
        stack = as_list(layers, "layers")
    with located("displacement"):
        field = as_field(displacement, 3)
    with located("two_beam"):
        if excitation is not None and w is not None:
            raise InputError("give excitation or w, not both")
        if g is None and (stack or field):
            raise InputError("the key 'g' is missing; a displacement acts through g.R")
        xi = _length("extinction", extinction)
        with located("g"):
            vector = exact_vector(_USUAL_G if g is None else g, 3)
            if not any(vector[:2]):
                raise InputError("cannot be zero, or along the beam")
        parameters = TwoBeam(
            vector,
            xi,
            _number("excitation", excitation or 0) if w is None else _number("w", w) / xi,
            None if absorption is None else _length("absorption", absorption),
            None if mean_absorption is None else _length("mean_absorption", mean_absorption),
            _number("phase", phase),
            _number("absorption_phase", absorption_phase),
        )
    return TwoBeamProblem(parameters, thickness, stack, field, title)


class TwoBeamProblem(Problem):
    """A problem that remembers its textbook parameters.

    Only with g_z = 0 do both beams have one rho, and so one absorption. The lattice therefore
    holds the level part of g, and `g_slope` restores the rest in g.R.
    """

    two_beam: TwoBeam

    def __init__(
        self, two_beam: TwoBeam, thickness: Any, layers: Any, displacement: Any, title: str
    ) -> None:
        x, y, z = two_beam.g
        slope = (z * x / (x * x + y * y), z * y / (x * x + y * y))
        along_g = tilt_along_g(x * x + y * y, two_beam.excitation)
        potential = coefficients(
            1 / two_beam.extinction,
            1 / two_beam.absorption if two_beam.absorption else 0,
            1 / two_beam.mean_absorption if two_beam.mean_absorption else 0,
            _cos_and_sin(two_beam.phase),
            _cos_and_sin(two_beam.phase + two_beam.absorption_phase),
        )
        super().__init__(
            [[x, y, 0], [-y, x, 0], [0, 0, 1]],
            [along_g * x, along_g * y, RHO],
            BEAMS,
            potential,
            thickness,
            layers=layers,
            displacement=displacement,
            title=title,
            g_slope=slope,
        )
        if any(layer.potential is not None for layer in self.layers):
            raise InputError("layers: with two_beam, a layer cannot have a potential of its own")
        object.__setattr__(self, "two_beam", two_beam)

    def replace(self, **changes: Any) -> Problem:
        names = ("two_beam", "thickness", "layers", "displacement", "title")
        if changes.keys() - names:
            return super().replace(**changes)
        return TwoBeamProblem(**{name: getattr(self, name) for name in names} | changes)


def tilt_along_g(g_squared: Any, excitation: Any) -> Any:
    """The multiple of g that the level part of k0 must be. For any kind of number."""
    return -(g_squared + 2 * RHO * excitation) / (2 * g_squared)


def coefficients(
    elastic: Any, anomalous: Any, mean: Any, phase: tuple[Any, Any], absorptive: tuple[Any, Any]
) -> dict[tuple[int, int, int], tuple[Any, Any]]:
    """Re U and Im U from the three inverse lengths, and the cosine and sine of the two phases."""
    potential = {(0, 0, 0): (0 * mean, RHO * mean)}
    for h in (1, -1):
        potential[h, 0, 0] = (
            RHO * (elastic * phase[0] - anomalous * h * absorptive[1]),
            RHO * (elastic * h * phase[1] + anomalous * absorptive[0]),
        )
    return potential


def _cos_and_sin(angle: Fraction) -> tuple[Fraction, Fraction]:
    """From a rounded tan(angle/2), so that their squares add up to exactly 1."""
    if not angle:
        return Fraction(1), Fraction(0)
    from mpmath import libmp

    half = libmp.from_rational(angle.numerator, 2 * angle.denominator, 2 * _PHASE_BITS)
    t = Fraction(*map(int, libmp.to_rational(libmp.mpf_tan(half, _PHASE_BITS))))
    return (1 - t * t) / (1 + t * t), 2 * t / (1 + t * t)


def _number(name: str, value: Number) -> Fraction:
    with located(name):
        return exact(value)


def _length(name: str, value: Number) -> Fraction:
    if (length := _number(name, value)) <= 0:
        hint = "; leave it out for no absorption" if "absorption" in name else ""
        raise InputError(f"{name}: must be a positive length in nm{hint}")
    return length
