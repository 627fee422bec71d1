"""Deriving a bound by the rules of inference, and declaring it as a claim.

Public: the names in `__all__`. The modules of this package are private.
"""

from dhwproof.derive.claims import Bound, cite, derived
from dhwproof.symbolic.bounds import C_U, LatticeSum, alpha_U, gamma, rho_0, z
from dhwproof.symbolic.inference.entries import Refused
from dhwproof.symbolic.inference.hypotheses import (
    ADMISSIBLE,
    DECAY_LAW,
    FINITE,
    FORWARD,
    REAL_POTENTIAL,
    SUMMABLE,
    Semidefinite,
    Subset,
    Throughout,
)
from dhwproof.symbolic.inference.rules import Fact, Rules
from dhwproof.symbolic.inference.terms import (
    ALL,
    DELTA,
    DISTANCE,
    OFF_DIAGONAL,
    ORIGIN,
    SIGMA,
    U_0,
    U_SIZE,
    Along,
    AnyMatrix,
    AnyVector,
    BeamSet,
    ColumnSum,
    Constant,
    H,
    Multiplier,
    Named,
    Norm,
    R,
    RowSum,
    U,
    flux,
    g,
    h,
    plain,
    psi,
    solution,
)

__all__ = [  # noqa: RUF022 (by kind)
    "Bound", "Fact", "Refused", "Rules", "cite", "derived",
    "C_U", "U_0", "Along", "Constant", "LatticeSum", "alpha_U", "gamma", "rho_0", "z",
    "DISTANCE", "U_SIZE", "g", "h",
    "ALL", "ORIGIN", "BeamSet", "DELTA", "AnyVector", "psi", "solution",
    "H", "OFF_DIAGONAL", "R", "SIGMA", "U", "AnyMatrix", "Multiplier", "Named",
    "ColumnSum", "Norm", "RowSum", "flux", "plain",
    "ADMISSIBLE", "DECAY_LAW", "FINITE", "FORWARD", "REAL_POTENTIAL", "SUMMABLE",
    "Semidefinite", "Subset", "Throughout",
]  # fmt: skip
