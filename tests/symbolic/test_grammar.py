"""What is outside the language is refused at every entry, and so is a fact that no rule made."""

import copy
from fractions import Fraction

import pytest
import sympy as sp

from dhwproof import derive as d
from dhwproof.derive import DELTA, ORIGIN, H, Refused, Rules, flux, g, plain, psi, z
from dhwproof.symbolic import decide
from dhwproof.symbolic.inference import grammar, hypotheses, terms
from dhwproof.symbolic.inference.rules import in_order, replay
from tests.symbolic.test_side_conditions import assumed

a, b = sp.symbols("a b", real=True)
p, t = sp.symbols("p t", positive=True)
x, B = d.AnyVector("x"), d.BeamSet("B")
by = Rules([d.REAL_POTENTIAL])


def conserved():
    return by.conservation(flux(psi()), H, DELTA)


def subclass(kind):
    return type(kind.__name__, (kind,), {})


NOT_NUMBERS = [
    *(sp.Float(2), sp.oo, sp.zoo, sp.nan, sp.log(p), sp.sin(a), sp.sign(a), sp.Max(a, b), p**a),
    *(sp.Piecewise((1, a < 1), (2, True)), sp.Function("f", real=True)(a), sp.Integral(a, a)),
    *(sp.Symbol("q"), sp.Symbol("k", integer=True), sp.Dummy(real=True), sp.sqrt(sp.I * a)),
    *(subclass(sp.Symbol)("s", positive=True), subclass(d.Constant)("c", 1), d.Constant("c", sp.I)),
    *(d.Constant("c", z), d.Constant("c", "1"), d.Constant("c"), d.LatticeSum(-1, p), d.U_SIZE),
    *(sp.Symbol("z", positive=True), sp.Symbol(r"\rho_{0}", real=True), d.Constant("pi", 3)),
    *(1 / a, 1 / (p - 1), sp.sqrt(a), (p - 1) ** sp.Rational(1, 3), d.LatticeSum(0, a)),
    *(sp.Pow(0, -1, evaluate=False), 1 / d.Constant("c", 0), a * sp.Symbol("a", positive=True)),
]
ENTRIES = {
    "factor": lambda number: by.rewrite(flux(number * x), flux(x), number),
    "term": lambda number: by.triangle(flux(number * x), number * x),
    "name": lambda number: by.triangle(flux(u := d.Named("u", number * x)), u),
    "multiplier": lambda number: by.schur(plain(d.Multiplier("m", number))),
    "weight": lambda number: by.triangle(d.Norm(x, d.Multiplier("w", 1 + _size(number))), x),
    "generator": lambda number: by.triangle(flux(u := d.solution("u", number * H)), u),
    "start": lambda number: by.triangle(flux(u := d.solution("u", H, number * x)), u),
    "bound": lambda number: by.weaken(conserved(), flux(DELTA) + _size(number)),
    "hypothesis": lambda number: Rules([sp.Le(_size(number), t, evaluate=False)]),
    "on a set": lambda number: Rules([d.Throughout(B, sp.Le(_size(number), t, evaluate=False))]),
}


def _size(number):
    return sp.Abs(number, evaluate=False)


@pytest.mark.parametrize("entry", ENTRIES)
def test_what_is_no_number_is_refused_wherever_it_stands(entry):
    ENTRIES[entry](p / 2)
    for number in NOT_NUMBERS:
        with pytest.raises(Refused):
            ENTRIES[entry](number)
            pytest.fail(f"{number} was accepted")


def power(base, exponent):
    return sp.Pow(base, exponent, evaluate=False)


TWO = sp.Basic.__new__(subclass(sp.Integer))  # a subclass could give any answer
TWO.p = 2
WEIGHT = d.Multiplier("w", g.sigma)


