"""Deciding the side conditions of the rules under a set of hypotheses.

Each answer "yes" is a proof by SymPy. "No" only means that none was found.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import product

import sympy as sp

from dhwproof.symbolic import decide
from dhwproof.symbolic.bounds import LatticeSum, rho_0, z
from dhwproof.symbolic.inference import entries as by_entries
from dhwproof.symbolic.inference import terms
from dhwproof.symbolic.inference.entries import Entries, Member, Reciprocal, Refused, Word, moved
from dhwproof.symbolic.inference.hypotheses import FORWARD, Hypothesis, Subset, Throughout
from dhwproof.symbolic.inference.terms import ORIGIN, g, h, unfolded

AT_THE_ORIGIN = (sp.Eq(g.rho, rho_0), sp.Eq(g.sigma, 0), sp.Eq(g.length, 0))
TRIANGLE = [  # ||g| - |h|| <= |g - h|, by cases
    [sp.Ge(far.length, near.length), sp.Ge(terms.DISTANCE, far.length - near.length)]
    for far, near in ((g, h), (h, g))
]
Case = tuple[dict[sp.Expr, sp.Expr], list[sp.Rel]]


class Setting:
    def __init__(self, given: Iterable[Hypothesis]) -> None:
        self.given = tuple(dict.fromkeys(given))
        self._relations = [each for each in self.given if isinstance(each, sp.Rel)]
        self._beamwise = [each for each in self.given if isinstance(each, Throughout)]
        self._subsets = [each for each in self.given if isinstance(each, Subset)]
        # A fact is integrated over depth, so it must hold all the way from the surface.
        for each in [*self._relations, *(each.relation for each in self._beamwise)]:
            if each.has(z) and each != FORWARD:
                raise Refused(f"the hypothesis {each} depends on the depth")

    def implies(self, hypothesis: Hypothesis) -> bool:
        if hypothesis in self.given:
            return True
        if not isinstance(hypothesis, sp.Le | sp.Lt | sp.Ge | sp.Gt):
            return False
        return self.at_most(hypothesis.lts, hypothesis.gts, strict=len(hypothesis.rel_op) == 1)

    def at_most(
        self, small: sp.Expr, large: sp.Expr, also: Sequence[sp.Rel] = (), strict: bool = False
    ) -> bool:
        sides = self._in_each_region(sp.Tuple(small, large), also)
        return all(_is_ordered(*each, strict) for each in sides)

    def same_number(self, first: sp.Expr, second: sp.Expr) -> bool:
        return all(_is_zero(each) for each in self._in_each_region(first - second))

    def for_any_two_beams(self, small: sp.Expr, large: sp.Expr) -> bool:
        everywhere = [each.relation for each in self._beamwise if each.beams == 1]
        both = [moved(unfolded(each), {0: n}) for each in everywhere for n in (0, 1)]
        return all(self.at_most(small, large, [*order, *both]) for order in TRIANGLE)

    def vanish(self, found: Entries) -> bool:
        return all(
            _is_zero(value)
            for word, number in found.items()
            for value, _ in self.cases(word, number)
        )

    def cases(self, word: Word, number: sp.Expr) -> Iterator[tuple[sp.Expr, list[sp.Rel]]]:
        """Its value for each way in which the beams can lie in the sets, with what holds there."""
        matrices = by_entries.matrices_of(word)
        names = frozenset(each.args[0].name for each in number.atoms(Member))
        at_origin = [by_entries.member(ORIGIN, n) for n in range(len(matrices) + 1)]
        for choice in product(*(self._places(names, n) for n in range(len(matrices) + 1))):
            inside = {key: value for place, _ in choice for key, value in place.items()}
            on_a_zero = any(
                matrix == terms.OFF_DIAGONAL and inside[at_origin[n]] and inside[at_origin[n + 1]]
                for n, matrix in enumerate(matrices)
            )
            relations = [relation for _, known in choice for relation in known]
            values = {each.lhs: each.rhs for each in relations if isinstance(each, sp.Eq)}
            relations = [each.xreplace(values) for each in relations if each.rel_op != "=="]
            if not on_a_zero:
                value = number.xreplace(inside).xreplace(values)
                yield self.divided(value, relations), relations

    def divided(self, number: sp.Expr, also: Sequence[sp.Rel] = ()) -> sp.Expr:
        """With its divisions carried out, once no divisor can be zero."""

        def reciprocal(divisor: sp.Expr) -> sp.Expr:
            values = self._in_each_region(divisor, also)
            if not all(_relaxed(each).is_zero is False for each in values):
                raise Refused(f"{divisor} may be zero")
            return 1 / divisor

        return number.replace(Reciprocal, reciprocal)

    def _places(self, names: frozenset[str], position: int) -> list[Case]:
        """Each way in which one beam can lie in these sets and in those of the hypotheses."""
        sets = {ORIGIN, *map(terms.BeamSet, names)}
        sets |= {beams for each in self._subsets for beams in (each.inner, each.outer)}
        sets |= {beams for each in self._beamwise for beams in each.beams.atoms(terms.BeamSet)}
        found = []
        for bits in product((sp.S.Zero, sp.S.One), repeat=len(sets)):
            inside = dict(zip(sorted(sets, key=lambda each: each.name), bits, strict=True))
            if all(inside[each.inner] <= inside[each.outer] for each in self._subsets):
                known = [x.relation for x in self._beamwise if x.beams.xreplace(inside) == 1]
                if inside[ORIGIN]:
                    known = [*AT_THE_ORIGIN, *(each for each in known if isinstance(each, sp.Eq))]
                place = {by_entries.member(each, position): bit for each, bit in inside.items()}
                found.append((place, [moved(unfolded(each), {0: position}) for each in known]))
        return found

    def _in_each_region(self, number: sp.Expr, also: Sequence[sp.Rel] = ()) -> list[sp.Expr]:
        """With unknowns for the sizes, and slack variables for the hypotheses on its symbols."""
        number = _with_unknowns(number)
        known = [_with_unknowns(each) for each in (*self._relations, *also)]
        known = [each for each in known if number.has(terms.U_SIZE) or not each.has(terms.U_SIZE)]
        needed: list[sp.Rel] = []
        for _ in known:  # those that are linked to the number, directly or through each other
            symbols = sp.Tuple(number, *needed).free_symbols
            needed = [each for each in known if each.free_symbols & symbols]
        try:
            return [_with_unknown_sums(number.xreplace(each)) for each in _regions(*needed)]
        except decide.Undecided as error:
            raise Refused(str(error)) from None


@cache
def _regions(*relations: sp.Rel) -> list[dict[sp.Expr, sp.Expr]]:
    return decide.regions(relations)


@cache
def _unknown(key: sp.Expr, sign: str) -> sp.Expr:
    return sp.Dummy(**{sign: True})


def _with_unknowns(number: sp.Expr) -> sp.Expr:
    number = unfolded(number)
    sizes = {each: _unknown(each, "nonnegative") for each in number.atoms(terms.Size)}
    return number.xreplace(sizes | {x: _unknown(x, "real") for x in number.atoms(terms.Along)})


def _with_unknown_sums(number: sp.Expr) -> sp.Expr:
    """A lattice sum that converges is positive, and the origin gives S_0 a term 1."""

    def unknown(power: sp.Expr, rate: sp.Expr) -> sp.Expr:
        if not (rate := sp.factor(rate)).is_positive:
            raise Refused(f"a lattice sum may diverge at the rate {rate}")
        return int(power == 0) + _unknown(sp.Tuple(power, rate), "positive")

    return number.replace(LatticeSum, unknown)


def _relaxed(number: sp.Expr) -> sp.Expr:
    """In factors, with 1 + an unknown for the exponential of what is not negative."""

    def unknown(exponent: sp.Expr) -> sp.Expr:
        times, size = exponent.as_coeff_Mul(rational=True)
        sign = "positive" if size.is_positive else "nonnegative"
        return (
            (1 + _unknown(sp.exp(size), sign)) ** times if size.is_nonnegative else sp.exp(exponent)
        )

    return sp.factor(sp.expand(number).replace(sp.exp, unknown))


@cache
def _is_zero(number: sp.Expr) -> bool:
    number = number.replace(sp.Min, lambda *choices: sp.Min(*map(sp.factor, choices)))
    return bool(sp.expand(number) == 0 or sp.simplify(number) == 0)


@cache
def _is_ordered(small: sp.Expr, large: sp.Expr, strict: bool) -> bool:
    sign = "is_positive" if strict else "is_nonnegative"
    if getattr(large - small, sign) or getattr(_relaxed(large - small), sign):
        return True
    are_sizes = small.is_nonnegative and large.is_nonnegative
    if are_sizes and getattr(_relaxed(large**2 - small**2), sign):
        return True
    try:
        return decide.holds((sp.Lt if strict else sp.Le)(small, large, evaluate=False))
    except decide.Undecided:
        return False
