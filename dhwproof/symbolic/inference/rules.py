"""The rules, which alone can make a fact. Each checks its side conditions, or refuses."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache, wraps
from typing import Any, NamedTuple, ParamSpec
from weakref import WeakKeyDictionary, WeakSet

import sympy as sp

from dhwproof.symbolic.bounds import sum_over_lattice, z
from dhwproof.symbolic.inference import entries as written_out
from dhwproof.symbolic.inference import grammar, hypotheses, terms
from dhwproof.symbolic.inference.entries import Entries, Refused, entries, matrices_of
from dhwproof.symbolic.inference.grammar import IN_A_BOUND, IN_A_TERM, require
from dhwproof.symbolic.inference.hypotheses import FINITE, Hypothesis
from dhwproof.symbolic.inference.setting import Setting, unknown
from dhwproof.symbolic.inference.terms import DELTA, PLAIN, Along, Norm, RowSum, Size, unfolded

_Arguments = ParamSpec("_Arguments")
_T = sp.Dummy("t", positive=True)  # the distance from the surface, within an integral


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Fact:
    """A bound on a size at every depth, with the record of the step that gave it.

    Attributes
    ----------
    left, right, relation : SymPy expression
        The size, its bound, and both as one relation.
    exact : bool
        True if the two sides are equal.
    given : frozenset
        The hypotheses.
    rule : str
        The name of the method of `Rules` that made it.
    arguments, premises : tuple
        What that method was given, and the facts among that.

    Examples
    --------
    >>> from dhwproof.derive import DELTA, REAL_POTENTIAL, H, Rules, flux, psi
    >>> fact = Rules([REAL_POTENTIAL]).conservation(flux(psi()), H, DELTA)
    >>> fact, fact.rule
    (||psi(z)||_G = ||delta||_G, 'conservation')
    """

    left: Size
    right: sp.Expr
    exact: bool
    given: frozenset[Hypothesis]
    rule: str
    arguments: tuple[Any, ...]
    setting: tuple[Hypothesis, ...]  # what `Rules` was given, in order
    shown: tuple[sp.Basic, ...]  # the side conditions that a reader needs to follow the rule

    def __init__(self, *parts: object, **named: object) -> None:
        raise Refused("only a rule can make a fact")

    @property
    def premises(self) -> tuple[Fact, ...]:
        return tuple(each for each in self.arguments if isinstance(each, Fact))

    @property
    def relation(self) -> sp.Rel:
        return (sp.Eq if self.exact else sp.Le)(self.left, self.right, evaluate=False)

    def __repr__(self) -> str:
        return f"{self.left} {'=' if self.exact else '<='} {self.right}"

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {sp.latex(self.relation)}$"


# Each fact as its rule made it, by which a copy or a changed one is known.
_MADE: WeakKeyDictionary[Fact, dict[str, Any]] = WeakKeyDictionary()
_REPLAYED: WeakSet[Fact] = WeakSet()


def in_order(conclusions: Sequence[Fact], stop_at: Iterable[Fact] = ()) -> list[Fact]:
    """Every fact once, after its premises."""
    found: dict[Fact, None] = {}
    closed = set(stop_at) - set(map(_fact, conclusions))

    def visit(fact: Fact) -> None:
        for premise in () if _fact(fact) in closed or fact in found else fact.premises:
            visit(premise)
        found[fact] = None

    for conclusion in conclusions:
        visit(conclusion)
    return list(found)


def replay(conclusions: Sequence[Fact]) -> None:
    """Apply each recorded rule again, in new `Rules`, and refuse unless it gives the same."""
    for fact in in_order(conclusions):
        if fact not in _REPLAYED:
            require(fact.rule in vars(Rules), "a rule", fact.rule)
            again = getattr(Rules(fact.setting), fact.rule)(*fact.arguments)
            require(vars(again) == vars(fact), "what its record gives", fact)
            _REPLAYED.add(fact)


class _Conclusion(NamedTuple):
    left: Size
    right: sp.Expr
    exact: bool = False
    shown: Sequence[sp.Basic] = ()
    without: Hypothesis | None = None


def _fact(fact: Any) -> Fact:
    is_made = type(fact) is Fact and _MADE.get(fact) == vars(fact)
    require(is_made, "a fact as a rule made it", f"this {type(fact).__name__}")
    return fact  # type: ignore[no-any-return]


def _sort(check: Callable[[sp.Expr], object]) -> Callable[[object], sp.Expr]:
    def checked(thing: object) -> sp.Expr:
        check(expression := grammar.expression(thing))
        return expression

    return checked


def _size(kinds: tuple[type, ...], what: str, of: Callable[[sp.Expr], object]) -> Any:
    def check(size: sp.Expr) -> None:
        require(type(size) in kinds, what, size)
        grammar.real(size, IN_A_BOUND)
        of(size.term)

    return _sort(check)


def _factors(factors: Any) -> dict[sp.Expr, sp.Expr]:
    require(isinstance(factors, Mapping), "a mapping of factors to their bounds", factors)
    factor = _sort(lambda each: grammar.is_real(each, grammar.OF_TWO_BEAMS))
    bound = _sort(lambda each: grammar.real(each, grammar.OF_TWO_BEAMS))
    return {factor(key): bound(value) for key, value in factors.items()}


# The sorts of argument. Each returns its argument as the rule reads it, or refuses it.
_number = _sort(lambda each: grammar.is_real(each, IN_A_TERM))
_bound = _sort(lambda each: grammar.real(each, IN_A_BOUND))
_term = _sort(lambda each: grammar.is_vector(each, IN_A_TERM))
_operator, _vector = _sort(grammar.operator), _sort(grammar.vector)
_start = _sort(lambda each: grammar.vector(each, frozenset()))
_norm = _size((Norm,), "a norm", _term)
_vector_norm, _operator_norm = (_size((Norm,), "a norm", each) for each in (_vector, _operator))
_sums = _size((RowSum, terms.ColumnSum), "a row or column sum", _operator)


def _rule(
    *sorts: Callable[[Any], Any],
) -> Callable[[Callable[_Arguments, _Conclusion]], Callable[_Arguments, Fact]]:
    """The only way in and out of a rule. The last sort is also that of any further arguments."""

    def decorate(rule: Callable[_Arguments, _Conclusion]) -> Callable[_Arguments, Fact]:
        signature = inspect.signature(rule)

        @wraps(rule)
        def apply(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> Fact:
            call = signature.bind(*args, **kwargs)
            call.apply_defaults()
            rules, *given = call.args
            try:
                require(type(rules) is Rules, "the rules themselves", type(rules).__name__)
                arguments = [sorts[min(n, len(sorts) - 1)](each) for n, each in enumerate(given)]
                return _applied(rule, rules, tuple(arguments))
            except ValueError as refusal:  # also SymPy's, as for a Min that it cannot order
                raise Refused(f"{refusal} (in the rule {rule.__name__})") from None

        return apply

    return decorate


def _applied(rule: Callable[..., _Conclusion], rules: Rules, arguments: tuple[Any, ...]) -> Fact:
    setting, premises = rules._setting, [each for each in arguments if isinstance(each, Fact)]
    rules._assume(*(each for premise in premises for each in premise.setting))
    parts = [x for each in arguments if isinstance(each, dict) for x in (*each, *each.values())]
    parts += [each for each in arguments if isinstance(each, sp.Expr)]
    sides = [side for premise in premises for side in (premise.left, premise.right)]
    grammar.require_distinct_names([*setting.expressions, *parts, *sides])
    # Every root in a fact is real. That a whole bound is, `restriction` shows and `insert` keeps.
    roots = {each for premise in premises for each in premise.right.atoms(sp.Pow)}
    roots |= {each for each in parts if _is_root(each) and rule.__name__ == "restriction"}
    for each in parts:
        setting.require_defined(each, roots)
        if not each.is_commutative:
            setting.require_inverses(each)
    found = rule(rules, *arguments)
    right = _bound(sp.S(found.right).xreplace({Norm(DELTA, PLAIN): sp.S.One}))
    roots |= {right} if _is_root(right) and rule.__name__ == "insert" else set()
    setting.require_defined(right, roots)
    fact = object.__new__(Fact)
    vars(fact).update(left=found.left, right=right, exact=found.exact, shown=tuple(found.shown))
    vars(fact).update(rule=rule.__name__, arguments=arguments, setting=setting.given)
    vars(fact).update(given=frozenset(setting.given) - {found.without})
    _MADE[fact] = dict(vars(fact))
    return fact


class Rules:
    """The rules of inference, for a finite set of beams that holds the origin.

    Each method is one of the :doc:`rules <rules-of-inference>`. It returns a `Fact`, or raises
    `Refused` with the side condition that it could not show.

    Parameters
    ----------
    given : sequence of hypotheses
        What the facts may assume.

    Examples
    --------
    >>> from dhwproof.derive import DELTA, H, Rules, flux
    >>> Rules([]).product(flux(H * DELTA), H, DELTA)
    ||H*delta||_G <= ||delta||_G*||H||_G
    """

    def __init__(self, given: Iterable[Hypothesis]) -> None:
        require(isinstance(given, Iterable), "a list of hypotheses", given)
        given = (*given, FINITE)
        for each in given:
            grammar.hypothesis(each)
        self._setting = _setting(*dict.fromkeys(given))

    @_rule(_norm, _norm, _number)
    def rewrite(self, norm: Norm, other: Norm, factor: sp.Expr = sp.S.One) -> _Conclusion:
        self._equal(_weighted(norm), factor * _weighted(other), "the same after weighting")
        return _Conclusion(norm, abs(factor) * other, exact=True)

    @_rule(_norm, _term)
    def triangle(self, norm: Norm, *parts: sp.Expr) -> _Conclusion:
        self._equal(norm.term, _term(sp.Add(*parts)), "the sum of the parts")
        return _Conclusion(norm, sum(_like(norm, part) for part in parts))

    @_rule(_norm, _operator, _term)
    def product(self, norm: Norm, operator: sp.Expr, operand: sp.Expr) -> _Conclusion:
        self._equal(norm.term, operator * operand, "the product")
        return _Conclusion(norm, _like(norm, operator) * _like(norm, operand))

    @_rule(_vector_norm, _bound, _vector)
    def restriction(self, norm: Norm, bound: sp.Expr, vector: sp.Expr) -> _Conclusion:
        """Each norm is of a diagonal matrix times `vector`, so the squares compare beam by beam."""
        squares = {each: sp.Dummy(nonnegative=True) for each in {norm, *bound.atoms(Norm)}}
        excess = (bound**2 - norm**2).xreplace({x: sp.sqrt(y) for x, y in squares.items()})
        weights = {each: excess.diff(square) for each, square in squares.items()}
        remainder = excess - sum(weights[each] * square for each, square in squares.items())
        is_linear = not any(each.has(*squares.values()) for each in weights.values())
        require(is_linear and sp.expand(remainder) == 0, "a sum of squares of norms", bound)
        require(self._is_nonnegative(bound), "not negative", bound)
        anything, total = terms.AnyVector(""), sp.S.Zero  # no vector of the language lacks a name
        for each, weight in weights.items():
            found = entries(_weighted(each).xreplace({vector: anything}))
            require(set(found) == {(anything,)}, "a diagonal matrix times the vector", each)
            total += unfolded(weight) * found[anything,] * found[anything,].conjugate()
        for value, relations in self._setting.cases((), total):
            require(self._setting.at_most(0, value, relations), "a bound at each beam", bound)
        return _Conclusion(norm, bound)

    @_rule(_operator_norm, _vector_norm)
    def single_beam(self, norm: Norm, vector: Norm) -> _Conclusion:
        """The operator has one column, which is the vector, or one row, which is its adjoint."""

        def is_column_of(operator: Entries) -> bool:
            applied = {(*word, DELTA): number for word, number in operator.items()}
            return self._vanish(applied, entries(_weighted(vector)))

        operator = _weighted(norm)
        is_line = is_column_of(entries(operator)) or is_column_of(self._adjoint(operator))
        require(is_line, "its only row or column", vector)
        return _Conclusion(norm, vector, exact=True)

    @_rule(_operator_norm, bool)
    def schur(self, norm: Norm, antihermitian: bool = False) -> _Conclusion:
        require(norm.weight == PLAIN, "the plain norm of an operator", norm)
        rows, columns = RowSum(norm.term), terms.ColumnSum(norm.term)
        if antihermitian:
            self._hermitian(sp.I * norm.term, PLAIN)
        return _Conclusion(norm, rows if antihermitian else sp.sqrt(rows * columns))

    @_rule(_sums, _factors)
    def lattice_sum(self, sums: RowSum, factors: Mapping[sp.Expr, sp.Expr]) -> _Conclusion:
        """Up to a phase, an entry is zero or the product of these factors, each with its bound."""
        found, entry = entries(sums.term), sp.Mul(*factors)
        same_beam = {terms.U_SIZE: abs(terms.U_0), terms.DISTANCE: 0}
        same_beam |= dict(zip(terms.h, terms.g, strict=True))
        moduli = {(): entry.xreplace(same_beam), (terms.OFF_DIAGONAL,): entry / terms.U_SIZE}
        require(set(found) <= set(moduli), "linear in U", sums)
        for word, number in found.items():
            for pair, _ in self._setting.cases(word, sp.Tuple(number, moduli[word])):
                squares = (each * each.conjugate() for each in pair)
                is_entry = pair[0] == 0 or self._same(*squares)
                require(is_entry, "the modulus of the entries", entry)
        shown = [sp.Le(abs(factor), bound, evaluate=False) for factor, bound in factors.items()]
        for each in shown:
            require(self._setting.for_any_two_beams(*each.args), "true of any two beams", each)
        majorant = sp.powsimp(sp.Mul(*factors.values()))
        require(majorant.atoms(terms.BeamValue) <= {terms.DISTANCE}, "of |g - h| alone", majorant)
        total = _bound(_sum_over_lattice(majorant, terms.DISTANCE))
        if self._setting.vanish({(): found.get((), sp.S.Zero)}):
            total = sp.factor_terms(total - majorant.xreplace({terms.DISTANCE: 0}))
        return _Conclusion(sums, total, shown=[x for x in shown if x.lhs != x.rhs])

    @_rule(_vector_norm, _operator, _start)
    def conservation(self, norm: Norm, generator: sp.Expr, start: sp.Expr) -> _Conclusion:
        shown = self._flow(norm, generator, generator * norm.term, start)
        return _Conclusion(norm, _like(norm, start), exact=True, shown=shown)

    @_rule(_vector_norm, _operator, _vector, _start, _operator)
    def duhamel(
        self,
        norm: Norm,
        generator: sp.Expr,
        forcing: sp.Expr,
        start: sp.Expr = sp.S.Zero,
        loss: sp.Expr = sp.S.Zero,
    ) -> _Conclusion:
        if loss != 0:
            self._assume(hypotheses.FORWARD, hypotheses.Semidefinite(Norm(loss, norm.weight)))
        rate = (generator + sp.I * loss) * norm.term + forcing
        shown = self._flow(norm, generator, rate, start)
        bound = _like(norm, start) + Along(_like(norm, forcing), z)
        return _Conclusion(norm, bound, shown=shown)

    @_rule(_fact)
    def gronwall(self, fact: Fact) -> _Conclusion:
        start, integral = fact.right.as_independent(z, as_Add=True)
        require(isinstance(integral, Along), "a constant plus an integral", fact.right)
        rate = integral.args[0] / fact.left
        require(not rate.has(z), "a constant rate", rate)
        self._setting.require_defined(rate)
        require(self._setting.at_most(0, rate), "a constant rate that is not negative", rate)
        return _Conclusion(fact.left, sp.exp(rate * abs(z)) * start)

    @_rule(_fact)
    def integrate(self, fact: Fact) -> _Conclusion:
        def integral(integrand: sp.Expr, depth: sp.Expr) -> sp.Expr:
            opaque = integrand.atoms(Size, terms.Constant)
            require(not any(each.has(z) for each in opaque), "a known function", integrand)
            names = {x: unknown(x, "positive" if self._is_positive(x) else "real") for x in opaque}
            forward, backward = (integrand.xreplace(names | {z: each}) for each in (_T, -_T))
            require(self._same(forward, backward), "the same on both sides of 0", integrand)
            constant, varying = sp.expand_power_exp(forward).as_independent(_T, as_Add=False)
            total = _integral(varying)
            require(total is not None, "integrable in closed form", integrand)
            back = {name: each for each, name in names.items()} | {_T: abs(depth)}
            return (constant * total).xreplace(back)

        return _Conclusion(fact.left, fact.right.replace(Along, integral))

    @_rule(_fact)
    def insert(self, fact: Fact, *premises: Fact) -> _Conclusion:
        """Put in the premises one after the other, each for its left side."""
        bound = fact.right
        for premise in premises:
            require(bound.has(premise.left), "a size in the bound", premise.left)
            is_allowed = premise.exact or self._grows(bound, premise.left)
            require(is_allowed, "a size with which the bound grows", premise.left)
            bound = bound.xreplace({premise.left: premise.right})
        exact = all(each.exact for each in (fact, *premises))
        return _Conclusion(fact.left, bound, exact=exact)

    @_rule(_fact, _bound)
    def weaken(self, fact: Fact, bound: sp.Expr) -> _Conclusion:
        same = unfolded(fact.right) == unfolded(bound)
        require(same or self._setting.at_most(fact.right, bound), "at least as large", bound)
        return _Conclusion(fact.left, bound, exact=fact.exact and same)

    @_rule(_fact)
    def minimum(self, first: Fact, second: Fact) -> _Conclusion:
        require(first.left == second.left, "the size that the first fact bounds", second.left)
        shared = set(sp.Mul.make_args(first.right)) & set(sp.Mul.make_args(second.right))
        unit = sp.Mul(*(each for each in shared if isinstance(each, Size)))
        return _Conclusion(first.left, sp.Min(first.right / unit, second.right / unit) * unit)

    @_rule(_fact)
    def limit(self, fact: Fact) -> _Conclusion:
        """The same for an infinite G, as the limit of the fact for its finite parts."""
        solutions = fact.left.atoms(terms.Evolution)
        if solutions:
            is_summable = self._setting.implies(hypotheses.DECAY_LAW)
            self._assume(hypotheses.REAL_POTENTIAL, hypotheses.ADMISSIBLE)
            self._assume(*[hypotheses.SUMMABLE] * (not is_summable))
            is_beamwise = not any(map(matrices_of, entries(fact.left.term)))
            require(is_beamwise, "made beam by beam from solutions", fact.left)
            for each in solutions:
                is_known = each.generator == terms.H and isinstance(each.start, terms.AnyVector)
                require(is_known, "a solution of the DHW equations", each)
        assumed = [each for each in self._setting.given if isinstance(each, sp.Rel)]
        for each in assumed:  # one that is strict holds for all large parts of G if it does for G
            require(len(each.rel_op) == 1 or not each.has(Size), "a strict inequality", each)
        require(not fact.right.has(Along), "free of integrals", fact.right)
        assumed += [x.operator for x in self._setting.given if type(x) is hypotheses.Semidefinite]
        for size in sp.Tuple(fact.right, *assumed, 0 if solutions else fact.left).atoms(Size):
            grows = all(len([x for x in word if x != DELTA]) <= 1 for word in entries(size.term))
            require(grows and not size.has(z), "the limit of its finite parts", size)
        return _Conclusion(fact.left, fact.right, without=FINITE)

    def _flow(
        self, norm: Norm, generator: sp.Expr, rate: sp.Expr, start: sp.Expr
    ) -> list[sp.Basic]:
        """That x' = i rate and x(0) = start, with a generator that is Hermitian in this norm."""
        self._hermitian(generator, norm.weight)
        self._equal(written_out.derivative(norm.term), sp.I * rate, "the derivative")
        self._equal(written_out.at_the_surface(norm.term), start, "the value at z = 0")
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
            require(self._setting.implies(each), "among the hypotheses", each)

    def _is_positive(self, number: sp.Expr) -> bool:
        return self._setting.at_most(0, number, strict=True)

    def _same(self, first: sp.Expr, second: sp.Expr) -> bool:
        return self._setting.same_number(sp.S(first), second)

    def _vanish(self, first: Entries, second: Entries) -> bool:
        return self._setting.vanish(written_out.difference(first, second))

    def _equal(self, first: sp.Expr, second: sp.Expr, role: str) -> None:
        if not self._vanish(entries(first), entries(second)):
            raise Refused(f"not shown to be {role}: {second} should be equal to {first}")

    def _adjoint(self, operator: sp.Expr) -> Entries:
        for each in {factor for word in entries(operator) for factor in word}:
            require(each == terms.OFF_DIAGONAL, "a matrix with a known adjoint", each)
            self._assume(hypotheses.REAL_POTENTIAL)
        return written_out.adjoint(entries(operator))

    def _hermitian(self, operator: sp.Expr, weight: sp.Expr) -> None:
        scaled = weight * operator * weight**-1
        is_hermitian = self._vanish(self._adjoint(scaled), entries(scaled))
        require(is_hermitian, "Hermitian in this norm", operator)


