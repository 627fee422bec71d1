r"""Which of the paper's bounds survive.

A displacement changes the phase of $U_g$ and nothing else. The proofs of Theorems 3.4 and 3.6,
Corollary 3.7 and Lemma 4.1 use only the moduli $|U_g|$ and that $\mathbb{U}$ is Hermitian at each
depth, so they carry over word for word. Proposition 3.9 and Theorem 3.10 rest on the energy norm,
and they fail. Theorems 4.2 and 4.3 use Theorem 3.10, so their proofs do not carry over.
In practice, a beam far from the Ewald sphere in the perfect crystal may matter near a defect.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache

import numpy as np
import sympy as sp
from hypothesis import strategies as st

from dhwproof import Geometry, Layer, Problem, solve
from dhwproof.bounds.paper.evaluate import upper_bound
from dhwproof.claims import Form, Run, claim
from dhwproof.claims.bound_search import Trial
from dhwproof.model import beam_sets
from dhwproof.symbolic import bounds as formula
from dhwproof.symbolic.decide import equal
from dhwproof.symbolic.defects import displaced_phase
from dhwproof.symbolic.derivation import g, h
from paper_checks.bound_testing import Case, Solved, growth_is_bounded, no_violation
from paper_checks.strategies import grid, log_grid, rounded

HYPOTHESES = ["Those of the paper's result, with its constants, and a real potential."]
CASES = (
    "The cases have $R(z)$ constant in each of up to four layers, on a square lattice of 9 beams."
)
GAMMA, RADIUS, RHO_0 = Fraction(98, 100), Fraction(999, 1000), 100
RATE, WEIGHT = 4, 1  # alpha_U and alpha


@claim(
    "defects/moduli",
    title="A displacement keeps the hypotheses on the potential",
    statement="A displacement multiplies the entry of $g$ and $h$ by {{phase}}. That has the "
    r"modulus {{modulus}}, and is conjugated when $g$ and $h$ are exchanged. So $\mathbb{U}$ stays "
    "Hermitian at every depth, and the decay law (3.2) holds with the same constants.",
    evidence="proved",
    uses=["defects/phase-form"],
    form=Form(phase=displaced_phase(), modulus=1),
    controls={"a phase without its factor i": {"phase": sp.exp(sp.I * displaced_phase().exp)}},
    original=True,
)
def moduli(form: Form, run: Run) -> bool:
    phase = form.phase
    exchanged = phase.xreplace(dict(zip([*g, *h], [*h, *g], strict=True)))
    run.step("The phase times its conjugate.", square := sp.simplify(phase * phase.conjugate()))
    return (
        equal(square, form.modulus**2)
        and equal(exchanged, phase.conjugate())
        and equal(phase, displaced_phase())
    )


@lru_cache(maxsize=1024)
def _stack(tilt: float, strength: float, depth: float, layers: int, seed: int) -> Case:
    """A faulted crystal with |U_g| on the decay law.

    `depth` is measured in radians of the coupling between neighbouring beams.
    """
    geometry = Geometry([[1, 0], [0, 1]], [rounded(tilt), RHO_0])
    beams = beam_sets.ball(geometry, "1.5")
    amplitude = rounded(strength * np.exp(RATE))
    sizes = 0.999 * float(amplitude) * np.exp(-RATE * geometry.lattice.lengths(beams))
    potential = {
        beam: rounded(size, 5) for beam, size in zip(beams, sizes, strict=True) if any(beam)
    }
    thickness = rounded(depth * RHO_0 / (np.pi * strength))
    shifts = np.random.default_rng(seed).uniform(-0.5, 0.5, (layers, 2)).round(3).tolist()
    slabs = [Layer(thickness / layers, shift) for shift in shifts]
    problem = Problem(geometry.lattice, geometry.k0, beams, potential, thickness, layers=slabs)
    values = {
        formula.C_U: amplitude,
        formula.alpha_U: Fraction(RATE),
        formula.alpha: Fraction(WEIGHT),
        formula.gamma: GAMMA,
        formula.rho_0: Fraction(RHO_0),
        formula.M: RADIUS,
    }
    return Case(problem, values)


STACKS = st.builds(
    _stack,
    grid(-2, 2, 0),
    log_grid(0.1, 1000, simplest=1000),
    log_grid(0.005, 0.07, simplest=0.07),
    st.integers(2, 4),
    st.integers(1, 999),  # the simplest stack is then tight enough by itself, whatever the seed
)


@claim(
    "defects/weighted-norm",
    title="Theorem 3.4 survives",
    statement="For any $R(z)$, the weighted norm grows by at most the factor $${{bound}}.$$",
    hypotheses=HYPOTHESES,
    evidence="tested",
    uses=["defects/moduli", "theorem-3.4"],
    form=Form(bound=formula.WEIGHTED_GROWTH),
    controls={"growth rate divided by 100": {"bound": sp.exp(formula.WEIGHTED_GROWTH.exp / 100)}},
    original=True,
)
def weighted_norm(form: Form, run: Run) -> bool:
    run.observe(CASES)
    return growth_is_bounded(run, STACKS, form.bound)


def _survives(run: Run, bound: sp.Expr, error: Callable[[Solved], float], trivial: float) -> bool:
    def trial(solved: Solved) -> Trial:
        return Trial(error(solved), solved.case.bound(bound), trivial, solved.allowance)

    run.observe(CASES)
    return no_violation(run, STACKS, trial)


def _diffracted(solved: Solved) -> float:
    return solved.outside([(0, 0)])


def _incoming_error(solved: Solved) -> float:
    """Alone, the incoming beam keeps its value: these crystals have U_0 = 0."""
    return abs(solved.on()[0, 0] - 1)


@claim(
    "defects/cut-off",
    title="Theorem 3.6 survives",
    statement="For any $R(z)$, the error of cutting the beams off at a radius $M$, relative to the "
    "incoming flux norm, is at most $${{bound}}.$$ Corollary 3.7 follows as before.",
    hypotheses=[*HYPOTHESES, "The ball of the test holds the incoming beam alone."],
    evidence="tested",
    uses=["defects/moduli", "defects/cut-off/outer-beams", "theorem-3.6"],
    form=Form(bound=formula.CUT_OFF_ERROR),
    controls={"a hundredth of the bound": {"bound": formula.CUT_OFF_ERROR / 100}},
    original=True,
)
def cut_off(form: Form, run: Run) -> bool:
    return _survives(run, form.bound, _incoming_error, trivial=2)


@claim(
    "defects/cut-off/outer-beams",
    title="The beams outside the ball stay small",
    statement="For any $R(z)$, their flux norm, relative to the incoming one, is at most "
    "$${{bound}}.$$",
    hypotheses=HYPOTHESES,
    evidence="tested",
    uses=["defects/weighted-norm"],
    form=Form(bound=formula.OUTER_BEAMS),
    controls={"a twentieth of the bound": {"bound": formula.OUTER_BEAMS / 20}},
    original=True,
)
def outer_beams(form: Form, run: Run) -> bool:
    return _survives(run, form.bound, _diffracted, trivial=1)


@claim(
    "defects/free-beam",
    title="Lemma 4.1 survives",
    statement="For any $R(z)$, the relative flux norm of all diffracted beams is at most "
    "$${{bound}},$$ and the incoming beam obeys (4.2a).",
    hypotheses=HYPOTHESES,
    evidence="tested",
    uses=["defects/moduli", "lemma-4.1"],
    form=Form(bound=formula.DIFFRACTED_BEAMS),
    controls={"a quarter of the bound": {"bound": formula.DIFFRACTED_BEAMS / 4}},
    original=True,
)
def free_beam(form: Form, run: Run) -> bool:
    def larger_error(solved: Solved) -> float:
        return max(_diffracted(solved), _incoming_error(solved))

    # Below 1 the two bounds are the same expression.
    return _survives(run, form.bound, larger_error, trivial=1)


@claim(
    "defects/far-beams",
    title="Proposition 3.9 and Theorem 3.10 do not survive",
    statement="A uniform shear of {{shear}} brings a far beam to the Bragg condition. It then "
    "takes almost the whole flux, and the bounds of Proposition 3.9, (3.17) and (3.18) all fail.",
    hypotheses=[
        r"The one diffracted beam has $|g| = {{length}}$, $\rho_g = {{rho}}$ and "
        "$s_g = {{excitation}}$ per nm, and $U_g = {{coupling}}$ per square nm. The depth is "
        "{{depth}} nm."
    ],
    evidence="certified",
    uses=["defects/two-forms"],
    form=Form(shear="0.05", length=7, rho=600, excitation="-0.35", coupling=1, depth=300),
    controls={"no shear": {"shear": "0"}, "the opposite shear": {"shear": "-0.05"}},
    original=True,
)
def far_beams(form: Form, run: Run) -> bool:
    length, rho, s_star = form.length, form.rho, abs(Fraction(form.excitation))
    k_x = -(2 * rho * Fraction(form.excitation) + length**2) / (2 * length)
    potential = {(1, 0): form.coupling, (-1, 0): form.coupling}
    # In the second form the shear only adds to s_g, as a tilt of k0 does in a perfect crystal.
    k0 = [k_x - rho * Fraction(form.shear), rho]
    tilted = Problem([[length, 0], [0, length]], k0, [(0, 0), (1, 0)], potential, form.depth)
    incoming, far = solve(tilted, 15).amplitudes[0]
    margin = 1e-12  # covers the certified 1e-15 and the rounding of the lines below
    constants = {
        formula.C_U: Fraction(739, 100) * form.coupling,  # above e^2, so that the decay law holds
        formula.alpha_U: Fraction(2, length),
        formula.gamma: GAMMA,
        formula.rho_0: Fraction(rho),
        formula.s_star: s_star,
        formula.z: tilted.thickness[0],
    }
    rows = [
        (name, value, upper_bound(bound, tilted.lattice, constants))
        for name, value, bound in (
            ("Proposition 3.9", 2 * np.pi * float(s_star) * abs(far), formula.EXCITATION_NORM),
            ("(3.17), the far beam", abs(far), formula.FAR_BEAMS),
            ("(3.18), the error of dropping it", abs(incoming - 1), formula.EWALD_ERROR),
        )
    ]
    cells = [(name, f"{value:.4f}", f"{bound:.4f}") for name, value, bound in rows]
    run.table("The sheared crystal against the bounds.", ["result", "true value", "bound"], cells)
    return bool(abs(far) > 0.99) and all(value - margin > bound for _, value, bound in rows)