@pytest.mark.parametrize(
    ("reason", "bound"),
    [
        ("on the depth", flux(abs(z) * x)),
        ("is a size", flux(flux(x) * x)),
        ("be an operator", d.RowSum(x)),
        ("as a weight is: x", d.Norm(H, x)),
        ("as a weight is: 2", d.Norm(x, 2)),
        ("weight of a norm is: w", d.Norm(x, WEIGHT)),
        ("an integral to z", d.Along(a, 2 * z)),
        ("be real", d.Along(sp.I, z)),
        ("be real", sp.sqrt(a + sp.I)),
        ("be real", 1 / (a + sp.I)),
        *(("of the language", power(p, each)) for each in (sp.pi, TWO)),
        *(("of the language", d.LatticeSum(each, p)) for each in (sp.S.Half, TWO)),
        *(("a whole power", flux(power(H, each))) for each in (TWO, 0)),
        ("a whole power", flux(power(d.R, 0))),
        ("vectors alone", flux(sp.Add(H, x, DELTA, evaluate=False))),
        ("vectors alone", flux(sp.Add(d.U, H, x, evaluate=False) + d.AnyMatrix("X"))),
        ("does not change with depth", flux(d.AnyMatrix("X(#)"))),
        ("does not change with depth", flux(psi(d.BeamSet("B(#)")))),
        ("BeamSet: 2", flux(psi(2))),
        ("SymPy expression", flux("x")),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_what_is_no_bound_is_refused_by_its_shape(reason, bound):
    with pytest.raises(Refused, match=reason):
        grammar.real(bound, grammar.IN_A_BOUND)


def test_a_fraction_of_python_is_exact_and_a_float_gets_a_hint():
    assert grammar.expression(Fraction(1, 3)) == sp.Rational(1, 3)
    with pytest.raises(Refused, match="write a fraction"):
        grammar.real(grammar.expression(0.5), grammar.IN_A_BOUND)


def test_powers_of_the_language():
    assert grammar.is_real(z**2, grammar.IN_A_TERM)
    assert grammar.is_real(power(a, -1), grammar.IN_A_TERM)
    assert not grammar.is_real((a + sp.I) ** -2, grammar.IN_A_TERM)
    assert grammar.is_vector(power(H, 1) * d.R**-1 * x, grammar.IN_A_TERM)


@pytest.mark.parametrize(
    ("reason", "given"),
    [
        ("between two sets", d.Subset(1 - B, B)),
        ("be complete", d.Subset(d.BeamSet("B", z), B)),
        ("the norm of an operator", d.Semidefinite(d.RowSum(H))),
        *(("SymPy has decided", each) for each in (p > 0, p < 0)),
    ],
    ids=str,
)
def test_a_wrong_hypothesis_is_refused_with_its_reason(reason, given):
    with pytest.raises(Refused, match=reason):
        grammar.hypothesis(given)


@pytest.mark.parametrize(
    "size",
    [
        d.Norm(x, d.Multiplier("G", 2)),
        d.Norm(x, d.Multiplier("w", d.Constant("pi", 3))),
        flux(d.Constant("pi", 3) * x),
        flux(d.Named("u", d.Named("u", x))),
    ],
)
def test_a_name_is_taken_wherever_it_stands(size):
    with pytest.raises(Refused, match="of its name"):
        grammar.require_distinct_names([size])


def test_the_decay_law_is_that_of_the_manual():
    values = {d.C_U: 2, d.alpha_U: 3, d.DISTANCE: 5}
    assert d.DECAY_LAW.xreplace(values) == (2 * sp.exp(-15) >= d.U_SIZE).reversed


def test_the_lines_of_a_record_end_at_a_cited_fact_unless_it_is_a_conclusion():
    first = by.triangle(flux(x), x)
    second = by.weaken(first, 2 * flux(x))
    third = by.minimum(second, second)
    assert in_order([third]) == [first, second, third]
    assert in_order([third], stop_at=[second, third]) == [second, third]


def at_the_depth(depth):
    return terms.Evolution("u(#)", H, DELTA, 1, depth)


@pytest.mark.parametrize(
    ("reason", "term"),
    [
        ("at the depth z", at_the_depth(t) - DELTA),
        ("at the depth z", psi() - at_the_depth(t)),
        ("at the depth z", at_the_depth(-z)),
        ("on the depth", d.solution("u", H, sp.exp(z) * DELTA)),
        ("on the depth", d.solution("u", H, psi())),
        ("on the depth", d.Multiplier("m", z * g.sigma) * x),
        *(("on the depth", each * x) for each in (abs(z), sp.Min(z, 1), 1 / (1 + z**2))),
        ("of the language", sp.Piecewise((1, z < 1), (-1, True)) * psi() - psi()),
        ("is a size", flux(psi()) * x),
        ("is a size", d.Constant("c", flux(x)) * x),
        ("in a bound", d.Along(z, z) * x),
        ("ALL or a BeamSet", psi(2 * B)),
        ("may be zero", d.solution("u", d.SIGMA**-1)),
        ("only the last factor", x * H * x),
        ("be an operator", x**2),
        ("of the language", subclass(d.AnyVector)("y")),
        ("of the language", sp.Symbol("X", commutative=False).adjoint() * x),
        ("complete", d.AnyVector("y", z)),
        ("named", d.AnyVector("")),
        ("of its name", d.Named("H", 2 * H) * x),
        ("of its name", d.Named("u", x) - d.Named("u", DELTA)),
        ("of its name", d.BeamSet("G") * x),
        ("of its name", d.Named(r"\psi(z)", x) - psi()),
        ("does not change with depth", d.AnyVector("y(#)")),
        ("at most 6 matrices", d.AnyMatrix("X") ** 7 * x),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_what_is_no_term_is_refused(reason, term):
    with pytest.raises(Refused, match=reason):
        by.triangle(flux(term), term)


@pytest.mark.parametrize(
    "thing", ["x", "__import__('os')", None, [x], 1.0, True, a > 0, sp.Matrix([1]), d.FINITE]
)
def test_an_argument_of_another_type_is_refused(thing):
    for step in (
        lambda: by.triangle(thing, x),
        lambda: by.triangle(flux(thing), x),
        lambda: by.rewrite(flux(x), flux(x), thing),
        lambda: by.weaken(conserved(), thing),
        lambda: by.weaken(conserved(), flux(DELTA) + d.RowSum(thing)),
        lambda: by.weaken(conserved(), flux(DELTA) + d.Along(thing, z)),
        lambda: by.limit(thing),
        lambda: by.lattice_sum(d.RowSum(d.U), thing),
    ):
        with pytest.raises(Refused):
            step()


@pytest.mark.parametrize(
    "given",
    [
        *([each] for each in (True, sp.true, "a > 0", a, sp.And(a > 0, b > 0), [a > 0], z > 0)),
        *([each] for each in (g.rho > 1, d.U_SIZE <= 1, flux(psi()) <= 1, sp.Eq(a, sp.I * b + 1))),
        [subclass(sp.Le)(a, 1)],
        [subclass(d.Subset)(ORIGIN, B)],
        [hypotheses.Property("REAL_POTENTIAL", "anything")],
        [d.Subset(ORIGIN, 1 - B)],
        [d.Throughout(2 * B, g.length > 1)],
        [d.Throughout(B, d.h.length > 1)],
        [d.Throughout(B, g.length > z)],
        [d.Semidefinite(flux(x))],
        [d.Semidefinite(flux(z * H))],
        [a > 0, sp.Symbol("a", positive=True) > 1],
        d.REAL_POTENTIAL,
    ],
    ids=str,
)
def test_what_is_no_hypothesis_is_refused(given):
    with pytest.raises(Refused):
        Rules(given)


@pytest.mark.parametrize(
    "given",
    [
        [a > 1, a < 0],
        [a > b, b > p, p > a],
        [sp.Ne(a, 0), sp.Eq(a, 0)],
        [sp.Lt(flux(x), 0, evaluate=False)],
        [sp.Lt(d.Constant("c", 1), 0, evaluate=False)],
        [d.Throughout(d.ALL, g.length >= p)],
        [d.Subset(ORIGIN, B), d.Throughout(B, sp.Eq(g.sigma, 1))],
    ],
    ids=str,
)
def test_hypotheses_that_contradict_each_other_are_refused(given):
    with pytest.raises(Refused, match="contradict"):
        Rules(given)


def test_unequal_means_neither_above_nor_below():
    unequal = [sp.Ne(a, 0)]
    assert not decide.holds(a <= 0, unequal)
    assert not decide.holds(a >= 0, unequal)
    assert decide.holds(a**2 > 0, unequal)
    assert Rules(unequal).rewrite(flux(x), flux(a * x), 1 / a).right == abs(1 / a) * flux(a * x)


@pytest.mark.parametrize(
    "relation", [sp.true, sp.Or(a > 0, b > 0), subclass(sp.Le)(a, 0), sp.Contains(a, sp.Integers)]
)
def test_a_relation_that_is_not_known_is_undecided(relation):
    with pytest.raises(decide.Undecided):
        decide.holds(a <= 0, [relation])
    with pytest.raises(decide.Undecided):
        decide.holds(relation)


@pytest.mark.parametrize(
    "given", [sp.Ne(sp.Symbol("q"), 0), sp.Eq(a + sp.Piecewise((0, a < 1), (-5, True)), 0)]
)
def test_a_hypothesis_that_cannot_be_solved_is_undecided(given):
    with pytest.raises(decide.Undecided):
        decide.holds(a <= 0, [given])


def test_no_name_can_stand_in_for_the_vector_of_a_restriction():
    with pytest.raises(Refused, match="diagonal matrix times"):
        by.restriction(flux(d.AnyVector("any")), flux(x), x)


def test_a_root_that_one_fact_shows_to_be_real_serves_only_with_that_fact():
    root = sp.sqrt(flux(x) ** 2 - flux(B * x) ** 2)
    assert by.weaken(by.restriction(flux((1 - B) * x), root, x), root + 1).right == root + 1
    with pytest.raises(Refused, match="under a root"):
        by.weaken(conserved(), flux(DELTA) + root**3)


def changed(**fields):
    fact = conserved()
    vars(fact).update(fields)
    return fact


def forged():
    fact = object.__new__(d.Fact)
    vars(fact).update(vars(conserved()), right=sp.S.Zero)
    return fact


@pytest.mark.parametrize(
    "made",
    [
        forged,
        lambda: copy.copy(conserved()),
        lambda: changed(right=sp.S.Zero),
        lambda: changed(setting=(), given=frozenset()),
        lambda: object.__new__(subclass(d.Fact)),
    ],
)
def test_a_fact_that_no_rule_made_is_refused(made):
    for use in (lambda fact: by.weaken(fact, 2 * flux(DELTA)), lambda fact: replay([fact])):
        with pytest.raises(Refused, match="as a rule made it"):
            use(made())


def test_a_replay_refuses_what_other_rules_made():
    lax = Rules([d.REAL_POTENTIAL])
    lax._equal = lambda *sides: None
    false = lax.conservation(flux(psi()), H, DELTA / 2)
    replay([by.weaken(conserved(), flux(DELTA) + 1)])
    with pytest.raises(Refused, match="the value at z = 0"):
        replay([by.weaken(false, flux(DELTA) + 1)])
    with pytest.raises(Refused, match="a rule: assumption"):
        replay([assumed(flux(x), 0)])
    lax._flow = lambda *arguments: []
    with pytest.raises(Refused, match="what its record gives"):
        replay([lax.conservation(flux(psi()), H, DELTA)])
    with pytest.raises(Refused, match="the rules themselves"):
        subclass(Rules)([]).triangle(flux(x), x)