_setting = lru_cache(maxsize=256)(lambda *given: Setting(given))
_sum_over_lattice = cache(sum_over_lattice)


@cache
def _integral(integrand: sp.Expr) -> sp.Expr | None:
    """From 0 to t, of polynomials times exponentials of multiples of t."""
    waves = {each: sp.Dummy() for each in integrand.atoms(sp.exp) if each.has(_T)}
    is_linear = all(x.exp.is_polynomial(_T) and not x.exp.diff(_T).has(_T) for x in waves)
    if not (is_linear and integrand.xreplace(waves).is_polynomial(_T, *waves.values())):
        return None
    end = sp.Dummy(positive=True)
    total = sp.integrate(integrand, (_T, 0, end)).xreplace({end: _T})
    return None if total.has(sp.Integral, sp.Piecewise) else sp.factor_terms(sp.together(total))


def _is_root(number: sp.Expr) -> bool:
    return bool(number.is_Pow and number.exp == sp.S.Half)


def _like(norm: Norm, term: sp.Expr) -> sp.Expr:
    """The same norm of another term, with a number in front of it taken out."""
    term = sp.S(term)
    numbers, factors = (-term if term.could_extract_minus_sign() else term).args_cnc()
    return abs(sp.Mul(*numbers)) * Norm(sp.Mul(*factors), norm.weight)


def _weighted(norm: Norm) -> sp.Expr:
    """The term that has this norm as its plain one."""
    right = 1 if grammar.is_vector(norm.term, IN_A_TERM) else norm.weight**-1
    return norm.weight * norm.term * right
