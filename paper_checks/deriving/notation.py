"""The paper's norms, sets, solutions and hypotheses, as terms for the rules of inference."""

import sympy as sp

from dhwproof.derive import (
    ADMISSIBLE,
    ALL,
    DECAY_LAW,
    DELTA,
    ORIGIN,
    REAL_POTENTIAL,
    BeamSet,
    Constant,
    Multiplier,
    Named,
    Norm,
    R,
    Subset,
    Throughout,
    U,
    flux,
    g,
    psi,
)
from dhwproof.symbolic import bounds as formula
from dhwproof.symbolic.bounds import alpha, alpha_U

BALL, SHELL = BeamSet("G^M"), BeamSet(r"G_{\mathrm{Ew}}")

ROOT = Multiplier("r", sp.sqrt(g.rho))
W = Multiplier("W", sp.exp(alpha * g.length))
WEIGHTED = Multiplier(r"\alpha", W.value * ROOT.value)
EXCITATION = Constant("s_g", g.sigma / (2 * g.rho))
KAPPA = Constant(r"\kappa", formula.GROWTH_RATE)
N_CPL = Constant(r"N_{\mathrm{cpl}}", formula.COUPLING_NORM)

CRYSTAL = (REAL_POTENTIAL, DECAY_LAW, ADMISSIBLE)
ANY_RATE = sp.Lt(abs(alpha), alpha_U)
POSITIVE_RATE = (sp.Lt(0, alpha), sp.Lt(alpha, alpha_U))
OF_THE_BALL = (Subset(ORIGIN, BALL), Throughout(1 - BALL, sp.Ge(g.length, formula.M)))
OF_THE_SHELL = (
    Subset(ORIGIN, SHELL),
    Throughout(1 - SHELL, sp.Ge(abs(EXCITATION), formula.s_star)),
)
# One beam h, whose rho and length are symbols of the pointwise bound.
WATCHED = BeamSet(r"\{h\}")
AS_H = {
    formula.rho_g: sp.Symbol("rho_h", positive=True),
    formula.g_length: sp.Symbol("|h|", nonnegative=True),
}
OF_THE_BEAM = (
    Throughout(WATCHED, sp.Eq(g.rho, AS_H[formula.rho_g])),
    Throughout(WATCHED, sp.Eq(g.length, AS_H[formula.g_length])),
)


def weighted(term: sp.Expr) -> Norm:
    return Norm(term, WEIGHTED)


def on(beams: BeamSet, vector: sp.Expr) -> sp.Expr:
    return Named(f"{vector.name}|_{{{beams.name}}}", beams * vector)


def off(beams: BeamSet, vector: sp.Expr) -> sp.Expr:
    return Named(rf"{vector.name}|_{{G \setminus {beams.name}}}", (1 - beams) * vector)


def error(kept: BeamSet, outer: sp.Expr = ALL) -> sp.Expr:
    """What solving on the kept beams alone misses on them."""
    return on(kept, psi(outer)) - psi(kept)


def into_kept(kept: BeamSet) -> sp.Expr:
    return R**-1 * Named(r"\mathbb{U}_{BC}", kept * U * (1 - kept))


def into_dropped(kept: BeamSet) -> sp.Expr:
    return R**-1 * Named(r"\mathbb{U}_{CB}", (1 - kept) * U * kept)


INCOMING = flux(DELTA)
