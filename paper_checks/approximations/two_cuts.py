r"""Two cuts in a row.

The Laue zone and the systematic row both leave out only beams that are far from the origin or far
from the Ewald sphere. So one bound serves for both. Here $G_{\mathrm{red}}$ is the reduced set, and
$G_{\mathrm{Ew}}$ is that set together with the Ewald shell. Theorem 3.10 cuts from $G$ to
$G_{\mathrm{Ew}}$, and Theorem 3.6 from there to $G_{\mathrm{red}}$.
"""

from dataclasses import replace

import sympy as sp
from hypothesis import strategies as st

from dhwproof.claims import Run
from dhwproof.claims.bound_search import Trial
from dhwproof.derive import ORIGIN, BeamSet, Bound, Fact, Rules, Subset, Throughout, cite, flux, g
from dhwproof.symbolic import bounds as formula
from paper_checks import strategies as some
from paper_checks.bound_testing import Case, Solved, no_violation
from paper_checks.cut_off.theorem import cut_off_error
from paper_checks.deriving.claims import derived
from paper_checks.deriving.notation import (
    CRYSTAL,
    INCOMING,
    KAPPA,
    OF_THE_SHELL,
    POSITIVE_RATE,
    SHELL,
    error,
)
from paper_checks.energy.theorem import ewald_cases, ewald_error

REDUCED = BeamSet(r"G_{\mathrm{red}}")
OF_ANY_SET = (*CRYSTAL, *POSITIVE_RATE, Subset(ORIGIN, REDUCED))
DISTANT = Throughout(SHELL - REDUCED, sp.Ge(g.length, formula.M))
GIVEN = (*OF_ANY_SET, Subset(REDUCED, SHELL), *OF_THE_SHELL, DISTANT)


@st.composite
def cases(draw: st.DrawFn) -> Case:
    """Those of Theorem 3.10, with the shell cut to a ball, and thin enough for Theorem 3.6."""
    case = draw(ewald_cases())
    problem, rate = case.problem, case.values[formula.alpha_U] / 2
    radius = some.rounded(draw(some.log_grid(0.3, 12, simplest=12)) / rate)
    inside = [x for x in case.subsets["G_Ew"] if problem.lattice.lengths(x)[0] < 1.001 * radius]
    values = {**case.values, formula.alpha: rate, formula.M: radius}
    case = Case(problem, values, {"kept": inside})
    share = min(1.0, float(rate * radius) / case.bound(2 * formula.GROWTH_RATE * abs(formula.z)))
    depth = some.rounded(share * float(problem.thickness[0]))
    return replace(case, problem=problem.replace(thickness=depth))


def trial(solved: Solved, bound: sp.Expr) -> Trial:
    found = solved.error_of(solved.case.subsets["kept"])
    return Trial(found, solved.case.bound(bound), 2, 2 * solved.allowance)


def error_test(bound: sp.Expr, run: Run) -> bool:
    return no_violation(run, cases(), lambda solved: trial(solved, bound))


@derived(
    "two-cuts",
    title="The errors of both cuts add up",
    statement="For every real $z$, $${{bounds}}.$$",
    given=GIVEN,
    bounds=[Bound(flux(error(REDUCED)), formula.TWO_CUTS_ERROR, INCOMING, [KAPPA])],
    test=error_test,
    original=True,
    controls={
        "divided by 100": formula.TWO_CUTS_ERROR / 100,
        "Theorem 3.6 alone": formula.CUT_OFF_ERROR,
    },
)
def two_cuts() -> Fact:
    by, first, second = Rules(GIVEN), error(SHELL), error(REDUCED, SHELL)
    parts = by.triangle(flux(error(REDUCED)), REDUCED * first, second)
    on_fewer = by.restriction(flux(REDUCED * first), flux(first), first)
    to_reduced = cite(cut_off_error, SHELL, REDUCED, (Subset(ORIGIN, REDUCED), DISTANT))
    return by.limit(by.insert(parts, on_fewer, cite(ewald_error), to_reduced))
