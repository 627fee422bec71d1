"""Each rule of inference on generated matrices, beside a wrong variant of the same step."""

import dataclasses
import inspect
import re
from pathlib import Path

import numpy as np
import pytest
import sympy as sp
from scipy.linalg import expm

from dhwproof.derive import flux, lines, plain, psi
from dhwproof.derive.examples import examples
from dhwproof.symbolic.bounds import C_U, LatticeSum, M, alpha, alpha_U, z
from dhwproof.symbolic.inference import hypotheses as assume
from dhwproof.symbolic.inference import terms
from dhwproof.symbolic.inference.entries import Refused
from dhwproof.symbolic.inference.rules import Fact, Rules
from dhwproof.symbolic.inference.terms import DELTA, ORIGIN, Along, H, R, RowSum, U, g
from paper_checks.deriving import notation as n
from paper_checks.deriving.notation import BALL, ROOT, W, weighted

GIVEN = (*n.CRYSTAL, *n.POSITIVE_RATE, *n.OF_THE_BALL)
by = Rules(GIVEN)
X, x, y = terms.AnyMatrix("X"), terms.AnyVector("x"), terms.AnyVector("y")
V = ROOT * R**-1 * terms.OFF_DIAGONAL * ROOT**-1
OUTER, SOURCE = (1 - BALL) * psi(), (1 - BALL) * R**-1 * U * BALL * psi()
OTHERS = (1 - BALL) * H * (1 - BALL)
LAW = C_U * sp.exp(-alpha_U * terms.DISTANCE)
GROWN = sp.exp(alpha * z) * psi()


def at_most(left, right):
    return sp.Le(left, right, evaluate=False)


def outer_beams():
    return by.duhamel(flux(OUTER), OTHERS, SOURCE)


def grown():
    """e^(alpha z) psi is driven by alpha times itself."""
    flow = by.duhamel(flux(GROWN), H, -sp.I * alpha * terms.Named("u", GROWN), DELTA)
    return by.insert(flow, by.rewrite(flux(terms.Named("u", GROWN)), flux(GROWN)))


def conserved():
    return by.conservation(flux(psi()), H, DELTA)


def part():
    return by.restriction(flux(OUTER), flux(psi()), psi())


def excess():
    bound = sp.sqrt(flux(x) ** 2 - flux(BALL * x) ** 2)
    return by.restriction(flux((1 - BALL) * x), bound, x)


def steady():
    source = by.product(flux(SOURCE), (1 - BALL) * R**-1 * U * BALL, psi())
    return by.insert(outer_beams(), source, conserved())


