"""The paper's bounds, each as the one SymPy expression that pages print and tests evaluate.

Every bound is relative to the norm of the initial vector.
"""

from __future__ import annotations

from numbers import Real
from typing import Any

import sympy as sp

C_U, alpha_U, gamma, rho_0, M = sp.symbols("C_U alpha_U gamma rho_0 M", positive=True)
rho_g = sp.Symbol("rho_g", positive=True)
s_star = sp.Symbol("s_*", positive=True)
g_length = sp.Symbol("|g|", nonnegative=True)
alpha, z = sp.symbols("alpha z", real=True)


class LatticeSum(sp.Function):  # type: ignore[misc]
    """S_m(beta), the sum of |g|^m exp(-beta |g|) over the whole reciprocal lattice."""

    nargs = 2
    is_positive = True
    is_opaque = True  # to `decide`, an unknown positive number

    def __new__(cls, power: sp.Expr, rate: sp.Expr, **options: Any) -> Any:
        if not all(isinstance(each, sp.Basic | Real) for each in (power, rate)):
            raise TypeError("a LatticeSum takes two numbers")  # SymPy would parse text
        return super().__new__(cls, power, rate, **options)

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        power, rate = (printer.doprint(argument) for argument in self.args)
        return rf"\mathfrak{{S}}_{{{power}}}({rate})" + (f"^{{{exp}}}" if exp else "")


def sum_over_lattice(term: sp.Expr, length: sp.Symbol) -> sp.Expr:
    """The sum over the lattice of a term c |g|^m exp(-beta |g|), where `length` stands for |g|."""
    slope = sp.expand(sp.simplify(length * sp.diff(term, length) / term))  # m - beta |g|
    power, rate = slope.coeff(length, 0), -slope.coeff(length, 1)
    factor = sp.simplify(term * sp.exp(rate * length) / length**power)
    if factor.has(length):
        raise ValueError(f"not the term of a lattice sum: {term}")
    return factor * LatticeSum(power, rate)


_S_0 = LatticeSum(0, alpha_U)
_SCALE = sp.pi * C_U / (gamma * rho_0)

# Theorem 3.4: kappa(alpha), and the growth of the weighted norm (3.4).
GROWTH_RATE = _SCALE * abs(alpha) * LatticeSum(1, alpha_U - abs(alpha))
WEIGHTED_GROWTH = sp.exp(GROWTH_RATE * abs(z))
POINTWISE_DECAY = sp.exp(GROWTH_RATE * abs(z) - alpha * g_length) * sp.sqrt(rho_0 / rho_g)

# Theorem 3.6: N_cpl, the beams outside the ball (3.11b) and the error inside it (3.11a).
COUPLING_NORM = _SCALE * (_S_0 - 1)
OUTER_BEAMS = sp.exp(GROWTH_RATE * abs(z) - alpha * M)
CUT_OFF_ERROR = (_S_0 - 1) / (alpha * LatticeSum(1, alpha_U - alpha)) * OUTER_BEAMS
TWO_SETS_ERROR = 2 * CUT_OFF_ERROR  # Corollary 3.7

# Proposition 3.9 with its c_U, the far beams (3.17), and Theorem 3.10 (3.18).
POTENTIAL_NORM = _SCALE * _S_0
EXCITATION_NORM = 2 * POTENTIAL_NORM
FAR_BEAMS = C_U * _S_0 / (s_star * gamma * rho_0)
EWALD_ERROR = abs(z) * sp.pi / s_star * C_U**2 * (_S_0 - 1) * _S_0 / (gamma * rho_0) ** 2

# Both cuts in a row, of which Theorems 4.2 and 4.3 are cases.
TWO_CUTS_ERROR = CUT_OFF_ERROR + EWALD_ERROR

# Lemma 4.1: (4.2a) and (4.2b).
FREE_BEAM_ERROR = sp.Min(COUPLING_NORM * abs(z), 2)
DIFFRACTED_BEAMS = sp.Min(COUPLING_NORM * abs(z), 1)

kappa = sp.Symbol("kappa", positive=True)


def with_named_rate(bound: sp.Expr) -> sp.Expr:
    """The same bound, with the symbol kappa for the growth rate."""
    return bound.subs(GROWTH_RATE, kappa)
