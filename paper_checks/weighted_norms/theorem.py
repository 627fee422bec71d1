"""The theorem."""

import math
from fractions import Fraction

import numpy as np
import sympy as sp
from hypothesis import strategies as st

from dhwproof import beam_sets
from dhwproof.bounds.paper.evaluate import upper_bound
from dhwproof.claims import Run
from dhwproof.claims.bound_search import Trial
from dhwproof.derive import ALL, DELTA, Bound, Fact, Rules, cite, flux, plain, psi
from dhwproof.symbolic import bounds as formula
from dhwproof.symbolic.inference.hypotheses import Hypothesis
from paper_checks import strategies as some
from paper_checks.bound_testing import IN_LOGARITHMS, Case, Solved, no_violation
from paper_checks.deriving.claims import derived
from paper_checks.deriving.notation import (
    AS_H,
    KAPPA,
    OF_THE_BEAM,
    WATCHED,
    WEIGHTED,
    W,
    on,
    weighted,
)
from paper_checks.weighted_norms.proof import GIVEN, START, integral_inequality


@st.composite
def weighted_cases(draw: st.DrawFn) -> Case:
    """The wave starts mostly on the beam of least weight, from where the norm can grow most."""
    crystal = draw(some.crystals())
    geometry, lattice = crystal.geometry, crystal.geometry.lattice
    ball = beam_sets.ball(geometry, draw(some.ball_radii(crystal, least=1.3)))
    beams = draw(some.supersets(ball[:2], ball))
    alpha = draw(some.signs()) * some.rounded(float(crystal.decay.rate) * draw(some.grid(0.1, 0.9)))
    values = crystal.constants(draw(some.gammas(geometry, beams))) | {formula.alpha: alpha}
    log_weights = float(alpha) * lattice.lengths(beams)
    spread = float(np.ptp(log_weights))
    noise = np.random.default_rng(draw(st.integers(0, 999))).normal(size=(len(beams), 2)) @ [1, 1j]
    initial = noise * draw(some.grid(0, 0.3)) * np.exp(log_weights.min() - log_weights) / len(beams)
    initial[log_weights.argmin()] = 1
    rate = upper_bound(formula.GROWTH_RATE, lattice, values)
    depth = draw(some.signs()) * some.rounded(spread * draw(some.grid(0.02, 0.9, 0.8)) / rate)
    return Case(crystal.problem(beams, depth), values, initial=np.round(initial, 12).tolist())


def growth_test(bound: sp.Expr, run: Run) -> bool:
    def trial(solved: Solved) -> Trial:
        case, problem = solved.case, solved.case.problem
        alpha, initial = float(case.values[formula.alpha]), np.array(case.initial)
        start = float(problem.weighted_norm(initial, alpha))
        end = float(problem.weighted_norm(list(solved.on().values()), alpha))
        heaviest = np.exp(alpha * problem.lattice.lengths(problem.beams)).max()
        ceiling = heaviest * float(problem.flux_norm(initial)) / start
        growth = Trial(end / start, case.bound(bound), ceiling, ceiling * solved.allowance)
        return growth.in_logarithms()

    run.observe(IN_LOGARITHMS)
    return no_violation(run, weighted_cases(), trial)


@derived(
    "theorem-3.4",
    title="Weighted norms grow at most exponentially",
    statement=r"For every initial vector $\psi_\ast$ and every real $z$, $${{bounds}}.$$",
    given=GIVEN,
    bounds=[Bound(weighted(psi(ALL, START)), formula.WEIGHTED_GROWTH, weighted(START), [KAPPA])],
    test=growth_test,
    controls={"growth rate divided by 20": sp.exp(formula.GROWTH_RATE * abs(formula.z) / 20)},
)
def weighted_growth(beams: sp.Expr = ALL, start: sp.Expr = START, *of_the_set: Hypothesis) -> Fact:
    by = Rules([*GIVEN, *of_the_set])
    growth = by.gronwall(cite(integral_inequality, beams, start, *of_the_set))
    at_depth = by.rewrite(weighted(psi(beams, start)), growth.left)
    return by.limit(by.insert(at_depth, growth, by.rewrite(flux(W * start), weighted(start))))


@st.composite
def one_beam_cases(draw: st.DrawFn) -> Case:
    crystal = draw(some.crystals())
    geometry = crystal.geometry
    beams = beam_sets.ball(geometry, draw(some.ball_radii(crystal, least=1.3)))
    watched = draw(st.sampled_from(beams[1:]))
    length = Fraction(float(geometry.lattice.lengths(watched)[0]) * (1 - 1e-12))
    alpha = some.rounded(float(crystal.decay.rate) * draw(some.grid(0.1, 0.9, 0.2)))
    values = crystal.constants(draw(some.gammas(geometry, beams)))
    values |= {formula.alpha: alpha, formula.g_length: length, formula.rho_g: geometry.rho(watched)}
    rate = upper_bound(formula.GROWTH_RATE, geometry.lattice, values)
    depth = some.rounded(float(alpha * length) * draw(some.grid(0.05, 0.95, 0.8)) / rate)
    return Case(crystal.problem(beams, draw(some.signs()) * depth), values, {"g": [watched]})


def decay_test(bound: sp.Expr, run: Run) -> bool:
    def trial(solved: Solved) -> Trial:
        case = solved.case
        trivial = math.sqrt(case.values[formula.rho_0] / case.values[formula.rho_g])
        amplitude = abs(solved.on()[case.subsets["g"][0]])
        return Trial(amplitude, case.bound(bound), trivial, solved.allowance * trivial)

    return no_violation(run, one_beam_cases(), trial)


@derived(
    "pointwise-decay",
    title="Each amplitude decays with its distance from the origin",
    statement="The amplitude of any one beam $h$ obeys $${{bounds}}.$$",
    given=[*GIVEN, *OF_THE_BEAM],
    bounds=[Bound(plain(on(WATCHED, psi())), formula.POINTWISE_DECAY, 1, [KAPPA], AS_H)],
    test=decay_test,
    controls={"divided by 20": formula.POINTWISE_DECAY / 20},
)
def pointwise_decay() -> Fact:
    by = Rules([*GIVEN, *OF_THE_BEAM])
    weight = WEIGHTED.value.xreplace({each.relation.lhs: each.relation.rhs for each in OF_THE_BEAM})
    one_term = weighted(psi()) / weight
    amplitude = by.restriction(plain(on(WATCHED, psi())), one_term, psi())
    start = Rules([]).rewrite(weighted(DELTA), plain(DELTA), sp.sqrt(formula.rho_0))
    return by.limit(by.insert(amplitude, cite(weighted_growth, ALL, DELTA), start))
