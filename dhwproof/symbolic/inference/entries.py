"""A term written out by its entries, which is how two terms are compared.

A product with k matrices is a sum over k inner beams. What multiplies the matrices' entries there
is a function of the k + 1 beams. Terms that have the same such functions are equal.
Every term here has passed `grammar`.
"""

from __future__ import annotations

from collections import defaultdict
from functools import cache, reduce

import sympy as sp

from dhwproof.errors import InputError
from dhwproof.symbolic.bounds import z
from dhwproof.symbolic.inference import terms
from dhwproof.symbolic.inference.terms import DELTA, ORIGIN, BeamSet, Evolution, beam

# The matrices of a product, then its vector if it has one.
Word = tuple[sp.Expr, ...]
Entries = dict[Word, sp.Expr]


class Refused(InputError):
    """A step is outside the language of the rules, or a side condition could not be shown.

    Examples
    --------
    >>> from dhwproof.derive import DELTA, H, Refused, Rules, flux, psi
    >>> try:
    ...     Rules([]).conservation(flux(psi()), H, DELTA)
    ... except Refused as refusal:
    ...     print(refusal)
    not shown to be among the hypotheses: REAL_POTENTIAL (in the rule conservation)
    """


class Member(sp.Function):  # type: ignore[misc]
    """Member(name, position) is 1 if that beam is in the set of this name, and else 0."""

    is_real = True


class Reciprocal(sp.Function):  # type: ignore[misc]
    """1/x, which does not cancel before x is known to differ from zero."""


def member(beams: BeamSet, position: int) -> sp.Expr:
    return Member(sp.Symbol(beams.name), position)


@cache
def entries(term: sp.Expr) -> Entries:
    if term.is_commutative:
        return {(): terms.unfolded(term)} if term != 0 else {}
    if isinstance(term, terms.Multiplier):
        return {(): terms.unfolded(term.value)}
    if term.is_Add:
        return _collected([item for each in term.args for item in entries(each).items()])
    if term.is_Mul:
        return reduce(_product, map(entries, term.args))
    if term.is_Pow and term.exp > 0:
        return reduce(_product, [entries(term.base)] * int(term.exp))
    if term.is_Pow:
        value = terms.unfolded(term.base.value)
        return {(): (1 / value if value.is_zero is False else Reciprocal(value)) ** -term.exp}
    if isinstance(term, terms.Named):
        return entries(term.value)
    if isinstance(term, BeamSet):
        return {(): member(term, 0)}
    if isinstance(term, Evolution):
        return _product(entries(term.beams), {(term,): sp.S.One})
    return {(term,): member(ORIGIN, 0) if term == DELTA else sp.S.One}


def matrices_of(word: Word) -> Word:
    return tuple(each for each in word if isinstance(each, terms.AnyMatrix))


def moved(number: sp.Expr, positions: dict[int, int]) -> sp.Expr:
    """The same function of other beams."""
    values = {
        old: new
        for source, target in positions.items()
        for old, new in zip(beam(source), beam(target), strict=True)
    }
    for each in number.atoms(Member):
        values[each] = Member(each.args[0], positions[int(each.args[1])])
    return number.xreplace(values)


def adjoint(operator: Entries) -> Entries:
    """Valid if each matrix in it is Hermitian."""
    return {
        word[::-1]: _conjugate(moved(number, {n: len(word) - n for n in range(len(word) + 1)}))
        for word, number in operator.items()
    }


def difference(first: Entries, second: Entries) -> Entries:
    return _collected([*first.items(), *((word, -number) for word, number in second.items())])


def derivative(term: sp.Expr) -> sp.Expr:
    """By the product rule and the equation of each solution."""
    if not term.has(z):
        return sp.S.Zero
    if term.is_commutative:
        return terms.unfolded(term).diff(z)
    if isinstance(term, Evolution):
        return sp.I * term.beams * term.generator * term
    if isinstance(term, terms.Named):
        return derivative(term.value)
    if term.is_Add:
        return sp.Add(*map(derivative, term.args))
    if term.is_Mul:
        parts = term.args
        changed = ((*parts[:n], derivative(each), *parts[n + 1 :]) for n, each in enumerate(parts))
        return sp.Add(*(sp.Mul(*factors) for factors in changed))
    raise Refused(f"cannot differentiate {term}")


def at_the_surface(term: sp.Expr) -> sp.Expr:
    starts = {each: each.beams * each.start for each in term.atoms(Evolution)}
    return term.xreplace(starts).xreplace({z: 0})


def _conjugate(number: sp.Expr) -> sp.Expr:
    return sp.conjugate(number).replace(
        lambda each: isinstance(each, sp.conjugate) and isinstance(each.args[0], Reciprocal),
        lambda each: Reciprocal(sp.conjugate(each.args[0].args[0])),
    )


def _product(left: Entries, right: Entries) -> Entries:
    found = []
    for first, factor in left.items():
        for second, number in right.items():
            if len(matrices_of(first + second)) >= len(terms.INDICES):
                raise Refused(f"a product may hold at most {len(terms.INDICES) - 1} matrices")
            positions = {n: n + len(first) for n in range(len(matrices_of(second)) + 1)}
            found.append((first + second, factor * moved(number, positions)))
    return _collected(found)


def _collected(items: list[tuple[Word, sp.Expr]]) -> Entries:
    found: Entries = defaultdict(lambda: sp.S.Zero)
    for word, number in items:
        found[word] += number
    return {word: number for word, number in found.items() if number != 0}
