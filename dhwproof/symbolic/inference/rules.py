"""The rules, which alone can make a fact. Each checks its side conditions, or refuses."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import InitVar, dataclass

import sympy as sp

from dhwproof.symbolic.bounds import sum_over_lattice, z
from dhwproof.symbolic.inference import entries as written_out
from dhwproof.symbolic.inference import hypotheses, terms
from dhwproof.symbolic.inference.entries import Entries, Refused, entries, matrices_of
from dhwproof.symbolic.inference.hypotheses import FINITE, Hypothesis
from dhwproof.symbolic.inference.setting import Setting
from dhwproof.symbolic.inference.terms import DELTA, PLAIN, Along, Norm, RowSum, Size, unfolded

_BY_A_RULE = object()


@dataclass(frozen=True, eq=False)
class Fact:
    """Under the hypotheses `given`, `left` <= `right` at every depth; if `exact`, they are equal.

    `shown` are the side conditions that a reader needs to follow the rule.
    """

    left: Size
    right: sp.Expr
    exact: bool
    given: frozenset[Hypothesis]
    rule: str
    premises: tuple[Fact, ...]
    shown: tuple[sp.Basic, ...]
    maker: InitVar[object] = None

    def __post_init__(self, maker: object) -> None:
        if maker is not _BY_A_RULE:
            raise Refused("only a rule can make a fact")


class Rules:
    """The rules for a finite set G of beams that holds the origin, under these hypotheses."""

    def __init__(self, given: Iterable[Hypothesis]) -> None:
        self._setting = Setting([*given, FINITE])

    def rewrite(self, norm: Norm, other: Norm, factor: sp.Expr = sp.S.One) -> Fact:
        self._equal(_weighted(norm), factor * _weighted(other))
        return self._fact("rewrite", norm, abs(factor) * other, exact=True)

    def triangle(self, norm: Norm, *parts: sp.Expr) -> Fact:
        self._equal(norm.term, sp.Add(*parts))
        return self._fact("triangle", norm, sum(_like(norm, part) for part in parts))

    def product(self, norm: Norm, operator: sp.Expr, operand: sp.Expr) -> Fact:
        self._equal(norm.term, operator * operand)
        return self._fact("product", norm, _like(norm, operator) * _like(norm, operand))

    def restriction(self, norm: Norm, bound: sp.Expr, vector: sp.Expr) -> Fact:
        """Each norm is of a diagonal matrix times `vector`, so the squares compare beam by beam."""
        squares = {each: sp.Dummy(nonnegative=True) for each in {norm, *bound.atoms(Norm)}}
        excess = (bound**2 - norm**2).xreplace({x: sp.sqrt(y) for x, y in squares.items()})
        weights = {each: excess.diff(square) for each, square in squares.items()}
        remainder = excess - sum(weights[each] * square for each, square in squares.items())
        is_linear = not any(each.has(*squares.values()) for each in weights.values())
        _require(is_linear and sp.expand(remainder) == 0, "a sum of squares of norms", bound)
        _require(self._is_nonnegative(bound), "not negative", bound)
        _require(written_out.is_vector(vector), "a vector", vector)
        unknown, total = terms.AnyVector("any"), sp.S.Zero
        for each, weight in weights.items():
            found = entries(_weighted(each).xreplace({vector: unknown}))
            _require(set(found) == {(unknown,)}, f"a diagonal matrix times {vector}", each)
            total += written_out.guarded(weight) * found[unknown,] * found[unknown,].conjugate()
        for value, relations in self._setting.cases((), total):
            _require(self._setting.at_most(0, value, relations), "a bound at each beam", bound)
        return self._fact("restriction", norm, bound)

    def single_beam(self, norm: Norm, vector: Norm) -> Fact:
        """The operator has one column, which is the vector, or one row, which is its adjoint."""

        def is_column_of(operator: Entries) -> bool:
            applied = {(*word, DELTA): number for word, number in operator.items()}
            return self._vanish(applied, entries(_weighted(vector)))

        operator = _weighted(norm)
        is_line = is_column_of(entries(operator)) or is_column_of(self._adjoint(operator))
        _require(is_line, "its only row or column", vector)
        return self._fact("single_beam", norm, vector, exact=True)

    def schur(self, norm: Norm, *, antihermitian: bool = False) -> Fact:
        is_plain_operator = norm.weight == PLAIN and not written_out.is_vector(norm.term)
        _require(is_plain_operator, "the plain norm of an operator", norm)
        rows, columns = RowSum(norm.term), terms.ColumnSum(norm.term)
        if antihermitian:
            self._hermitian(sp.I * norm.term)
        return self._fact("schur", norm, rows if antihermitian else sp.sqrt(rows * columns))

    def lattice_sum(self, sums: RowSum, factors: Mapping[sp.Expr, sp.Expr]) -> Fact:
        """Up to a phase, an entry is zero or the product of these factors, each with its bound."""
        found, entry = entries(sums.term), sp.Mul(*factors)
        same_beam = {terms.U_SIZE: abs(terms.U_0), terms.DISTANCE: 0}
        same_beam |= dict(zip(terms.h, terms.g, strict=True))
        moduli = {(): entry.xreplace(same_beam), (terms.OFF_DIAGONAL,): entry / terms.U_SIZE}
        _require(isinstance(sums, RowSum) and set(found) <= set(moduli), "linear in U", sums)
        for word, number in found.items():
            for pair, _ in self._setting.cases(word, sp.Tuple(number, moduli[word])):
                squares = (each * each.conjugate() for each in pair)
                is_entry = pair[0] == 0 or self._same(*squares)
                _require(is_entry, "the modulus of the entries", entry)
        shown = [sp.Le(abs(factor), bound, evaluate=False) for factor, bound in factors.items()]
        for each in shown:
            _require(self._setting.for_any_two_beams(*each.args), "true of any two beams", each)
        majorant = sp.powsimp(sp.Mul(*factors.values()))
        _require(majorant.atoms(terms.BeamValue) <= {terms.DISTANCE}, "of |g - h| alone", majorant)
        total = sum_over_lattice(majorant, terms.DISTANCE)
        if self._setting.vanish({(): found.get((), sp.S.Zero)}):
            total = sp.factor_terms(total - majorant.xreplace({terms.DISTANCE: 0}))
        _require(self._setting.at_most(0, total), "convergent", total)
        return self._fact("lattice_sum", sums, total, shown=[x for x in shown if x.lhs != x.rhs])

    def conservation(self, norm: Norm, generator: sp.Expr, start: sp.Expr) -> Fact:
        shown = self._flow(norm, generator, generator * norm.term, start)
        return self._fact("conservation", norm, _like(norm, start), exact=True, shown=shown)

    def duhamel(
        self,
        norm: Norm,
        generator: sp.Expr,
        forcing: sp.Expr,
        start: sp.Expr = sp.S.Zero,
        loss: sp.Expr = sp.S.Zero,
    ) -> Fact:
        if loss != 0:
            self._assume(hypotheses.FORWARD, hypotheses.Semidefinite(Norm(loss, norm.weight)))
        rate = (generator + sp.I * loss) * norm.term + forcing
        shown = self._flow(norm, generator, rate, start)
        bound = _like(norm, start) + Along(_like(norm, forcing), z)
        return self._fact("duhamel", norm, bound, shown=shown)

    def gronwall(self, fact: Fact) -> Fact:
        start, integral = fact.right.as_independent(z, as_Add=True)
        _require(isinstance(integral, Along), "a constant plus an integral", fact.right)
        rate = integral.args[0] / fact.left
        _require(not rate.has(z) and self._setting.at_most(0, rate), "a constant rate", rate)
        return self._fact("gronwall", fact.left, sp.exp(rate * abs(z)) * start, [fact])

    def integrate(self, fact: Fact) -> Fact:
        def integral(integrand: sp.Expr, depth: sp.Expr) -> sp.Expr:
            opaque = integrand.atoms(Size, terms.Constant)
            _require(not any(each.has(z) for each in opaque), "a known function", integrand)
            names = {each: sp.Dummy(real=True, positive=self._is_positive(each)) for each in opaque}
            t, end = sp.Dummy(positive=True), sp.Dummy(positive=True)
            forward, backward = (integrand.xreplace(names | {z: each}) for each in (t, -t))
            _require(self._same(forward, backward), "the same on both sides of 0", integrand)
            constant, varying = sp.expand_power_exp(forward).as_independent(t, as_Add=False)
            total = sp.integrate(varying, (t, 0, end))
            _require(not total.has(sp.Integral, sp.Piecewise), "integrable", integrand)
            back = {name: each for each, name in names.items()} | {end: abs(depth)}
            return (constant * sp.factor_terms(sp.together(total))).xreplace(back)

        return self._fact("integrate", fact.left, fact.right.replace(Along, integral), [fact])

    def insert(self, fact: Fact, *premises: Fact) -> Fact:
        """Put in the premises one after the other, each for its left side."""
        bound = fact.right
        for premise in premises:
            _require(bound.has(premise.left), f"a function of {premise.left}", bound)
            is_allowed = premise.exact or self._grows(bound, premise.left)
            _require(is_allowed, f"growing with {premise.left}", bound)
            bound = bound.xreplace({premise.left: premise.right})
        exact = all(each.exact for each in (fact, *premises))
        return self._fact("insert", fact.left, bound, [fact, *premises], exact=exact)

    def weaken(self, fact: Fact, bound: sp.Expr) -> Fact:
        same = unfolded(fact.right) == unfolded(bound)
        _require(same or self._setting.at_most(fact.right, bound), "at least as large", bound)
        return self._fact("weaken", fact.left, bound, [fact], exact=fact.exact and same)

    def minimum(self, first: Fact, second: Fact) -> Fact:
        _require(first.left == second.left, f"{first.left}", second.left)
        shared = set(sp.Mul.make_args(first.right)) & set(sp.Mul.make_args(second.right))
        unit = sp.Mul(*(each for each in shared if isinstance(each, Size)))
        least = sp.Min(first.right / unit, second.right / unit) * unit
        return self._fact("minimum", first.left, least, [first, second])

    def limit(self, fact: Fact) -> Fact:
        """The same for an infinite G, as the limit of the fact for its finite parts."""
        solutions = fact.left.atoms(terms.Evolution)
        if solutions:
            is_summable = self._setting.implies(hypotheses.DECAY_LAW)
            self._assume(hypotheses.REAL_POTENTIAL, hypotheses.ADMISSIBLE)
            self._assume(*[hypotheses.SUMMABLE] * (not is_summable))
            is_beamwise = not any(map(matrices_of, entries(fact.left.term)))
            _require(is_beamwise, "made beam by beam from solutions", fact.left)
            for each in solutions:
                is_known = each.generator == terms.H and isinstance(each.start, terms.AnyVector)
                _require(is_known, "a solution of the DHW equations", each)
        assumed = [each for each in self._setting.given if isinstance(each, sp.Rel)]
        for each in assumed:  # one that is strict holds for all large parts of G if it does for G
            _require(len(each.rel_op) == 1 or not each.has(Size), "a strict inequality", each)
        _require(not fact.right.has(Along), "free of integrals", fact.right)
        for size in sp.Tuple(fact.right, *assumed, 0 if solutions else fact.left).atoms(Size):
            grows = all(len([x for x in word if x != DELTA]) <= 1 for word in entries(size.term))
            _require(grows and not size.has(z), "the limit of its finite parts", size)
        return self._fact("limit", fact.left, fact.right, [fact], without=FINITE)

    def _fact(
        self,
        rule: str,
        left: Size,
        right: sp.Expr,
        premises: Sequence[Fact] = (),
        *,
        exact: bool = False,
        shown: Sequence[sp.Basic] = (),
        without: Hypothesis | None = None,
    ) -> Fact:
        self._assume(*(each for premise in premises for each in premise.given))
        right = sp.S(right).xreplace({Norm(DELTA, PLAIN): sp.S.One})
        _require(not written_out.depends_on_the_beam(right), "the same for all beams", right)
        self._setting.divided(written_out.guarded(right))
        for size in sp.Tuple(left, right).atoms(Size):
            _require(not isinstance(size, Norm) or size.weight.value.is_positive, "a norm", size)
            for word, number in entries(size.term).items():
                if number.has(written_out.Reciprocal):
                    [*self._setting.cases(word, number)]  # which refuses a divisor that may be zero
        given = frozenset(self._setting.given) - {without}
        return Fact(left, right, exact, given, rule, tuple(premises), tuple(shown), _BY_A_RULE)

    def _flow(
        self, norm: Norm, generator: sp.Expr, rate: sp.Expr, start: sp.Expr
    ) -> list[sp.Basic]:
        """That x' = i rate and x(0) = start, with a generator that is Hermitian in this norm."""
        _require(written_out.is_vector(norm.term) and not norm.weight.has(z), "a vector", norm)
        self._hermitian(norm.weight * generator * norm.weight**-1)
        self._equal(written_out.derivative(norm.term), sp.I * rate)
        self._equal(written_out.at_the_surface(norm.term), start)
        return [sp.Eq(terms.Slope(norm.term), sp.I * rate, evaluate=False)]

    def _grows(self, bound: sp.Expr, size: Size) -> bool:
        """Whether a larger `size` cannot make the bound smaller. Every root is of what is >= 0."""
        if bound == size or not bound.has(size):
            return True
        if bound.is_Add or isinstance(bound, sp.Min | sp.exp | Along):
            return all(self._grows(each, size) for each in bound.args)
        if bound.is_Pow and bound.exp.is_Rational and bound.exp > 0:
            return self._grows(bound.base, size) and (
                _is_root(bound) or self._is_nonnegative(bound.base)
            )
        if bound.is_Mul:
            varying = [each for each in bound.args if each.has(size)]
            signed = [each for each in bound.args if [each] != varying]
            return all(self._grows(x, size) for x in varying) and all(
                map(self._is_nonnegative, signed)
            )
        return False

    def _is_nonnegative(self, number: sp.Expr) -> bool:
        return _is_root(number) or self._setting.at_most(0, number)

    def _assume(self, *needed: Hypothesis) -> None:
        for each in needed:
            _require(self._setting.implies(each), "among the hypotheses", each)

    def _is_positive(self, number: sp.Expr) -> bool | None:
        return self._setting.at_most(0, number, strict=True) or None

    def _same(self, first: sp.Expr, second: sp.Expr) -> bool:
        return self._setting.same_number(sp.S(first), second)

    def _vanish(self, first: Entries, second: Entries) -> bool:
        return self._setting.vanish(written_out.difference(first, second))

    def _equal(self, first: sp.Expr, second: sp.Expr) -> None:
        _require(self._vanish(entries(first), entries(second)), f"equal to {first}", second)

    def _adjoint(self, operator: sp.Expr) -> Entries:
        for each in {factor for word in entries(operator) for factor in word}:
            _require(each == terms.OFF_DIAGONAL, "a matrix with a known adjoint", each)
            self._assume(hypotheses.REAL_POTENTIAL)
        return written_out.adjoint(entries(operator))

    def _hermitian(self, operator: sp.Expr) -> None:
        _require(self._vanish(self._adjoint(operator), entries(operator)), "Hermitian", operator)


def _require(condition: bool, what: str, subject: object) -> None:
    if not condition:
        raise Refused(f"not shown to be {what}: {subject}")


def _is_root(number: sp.Expr) -> bool:
    return bool(number.is_Pow and number.exp == sp.S.Half)


def _like(norm: Norm, term: sp.Expr) -> sp.Expr:
    """The same norm of another term, with a number in front of it taken out."""
    term = sp.S(term)
    numbers, factors = (-term if term.could_extract_minus_sign() else term).args_cnc()
    return abs(sp.Mul(*numbers)) * Norm(sp.Mul(*factors), norm.weight)


def _weighted(norm: Norm) -> sp.Expr:
    """The term that has this norm as its plain one."""
    right = 1 if written_out.is_vector(norm.term) else norm.weight**-1
    return norm.weight * norm.term * right
