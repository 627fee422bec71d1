"""Notation prints as it is written, and reads as the expression that it stands for."""

import numpy as np
import pytest
import sympy as sp

from dhwproof.claims.printing import latex
from dhwproof.symbolic import notation as n
from dhwproof.symbolic.decide import Undecided

a, b, z = sp.symbols("a b z", real=True)
k = sp.Symbol("k", positive=True)
envelope, field = sp.Function("psi_g", bare=True)(z), sp.Function("Psi", bare=True)(a, z)


@pytest.mark.parametrize(
    ("formula", "printed", "meaning"),
    [
        (n.Terms(1, -b, a), "1 - b + a", 1 - b + a),
        (2 * n.Terms(b, a), r"2 \left(b + a\right)", 2 * a + 2 * b),
        (n.Terms(a, -n.Terms(b, 1)), r"a - \left(b + 1\right)", a - b - 1),
        (n.Terms(2 * k) ** 2, r"\left(2 k\right)^{2}", 4 * k**2),
        (n.Factors(b + 1, a), r"\left(b + 1\right) a", a * b + a),
        (n.Factors(b, a) ** 2, r"\left(b a\right)^{2}", a**2 * b**2),
        (n.Over(2 * a, 4) ** 2, r"\left(\frac{2 a}{4}\right)^{2}", a**2 / 4),
        (n.Size(n.Vector(3, 4)), r"\left|\left(3, 4\right)\right|", 5),
        (n.decimal("0.0250"), "0.0250", sp.Rational(1, 40)),
        (k ** sp.Rational(1, 3), "{k}^{1/3}", sp.cbrt(k)),
        (envelope.diff(z, 2), r"\psi_{g}''", envelope.diff(z, 2)),
        (field.diff(z, 2), r"\partial_{z}^{2} \Psi", field.diff(z, 2)),
    ],
)
def test_print_and_meaning(formula, printed, meaning):
    assert latex(formula) == printed
    assert sp.expand(n.read(formula)) == meaning


def test_a_relation_is_decided_with_its_definitions_and_hypotheses():
    meanings = n.define([n.Eq(z, n.Terms(a, -b))])
    assert n.is_true(n.Ge(z, 0), meanings, given=[n.Ge(a, b)])
    assert not n.is_true(n.Ge(z, 0), meanings, given=[n.Le(a, b)])
    assert not n.is_true([n.Eq(z + b, a), n.Eq(z, a)], meanings)


def test_relations_are_the_same_only_with_the_same_sense():
    assert n.is_same(n.Le(a, b), n.Ge(2 * b, 2 * a), 2)
    assert not any(n.is_same(n.Le(a, b), kind(a, b)) for kind in (n.Lt, n.Ge, n.Eq))


def test_a_turned_inequality_gives_no_limit():
    assert n.upper_limit(n.Ge(b, a), a) == b
    with pytest.raises(Undecided):
        n.upper_limit(n.Ge(a, b), a)


def test_a_relation_is_evaluated_on_numbers_and_on_arrays():
    small = n.Lt(n.Size(a), n.decimal("0.5"))
    assert n.is_met(small, {a: -0.25})
    assert not n.is_met(small, {a: 0.5})
    assert n.as_function(small, a)(np.array([-1, 0.25])).tolist() == [False, True]
