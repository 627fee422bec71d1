"""The catalogue: how a code's sum over the atoms can depart from dhwproof's."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import gemmi
import numpy as np

from dhwproof.crystals.scattering import FIT_RANGE
from dhwproof.model.arrays import RealArray
from dhwproof.validate.potential.evidence import TableEvidence
from dhwproof.validate.potential.fitting import Aspect, Departure
from dhwproof.validate.potential.recipe import Recipe

CONJUGATE = Departure(Aspect.CONJUGATE, lambda recipe, x: replace(recipe, conjugate=True))
SIGN = Departure(Aspect.SIGN, lambda recipe, x: replace(recipe, sign=-1))
_B_STARTS = (-0.5, 0, 0.3, 1, 3, 10, 40)  # Å^2
_B_BOUNDS = (-20, 500)
_EXPONENT_STARTS, _EXPONENT_BOUNDS = (-1, 0.01, 0.25, 0.5, 1, 2, 4, 10, 30, 80), (-10, 1000)
_LOG_ARGUMENT_STARTS, _LOG_ARGUMENT_BOUNDS = np.linspace(-2.6, 2.6, 22), (-7, 2.6)
_FACTOR_STARTS, _LARGEST_FACTOR = (0, 0.25, 0.5, 1, 2, 4, 10), 1e3
_ABSORPTION_START = 0.08
_SYMBOLS = [gemmi.Element(number).name for number in range(99)]
_CURVE_TERMS = 5
_WIDEST_EDGE = 0.01  # of the table's reach; a wider one would imitate a Debye-Waller factor
_EDGE_BOUNDS = ((0.2, 1e-5), (1.1, _WIDEST_EDGE))  # of its place and its width
_EDGE_STARTS, _JUST_PAST = np.linspace(0.8, 1, 11), 1e-3  # about the last row that is not zero
_WIDTH_STARTS = (1e-4, _WIDEST_EDGE / 2)


def simple_departures(evidence: TableEvidence) -> Iterator[Departure]:
    """Those that change the moduli and move no atom, as far as this crystal can have them."""
    crystal, elements = evidence.crystal, evidence.sum.elements
    yield from _thermal(evidence)
    yield _argument(fit_everywhere=False)
    yield _argument(fit_everywhere=True)
    yield _cut_off(evidence.reach)
    if evidence.reach > FIT_RANGE:
        yield Departure(Aspect.ARGUMENT, lambda recipe, x: replace(recipe, fit_everywhere=True))
    if (crystal.occupancies < 1).any():
        yield Departure(Aspect.OCCUPANCY, lambda recipe, x: replace(recipe, fully_occupied=True))
    for element in elements:
        yield _substitute(element)
        if len(elements) > 1:
            yield _factor(element, terms=1)


def free_curves(evidence: TableEvidence) -> list[Departure]:
    """One element's f times any smooth function. In a pure element that would fit too much."""
    elements = evidence.sum.elements
    return [_factor(element, _CURVE_TERMS) for element in elements if len(elements) > 1]


def absorption(evidence: TableEvidence, sign: int) -> Departure:
    """Half a cause: it is tried before any real one, and is not held against the table."""
    limits = evidence.absorption_limits
    return Departure(
        Aspect.ABSORPTION,
        lambda recipe, x: replace(recipe, absorption=sign * x.reshape(limits.shape)),
        lambda recipe, evidence: [np.full(limits.size, _ABSORPTION_START)],
        (0, limits.ravel()),
        weight=0 if evidence.absorptive.any() else 0.5,
    )


def _thermal(evidence: TableEvidence) -> Iterator[Departure]:
    elements, tensors = evidence.sum.elements, evidence.crystal.displacements
    yield _added_b([elements])
    if len(elements) > 1:
        yield from (_added_b([[element]]) for element in elements)
        yield _added_b([[element] for element in elements])
    if not tensors.any():
        return
    yield Departure(Aspect.THERMAL, lambda recipe, x: replace(recipe, thermal=0.0))
    yield Departure(
        Aspect.THERMAL,
        lambda recipe, x: replace(recipe, thermal=float(x[0])),
        lambda recipe, evidence: _EXPONENT_STARTS,
        _EXPONENT_BOUNDS,
        radial=1,
    )
    if np.ptp(np.linalg.eigvalsh(tensors)) > 1e-9:
        yield _added_b([elements], thermal=0.0)
    if np.ptp(np.linalg.eigvalsh(tensors), axis=1).max() > 1e-9:
        yield Departure(Aspect.THERMAL, lambda recipe, x: replace(recipe, isotropic=True))


def _added_b(groups: list[list[str]], thermal: float = 1.0) -> Departure:
    def apply(recipe: Recipe, x: RealArray) -> Recipe:
        added = {each: float(b) for group, b in zip(groups, x, strict=True) for each in group}
        return replace(recipe, thermal=thermal, added_b=added)

    starts = [[b] * len(groups) for b in _B_STARTS]
    return Departure(Aspect.THERMAL, apply, lambda recipe, evidence: starts, _B_BOUNDS, len(groups))


def _argument(fit_everywhere: bool) -> Departure:
    return Departure(
        Aspect.ARGUMENT,
        lambda recipe, x: replace(
            recipe, argument=float(np.exp(x[0])), fit_everywhere=fit_everywhere
        ),
        lambda recipe, evidence: _LOG_ARGUMENT_STARTS,
        _LOG_ARGUMENT_BOUNDS,
        radial=1,
    )


def _cut_off(reach: float) -> Departure:
    def starts(recipe: Recipe, evidence: TableEvidence) -> list[list[float]]:
        last = evidence.sum.g[np.abs(evidence.values) > evidence.rounding].max(initial=0) / reach
        edges = [last + _JUST_PAST, *(last * _EDGE_STARTS)]
        return [[edge, width] for edge in edges for width in _WIDTH_STARTS]

    return Departure(
        Aspect.CUT_OFF,
        lambda recipe, x: replace(recipe, cut_off=(x[0] * reach, x[1] * reach)),
        starts,
        _EDGE_BOUNDS,
        radial=2,
    )


def _substitute(element: str) -> Departure:
    return Departure(
        element,
        lambda recipe, x: replace(
            recipe, substitutes={**recipe.substitutes, element: _SYMBOLS[int(x[0])]}
        ),
        lambda recipe, evidence: [z for z in range(1, len(_SYMBOLS)) if _SYMBOLS[z] != element],
        radial=1,
    )


def _factor(element: str, terms: int) -> Departure:
    return Departure(
        element,
        lambda recipe, x: replace(recipe, factors={**recipe.factors, element: x}),
        lambda recipe, evidence: [[k] + [0] * (terms - 1) for k in _FACTOR_STARTS],
        (-_LARGEST_FACTOR if terms > 1 else 0, _LARGEST_FACTOR),
        radial=terms,
        weight=1 if terms == 1 else 2,
    )
