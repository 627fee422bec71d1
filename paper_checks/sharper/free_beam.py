"""S6: the free beam.

The incoming beam changes only by what is scattered back into it, so its error is of second order in
the depth. Lemma 4.1 gives the first order.
"""

import cmath
import math

import sympy as sp

from dhwproof.claims import Run
from dhwproof.claims.bound_search import Trial
from dhwproof.derive import DELTA, FINITE, ORIGIN, Along, Fact, Rules, cite, plain
from dhwproof.symbolic import sharper
from dhwproof.symbolic.bounds import z
from paper_checks.bound_testing import Solved, no_violation
from paper_checks.deriving.notation import off, on
from paper_checks.sharper import notation as s
from paper_checks.sharper.cases import cases, on_case, tightest
from paper_checks.sharper.notation import CRYSTAL, D, V, a, bound, derived

BOUNDS = (sharper.DIFFRACTED_BEAMS, sharper.FREE_BEAM_ERROR)
DIFFRACTED, CHANGE = off(ORIGIN, a), on(ORIGIN, a) - DELTA


def one_line_of_v(operator: sp.Expr) -> Fact:
    by = Rules(CRYSTAL)
    return s.with_name(by, by.single_beam(plain(operator), s.SOURCE.value), s.SOURCE)


@derived(
    "sharper-6/integrals",
    title="The other beams scatter back",
    statement="For every real $z$, $${{bounds}}.$$",
    given=[*CRYSTAL, FINITE],
    bounds=[bound(CHANGE, Along(sharper.source * plain(DIFFRACTED), z))],
    controls={"halved": Along(sharper.source * plain(DIFFRACTED), z) / 2},
    original=True,
)
def scattered_back() -> Fact:
    by, row = Rules(CRYSTAL), ORIGIN * V
    flow = by.duhamel(plain(CHANGE), sp.S.Zero, row * DIFFRACTED)
    source = by.product(plain(row * DIFFRACTED), row, DIFFRACTED)
    return by.insert(flow, source, one_line_of_v(row))


def free_beam_test(bounds: tuple[sp.Expr, sp.Expr], run: Run) -> bool:
    def trial(solved: Solved) -> Trial:
        problem, psi = solved.case.problem, solved.on()
        mean = problem.potential[problem.lattice.origin].real
        free = cmath.exp(1j * math.pi * (mean * problem.thickness[0] / problem.geometry.rho_0))
        error = abs(psi.pop(problem.lattice.origin) - free)
        others, incoming = (on_case(each, solved.case) for each in bounds)
        return tightest(
            Trial(solved.norm(psi), others, 1, solved.allowance),
            Trial(error, incoming, 2, solved.allowance),
        )

    return no_violation(run, cases(sharper.source, by_excitation=False), trial)


@derived(
    "sharper-6",
    title="S6: the free beam",
    statement="For every real $z$, the diffracted beams and the incoming one obey $${{bounds}}.$$",
    given=CRYSTAL,
    bounds=[bound(DIFFRACTED, BOUNDS[0]), bound(CHANGE, BOUNDS[1])],
    test=free_beam_test,
    controls={
        "the first less by a fifth": (BOUNDS[0] * 4 / 5, BOUNDS[1]),
        "the second less by a fifth": (BOUNDS[0], BOUNDS[1] * 4 / 5),
    },
    original=True,
)
def free_beam() -> tuple[Fact, Fact]:
    by, column, others = Rules(CRYSTAL), V * ORIGIN, 1 - ORIGIN
    flow = by.duhamel(plain(DIFFRACTED), others * (D + V) * others, column * a)
    source = by.product(plain(column * a), column, a)
    out = by.integrate(by.insert(flow, source, one_line_of_v(column), s.norm_is_conserved()))
    back = by.integrate(by.insert(cite(scattered_back), out))
    return by.limit(out), by.limit(back)
