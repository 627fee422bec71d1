"""From the bound of the two cuts to Theorems 4.2 and 4.3.

Each theorem takes three claims: its geometry gives M and s_*, these give an explicit bound, and the
limit of that gives the printed form. Solved cases stand beside the proofs, to refute wrong forms.
"""

from __future__ import annotations

import itertools
import math
from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np
import sympy as sp
from hypothesis import strategies as st

from dhwproof import Geometry, Lattice, Potential, Problem, beam_sets, solve
from dhwproof.bounds.paper.evaluate import enclose, upper_bound
from dhwproof.bounds.paper.theorems import Decay
from dhwproof.claims import Form, Run
from dhwproof.claims.bound_search import Trial
from dhwproof.claims.printing import latex
from dhwproof.claims.search import find_counterexample
from dhwproof.derive import DECAY_LAW, ORIGIN, REAL_POTENTIAL, Subset
from dhwproof.model import Beam
from dhwproof.model.lattice import as_beams
from dhwproof.symbolic import bounds as formula
from dhwproof.symbolic.bounds import C_U, LatticeSum, M, alpha, alpha_U, gamma, rho_0, s_star, z
from dhwproof.symbolic.decide import Undecided, equal
from dhwproof.symbolic.notation import (
    Eq,
    Factors,
    Ge,
    Le,
    Over,
    Size,
    Terms,
    define,
    read,
    upper_limit,
)
from paper_checks import strategies as some
from paper_checks import transcribed
from paper_checks.approximations.two_cuts import DISTANT, OF_ANY_SET, REDUCED, trial, two_cuts
from paper_checks.bound_testing import Case, Solved
from paper_checks.deriving.notation import OF_THE_SHELL, SHELL
from paper_checks.example.systems import is_below
from paper_checks.hypotheses import Given
from paper_checks.modelling.ansatz import ball_inside
from paper_checks.vocabulary import Norm, k_0

k, z_star, unit, k_star, N_0, N_1 = sp.symbols("|k_{0}| z_* alpha_* k_* N_0 N_1", positive=True)
delta, whole_solution = sp.symbols(r"delta \psi^{\gamma}")
SCALED_K = Size(Factors(unit, k_0))
SQUARE = Lattice([[1, 0], [0, 1]])
CUBIC = Lattice([[1, 0, 0], [0, 1, 0], [0, 0, 1]])
BODY_CENTRED = Lattice([["1.2", 0, 0], [0, "1.2", 0], ["0.6", "0.6", "0.6"]])
ANY_SET = Given("{{any_set}}", any_set=[*OF_ANY_SET])
DECAYING = Given("{{crystal}}", crystal=[REAL_POTENTIAL, DECAY_LAW])
_MODEL = {C_U: 1, alpha_U: 2, unit: 1, N_0: 1, N_1: 1}  # U_g = exp(-2 |g|), on a unit lattice
_TWO_DIGITS: list[int] = [digits * 10**power for power in range(70) for digits in range(10, 100)]
_CASES, _BALL = 40, 3.5

Cases = st.SearchStrategy[Case]
Values = dict[sp.Symbol, Fraction]
Cuts = Mapping[sp.Expr, sp.Expr]  # the values of M and s_*


def explicit(cuts: Cuts, divisor: int = 1) -> dict[str, Any]:
    (bound,) = two_cuts.form.bounds
    return {"bound": replace(bound, formula=bound.formula.xreplace(cuts) / divisor)}


