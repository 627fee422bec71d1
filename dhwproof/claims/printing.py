"""LaTeX for the objects that claims check, in the order in which a textbook writes them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter, greek_letters_set
from sympy.printing.precedence import PRECEDENCE


def latex(value: Any) -> str:
    """A number, a SymPy object, or a tuple of them, which is a vector."""
    if isinstance(value, tuple):
        return f"({', '.join(map(latex, value))})"
    if isinstance(value, Fraction):
        value = sp.Rational(value.numerator, value.denominator)
    if isinstance(value, int | float | Decimal | str):
        text = re.sub(r"(?<=\d)[eE]\+?(-?)0*(\d+)$", r" \\cdot 10^{\1\2}", str(value))
        return text.removeprefix(r"1 \cdot ")
    settings = {"fold_frac_powers": True, "mat_delim": "(", "mat_str": "matrix"}
    return str(_TextbookPrinter(settings).doprint(value))


class _TextbookPrinter(LatexPrinter):  # type: ignore[misc]
    """Subtracted terms come last. Factors run from constants to functions to operators.

    A function made with `bare=True` is shown without its arguments. Another class can say by
    `reads_as` that it is set like a "letter", a "modulus" or a "sum".
    """

    def _print_Add(self, expr: sp.Expr, order: None = None) -> str:
        return self.sum_of(sorted(expr.as_ordered_terms(), key=_place_in_sum))

    def sum_of(self, terms: Sequence[sp.Expr]) -> str:
        text = self.bracketed(terms[0])
        for term in terms[1:]:
            sign, size = ("-", -term) if _is_subtracted(term) else ("+", term)
            text += f" {sign} {self.bracketed(size)}"
        return text

    def bracketed(self, term: sp.Expr) -> str:
        return rf"\left({self._print(term)}\right)" if _is_sum(term) else str(self._print(term))

    def _print_Mul(self, expr: sp.Expr) -> str:
        number, factors = expr.as_coeff_mul()
        if any(factor.is_Number for factor in factors):  # a float, or left unevaluated on purpose
            return str(super()._print_Mul(expr))
        over: list[sp.Expr] = [sp.S(abs(number.p))] if abs(number.p) != 1 else []
        under: list[sp.Expr] = [sp.S(number.q)] if number.q != 1 else []
        after: list[sp.Expr] = []
        for factor in sorted((each for each in factors if each.is_commutative), key=_place):
            base, exponent = factor.as_base_exp()
            if factor.is_Pow and exponent.is_negative:
                under.append(base**-exponent)
            else:
                (after if _follows_fraction(factor) else over).append(factor)
        after += [factor for factor in factors if not factor.is_commutative]
        sign = "-" if number < 0 else ""
        if not under:
            return sign + self.product_of(over + after)
        if not over and len(after) == 1 and after[0].is_commutative:
            over, after = after, []
        top, bottom = (
            self.product_of(part) if len(part) != 1 else self._print(part[0])
            for part in (over, under)
        )
        return sign + rf"\frac{{{top or 1}}}{{{bottom}}} {self.product_of(after)}".strip()

    def _needs_mul_brackets(self, expr: sp.Expr, first: bool = False, last: bool = False) -> bool:
        if _reads_as(expr):
            return _is_sum(expr)
        return bool(super()._needs_mul_brackets(expr, first, last))

    def product_of(self, factors: Sequence[sp.Expr]) -> str:
        return " ".join(
            rf"\left({self._print(factor)}\right)"
            if self._needs_mul_brackets(factor, first=not place, last=place == len(factors) - 1)
            else self._print(factor)
            for place, factor in enumerate(factors)
        )

    def _print_Pow(self, expr: sp.Expr) -> str:
        if expr.exp.is_Rational and expr.exp.p == 1 and expr.exp.q > 2 and not expr.base.is_number:
            base = self.parenthesize(expr.base, PRECEDENCE["Pow"])
            return f"{{{base}}}^{{1/{expr.exp.q}}}"  # in place of a root of high order
        return str(super()._print_Pow(expr))

    def _print_Function(self, expr: sp.Expr, exp: str | None = None) -> str:
        if not getattr(expr, "bare", False):
            return str(super()._print_Function(expr, exp))
        name = str(self._print(sp.Symbol(expr.name)))
        return name if exp is None else f"{name}^{{{exp}}}"

    def _print_Derivative(self, expr: sp.Expr) -> str:
        if not getattr(expr.expr, "bare", False):
            return str(super()._print_Derivative(expr))
        name = str(self._print(expr.expr))
        if len(expr.expr.args) == 1:
            return name + "'" * int(expr.derivative_count)
        signs = (
            rf"\partial_{{{self._print(x)}}}" + (f"^{{{count}}}" if count > 1 else "")
            for x, count in expr.variable_count
        )
        return f"{' '.join(signs)} {name}"

    def _print_Min(self, expr: sp.Expr, exp: str | None = None) -> str:
        choices = ", ".join(map(self._print, sorted(expr.args, key=lambda each: each.is_number)))
        text = rf"\min\left\{{{choices}\right\}}"
        return text if exp is None else f"{text}^{{{exp}}}"


def _reads_as(expr: sp.Expr) -> str:
    return str(getattr(expr, "reads_as", ""))


def _is_sum(expr: sp.Expr) -> bool:
    return bool(expr.is_Add) or _reads_as(expr) == "sum"


def _is_subtracted(term: sp.Expr) -> bool:
    return bool(term.as_coeff_Mul()[0].is_negative)


def _place_in_sum(term: sp.Expr) -> tuple[bool, bool]:
    return _is_subtracted(term), term.has(sp.Integral)


def _follows_fraction(factor: sp.Expr) -> bool:
    """Another class joins these by setting `follows_fraction`."""
    kinds = sp.exp | sp.Min | sp.Derivative | sp.Integral | sp.Sum
    return isinstance(factor, kinds) or getattr(factor.as_base_exp()[0], "follows_fraction", False)


def _place(factor: sp.Expr) -> tuple[int, int, str]:
    """Numbers, pi, i, Greek letters, other letters, moduli, brackets, functions.

    Within a kind, a higher `rank` comes later.
    """
    base = factor.as_base_exp()[0] if factor.is_Pow else factor
    name = re.sub(r"^\\|[_^].*", "", str(getattr(base, "name", "")))
    is_letter = base.is_Symbol or _reads_as(base) == "letter"
    kinds = (
        base.is_Number,
        base is sp.pi,
        base is sp.I,
        is_letter and name in greek_letters_set,
        is_letter and "|" not in name,
        base.is_Symbol or isinstance(base, sp.Abs) or _reads_as(base) == "modulus",
        _is_sum(base),
        isinstance(base, sp.exp),
        True,
    )
    return [*map(bool, kinds)].index(True), getattr(base, "rank", 0), name
