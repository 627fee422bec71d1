"""Formulas as a textbook writes them, and reading them as the expressions that SymPy decides.

A piece of notation, such as a norm, is a node that prints by a template. `read` gives each node and
each name its meaning, so that the formula on the page is the one that a check decides.
"""

from __future__ import annotations

import operator
import re
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from functools import reduce
from typing import Any

import sympy as sp

from dhwproof.symbolic.decide import Undecided, equal, holds

# A name or a whole formula means a value. A piece of notation means a function of its arguments.
Meanings = Mapping[Any, Any]


class Notation(sp.Function):  # type: ignore[misc]
    """In `template`, #1 is the first argument, and @1 the same in brackets if it is a sum."""

    template = ""
    meaning: Callable[..., Any] | None = None
    reads_as = "function"  # or "letter", "modulus", "product" or "sum": for order and brackets
    is_opaque = True  # to `decide`, an unknown number

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = self._text(printer)
        if exp is not None and (self.reads_as in ("sum", "product") or "^" in self.template):
            text = rf"\left({text}\right)"
        return text if exp is None else f"{text}^{{{exp}}}"

    def _text(self, printer: Any) -> str:
        def argument(slot: re.Match[str]) -> str:
            show = printer.bracketed if slot[1] == "@" else printer._print
            return str(show(self.args[int(slot[2]) - 1]))

        return re.sub(r"([#@])(\d)", argument, self.template)


def notation(
    name: str, template: str, meaning: Callable[..., Any] | None = None, **traits: object
) -> Any:
    traits |= {"meaning": staticmethod(meaning)} if meaning else {}
    return type(name, (Notation,), {"template": template, **traits})


class Terms(Notation):
    """A sum in the order given. With one term, a pair of brackets."""

    reads_as = "sum"
    meaning = staticmethod(lambda *terms: reduce(operator.add, terms))

    def _text(self, printer: Any) -> str:
        return str(printer.sum_of(self.args))


class Factors(Notation):
    """A product in the order given."""

    reads_as = "product"
    meaning = staticmethod(lambda *factors: reduce(operator.mul, factors))

    def _text(self, printer: Any) -> str:
        return str(printer.product_of(self.args))


class Vector(Notation):
    meaning = staticmethod(lambda *entries: sp.ImmutableMatrix(entries))

    def _text(self, printer: Any) -> str:
        return rf"\left({', '.join(map(printer._print, self.args))}\right)"


class Digits(Notation):
    """An exact decimal, by its digits and its power of ten."""

    meaning = staticmethod(lambda digits, power: digits * sp.Integer(10) ** power)

    def _text(self, printer: Any) -> str:
        return f"{Decimal(int(self.args[0])).scaleb(int(self.args[1])):f}"


def decimal(text: str) -> sp.Expr:
    power = int(Decimal(text).as_tuple().exponent)
    return Digits(int(Decimal(text).scaleb(-power)), power)


def _size(value: Any) -> sp.Expr:
    return sp.sqrt(value.dot(value)) if value.is_Matrix else sp.Abs(value)


Over = notation("Over", r"\frac{#1}{#2}", operator.truediv, reads_as="product")
Size = notation("Size", r"\left|#1\right|", _size, reads_as="modulus")
Dot = notation(
    "DotProduct", r"@1 \cdot @2", lambda left, right: left.dot(right), reads_as="product"
)
TwoByTwo = notation(
    "TwoByTwo",
    r"\begin{pmatrix} #1 & #2 \\ #3 & #4 \end{pmatrix}",
    lambda *entries: sp.ImmutableMatrix(2, 2, entries),
)
# An asymptotic comparison means the ratio of its sides.
MuchLess = notation("MuchLess", r"#1 \ll #2", operator.truediv, is_comparison=True)
About = notation("About", r"#1 \approx #2", operator.truediv, is_comparison=True)
Like = notation("Like", r"#1 \sim #2", operator.truediv, is_comparison=True)


def _unevaluated(kind: type[sp.Rel]) -> Callable[[object, object], sp.Rel]:
    return lambda left, right: kind(left, right, evaluate=False)


Eq, Ne, Le, Lt, Ge, Gt = map(_unevaluated, (sp.Eq, sp.Ne, sp.Le, sp.Lt, sp.Ge, sp.Gt))


def read(part: Any, meanings: Meanings | None = None) -> Any:
    """What a formula says, given these meanings. Notation that has none stays as it is."""
    meanings = meanings or {}
    if isinstance(part, list):
        return [read(each, meanings) for each in part]
    if (part := sp.S(part)) in meanings:
        return sp.S(meanings[part])
    if not part.args:
        return part
    if isinstance(part, sp.Derivative):
        return read(part.expr, meanings).diff(*part.variables)
    arguments = [read(each, meanings) for each in part.args]
    if isinstance(part, sp.Rel):
        return part.func(*arguments, evaluate=False)
    plain = {sp.Add: Terms.meaning, sp.Mul: Factors.meaning, sp.Pow: operator.pow}
    meaning = {**plain, **meanings}.get(part.func) or getattr(part, "meaning", None) or part.func
    return sp.S(meaning(*arguments))


def define(definitions: sp.Eq | Iterable[sp.Eq], meanings: Meanings | None = None) -> Meanings:
    """These meanings, and in turn each definition's right side for its left side."""
    found = dict(meanings or {})
    for each in [definitions] if isinstance(definitions, sp.Basic) else definitions:
        if not isinstance(each, sp.Eq):
            raise Undecided(f"{each} defines nothing")
        found[each.lhs] = read(each.rhs, found)
    return found


def is_true(
    relations: sp.Rel | list[sp.Rel], meanings: Meanings | None = None, given: Iterable[sp.Rel] = ()
) -> bool:
    """Whether each relation, so read, holds wherever the given ones do."""
    hypotheses = read(list(given), meanings)
    return all(holds(each, hypotheses) for each in read(_listed(relations), meanings))


def is_met(relations: sp.Rel | list[sp.Rel], values: Meanings) -> bool:
    """Whether each relation holds for values that leave only numbers in it."""
    return all(bool(each.func(*each.args)) for each in read(_listed(relations), values))


def _listed(relations: sp.Rel | list[sp.Rel]) -> list[sp.Rel]:
    return relations if isinstance(relations, list) else [relations]


def excess(relation: sp.Rel) -> Any:
    """The left side of an equation minus the right, or the larger side minus the smaller."""
    larger, smaller = (
        relation.args if relation.rel_op in ("==", "!=") else (relation.gts, relation.lts)
    )
    return larger - smaller


def is_same(first: sp.Rel, second: sp.Rel, factor: sp.Expr = sp.S.One) -> bool:
    """Whether the first relation, times a factor that keeps its sense, is the second."""
    senses = {each.rel_op.replace(">", "<") for each in (first, second)}
    return len(senses) == 1 and equal(factor * excess(first), excess(second))


def upper_limit(inequality: sp.Rel, quantity: sp.Expr) -> sp.Expr:
    """The larger side of an inequality whose smaller side is this quantity."""
    if getattr(inequality, "lts", None) != quantity:
        raise Undecided(f"{inequality} is no upper limit of {quantity}")
    return inequality.gts


def as_function(part: sp.Basic, *arguments: sp.Expr) -> Callable[..., Any]:
    """A formula or relation as a function on NumPy arrays, of the quantities that it names."""
    names = {each: sp.Dummy(real=True) for each in arguments}
    function: Callable[..., Any] = sp.lambdify(list(names.values()), read(part, names), "numpy")
    return function