def follows_from_two_cuts(form: Form, geometry: Form, cuts: Cuts, cases: Cases, run: Run) -> bool:
    """By the geometry, each beam is in the reduced set, or has |g| >= M, or has |s_g| >= s_*."""
    for symbol, value in cuts.items():
        run.step("The geometry allows the cut", Eq(symbol, value))

    def is_met(hypothesis: Any, kept: int, distant: int, far: int) -> bool:
        inside = {REDUCED: kept, SHELL: int(kept or not far)}
        if isinstance(hypothesis, Subset):  # the origin is in the reduced set
            return (inside | {ORIGIN: kept})[hypothesis.inner] <= inside[hypothesis.outer]
        known = {DISTANT.relation: distant, OF_THE_SHELL[1].relation: far}
        return hypothesis.beams.xreplace(inside) != 1 or bool(known.get(hypothesis.relation))

    kinds = [each for each in itertools.product((0, 1), repeat=3) if any(each)]
    of_the_sets = [each for each in two_cuts.form.given if each not in OF_ANY_SET]
    if not (
        {*form.any_set, *form.large} == {*OF_ANY_SET, *geometry.large}
        and all(is_met(each, *kind) for each in of_the_sets for kind in kinds)
        and all(each.is_positive for each in cuts.values())
    ):
        raise Undecided("the hypotheses of the two cuts are not shown to hold")
    if not holds_in_cases(form.bound.formula, cases, run):
        return False
    if form.bound != explicit(cuts)["bound"]:
        raise Undecided("the two cuts give another bound")
    return True


@st.composite
def informative(
    draw: st.DrawFn, geometry: Geometry, reduced: Sequence[Beam], cuts: Cuts, values: Values
) -> Case:
    """The set with its neighbours, and a potential so weak that each term is below 1."""
    lattice, decay = geometry.lattice, some.rounded(draw(some.grid(3, 5, simplest=4)))
    beams = sorted({*reduced, *beam_sets.admissible(geometry, 1.8, transcribed.GAMMA)})
    values = values | {k: Fraction(geometry.wave_number), rho_0: geometry.rho_0, alpha_U: decay}
    values |= {alpha: decay / 2, gamma: draw(some.gammas(geometry, beams))}
    period = 1 / upper_bound(cuts[s_star], lattice, values)
    depth = draw(some.signs()) * some.rounded(period * draw(some.log_grid(0.01, 10, 0.2)))
    limits = [alpha * M / (2 * formula.GROWTH_RATE * abs(z)), 1 / sp.sqrt(formula.EWALD_ERROR)]
    most = min(upper_bound(x.xreplace(cuts), lattice, values | {z: depth, C_U: 1}) for x in limits)
    values[C_U] = some.rounded(most * draw(some.grid(0.1, 0.95, 0.95)))
    potential = draw(some.potentials(lattice, Decay(values[C_U], decay), 1.9))
    return Case(Problem(lattice, geometry.k0, beams, potential, depth), values, {"kept": reduced})


def holds_in_cases(bound: sp.Expr, cases: Cases, run: Run) -> bool:
    """The cuts of the theorems are cautious, so no case comes as close as `bound_holds` asks."""
    trials: dict[Trial, None] = {}

    def holds(case: Case) -> bool:
        trials[found := trial(Solved(case, "double"), bound)] = None
        return not found.violated

    if find_counterexample(cases, holds, seed=run.seed, count=_CASES * run.effort, shrink=False):
        worst = next(each for each in trials if each.violated)
        run.observe(f"An error of {worst.error:.3g} exceeds the bound {worst.bound:.3g}.")
        return False
    shares = [each.error / each.bound for each in trials if each.informative]
    if 2 * len(shares) < max(len(trials), _CASES):
        raise RuntimeError(f"only {len(shares)} of {len(trials)} cases were informative")
    run.value("cases", len(trials))
    run.observe(
        f"No violation in {len(trials)} distinct cases, {len(shares)} of them informative; the "
        f"error reached {max(shares):.2g} of the bound."
    )
    return True


def error_of(solution: sp.Symbol) -> sp.Expr:
    return Norm(Terms(solution, -whole_solution))


def theorem(solution: sp.Symbol, second_term: sp.Expr, power: Fraction) -> dict[str, Any]:
    """The parts of Theorem 4.2 or 4.3. `power` is that of |k0| in the greatest thickness."""
    bracket = Terms(Over(1, SCALED_K**2), Factors(second_term, z_star))
    greatest = Factors(N_0, SCALED_K ** sp.S(power), Over(k, C_U))
    return {
        "fast": Ge(k, k_star),
        "depth": Le(z, z_star),
        "thickness": Le(z_star, greatest),
        "gamma": Eq(gamma, transcribed.GAMMA),
        "bound": Le(error_of(solution), Factors(N_1, bracket, Norm(delta))),
    }


