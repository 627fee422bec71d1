r"""The proof, step by step.

The solution on the larger set is split into $B$, on the kept beams, and $C$, on the others. The
error $A = B - \psi^M$ is driven by $C$, and $C$ is small by Theorem 3.4.
"""

import sympy as sp

from dhwproof.derive import (
    ALL,
    FINITE,
    ORIGIN,
    Along,
    BeamSet,
    Bound,
    Fact,
    H,
    Rules,
    Subset,
    cite,
    flux,
    psi,
)
from dhwproof.symbolic import bounds as formula
from dhwproof.symbolic.bounds import M, alpha, z
from dhwproof.symbolic.inference.hypotheses import Hypothesis
from paper_checks.deriving.claims import derived
from paper_checks.deriving.notation import (
    BALL,
    CRYSTAL,
    N_CPL,
    OF_THE_BALL,
    POSITIVE_RATE,
    error,
    into_kept,
    off,
    weighted,
)
from paper_checks.weighted_norms.proof import COUPLING, DECAYING, by_lattice_sums

GIVEN = (*CRYSTAL, *POSITIVE_RATE, *OF_THE_BALL)
Cut = tuple[Hypothesis, ...]  # the origin is kept, and every dropped beam has |g| >= M


def within(kept: BeamSet, outer: sp.Expr) -> list[Hypothesis]:
    """The larger set is G, or lies between the kept beams and G."""
    pairs = ((ORIGIN, kept), (kept, outer))
    return [Subset(inner, larger) for inner, larger in pairs if larger not in (ORIGIN, ALL)]


@derived(
    "theorem-3.6/outer-weights",
    title="Outer beams carry a large weight",
    statement="At every depth, $${{bounds}}.$$",
    given=[*POSITIVE_RATE, *OF_THE_BALL, FINITE],
    bounds=[Bound(flux(off(BALL, psi())), sp.exp(-alpha * M), weighted(psi()))],
    controls={"three times the exponent": sp.exp(-3 * alpha * M)},
)
def outer_weights(outer: sp.Expr = ALL, kept: BeamSet = BALL, cut: Cut = OF_THE_BALL) -> Fact:
    by, whole = Rules([*POSITIVE_RATE, *cut]), psi(outer)
    dropped = off(kept, whole)
    fact = by.restriction(flux(outer * dropped), sp.exp(-alpha * M) * weighted(whole), whole)
    return fact if outer == ALL else by.insert(by.rewrite(flux(dropped), fact.left), fact)


@derived(
    "theorem-3.6/coupling-norm",
    title="The norm of the coupling",
    statement=r"A kept and a dropped beam differ, so $U_0$ does not couple them, and "
    r"$${{bounds}}.$$ The right side is called $N_{\mathrm{cpl}}$.",
    given=[*DECAYING, FINITE],
    bounds=[Bound(flux(into_kept(BALL)), formula.COUPLING_NORM)],
    controls={"divided by 20": formula.COUPLING_NORM / 20},
)
def coupling_norm(block: sp.Expr | None = None) -> Fact:
    return by_lattice_sums(N_CPL.name, block or into_kept(BALL), COUPLING)


@derived(
    "theorem-3.6/integral",
    title="The dropped beams drive the error",
    statement="For every real $z$, $${{bounds}}.$$ This holds for any kept set with the origin.",
    given=[*CRYSTAL, Subset(ORIGIN, BALL), FINITE],
    bounds=[Bound(flux(error(BALL)), Along(N_CPL * flux(off(BALL, psi())), z))],
    controls={"divided by 20": Along(N_CPL * flux(off(BALL, psi())), z) / 20},
)
def driven_error(kept: BeamSet = BALL, outer: sp.Expr = ALL) -> Fact:
    by, block, dropped = (
        Rules([*CRYSTAL, *within(kept, outer)]),
        into_kept(kept),
        off(kept, psi(outer)),
    )
    flow = by.duhamel(flux(error(kept, outer)), kept * H * kept, block * dropped)
    source = by.product(flux(block * dropped), block, dropped)
    return by.insert(flow, source, cite(coupling_norm, block))
