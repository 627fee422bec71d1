"""Deciding identities and inequalities: True is a proof, False a counterexample, else it raises.

A simplifier that merely gives up has refuted nothing, so it must not be able to reject a control.
Hypotheses enter through the symbols' assumptions, or as relations given to `holds`.
"""

from __future__ import annotations

import random
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import chain, groupby
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

_SAMPLES = [sp.Rational(n, 7) for n in (1, 3, 5, 10, 23, 60, -2, -11, 0)] + [*map(sp.S, (1, 2, -3))]
_COMPLEX_SAMPLES = [sp.Rational(2, 3) + sp.I / 5, -1 + 2 * sp.I]
_ORDERS = (sp.Eq, sp.Le, sp.Lt, sp.Ge, sp.Gt)
_ATTEMPTS = 30
_MAX_DERIVATIVES = 3
_QUICK_FORMS = (sp.expand,)
_ALL_FORMS = (sp.S, sp.expand, sp.factor, sp.simplify)


class Undecided(RuntimeError):
    """SymPy found neither a proof nor a counterexample."""


class Diagonal(sp.Symbol):  # type: ignore[misc]
    """A diagonal matrix: it commutes with its like, though not with other operators."""


def vanishes(expression: sp.Expr | sp.MatrixBase) -> bool:
    """Whether an expression, or every entry of a matrix, is zero for all values of its symbols.

    An expression in non-commuting symbols is zero when its expansion in words is.
    """
    if isinstance(expression, sp.MatrixBase):
        return all(vanishes(entry) for entry in expression)
    expanded = sp.expand(expression)
    if expanded == 0:
        return True
    if not expanded.is_commutative:
        return all(vanishes(coefficient) for coefficient in _word_coefficients(expanded))
    if _has_sample(expanded, lambda value: abs(value) > 1e-20):
        return False
    if sp.simplify(expanded) == 0 or sp.simplify(sp.expand(expanded.rewrite(sp.exp))) == 0:
        return True
    raise Undecided(f"cannot decide whether {expression} is zero")


def equal(left: sp.Expr | sp.MatrixBase, right: sp.Expr | sp.MatrixBase) -> bool:
    return vanishes(left - right)


def at_most(smaller: sp.Expr, larger: sp.Expr) -> bool:
    """Whether smaller <= larger for all values that the symbols' assumptions allow."""
    gap = sp.S(larger - smaller)
    if _has_sample(gap, lambda value: value.is_real and value < -1e-20):
        return False
    if any(_is_nonnegative(gap, _MAX_DERIVATIVES, forms) for forms in (_QUICK_FORMS, _ALL_FORMS)):
        return True
    raise Undecided(f"cannot decide whether {smaller} <= {larger}")


def holds(relation: sp.Rel, given: Iterable[sp.Rel] = ()) -> bool:
    """Whether an equation or inequality holds wherever the given ones do."""
    _require_known(relation, _ORDERS)
    left, right = relation.args if relation.rel_op == "==" else (relation.lts, relation.gts)
    decide = {"==": equal, "<": _is_below, ">": _is_below}.get(relation.rel_op, _is_within)
    return all(decide(left.xreplace(part), right.xreplace(part)) for part in regions(given))


def regions(given: Iterable[sp.Rel]) -> list[dict[sp.Expr, sp.Expr]]:
    """Substitutions which together reach exactly the values that meet these relations.

    Each relation is solved for one symbol: "a >= b" becomes a = b + a non-negative slack.
    """
    found: list[dict[sp.Expr, sp.Expr]] = [{}]
    for relation in given:
        _require_known(relation, (*_ORDERS, sp.Ne))
        found = [
            {**new, **{symbol: value.xreplace(new) for symbol, value in known.items()}}
            for known in found
            for new in _solutions(relation, known)
        ]
    return found


def _require_known(relation: object, kinds: tuple[type, ...]) -> None:
    if type(relation) not in kinds:
        raise Undecided(f"{relation} is no equation or inequality that is known here")


def _solutions(relation: sp.Rel, known: dict[sp.Expr, sp.Expr]) -> list[dict[sp.Expr, sp.Expr]]:
    if isinstance(relation, sp.Ne):
        if not (relation.lhs - relation.rhs).xreplace(known).is_real:
            raise Undecided(f"cannot use the hypothesis {relation}, whose sides may not be real")
        orders = (kind(*relation.args, evaluate=False) for kind in (sp.Lt, sp.Gt))
        return [each for order in orders for each in _solutions(order, known)]
    sides = relation.args[::-1] if relation.rel_op in ("==", ">", ">=") else relation.args
    small, large = (side.xreplace(known) for side in sides)
    slack = sp.Dummy("slack", **{"positive" if len(relation.rel_op) == 1 else "nonnegative": True})
    slack *= int(relation.rel_op != "==")
    sign = "zero" if slack.is_zero else "positive" if slack.is_positive else "nonnegative"
    if (decided := getattr(large - small, f"is_{sign}")) is not None:
        return [{}] * decided
    number, modulus = large.as_independent(sp.Abs, as_Add=False)
    if isinstance(modulus, sp.Abs) and number.is_positive and small.is_nonnegative:
        sizes = [sign * number * modulus.args[0] for sign in (1, -1)]
        if modulus.args[0].is_real:
            return [_solved(size - small - slack, size) for size in sizes]
    if large.is_positive and small.is_Symbol and small.is_positive and not large.has(small):
        return [{small: large / (1 + slack)}]
    return [_solved(large - small - slack, large - small)]


