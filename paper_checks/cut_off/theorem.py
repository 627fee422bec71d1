"""The theorem and its corollary."""

import math

import sympy as sp
from hypothesis import strategies as st

from dhwproof import beam_sets
from dhwproof.bounds.paper.evaluate import upper_bound
from dhwproof.claims import Run
from dhwproof.claims.bound_search import Trial
from dhwproof.derive import ALL, DELTA, BeamSet, Bound, Fact, Rules, Subset, cite, flux, psi
from dhwproof.symbolic import bounds as formula
from paper_checks import strategies as some
from paper_checks.bound_testing import Case, Solved, no_violation
from paper_checks.cut_off.proof import GIVEN, Cut, driven_error, outer_weights, within
from paper_checks.deriving.claims import derived
from paper_checks.deriving.notation import (
    BALL,
    CRYSTAL,
    INCOMING,
    KAPPA,
    N_CPL,
    OF_THE_BALL,
    POSITIVE_RATE,
    error,
    off,
    on,
    weighted,
)
from paper_checks.weighted_norms.theorem import weighted_growth

FIRST, SECOND = BeamSet("G^{(1)}"), BeamSet("G^{(2)}")
OF_BOTH_SETS = (*GIVEN, Subset(BALL, FIRST), Subset(BALL, SECOND))
DIFFERENCE = on(BALL, psi(FIRST)) - on(BALL, psi(SECOND))
STAND_IN = r"In place of $G_\gamma$, each case has its part within a finite distance of the ball."


@st.composite
def cut_off_cases(draw: st.DrawFn, bound: sp.Expr, trivial: float) -> Case:
    """The depth is chosen so that `bound` stays below `trivial`."""
    crystal = draw(some.crystals(steepness=some.grid(2, 9, 6)))
    geometry, lattice = crystal.geometry, crystal.geometry.lattice
    radius = draw(some.ball_radii(crystal))
    ball = beam_sets.ball(geometry, radius)
    gamma = draw(some.gammas(geometry, ball))
    margin = draw(some.grid(0.5, 1.5 if lattice.dimension == 2 else 0.7))
    outer = beam_sets.admissible(geometry, float(radius) + margin * crystal.spacing, gamma)
    lowest = 0.8 / crystal.spacing  # below it, the bound is trivial already at z = 0
    alpha = some.rounded(lowest + (float(crystal.decay.rate) - lowest) * draw(some.grid(0, 0.8)))
    values = crystal.constants(gamma) | {formula.alpha: alpha, formula.M: radius}
    room = math.log(trivial / upper_bound(bound, lattice, {**values, formula.z: 0}))
    rate = upper_bound(formula.GROWTH_RATE, lattice, values)
    depth = draw(some.signs()) * some.rounded(room * draw(some.grid(0.05, 0.98, 0.9)) / rate)
    subsets = {"G^M": ball, "other": draw(st.one_of(st.just(ball), some.supersets(ball, outer)))}
    return Case(crystal.problem(outer, depth), values, subsets)


def error_test(bound: sp.Expr, run: Run) -> bool:
    def trial(solved: Solved) -> Trial:
        error = solved.error_of(solved.case.subsets["G^M"])
        return Trial(error, solved.case.bound(bound), 2, 2 * solved.allowance)

    run.observe(STAND_IN)
    return no_violation(run, cut_off_cases(formula.CUT_OFF_ERROR, 2), trial)


@derived(
    "theorem-3.6",
    title="The error of the cut-off",
    statement="For every real $z$, equation (3.11a) holds: $${{bounds}}.$$",
    given=GIVEN,
    bounds=[Bound(flux(error(BALL)), formula.CUT_OFF_ERROR, INCOMING, [KAPPA])],
    test=error_test,
    controls={"divided by 100": formula.CUT_OFF_ERROR / 100},
)
def cut_off_error(outer: sp.Expr = ALL, kept: BeamSet = BALL, cut: Cut = OF_THE_BALL) -> Fact:
    dropped = cite(outer_beams, outer, kept, cut)
    by = Rules([*CRYSTAL, *POSITIVE_RATE, *cut, *within(kept, outer)])
    integral = by.integrate(by.insert(cite(driven_error, kept, outer), dropped))
    return by.limit(by.weaken(integral, N_CPL / KAPPA * dropped.right))  # drops the lower limit


def outer_test(bound: sp.Expr, run: Run) -> bool:
    def trial(solved: Solved) -> Trial:
        outside = solved.outside(solved.case.subsets["G^M"])
        return Trial(outside, solved.case.bound(bound), 1, solved.allowance)

    run.observe(STAND_IN)
    return no_violation(run, cut_off_cases(formula.OUTER_BEAMS, 1), trial)


@derived(
    "theorem-3.6/outer-beams",
    title="The beams outside the ball",
    statement="For every real $z$, equation (3.11b) holds: $${{bounds}}.$$",
    given=GIVEN,
    bounds=[Bound(flux(off(BALL, psi())), formula.OUTER_BEAMS, INCOMING, [KAPPA])],
    test=outer_test,
    controls={"divided by 10": formula.OUTER_BEAMS / 10},
)
def outer_beams(outer: sp.Expr = ALL, kept: BeamSet = BALL, cut: Cut = OF_THE_BALL) -> Fact:
    by = Rules([*CRYSTAL, *POSITIVE_RATE, *cut, *within(kept, outer)])
    growth = cite(weighted_growth, outer, DELTA, *within(kept, outer))
    start = by.rewrite(weighted(DELTA), INCOMING)
    return by.limit(by.insert(cite(outer_weights, outer, kept, cut), growth, start))


def two_sets_test(bound: sp.Expr, run: Run) -> bool:
    def trial(solved: Solved) -> Trial:
        subsets = solved.case.subsets
        first, second = solved.on(), solved.on(subsets["other"])
        error = solved.norm({beam: first[beam] - second[beam] for beam in subsets["G^M"]})
        return Trial(error, solved.case.bound(bound), 2, 2 * solved.allowance)

    return no_violation(run, cut_off_cases(formula.TWO_SETS_ERROR, 2), trial)


@derived(
    "corollary-3.7",
    title="Any two sets that hold the ball",
    statement="For subsets $G^{(1)}$ and $G^{(2)}$ of $G$ and every real $z$, $${{bounds}}.$$ "
    "This is also (1.7).",
    given=OF_BOTH_SETS,
    bounds=[Bound(flux(DIFFERENCE), formula.TWO_SETS_ERROR, INCOMING, [KAPPA])],
    test=two_sets_test,
    controls={"divided by 200": formula.TWO_SETS_ERROR / 200},
)
def two_sets() -> Fact:
    by, errors = Rules(OF_BOTH_SETS), (cite(cut_off_error, FIRST), cite(cut_off_error, SECOND))
    parts = by.triangle(flux(DIFFERENCE), error(BALL, FIRST), -error(BALL, SECOND))
    return by.limit(by.insert(parts, *errors))
