r"""S3 to S5: beams far from the Ewald sphere.

Here $a$ is the whole solution, $C$ its part on the dropped beams, and $A$ the error on the kept
ones. The detuning $D$ and the coupling $V$ are those of the chapter's introduction. Each norm of a
matrix in these bounds may be replaced by its row and column sums, by Lemma 3.5.
"""

from dataclasses import replace

import sympy as sp

from dhwproof.claims import Run
from dhwproof.claims.bound_search import Trial
from dhwproof.derive import (
    DELTA,
    FINITE,
    Along,
    Constant,
    Fact,
    Named,
    Rules,
    Throughout,
    cite,
    plain,
)
from dhwproof.symbolic import sharper
from dhwproof.symbolic.bounds import z
from paper_checks.bound_testing import Solved, no_violation
from paper_checks.sharper import notation as s
from paper_checks.sharper.cases import cases, detuning_and_coupling, on_case, tightest
from paper_checks.sharper.notation import SPLIT, A, B, C, D, Q, V, a, bound, derived

DETUNED = (*SPLIT, Throughout(s.DROPPED, sp.Ge(abs(s.DETUNING), sharper.least_detuning)))
RATE, E = Named("F(#)", (D + V) * a), Named("E(#)", A - Q * C)
ROWS = sharper.source + sharper.coupling_into_dropped
REMAINDER = sharper.bethe_potential * plain(B) + sharper.commutator * plain(C)


def rate_is_conserved() -> Fact:
    by = Rules(s.CRYSTAL)
    return s.with_name(by, by.conservation(plain(RATE), D + V, V * DELTA), s.SOURCE)


@derived(
    "sharper-3/rows",
    title="The dropped rows of the equation",
    statement="At every depth, $${{bounds}}.$$",
    given=[*SPLIT, FINITE],
    bounds=[bound(D * C, ROWS)],
    controls={"divided by 10": ROWS / 10},
    original=True,
)
def dropped_rows() -> Fact:
    by = Rules(SPLIT)
    parts = by.triangle(plain(D * C), s.DROPPED * RATE, -s.V_C * a)
    rows = by.restriction(plain(s.DROPPED * RATE), plain(RATE), RATE)
    coupling = by.product(plain(s.V_C * a), s.V_C, a)
    return by.insert(parts, rows, rate_is_conserved(), coupling, s.norm_is_conserved())


def far_test(formulas: tuple[sp.Expr, sp.Expr], run: Run) -> bool:
    def trial(solved: Solved) -> Trial:
        detuning, psi = detuning_and_coupling(solved.case.problem)[0], solved.on()
        size = solved.norm({beam: d * psi[beam] for beam, d in zip(psi, detuning, strict=True)})
        energy, far = (on_case(each, solved.case) for each in formulas)
        largest, allowance = abs(detuning).max(), solved.allowance
        return tightest(
            Trial(size, energy, largest, largest * allowance),
            Trial(solved.outside(solved.case.subsets["B"]), far, 1, allowance),
        )

    return no_violation(run, cases(sharper.source / 4, by_excitation=True), trial)


@derived(
    "sharper-3",
    title="S3: far beams stay weak",
    statement="At every depth, $${{bounds}}.$$",
    given=DETUNED,
    bounds=[bound(D * a, sharper.DETUNING_NORM), bound(C, sharper.FAR_BEAMS)],
    test=far_test,
    controls={
        "the first divided by 3": (sharper.DETUNING_NORM / 3, sharper.FAR_BEAMS),
        "the second divided by 3": (sharper.DETUNING_NORM, sharper.FAR_BEAMS / 3),
    },
    original=True,
)
def far_beams() -> tuple[Fact, Fact]:
    by = Rules(DETUNED)
    parts = by.triangle(plain(D * a), RATE, -V * a)
    coupling = by.product(plain(V * a), V, a)
    detuning = by.insert(parts, rate_is_conserved(), coupling, s.norm_is_conserved())
    divided = by.restriction(plain(C), plain(D * C) / sharper.least_detuning, a)
    dropped = by.minimum(by.insert(divided, cite(dropped_rows)), s.at_most_one(C))
    return by.limit(detuning), by.limit(dropped)