def _solved(zero: sp.Expr, among: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    for symbol in sorted(among.free_symbols, key=str):
        slope = zero.diff(symbol)
        # The slope alone would overlook a jump.
        if slope.is_zero is False and not slope.has(symbol) and zero.is_polynomial(symbol):
            value = -zero.xreplace({symbol: 0}) / slope
            if all(getattr(value, f"is_{fact}") == is_so for fact, is_so in _facts(symbol)):
                return {symbol: value}
    raise Undecided(f"cannot use the hypothesis that {zero} is zero")


def _facts(symbol: sp.Symbol) -> Iterable[tuple[str, bool]]:
    facts: dict[str, bool] = symbol.assumptions0
    return facts.items()


def _is_within(smaller: sp.Expr, larger: sp.Expr) -> bool:
    """`at_most`, taking apart minima, moduli and the signs of real symbols under a modulus."""
    if isinstance(smaller, sp.Abs) and smaller.args[0].is_real:
        return all(_is_within(sign * smaller.args[0], larger) for sign in (1, -1))
    if signs := _by_sign(smaller - larger):
        return all(_is_within(smaller.xreplace(each), larger.xreplace(each)) for each in signs)
    for least in larger.atoms(sp.Min):  # it equals one of its arguments
        if (larger.xreplace({least: (x := sp.Dummy(real=True))})).diff(x).is_nonnegative:
            return all(_is_within(smaller, larger.xreplace({least: each})) for each in least.args)
    return at_most(smaller, larger)


def _by_sign(expression: sp.Expr) -> list[dict[sp.Expr, sp.Expr]]:
    """The two signs of a real symbol whose modulus occurs, if one does."""
    for modulus in sorted(expression.atoms(sp.Abs), key=str):
        if (x := modulus.args[0]).is_Symbol and x.is_real:
            size = sp.Dummy(x.name, nonnegative=True, positive=x.is_nonzero or None)
            return [{x: size}, {x: -size}]
    return []


def _is_below(smaller: sp.Expr, larger: sp.Expr) -> bool:
    gap = sp.S(larger - smaller)
    if any(form(gap).is_positive for form in _ALL_FORMS):
        return True
    if signs := _by_sign(gap):
        return all(_is_below(sp.S.Zero, gap.xreplace(each)) for each in signs)
    if _has_sample(gap, lambda value: value.is_real and (value == 0 or value < -1e-20)):
        return False
    raise Undecided(f"cannot decide whether {smaller} < {larger}")


@cache
def _is_nonnegative(gap: sp.Expr, derivatives: int, forms: tuple[Callable[..., Any], ...]) -> bool:
    """By its signs, or because it starts non-negative at x = 0 and does not fall."""
    if any(form(gap).is_nonnegative for form in forms):
        return True
    return derivatives > 0 and any(
        _is_nonnegative(gap.subs(x, 0), derivatives - 1, forms)
        and _is_nonnegative(sp.diff(gap, x), derivatives - 1, forms)
        for x in sorted(gap.free_symbols, key=str)
        if x.is_nonnegative and _is_entire(gap, x)
    )


def _is_entire(expression: sp.Expr, x: sp.Symbol) -> bool:
    """Whether it is built from x by sums, products and exp, and so has no pole and no kink."""
    if expression.is_Add or expression.is_Mul or isinstance(expression, sp.exp):
        return all(_is_entire(argument, x) for argument in expression.args)
    return bool(expression.is_polynomial(x))


def _word_coefficients(expanded: sp.Expr) -> list[sp.Expr]:
    by_word: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(expanded):
        scalars, operators = term.args_cnc()
        runs = groupby(operators, lambda factor: isinstance(factor.as_base_exp()[0], Diagonal))
        ordered = (sorted(run, key=_base_name) if commute else run for commute, run in runs)
        word = sp.Mul(*chain.from_iterable(ordered))
        by_word[word] = by_word.get(word, 0) + sp.Mul(*scalars)
    return list(by_word.values())


def _base_name(factor: sp.Expr) -> str:
    return str(factor.as_base_exp()[0])


def _has_sample(expression: sp.Expr, is_witness: Callable[[sp.Expr], object]) -> bool:
    # At one point, an unknown function and its derivatives take any values.
    unknowns = expression.atoms(sp.Derivative, AppliedUndef) | {
        atom for atom in expression.atoms(sp.Function) if getattr(atom, "is_opaque", False)
    }
    free = expression.xreplace(
        {
            each: sp.Dummy(str(each), real=each.is_real or None, positive=each.is_positive or None)
            for each in unknowns
        }
    )
    for point in _points(sorted(free.free_symbols, key=str)):
        try:
            value = free.xreplace(point).evalf(60)
        except ValueError:  # a minimum of what is not real at this point
            continue
        if value.is_number and value.is_finite and is_witness(value):
            return True
    return False


def _points(symbols: list[sp.Symbol]) -> Iterator[dict[sp.Symbol, sp.Expr]]:
    choices = [
        [
            value
            for value in (*_SAMPLES, *_COMPLEX_SAMPLES)
            if all(getattr(value, f"is_{fact}") == is_so for fact, is_so in _facts(s))
        ]
        for s in symbols
    ]
    draw = random.Random(0)
    for _ in range(_ATTEMPTS if symbols else 1):
        yield {symbol: draw.choice(values) for symbol, values in zip(symbols, choices, strict=True)}
