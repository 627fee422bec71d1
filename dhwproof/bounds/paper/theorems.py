"""The paper's bounds for a given problem."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import sympy as sp

from dhwproof.bounds.paper.evaluate import enclose, upper_text
from dhwproof.bounds.paper.lattice_sums import PRECISION
from dhwproof.errors import InputError
from dhwproof.global_state import arb_precision
from dhwproof.model import Number, Problem, exact
from dhwproof.model.column import Column, Feature
from dhwproof.model.lattice import as_beams
from dhwproof.symbolic import bounds as formula

# exp(-30) over the shortest g: where nothing couples, any rate fits, and a faster one gains nothing
_STEEPEST_DECAY = 30
_DOMINANT = 1.05  # |U_0| over the largest |U_g|; any closer, and the fitted rate is nearly zero
_LEAST_LOGARITHM = -600  # of C_U, which has to be a positive double even where U is zero


@dataclass(frozen=True)
class Decay:
    """Constants with |U_g| <= amplitude exp(-rate |g|): C_U and alpha_U of assumption (3.2)."""

    amplitude: Fraction
    rate: Fraction


@dataclass(frozen=True)
class TheoremValue:
    """What one of the paper's results says about a problem at its greatest depth.

    `bound` is a decimal, rounded up and relative to the incoming flux norm. It is `informative`
    when it lies below what conservation alone gives. Where the result does not apply, `bound` is
    None and `remark` says why; otherwise `remark` gives the constants.
    """

    claim: str
    quantity: str
    bound: str | None
    informative: bool
    remark: str


def fit_decay(problem: Problem) -> Decay:
    """The fastest decay from C_U = |U_0|, or from twice the largest |U_g| if U_0 is not dominant.

    Any rate is admissible for a finite list of coefficients; this is the one a reader would fit.
    """
    sizes = np.abs(problem.potential.doubles)
    lengths = problem.lattice.lengths(list(problem.potential))
    mean = abs(complex(problem.potential.coefficient(problem.lattice.origin)))
    coupling = (lengths > 0) & (sizes > 0)
    rate = _STEEPEST_DECAY / problem.lattice.shortest_distance
    if coupling.any():
        largest = sizes[coupling].max()
        start = mean if mean > _DOMINANT * largest else 2 * largest
        rate = min(rate, ((np.log(start) - np.log(sizes[coupling])) / lengths[coupling]).min())
    rounded = _rounded_down(rate, 2)
    logarithms = np.log(sizes[sizes > 0]) + float(rounded) * lengths[sizes > 0]
    amplitude = math.exp(logarithms.max(initial=_LEAST_LOGARITHM))
    return Decay(Fraction(amplitude * (1 + 1e-10)), rounded)  # the margin covers the rounding


def covered_radius(problem: Problem) -> Fraction:
    """An M, all but the largest, such that the problem's beams hold the ball G^M."""
    lattice, beams = problem.lattice, set(problem.beams)
    radius = lattice.shortest_distance
    while True:
        points = as_beams(lattice.points_within(radius))
        if (missing := next((beam for beam in points if beam not in beams), None)) is not None:
            return _rounded_down(float(lattice.lengths(missing)[0]) * (1 - 1e-9), 6)
        radius *= 1.5


def outside_hypotheses(problem: Problem, gamma: Fraction) -> str | None:
    """Why the paper's theorems do not apply to this problem, or None if they do."""
    if names := Column(problem).beyond({Feature.ABSORPTION, Feature.BACKWARDS}):
        return f"the specimen changes with depth: it has {names}"
    if not problem.potential.is_real:
        return "the potential is not real: U_-g is not exactly the conjugate of U_g"
    rho, beam = min(zip(problem.rho, problem.beams, strict=True))
    if rho < gamma * problem.geometry.rho_0:
        return f"beam {beam} lies outside G_gamma for gamma = {float(gamma):g}"
    return None


def paper_constants(problem: Problem, gamma: Number) -> dict[sp.Symbol, Fraction]:
    """The values of the symbols in the paper's bounds, with its own choice alpha = alpha_U/2."""
    if not 0 < exact(gamma) < 1:
        raise InputError("gamma must lie strictly between 0 and 1")
    decay = fit_decay(problem)
    return {
        formula.C_U: decay.amplitude,
        formula.alpha_U: decay.rate,
        formula.alpha: decay.rate / 2,
        formula.gamma: exact(gamma),
        formula.rho_0: problem.geometry.rho_0,
        formula.M: covered_radius(problem),
    }


def cut_off_bound(problem: Problem, gamma: Number = Fraction(1, 2)) -> list[str]:
    """The right side of (3.11a) at each depth, as decimals rounded up: it overflows a double.

    Its proof holds word for word for any beam set between G^M and G_gamma. The caller sees to the
    hypotheses, with `outside_hypotheses`.
    """
    constants = paper_constants(problem, gamma)
    return [
        upper_text(enclose(formula.CUT_OFF_ERROR, problem.lattice, constants | {formula.z: z}))
        for z in problem.thickness
    ]


def applicable_theorems(problem: Problem, gamma: Number = Fraction(1, 2)) -> list[TheoremValue]:
    """Each of the paper's explicit bounds on this problem, or the reason that it does not apply."""
    reason = outside_hypotheses(problem, exact(gamma))
    values = paper_constants(problem, gamma) | {formula.z: max(map(abs, problem.thickness))}
    excitations = sorted({abs(s) for s in problem.excitation_errors if s}) or [Fraction(1)]
    values[formula.s_star] = _rounded_down(float(excitations[len(excitations) // 2]) or 1e-300, 3)
    largest_weight = float(values[formula.alpha]) * problem.lattice.lengths(problem.beams).max()
    rows = [
        ("theorem-3.4", "the weighted norm", formula.WEIGHTED_GROWTH, largest_weight),
        ("theorem-3.6", "the error against all of G_gamma", formula.CUT_OFF_ERROR, math.log(2)),
        ("theorem-3.6/outer-beams", "the beams with |g| > M", formula.OUTER_BEAMS, 0),
        ("equation-3.17", "the beams with |s_g| >= s_*", formula.FAR_BEAMS, 0),
        ("theorem-3.10", "the error of dropping those", formula.EWALD_ERROR, math.log(2)),
        ("lemma-4.1", "the error of the free beam", formula.FREE_BEAM_ERROR, math.log(2)),
        ("lemma-4.1/other-beams", "all diffracted beams", formula.DIFFRACTED_BEAMS, 0),
    ]
    results = []
    for claim, quantity, expression, log_trivial in rows:
        if reason is not None:
            results.append(TheoremValue(claim, quantity, None, False, reason))
            continue
        ball = enclose(expression, problem.lattice, values)
        with arb_precision(PRECISION):
            informative = ball.is_zero() or bool(ball.upper().log() < log_trivial - 1e-12)
        used = sorted(expression.free_symbols - {formula.z}, key=str)
        remark = ", ".join(f"{symbol} = {float(values[symbol]):.4g}" for symbol in used)
        results.append(TheoremValue(claim, quantity, upper_text(ball), informative, remark))
    return results


def _rounded_down(value: float, digits: int) -> Fraction:
    unit = Fraction(10) ** (math.floor(math.log10(value)) + 1 - digits)
    return Fraction(value) // unit * unit
