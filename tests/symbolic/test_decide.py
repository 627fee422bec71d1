import pytest
import sympy as sp

from dhwproof.symbolic import operators as op
from dhwproof.symbolic.bounds import LatticeSum, sum_over_lattice
from dhwproof.symbolic.decide import Undecided, at_most, equal, holds

x = sp.Symbol("x", real=True)
t = sp.Symbol("t", nonnegative=True)
A, B = sp.symbols("A B", commutative=False)


def test_identities():
    assert equal(sp.sin(x) ** 2 + sp.cos(x) ** 2, 1)
    assert not equal(sp.sqrt(x**2), x)
    assert equal(sp.sqrt(t**2), t)


def test_operators_do_not_commute():
    assert equal((A + B) ** 2, A**2 + A * B + B * A + B**2)
    assert not equal((A + B) ** 2, A**2 + 2 * A * B + B**2)


def test_diagonal_matrices_commute_with_each_other_alone():
    assert equal(op.R * op.Sigma * op.R**-1 * op.U, op.Sigma * op.U)
    assert not equal(op.R * op.U * op.Sigma, op.Sigma * op.U * op.R)


def test_inequalities():
    assert at_most(1 + t + t**2 / 2, sp.exp(t))
    assert not at_most(1 + x + x**2 / 2, sp.exp(x))


@pytest.mark.parametrize(
    "false_but_not_at_any_sample",
    [
        (t - 1000) ** 2 - 1,
        1 - t / 10**6,
        1 + 1 / (1000 - t),  # rises from a positive start, but through a pole
        1 + sp.tan(t / 1000),
    ],
)
def test_a_false_inequality_is_never_proved(false_but_not_at_any_sample):
    with pytest.raises(Undecided):
        at_most(0, false_but_not_at_any_sample)


def test_a_tiny_difference_is_not_called_zero():
    with pytest.raises(Undecided):
        equal(x, x + sp.Rational(1, 10**40))


def test_the_adjoint_reverses_and_conjugates():
    assert op.adjoint(sp.I * op.R**-1 * op.U, op.ANY_POTENTIAL) == -sp.I * op.U_adjoint * op.R**-1


def test_the_product_rule_keeps_the_order():
    assert op.derivative(A * B * A, {A: op.U}) == op.U * B * A + A * B * op.U


def test_lattice_sums_are_recognised():
    assert sum_over_lattice(3 * t * sp.exp(-2 * t), t) == 3 * LatticeSum(1, 2)
    with pytest.raises(ValueError, match="not the term"):
        sum_over_lattice(sp.exp(-(t**2)), t)


def test_a_relation_is_decided_under_hypotheses():
    a, b = sp.symbols("a b", real=True)
    p, q = sp.symbols("p q", positive=True)
    cases = [
        (sp.Le(1 / p, 1 / q), [p >= q], True),
        (sp.Le(1 / p, 1 / q), [p <= q], False),
        (sp.Lt(1 / p, 1 / q), [p >= q], False),
        (sp.Lt(1 / p, 1 / q), [p > q], True),
        (sp.Le(p**2, p), [p <= 1], True),
        (sp.Ge(a**2, 4 * p**2), [abs(a) >= 2 * p], True),
        (sp.Ge(a, 2 * p), [abs(a) >= 2 * p], False),
        (sp.Gt(p - a, 0), [abs(a) < p], True),
        (sp.Le(abs(a), p), [a <= p], False),
        (sp.Eq(a**2, b**2), [sp.Eq(a, -b)], True),
        (sp.Le(p / (1 + p), sp.Min(1, p)), [], True),
        (sp.Le(p, sp.Min(1, p)), [], False),
    ]
    assert [holds(relation, given) for relation, given, _ in cases] == [c[2] for c in cases]


@pytest.mark.parametrize("parts", [(0, "1 + 1"), ([0], 1), (None, 1)])
def test_a_lattice_sum_takes_only_numbers(parts):
    with pytest.raises(TypeError, match="two numbers"):
        LatticeSum(*parts)