def error_holds(formula: sp.Expr, rate: sp.Expr, run: Run) -> bool:
    def trial(solved: Solved) -> Trial:
        error = solved.error_of(solved.case.subsets["B"])
        return Trial(error, on_case(formula, solved.case), 2, 2 * solved.allowance)

    return no_violation(run, cases(rate, by_excitation=True), trial)


def ewald_test(formula: sp.Expr, run: Run) -> bool:
    return error_holds(formula, sharper.EWALD_ERROR.subs(z, 1), run)


def averaged_test(formula: sp.Expr, run: Run) -> bool:
    return error_holds(formula, sp.diff(sharper.AVERAGED_ERROR, z).subs(z, 1), run)


@derived(
    "sharper-4/forcing",
    title="The forcing of the error",
    statement="For every real $z$, $${{bounds}}.$$",
    given=[*DETUNED, FINITE],
    bounds=[bound(A, Along(sharper.response * plain(D * C), z))],
    controls={"divided by 20": Along(sharper.response * plain(D * C), z) / 20},
    original=True,
)
def forcing() -> Fact:
    by = Rules(DETUNED)
    flow = by.duhamel(plain(A), s.H_B, s.V_BC * C)
    return by.insert(flow, by.product(plain(s.V_BC * C), Q, D * C))


@derived(
    "sharper-4",
    title="S4: the error of dropping far beams",
    statement="For every real $z$, $${{bounds}}.$$",
    given=DETUNED,
    bounds=[bound(A, sharper.EWALD_ERROR)],
    test=ewald_test,
    controls={"divided by 10": sharper.EWALD_ERROR / 10},
    original=True,
)
def ewald_error() -> Fact:
    by = Rules(DETUNED)
    return by.limit(by.integrate(by.insert(cite(forcing), cite(dropped_rows))))


@derived(
    "sharper-5/by-parts",
    title="Integrating by parts",
    statement="For every real $z$, $${{bounds}}.$$ The first operator is the Bethe potential. It "
    "keeps the cancellation between layers on opposite sides of the sphere.",
    given=[*DETUNED, FINITE],
    bounds=[bound(E, Along(REMAINDER, z))],
    controls={"the Bethe potential left out": Along(sharper.commutator * plain(C), z)},
    original=True,
)
def by_parts() -> Fact:
    by, bethe, commutator = Rules(DETUNED), Q * s.V_CB, s.H_B * Q - Q * s.V_CC
    source = commutator * C - bethe * B
    flow = by.duhamel(plain(E), s.H_B, source)
    parts = by.triangle(flow.right.args[0], commutator * C, -bethe * B)
    first = by.product(plain(bethe * B), bethe, B)
    return by.insert(flow, parts, first, by.product(plain(commutator * C), commutator, C))


@derived(
    "sharper-5",
    title="S5: the same, after integrating by parts",
    statement="For every real $z$, $${{bounds}}.$$",
    given=[*DETUNED, FINITE],
    bounds=[replace(bound(A, sharper.AVERAGED_ERROR), names=[Constant("c", sharper.FAR_BEAMS)])],
    test=averaged_test,
    controls={
        "the Bethe potential left out": sharper.AVERAGED_ERROR.subs(sharper.bethe_potential, 0)
    },
    original=True,
)
def averaged_error() -> Fact:
    by, dropped = Rules(DETUNED), cite(far_beams, part=1)
    dropped = by.weaken(dropped, Constant("c", dropped.right))
    remainder = by.integrate(by.insert(cite(by_parts), s.at_most_one(B), dropped))
    parts = by.triangle(plain(A), E, Q * C)
    return by.insert(parts, remainder, by.product(plain(Q * C), Q, C), dropped)