# For each rule: a right step, a wrong step, and the false thing that the wrong step would give.
STEPS = {
    "rewrite": (
        lambda: by.rewrite(weighted(2 * DELTA), flux(DELTA), 2),
        lambda: by.rewrite(weighted(x), flux(x)),
        at_most(weighted(x), flux(x)),
    ),
    "triangle": (
        lambda: by.triangle(flux(x - 3 * y), x, -3 * y),
        lambda: by.triangle(flux(x - 3 * y), x, -y),
        at_most(flux(x - 3 * y), flux(x) + flux(y)),
    ),
    "product": (
        lambda: by.product(flux(W * X * x), W * X, x),
        lambda: by.product(flux(W * X * DELTA), X * W**-1, W * DELTA),
        at_most(flux(W * X * DELTA), flux(X * W**-1) * flux(W * DELTA)),
    ),
    "restriction": (
        excess,
        lambda: by.restriction(flux(x), sp.exp(-alpha * M) * weighted(x), x),
        at_most(flux(x), sp.exp(-alpha * M) * weighted(x)),
    ),
    "single_beam": (
        lambda: by.single_beam(plain(ORIGIN * V), plain(V * DELTA)),
        lambda: by.single_beam(plain(BALL * V), plain(V * DELTA)),
        at_most(plain(BALL * V), plain(V * DELTA)),
    ),
    "schur": (
        lambda: by.schur(plain(X)),
        lambda: by.schur(plain(U * ORIGIN), antihermitian=True),
        at_most(plain(terms.OFF_DIAGONAL * ORIGIN), RowSum(terms.OFF_DIAGONAL * ORIGIN)),
    ),
    "lattice_sum": (
        lambda: by.lattice_sum(RowSum(BALL * U * (1 - BALL)), {terms.U_SIZE: LAW}),
        lambda: by.lattice_sum(RowSum(W * U), {terms.U_SIZE: LAW}),
        at_most(RowSum(W * U), C_U * LatticeSum(0, alpha_U)),
    ),
    "conservation": (
        conserved,
        lambda: by.conservation(plain(psi()), H, DELTA),
        at_most(plain(psi()), 1),
    ),
    "duhamel": (
        outer_beams,
        lambda: by.duhamel(flux(OUTER), OTHERS, SOURCE / 2),
        at_most(flux(OUTER), Along(flux(SOURCE), z) / 2),
    ),
    "gronwall": (
        lambda: by.gronwall(grown()),
        lambda: by.gronwall(outer_beams()),
        at_most(flux(OUTER), 0),
    ),
    "integrate": (
        lambda: by.integrate(steady()),
        lambda: by.integrate(outer_beams()),
        at_most(flux(GROWN), sp.exp(-alpha * abs(z)) * flux(DELTA)),
    ),
    "insert": (
        lambda: by.insert(part(), conserved()),
        lambda: by.insert(excess(), by.restriction(flux(BALL * x), flux(x), x)),
        at_most(flux((1 - BALL) * x), 0),
    ),
    "weaken": (
        lambda: by.weaken(part(), sp.exp(alpha) * flux(psi())),
        lambda: by.weaken(conserved(), sp.exp(-alpha) * flux(DELTA)),
        at_most(flux(psi()), sp.exp(-alpha) * flux(DELTA)),
    ),
    "minimum": (
        lambda: by.minimum(by.insert(part(), conserved()), by.integrate(steady())),
        lambda: by.minimum(conserved(), by.integrate(steady())),
        at_most(flux(psi()), sp.Min(1, flux((1 - BALL) * R**-1 * U * BALL) * abs(z)) * flux(DELTA)),
    ),
}


def test_every_rule_is_tested_named_and_in_the_manual():
    rules = {name for name, _ in inspect.getmembers(Rules) if not name.startswith("_")}
    assert rules == {*STEPS, "limit"} == set(lines.RULE_NAMES)
    page = Path(__file__).parents[2] / "docs" / "manual" / "rules-of-inference.md"
    listed = re.findall(r"^\d+\. \*\*(.+?)\.\*\*", page.read_text(encoding="utf-8"), re.MULTILINE)
    assert listed == list(lines.RULE_NAMES.values())


@pytest.mark.parametrize("rule", STEPS)
def test_a_rule_gives_what_is_true_and_refuses_what_is_false(rule):
    right, wrong, falsehood = STEPS[rule]
    fact, cases = right(), list(examples(GIVEN, 1, 30))
    assert fact.rule == rule
    assert all(case.excess(fact.relation) <= 0 for case in cases)
    with pytest.raises(Refused):
        wrong()
    assert any(case.excess(falsehood) > 0 for case in cases)


def test_the_integral_and_gronwalls_bound_are_the_closed_forms():
    growth = by.gronwall(grown())
    assert growth.right == sp.exp(abs(alpha) * abs(z)) * flux(DELTA)
    rate = terms.Constant("a", abs(alpha))
    named = by.insert(grown(), by.weaken(growth, growth.right.subs(abs(alpha), rate)))
    assert sp.simplify(terms.unfolded(by.integrate(named).right) - growth.right) == 0


def test_a_contracting_flow_is_bounded_only_forwards():
    loss = terms.Multiplier("mu", 1 + g.length)
    damped = terms.Evolution("u", H + sp.I * loss, DELTA, 1, z)
    given = [*GIVEN, assume.FORWARD, assume.Semidefinite(flux(loss))]
    fact = Rules(given).duhamel(flux(damped), H, sp.S.Zero, DELTA, loss)
    assert all(case.excess(fact.relation) <= 0 for case in examples(given, 1, 10))
    assert not all(case.excess(fact.relation) <= 0 for case in examples(GIVEN, 1, 10))
    for missing in given[-2:]:
        with pytest.raises(Refused, match="among the hypotheses"):
            Rules(set(given) - {missing}).duhamel(flux(damped), H, sp.S.Zero, DELTA, loss)


