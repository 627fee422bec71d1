"""Comparing printed decimals with enclosures of the numbers that they stand for."""

import math
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

import sympy as sp
from flint import acb, arb

from dhwproof.claims import Run
from dhwproof.global_state import arb_precision
from dhwproof.solvers.certified.balls import to_arb
from dhwproof.symbolic.notation import read

PRECISION = 200  # bits, for comparisons at 30 digits


def ball(part: sp.Expr, values: Mapping[sp.Expr, Any]) -> Any:
    """An enclosure of a printed formula, given enclosures of the quantities that it names."""
    names = {each: sp.Dummy() for each in values}
    known = {names[each]: value for each, value in values.items()} | {sp.pi: arb.pi()}
    operations: dict[type, Callable[..., Any]] = {
        sp.Add: lambda *terms: sum(terms),
        sp.Mul: lambda *factors: math.prod(factors),
        sp.Pow: pow,
        sp.exp: arb.exp,
        sp.conjugate: acb.conjugate,
    }

    def enclosed(node: sp.Expr) -> Any:
        if node.is_Rational:
            return arb(node.p) / node.q
        return operations[node.func](*map(enclosed, node.args)) if node.args else known[node]

    return enclosed(read(part, names))


@arb_precision(PRECISION)
def rounds_to(value: arb | Fraction, printed: str) -> bool:
    """Whether the value lies within half a unit of the last printed digit. Doubt raises."""
    number = Decimal(printed)
    half_unit = to_arb(Fraction(10) ** int(number.as_tuple().exponent) / 2)
    found = to_arb(value) if isinstance(value, Fraction) else value
    distance = abs(found - to_arb(Fraction(number)))
    if not (distance <= half_unit or distance > half_unit):
        raise ArithmeticError(f"the enclosure {found} is too wide to compare with {printed}")
    return bool(distance <= half_unit)


def all_round_to(run: Run, caption: str, rows: Sequence[tuple[str, arb | Fraction, str]]) -> bool:
    """Whether each (quantity, value, stated decimal) agrees. Shows them side by side."""
    shown = [[name, stated, f"{float(value):.10g}"] for name, value, stated in rows]
    run.table(caption, ["quantity", "stated", "recomputed"], shown)
    wrong = [
        line
        for line, (_, value, stated) in zip(shown, rows, strict=True)
        if not rounds_to(value, stated)
    ]
    for name, stated, value in wrong[:3]:
        run.observe(f"{name} is {value}, not {stated}.")
    return not wrong
