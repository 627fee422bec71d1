"""The bounds."""

import math

import sympy as sp
from hypothesis import strategies as st

from dhwproof import Problem, beam_sets
from dhwproof.bounds.paper.evaluate import upper_bound
from dhwproof.bounds.paper.theorems import Decay
from dhwproof.claims import Run
from dhwproof.claims.bound_search import Trial
from dhwproof.derive import Bound, Fact, H, R, Rules, U, cite, flux, psi
from dhwproof.symbolic import bounds as formula
from paper_checks import strategies as some
from paper_checks.bound_testing import Case, Solved, no_violation
from paper_checks.deriving.claims import derived
from paper_checks.deriving.notation import CRYSTAL, INCOMING, SHELL, error
from paper_checks.energy import proof
from paper_checks.energy.proof import EXCITATION, FAR, GIVEN


@st.composite
def ewald_cases(draw: st.DrawFn) -> Case:
    """The cut-off lies just below some |s_g|. C_U and z keep all three bounds informative."""
    geometry, spacing = draw(some.geometries(stretch=draw(some.grid(1, 4, simplest=4))))
    lattice = geometry.lattice
    radius = some.rounded(spacing * draw(some.grid(1.3, 3 if lattice.dimension == 2 else 1.8)))
    ball = beam_sets.ball(geometry, radius)
    excitations = {abs(geometry.excitation_error(beam)) for beam in ball}
    levels = sorted(level for level in excitations if level > 1e-4 * spacing)
    cut_off = some.rounded(0.999 * draw(st.sampled_from(levels)))
    rate = some.rounded(draw(some.grid(1, 4, simplest=2)) / spacing)
    values = {formula.alpha_U: rate, formula.rho_0: geometry.rho_0, formula.s_star: cut_off}
    values[formula.gamma] = draw(some.gammas(geometry, ball))
    per_amplitude = upper_bound(formula.FAR_BEAMS, lattice, {**values, formula.C_U: 1})
    values[formula.C_U] = some.rounded(draw(some.log_grid(0.003, 0.9, 0.2)) / per_amplitude)
    per_depth = upper_bound(formula.EWALD_ERROR, lattice, {**values, formula.z: 1})
    depth = draw(some.signs()) * some.rounded(draw(some.log_grid(0.01, 1.9, 0.5)) / per_depth)
    potential = draw(some.potentials(lattice, Decay(values[formula.C_U], rate), 2 * float(radius)))
    shell = beam_sets.ewald_shell(geometry, radius, cut_off)
    return Case(Problem(lattice, geometry.k0, ball, potential, depth), values, {"G_Ew": shell})


def error_test(bound: sp.Expr, run: Run) -> bool:
    def trial(solved: Solved) -> Trial:
        error = solved.error_of(solved.case.subsets["G_Ew"])
        return Trial(error, solved.case.bound(bound), 2, 2 * solved.allowance)

    return no_violation(run, ewald_cases(), trial)


@derived(
    "theorem-3.10",
    title="The error of keeping only the Ewald shell",
    statement="For every real $z$, equation (3.18) holds: $${{bounds}}.$$",
    given=GIVEN,
    bounds=[Bound(flux(error(SHELL)), formula.EWALD_ERROR, INCOMING)],
    test=error_test,
    controls={"divided by 50": formula.EWALD_ERROR / 50},
)
def ewald_error() -> Fact:
    by = Rules(GIVEN)
    return by.limit(by.integrate(by.insert(cite(proof.driven_by_far_beams), cite(far_beams))))


def far_test(bound: sp.Expr, run: Run) -> bool:
    def trial(solved: Solved) -> Trial:
        outside = solved.outside(solved.case.subsets["G_Ew"])
        return Trial(outside, solved.case.bound(bound), 1, solved.allowance)

    return no_violation(run, ewald_cases(), trial)


@derived(
    "equation-3.17",
    title="Far beams stay weak",
    statement="At every depth, $${{bounds}}.$$",
    given=GIVEN,
    bounds=[Bound(FAR, formula.FAR_BEAMS, INCOMING)],
    test=far_test,
    controls={"divided by 20": formula.FAR_BEAMS / 20},
)
def far_beams() -> Fact:
    by = Rules(GIVEN)
    return by.limit(by.insert(cite(proof.division), cite(energy_bound)))


def energy_test(bound: sp.Expr, run: Run) -> bool:
    def trial(solved: Solved) -> Trial:
        problem, whole = solved.case.problem, solved.on()
        rates = [2 * math.pi * float(s) for s in problem.excitation_errors]
        size = solved.norm(
            {beam: rate * whole[beam] for beam, rate in zip(whole, rates, strict=True)}
        )
        largest = max(map(abs, rates))
        return Trial(size, solved.case.bound(bound), largest, largest * solved.allowance)

    run.observe(r"The trivial bound is the largest $2\pi|s_g|$ in the set.")
    return no_violation(run, ewald_cases(), trial)


@derived(
    "proposition-3.9",
    title="The energy bound",
    statement="At every depth, $${{bounds}}.$$",
    given=CRYSTAL,
    bounds=[Bound(EXCITATION, formula.EXCITATION_NORM, INCOMING)],
    test=energy_test,
    controls={"divided by 20": formula.EXCITATION_NORM / 20},
)
def energy_bound() -> Fact:
    by, energy, potential = Rules(CRYSTAL), flux(H * psi()), flux(R**-1 * U * psi())
    parts = by.triangle(EXCITATION, energy.term, -potential.term)
    estimate = by.weaken(parts, sp.sqrt(2 * energy**2 + 2 * potential**2))  # this is (3.16)
    scattered = by.product(potential, R**-1 * U, psi())
    scattered = by.insert(scattered, cite(proof.potential_norm), proof.flux_is_conserved())
    return by.limit(by.insert(estimate, cite(proof.energy), scattered))
