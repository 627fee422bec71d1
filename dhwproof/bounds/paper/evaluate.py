"""Rigorous values of the expressions in `symbolic.bounds`.

Everything is a ball, so the upper end of the result is a valid bound whichever way each lattice
sum enters: S_1 stands in an exponent and in a denominator of the same formula.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Mapping
from fractions import Fraction
from functools import reduce

import sympy as sp
from flint import arb

from dhwproof.bounds.paper.lattice_sums import PRECISION, lattice_sum
from dhwproof.global_state import arb_precision
from dhwproof.model import Lattice
from dhwproof.solvers.certified.balls import to_arb
from dhwproof.symbolic.bounds import LatticeSum

Values = Mapping[sp.Symbol, Fraction | float]


def enclose(expression: sp.Expr, lattice: Lattice, values: Values) -> arb:
    """A ball that holds `expression` for these exact values of its symbols."""

    def ball(node: sp.Expr) -> arb:
        if node.is_Symbol:
            return to_arb(values[node])
        if node.is_Rational:
            return to_arb(Fraction(node.p, node.q))
        if node is sp.pi:
            return arb.pi()
        if isinstance(node, LatticeSum):
            return lattice_sum(lattice, int(node.args[0]), rational(node.args[1]))
        first, *rest = (ball(argument) for argument in node.args)
        if node.is_Add:
            return sum(rest, first)
        if node.is_Mul:
            return reduce(arb.__mul__, rest, first)
        if node.is_Pow:
            return first ** (int(node.exp) if node.exp.is_Integer else rest[0])
        if isinstance(node, sp.Min):
            return reduce(arb.min, rest, first)
        if isinstance(node, sp.exp | sp.Abs):
            return first.exp() if isinstance(node, sp.exp) else abs(first)
        raise ValueError(f"no enclosure for {node.func}")

    def rational(node: sp.Expr) -> Fraction:
        exact = node.xreplace({symbol: sp.Rational(values[symbol]) for symbol in node.free_symbols})
        return Fraction(exact.p, exact.q)

    with arb_precision(PRECISION):
        return ball(expression)


def upper_bound(expression: sp.Expr, lattice: Lattice, values: Values) -> float:
    """A double that is not below `expression`; infinite when it overflows."""
    ball = enclose(expression, lattice, values)
    with arb_precision(sys.float_info.mant_dig):
        return math.nextafter(float(ball.upper()), math.inf) if ball.is_finite() else math.inf


def upper_text(ball: arb, digits: int = 3) -> str:
    """A decimal of `digits` digits that is not below the ball, however large that is."""
    if not ball.is_finite():
        return "Infinity"
    with arb_precision(PRECISION):
        top = ball.upper()
        if not top > 0:
            return "0"
        exponent = (top.log() / arb(10).log()).upper().floor().unique_fmpz()
        if exponent is None or abs(exponent) > 10**17:
            return "Infinity"
        scaled = (top * arb(10) ** (digits - 1 - exponent)).upper().ceil().unique_fmpz()
    shown = str(scaled)
    power = int(exponent) + len(shown) - digits
    if -4 <= power < digits:
        return f"{int(shown) / 10 ** (len(shown) - 1 - power):.{digits}g}"
    return f"{shown[0]}.{shown[1:digits]}e{power:+d}"
