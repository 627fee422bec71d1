"""Deciding the side conditions of the rules under a set of hypotheses.

Each answer "yes" is a proof by SymPy. "No" only means that none was found.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache, lru_cache
from itertools import product

import sympy as sp

from dhwproof.symbolic import decide
from dhwproof.symbolic.bounds import LatticeSum, rho_0
from dhwproof.symbolic.inference import entries as by_entries
from dhwproof.symbolic.inference import grammar, terms
from dhwproof.symbolic.inference.entries import Entries, Member, Reciprocal, Refused, Word, moved
from dhwproof.symbolic.inference.hypotheses import Hypothesis, Subset, Throughout
from dhwproof.symbolic.inference.terms import ORIGIN, g, h, unfolded

AT_THE_ORIGIN = (sp.Eq(g.rho, rho_0), sp.Eq(g.sigma, 0), sp.Eq(g.length, 0))
TRIANGLE = [  # ||g| - |h|| <= |g - h|, by cases
    [sp.Ge(far.length, near.length), sp.Ge(terms.DISTANCE, far.length - near.length)]
    for far, near in ((g, h), (h, g))
]
Case = tuple[dict[sp.Expr, sp.Expr], list[sp.Rel]]


class Setting:
    def __init__(self, given: Iterable[Hypothesis]) -> None:
        given = tuple(given)
        self.expressions = [part for each in given for part in grammar.hypothesis(each)]
        grammar.require_distinct_names(self.expressions)
        self.given = tuple(dict.fromkeys(given))
        self._defined: set[sp.Basic] = set()
        # A derivation asks the same again and again, and so does its replay.
        for name in ("_places", "_in_each_region", "_vanishes", "require_inverses"):
            setattr(self, name, lru_cache(maxsize=4096)(getattr(self, name)))
        self._relations = [each for each in self.given if isinstance(each, sp.Rel)]
        self._beamwise = [each for each in self.given if isinstance(each, Throughout)]
        self._subsets = [each for each in self.given if isinstance(each, Subset)]
        for each in self.expressions:
            self.require_defined(each)
        if not any(self._may_hold(at_origin) for at_origin in self._at_the_origin()):
            raise Refused("the hypotheses contradict each other, or what holds at the origin")

    def require_defined(self, node: sp.Basic, real_roots: Collection[sp.Basic] = ()) -> None:
        """That no divisor is zero, no root imaginary and no lattice sum infinite."""
        if node in self._defined:
            return
        for each in node.args:
            self.require_defined(each, real_roots)
        if isinstance(node, LatticeSum) and not self.at_most(0, node.args[1], strict=True):
            raise Refused(f"a lattice sum may diverge at the rate {node.args[1]}")
        if isinstance(node, terms.Size | terms.Evolution):
            for term in (node.term,) if isinstance(node, terms.Size) else node.args[1:3]:
                self.require_inverses(term)
        is_power = node.is_Pow and node.is_commutative
        if is_power and node.exp < 0:
            self.divided(Reciprocal(node.base))
        if is_power and not (node.exp.is_Integer or self.at_most(0, node.base)):
            if node not in real_roots:
                raise Refused(f"{node.base} may be negative, and stands under a root")
        elif self._defined.issuperset(node.args):
            self._defined.add(node)

    def require_inverses(self, term: sp.Expr) -> None:
        """A Multiplier need be invertible only on the beams that the term keeps."""
        for word, number in by_entries.entries(term).items():
            if number.has(Reciprocal):
                [*self.cases(word, number)]  # which refuses a divisor that may be zero

    def implies(self, hypothesis: Hypothesis) -> bool:
        if hypothesis in self.given:
            return True
        if not isinstance(hypothesis, sp.Le | sp.Lt | sp.Ge | sp.Gt):
            return False
        return self.at_most(hypothesis.lts, hypothesis.gts, strict=len(hypothesis.rel_op) == 1)

    def at_most(
        self, small: sp.Expr, large: sp.Expr, also: Sequence[sp.Rel] = (), strict: bool = False
    ) -> bool:
        if small == 0 and (large.is_positive or (large.is_nonnegative and not strict)):
            return True
        sides = self._in_each_region(sp.Tuple(small, large), *also)
        return all(_is_ordered(*each, strict) for each in sides)

    def same_number(self, first: sp.Expr, second: sp.Expr) -> bool:
        return all(_is_zero(each) for each in self._in_each_region(first - second))

    def for_any_two_beams(self, small: sp.Expr, large: sp.Expr) -> bool:
        everywhere = [each.relation for each in self._beamwise if each.beams == 1]
        both = [moved(unfolded(each), {0: n}) for each in everywhere for n in (0, 1)]
        return all(self.at_most(small, large, [*order, *both]) for order in TRIANGLE)

    def vanish(self, found: Entries) -> bool:
        return all(self._vanishes(*each) for each in found.items())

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
            relations = [x.xreplace(values) for x in relations if not isinstance(x, sp.Eq)]
            if not on_a_zero:
                value = number.xreplace(inside).xreplace(values)
                yield self.divided(value, relations), relations

    def divided(self, number: sp.Expr, also: Sequence[sp.Rel] = ()) -> sp.Expr:
        """With its divisions carried out, once no divisor can be zero."""

        def reciprocal(divisor: sp.Expr) -> sp.Expr:
            values = [] if divisor.is_zero is False else self._in_each_region(divisor, *also)
            if not all(_relaxed(each).is_zero is False for each in values):
                raise Refused(f"{divisor} may be zero")
            return 1 / divisor

        return number.replace(Reciprocal, reciprocal)

    def _vanishes(self, word: Word, number: sp.Expr) -> bool:
        return all(_is_zero(value) for value, _ in self.cases(word, number))

    def _at_the_origin(self) -> Iterator[list[sp.Rel]]:
        """What the hypotheses say of the origin, for each way in which it can lie in the sets."""
        values = {each.lhs: each.rhs for each in AT_THE_ORIGIN}
        for inside in self._memberships(frozenset()):
            if inside[ORIGIN]:
                yield [unfolded(each).xreplace(values) for each in self._holding(inside)]

    def _may_hold(self, also: list[sp.Rel]) -> bool:
        """False only if these relations and the hypotheses are shown to exclude each other."""
        known = [_with_unknowns(each) for each in (*self._relations, *also)]
        with suppress(decide.Undecided):
            return sp.false not in known and bool(_regions(*(x for x in known if x != sp.true)))
        return True

    def _holding(self, inside: dict[sp.Expr, sp.Expr]) -> list[sp.Rel]:
        return [each.relation for each in self._beamwise if each.beams.xreplace(inside) == 1]

    def _memberships(self, names: frozenset[str]) -> Iterator[dict[sp.Expr, sp.Expr]]:
        """Each way in which one beam can lie in these sets and in those of the hypotheses."""
        sets = {ORIGIN, *map(terms.BeamSet, names)}
        sets |= {beams for each in self._subsets for beams in (each.inner, each.outer)}
        sets |= {beams for each in self._beamwise for beams in each.beams.atoms(terms.BeamSet)}
        for bits in product((sp.S.Zero, sp.S.One), repeat=len(sets)):
            inside = dict(zip(sorted(sets, key=lambda each: each.name), bits, strict=True))
            if all(inside[each.inner] - inside[each.outer] != 1 for each in self._subsets):
                yield inside

    def _places(self, names: frozenset[str], position: int) -> list[Case]:
        """The same for the beam at this position, with what is then known of it."""
        found = []
        for inside in self._memberships(names):
            known = self._holding(inside)
            if inside[ORIGIN]:
                known = [*AT_THE_ORIGIN, *(each for each in known if isinstance(each, sp.Eq))]
            place = {by_entries.member(each, position): bit for each, bit in inside.items()}
            found.append((place, [moved(unfolded(each), {0: position}) for each in known]))
        return found

    def _in_each_region(self, number: sp.Expr, *also: sp.Rel) -> list[sp.Expr]:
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
def unknown(key: sp.Expr, sign: str) -> sp.Expr:
    return sp.Dummy(**{sign: True})


def _with_unknowns(number: sp.Expr) -> sp.Expr:
    number = unfolded(number)
    sizes = {each: unknown(each, "nonnegative") for each in number.atoms(terms.Size)}
    return number.xreplace(sizes | {x: unknown(x, "real") for x in number.atoms(terms.Along)})


def _with_unknown_sums(number: sp.Expr) -> sp.Expr:
    """Each is known to converge. So it is positive, and the origin gives S_0 a term 1."""

    def stand_in(power: sp.Expr, rate: sp.Expr) -> sp.Expr:
        return int(power == 0) + unknown(sp.Tuple(power, sp.factor(rate)), "positive")

    return number.replace(LatticeSum, stand_in)


@cache
def _relaxed(number: sp.Expr) -> sp.Expr:
    """In factors, with 1 + an unknown for the exponential of what is not negative."""

    def stand_in(exponent: sp.Expr) -> sp.Expr:
        times, size = exponent.as_coeff_Mul(rational=True)
        sign = "positive" if size.is_positive else "nonnegative"
        return (
            (1 + unknown(sp.exp(size), sign)) ** times if size.is_nonnegative else sp.exp(exponent)
        )

    return sp.factor(sp.expand(number).replace(sp.exp, stand_in))


@cache
def _is_zero(number: sp.Expr) -> bool:
    number = number.replace(sp.Min, lambda *choices: sp.Min(*map(sp.factor, choices)))
    if (expanded := sp.expand(number)) == 0 or expanded.is_polynomial():
        return bool(expanded == 0)
    return bool(sp.simplify(number) == 0)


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