def test_the_limit_needs_a_bounded_coupling():
    assert assume.FINITE in conserved().given
    assert assume.FINITE not in by.limit(by.insert(part(), conserved())).given
    bare = Rules([assume.REAL_POTENTIAL, assume.ADMISSIBLE])
    with pytest.raises(Refused, match="among the hypotheses"):
        bare.limit(bare.conservation(flux(psi()), H, DELTA))

    def direct_beam(coefficient, count):
        offsets = np.abs(np.subtract.outer(*[np.arange(-count, count + 1)] * 2))
        return expm(1j * coefficient(offsets))[count, count]

    for coefficient, converges in (
        (lambda m: np.exp(-m), True),
        (lambda m: (m == 0) + m % 2, False),
    ):
        change = abs(direct_beam(coefficient, 40) - direct_beam(coefficient, 41))
        assert (change < 1e-12) == converges


@pytest.mark.parametrize(
    "fact",
    [
        part,  # the right side moves with the solution
        outer_beams,
        lambda: by.conservation(flux(H * psi()), H, H * DELTA),
        lambda: by.product(flux(X * X * x), X * X, x),
        lambda: by.conservation(
            flux(u := terms.Evolution("u", 2 * H, DELTA, 1, z)), u.generator, DELTA
        ),
    ],
)
def test_the_limit_refuses_what_need_not_converge(fact):
    found = fact()
    with pytest.raises(Refused):
        by.limit(found)


def test_only_a_rule_makes_a_fact():
    with pytest.raises(Refused, match="only a rule"):
        Fact(flux(x), sp.S.Zero, False, frozenset(), "triangle", (), ())
    with pytest.raises(Refused):
        dataclasses.replace(conserved(), right=sp.S.Zero)
    with pytest.raises(dataclasses.FrozenInstanceError):
        conserved().right = 0


@pytest.mark.parametrize(
    ("reason", "step"),
    [
        ("among the hypotheses", lambda: Rules([]).conservation(flux(psi()), H, DELTA)),
        ("among the hypotheses", lambda: Rules([]).weaken(part(), 2 * flux(psi()))),
        ("depends on the depth", lambda: Rules([z >= 1])),
        ("may be zero", lambda: by.weaken(part(), flux(psi()) + 1 / RowSum(X))),
        ("may be zero", lambda: by.schur(plain(terms.SIGMA**-1))),
        ("in a Multiplier", lambda: by.triangle(flux(g.rho * x), g.rho * x)),
        ("depends on the beam", lambda: by.weaken(part(), (1 + g.length) * flux(psi()))),
        (
            "may diverge",
            lambda: Rules(n.CRYSTAL).weaken(Rules([]).schur(plain(X)), LatticeSum(0, alpha)),
        ),
        ("equal to", lambda: by.conservation(flux(psi()), H, 2 * DELTA)),
        ("equal to", lambda: by.conservation(flux(psi(BALL)), H, DELTA)),
        (
            "equal to",
            lambda: Rules(n.CRYSTAL).conservation(flux(psi(BALL)), BALL * H * BALL, DELTA),
        ),
        ("known adjoint", lambda: by.conservation(plain(terms.Evolution("u", X, x, 1, z)), X, x)),
        ("be an operator", lambda: by.product(plain(X * x), x, X)),
        ("vectors alone", lambda: by.schur(plain(X + x))),
        ("plain norm of an operator", lambda: by.schur(flux(X))),
        ("any two beams", lambda: by.lattice_sum(RowSum(U), {terms.U_SIZE: LAW / 2})),
        ("sum of squares", lambda: by.restriction(flux(x), flux(x) + weighted(x), x)),
        ("diagonal matrix times", lambda: by.restriction(flux(X * x), flux(x), x)),
        ("not negative", lambda: by.restriction(flux(x), -flux(x), x)),
        ("a norm", lambda: by.triangle(terms.Norm(x, terms.SIGMA), x)),
    ],
)
def test_a_step_outside_the_rules_is_refused_with_its_reason(reason, step):
    with pytest.raises(Refused, match=reason):
        step()


def test_the_origin_counts_in_a_lattice_sum_unless_the_diagonal_is_zero():
    whole, hollow = (by.lattice_sum(RowSum(m), {terms.U_SIZE: LAW}) for m in (U, U - terms.U_0))
    assert (whole.right, hollow.right) == (C_U * (S := LatticeSum(0, alpha_U)), C_U * (S - 1))