def limits_of(bound: sp.Rel, thickness: sp.Rel, solution: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    """The right sides of a theorem's two inequalities, relative to the incoming beam."""
    sides = [upper_limit(bound, error_of(solution)), upper_limit(thickness, z_star)]
    bracket, greatest = read(sides, {k_0: k, Norm(delta): 1})
    return bracket, greatest


def terms_of(bound: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """That of Theorem 3.6, and that of Theorem 3.10."""
    second, first = bound.as_independent(sp.exp, as_Add=True)
    return first, second


def follows_in_the_limit(
    form: Form, solution: sp.Symbol, terms: Form, reach: sp.Expr, geometry: Cuts, run: Run
) -> bool:
    """From the explicit bound in `terms`, for a set within `reach` of the origin.

    `geometry` says how the other quantities follow |k0|.
    """
    bracket, greatest = limits_of(form.bound, form.thickness, solution)
    values = {**define(form.gamma), **geometry}
    # The set must lie in G_gamma, and the geometry holds only for large |k0|.
    for condition in read([ball_inside.form.radius.xreplace({M: reach}), *terms.large], values):
        run.step("For large $|k_0|$,", condition)
        if sp.limit(condition.gts / condition.lts, k, sp.oo) is not sp.oo:
            raise Undecided(f"large wave numbers need not give {condition}")
    first, second = terms_of(terms.bound.formula.xreplace({alpha: alpha_U / 2}).subs(z, z_star))
    ratios = [
        (N_1 * first / bracket.subs(z_star, 0)).subs(z_star, greatest).xreplace(values),
        (N_1 * second / (z_star * bracket.diff(z_star))).xreplace(values),
    ]
    constants = {x: sp.Dummy(positive=True) for x in (first + second).atoms(LatticeSum, sp.Min)}
    limits = [sp.limit(each.xreplace(constants), k, sp.oo) for each in ratios]
    if not (
        set(form.crystal) == set(DECAYING.parts["crystal"])
        and upper_limit(form.fast, k_star) == k
        and upper_limit(form.depth, z) == z_star
        # Both terms grow with the depth, so it is enough to look at the exit.
        and all(sp.cancel(each.diff(z_star) / each).is_positive for each in (first, second))
        and equal(bracket.diff(z_star, 2), 0)
        and not any(each.has(C_U, z_star, N_1) for each in ratios)
        and all(each.is_finite for each in limits)
    ):
        raise Undecided("the explicit bound does not give this form")
    limits = [each.xreplace({y: x for x, y in constants.items()}) for each in limits]
    run.step("At the greatest thickness, the first term over the printed one is", ratios[0])
    run.step("This is free of $C_U$. As $|k_0|$ grows, it tends to", limits[0])
    run.step("The second term over the printed one is", ratios[1])
    run.step("This is free of $C_U$ too. So $N_1$ may be any number above its limit,", limits[1])
    if not run.is_control:
        show_thresholds(terms, values, greatest, run)
    return True


@cache
def _never_grows(size: sp.Expr) -> bool:
    root = sp.Dummy(positive=True)  # the cube root of |k0|, which exceeds 1
    slope = sp.cancel(sp.expand_log(sp.log(size.subs(k, root**3)), force=True).diff(root))
    return bool(sp.factor(slope.subs(root, 1 + root)).is_nonpositive)


def threshold(bound: sp.Expr, conditions: Sequence[sp.Rel]) -> int:
    """The first |k0| of two digits with a negative exponent and a bound below 2, as all beyond."""
    first, second = terms_of(bound)
    (factor,) = first.atoms(sp.exp)
    decay, growth = factor.exp.as_independent(LatticeSum, as_Add=True)
    limits = {factor.exp: 0, bound: 2, **{each.lts / each.gts: 1 for each in conditions}}

    def is_enough(wave_number: int) -> bool:
        return all(is_below(enclose(x, CUBIC, {k: wave_number}), y) for x, y in limits.items())

    found = _TWO_DIGITS[bisect_left(_TWO_DIGITS, True, key=is_enough)]
    # If none of these grows in size, a negative exponent falls, and so does the bound.
    falling = [1 / decay, growth / decay, first.xreplace({factor: 1}), second, *[*limits][2:]]
    if not all(_never_grows(each.as_independent(k, as_Add=False)[1]) for each in falling):
        raise Undecided(f"the bound is not shown to stay small beyond {found}")
    return found


def show_thresholds(terms: Form, geometry: Cuts, greatest: sp.Expr, run: Run) -> None:
    def on_the_model(part: Any, rate: sp.Expr = sp.S.One) -> Any:
        part = part.xreplace(geometry).subs({**_MODEL, alpha: rate})
        return part.subs(dict.fromkeys(part.free_symbols - {k}, 1))

    conditions, rows = [*map(on_the_model, terms.large)], []
    for depth, rate in itertools.product((k, on_the_model(greatest)), (1, sp.Rational(1, 10))):
        found = threshold(on_the_model(terms.bound.formula.subs(z, depth), rate), conditions)
        rows.append([f"${latex(depth)}$", rate, f"{found:.1e}"])
    run.table(
        "From this $|k_0|$ on, the explicit bound is below the trivial 2, by rigorous enclosure. "
        r"The crystal has $U_g = e^{-2|g|}$ on $\mathbb{Z}^3$, and the theorem's free constants "
        "are 1. The foil is one scattering length thick, or as thick as the theorem allows. The "
        r"paper chooses $\alpha = 1$.",
        ["$z$", r"$\alpha$", "$|k_0|$"],
        rows,
        name="thresholds",
    )


@dataclass(frozen=True)
class Family:
    """Crystals with growing |k0|. `keeps` says whether a beam belongs to the reduced set."""

    name: str
    lattice: Lattice
    k0: Callable[[int], Sequence[float]]
    keeps: Callable[[Geometry, Beam], bool]
    wave_numbers: tuple[int, int] = (50, 5000)


@cache
def largest_error(family: Family, wave_number: int, thickness: float) -> float:
    """Of the reduced set up to that thickness, in a ball that stands in for G_gamma."""
    lattice, points = family.lattice, family.lattice.points_within(2 * _BALL)
    sizes = np.exp(-_MODEL[alpha_U] * lattice.lengths(points))
    potential = Potential({g: f"{u:.9e}" for g, u in zip(as_beams(points), sizes, strict=True)})
    geometry, depths = Geometry(lattice, family.k0(wave_number)), np.linspace(0, thickness, 25)[1:]
    whole = Problem(lattice, geometry.k0, beam_sets.ball(geometry, _BALL), potential, depths)
    reduced = whole.replace(beams=[beam for beam in whole.beams if family.keeps(geometry, beam)])
    columns = [whole.index(beam) for beam in reduced.beams]
    reference = solve(whole, method="double").amplitudes[:, columns]
    difference = solve(reduced, method="double").amplitudes - reference
    return float(reduced.flux_norm(difference).max()) / math.sqrt(geometry.rho_0)


def keeps_pace(form: Form, solution: sp.Symbol, family: Family, run: Run) -> bool:
    """Whether the measured error falls like the bracket. Beating moves it by less than 3 times."""
    bracket, greatest = limits_of(form.bound, form.thickness, solution)
    shares, ks = [], family.wave_numbers
    for each in ks:
        values = {k: each, **_MODEL}
        error = largest_error(family, each, float(greatest.subs(values)))
        shares.append(error / float(bracket.subs(z_star, greatest).subs(values)))
    run.observe(
        f"{family.name}: as $|k_0|$ grows from {ks[0]:,} to {ks[1]:,}, the measured error goes "
        f"from {shares[0]:.2g} to {shares[1]:.2g} times the bracket."
    )
    return shares[1] < 3 * shares[0]
