"""Small generated problems in plain decimals. They shrink towards two beams in a square cell."""

from __future__ import annotations

import itertools
from fractions import Fraction
from typing import Any

from hypothesis import strategies as st

from dhwproof.crystals.differences import differences
from dhwproof.model import Beam, Layer, Number, Problem, two_beam_problem
from dhwproof.model.lattice import as_beams, opposite
from dhwproof.validate.conformance.features import features_of

_MOST_BEAMS = 6


def _tenths(least: int, most: int) -> st.SearchStrategy[Fraction]:
    return st.integers(least, most).map(lambda n: Fraction(n, 10))


def problems(unsupported: frozenset[str], two_beam: bool) -> st.SearchStrategy[Problem]:
    """Problems that use none of the `unsupported` features."""
    every = (_two_beam_problems if two_beam else _problems)(unsupported)
    return every.filter(lambda problem: not features_of(problem) & unsupported)


def _depths() -> st.SearchStrategy[list[int]]:
    steps = st.lists(st.integers(1, 24), min_size=1, max_size=3, unique=True)
    return steps.map(lambda each: [5 * step for step in sorted(each)])


def _layers(dimension: int) -> st.SearchStrategy[list[Layer]]:
    component = _tenths(-10, 10).map(lambda r: r / 10)
    shifts = st.lists(component, min_size=dimension, max_size=dimension)
    return st.lists(st.builds(Layer, _tenths(10, 400), shifts), min_size=1, max_size=3)


@st.composite
def _two_beam_problems(draw: st.DrawFn, unsupported: frozenset[str]) -> Problem:
    optional: dict[str, dict[str, st.SearchStrategy[Any]]] = {
        "absorption": {
            "mean_absorption": st.integers(300, 900),
            "absorption": st.integers(900, 3000),
        },
        "no-inversion-centre": {"phase": _tenths(-30, 30), "absorption_phase": _tenths(-5, 5)},
        "layers": {"layers": _layers(3)},
    }
    keys: dict[str, Any] = {"extinction": draw(st.integers(20, 150))}
    keys["excitation"] = draw(_tenths(-40, 40)) / 100
    for feature, strategies in optional.items():
        if feature not in unsupported and draw(st.booleans()):
            keys |= {key: draw(strategy) for key, strategy in strategies.items()}
    return two_beam_problem(**keys, g=[5, 0, 0], thickness=draw(_depths()))


@st.composite
def _problems(draw: st.DrawFn, unsupported: frozenset[str]) -> Problem:
    def uses(feature: str) -> bool:
        return feature not in unsupported and draw(st.booleans())

    dimension = draw(st.sampled_from([d for d in (2, 3) if f"{d}d" not in unsupported]))
    # The last basis vector is short, so that beams with g_z != 0 stay near the Ewald sphere.
    lengths = [*(draw(_tenths(20, 60)) for _ in range(dimension - 1)), draw(_tenths(1, 3)) / 2]
    basis = [[length * (i == j) for j in range(dimension)] for i, length in enumerate(lengths)]
    if uses("oblique-cell"):
        basis[1][0] = draw(_tenths(-15, 15))
    k0: list[Number] = [
        *(draw(_tenths(-40, 40)) for _ in range(dimension - 1)),
        100 * draw(st.integers(2, 6)),
    ]
    last = (0, 1, -1) if uses("nonzero-gz") else (0,)
    grid = itertools.product(*[(0, 1, -1, 2, -2)] * (dimension - 1), last)
    origin, *others = sorted(grid, key=lambda beam: sum(map(abs, beam)))
    chosen = draw(
        st.lists(st.sampled_from(others), min_size=1, max_size=_MOST_BEAMS - 1, unique=True)
    )
    beams = [*chosen]
    beams.insert(draw(st.integers(0, len(chosen))), origin)
    potential = _potential(draw, beams, uses("no-inversion-centre"), uses("absorption"))
    depths, layers = draw(_depths()), draw(_layers(dimension)) if uses("layers") else []
    return Problem(basis, k0, beams, potential, depths, layers=layers)


def _potential(draw: st.DrawFn, beams: list[Beam], polar: bool, absorbs: bool) -> dict[Beam, Any]:
    potential: dict[Beam, Any] = {}
    mean_absorption = draw(_tenths(1, 10)) if absorbs else Fraction(0)
    for beam in as_beams(differences(beams)):
        if not any(beam):
            potential[beam] = (draw(_tenths(0, 150)), mean_absorption)
        elif beam > opposite(beam):
            real = draw(_tenths(10, 50)) * draw(st.sampled_from([1, -1]))
            imaginary = draw(_tenths(-30, 30)) if polar else 0
            # Small enough for U' to stay diagonally dominant, so that nothing is amplified.
            anomalous = mean_absorption / _MOST_BEAMS * Fraction(3, 5)
            potential[beam] = (real, anomalous + imaginary)
            potential[opposite(beam)] = (real, anomalous - imaginary)
    return potential
