"""Each side condition of the rules by itself: a step that breaks only that one is refused."""

import pytest
import sympy as sp

from dhwproof.claims.printing import latex
from dhwproof.derive import flux, plain, psi
from dhwproof.symbolic.bounds import C_U, LatticeSum, M, alpha_U, gamma, rho_0, z
from dhwproof.symbolic.inference import entries as written_out
from dhwproof.symbolic.inference import hypotheses as assume
from dhwproof.symbolic.inference import terms
from dhwproof.symbolic.inference.entries import Refused, entries
from dhwproof.symbolic.inference.rules import Rules, _bound, _Conclusion, _rule
from dhwproof.symbolic.inference.setting import Setting
from dhwproof.symbolic.inference.terms import DELTA, ORIGIN, Along, H, R, RowSum, U, g, h
from paper_checks.deriving.notation import BALL
from tests.symbolic.test_rules import GIVEN, GROWN, LAW, V, X, by, conserved, grown, part, x, y

a, b = sp.symbols("a b", real=True)
SIZE, OTHER = plain(x), plain(y)
OFF, LENGTH = terms.OFF_DIAGONAL, terms.Multiplier("length", g.length)
SUM = LatticeSum(0, 1)
MIXED_SQUARES = sp.sqrt(SIZE**2 + (flux(x) + plain(R * x)) ** 2)


@_rule(_bound)
def assumption(rules, left, right):
    return _Conclusion(left, right)


def assumed(left, right):
    """A fact with any sides, which no rule need be able to give. No replay accepts it."""
    return assumption(by, left, right)


@_rule(_bound)
def imaginary(rules, left):
    return _Conclusion(left, sp.sqrt(a))


def evolution(generator=H, start=DELTA, depth=z):
    return terms.Evolution("u", generator, start, 1, depth)


def limit_under(*given):
    rules = Rules(given)
    return rules.limit(rules.triangle(plain(x), x))


@pytest.mark.parametrize(
    ("reason", "step"),
    [
        ("in a Multiplier", lambda: by.schur(plain(terms.Multiplier("m", h.rho)))),
        ("a whole power", lambda: by.schur(plain(X ** sp.Rational(3, 2)))),
        ("a whole power", lambda: by.schur(plain(R ** sp.Rational(-1, 2)))),
        ("a whole power", lambda: by.schur(plain(X**-1))),
        ("at the depth z", lambda: by.conservation(flux(evolution(depth=2 * z)), 2 * H, DELTA)),
        ("on the depth", lambda: by.conservation(flux(evolution(z * H)), z * H, DELTA)),
        ("cannot differentiate", lambda: by.conservation(flux((z + R) ** 2 * x), 0, R**2 * x)),
        ("sum of squares", lambda: by.restriction(flux(x), sp.sqrt(flux(x) ** 2 + 1), x)),
        ("be a vector", lambda: by.restriction(plain(X), plain(X), X)),
        ("sum of squares", lambda: by.restriction(SIZE, MIXED_SQUARES, x)),
        ("at each beam", lambda: by.restriction(plain(2 * x), 3 * SIZE / 2, x)),
        ("at each beam", lambda: by.restriction(plain(sp.I * x), SIZE / 2, x)),
        ("linear in U", lambda: by.lattice_sum(RowSum(U * U), {terms.U_SIZE: LAW})),
        ("row or column sum", lambda: by.lattice_sum(plain(U), {terms.U_SIZE: LAW})),
        ("any two beams", lambda: by.lattice_sum(RowSum(U), {-terms.U_SIZE: LAW / 2})),
        ("alone", lambda: by.lattice_sum(RowSum(R * U), {terms.U_SIZE: LAW, R.value: R.value})),
        ("may diverge", lambda: Rules([]).lattice_sum(RowSum(0 * U), {LAW**-1: LAW**-1})),
        ("plus an integral", lambda: by.gronwall(assumed(SIZE, 1 + abs(z) * SIZE))),
        ("constant rate", lambda: by.gronwall(assumed(SIZE, 1 + Along(z**2 * SIZE, z)))),
        ("constant rate", lambda: by.gronwall(assumed(SIZE, 1 + Along(a * SIZE, z)))),
        ("known function", lambda: by.integrate(assumed(SIZE, Along(OTHER * flux(psi()), z)))),
        ("both sides of 0", lambda: by.integrate(assumed(SIZE, Along(sp.exp(-z), z)))),
        ("integrable", lambda: by.integrate(assumed(SIZE, Along(sp.exp(a * abs(z)), z)))),
        ("comparable", lambda: by.insert(assumed(SIZE, sp.Min(OTHER, 2)), assumed(OTHER, SUM))),
        ("weight of a norm", lambda: by.rewrite(terms.Norm(x, LENGTH), plain(LENGTH * x))),
        ("under a root", lambda: by.restriction(SIZE, sp.cbrt(SIZE - 1), x)),
        ("under a root", lambda: by.insert(assumed(SIZE, sp.cbrt(OTHER)), assumed(OTHER, a))),
        ("under a root", lambda: imaginary(by, SIZE)),
        ("may be zero", lambda: by.conservation(plain(0), LENGTH**-1, 0)),
        ("may be zero", lambda: by.gronwall(assumed(SIZE, Along(1, z)))),
        ("modulus", lambda: by.lattice_sum(RowSum(OFF), {terms.U_SIZE / 2: LAW / 2})),
        ("modulus", lambda: by.lattice_sum(RowSum(OFF), {0: LAW})),
        ("finite parts", lambda: limit_under(assume.Semidefinite(plain(X * X)))),
        ("Hermitian", lambda: by.conservation(plain(sp.exp(z) * x), -sp.I, x)),
        ("integrable", lambda: by.integrate(assumed(SIZE, Along(sp.exp(z**2), z)))),
        ("integrable", lambda: by.integrate(assumed(SIZE, Along(1 / (1 + z**2), z)))),
        ("a size in the bound", lambda: by.insert(part(), assumed(SIZE, 1))),
        ("among the hypotheses", lambda: limit_of_a_solution(assume.REAL_POTENTIAL)),
        ("among the hypotheses", lambda: limit_of_a_solution(assume.ADMISSIBLE)),
        ("DHW equations", lambda: by.limit(assumed(flux(evolution(start=H * DELTA)), 1))),
        ("strict inequality", lambda: limit_under(sp.Ge(a, RowSum(X)))),
        ("free of integrals", lambda: by.limit(assumed(SIZE, Along(a**2, z)))),
        ("finite parts", lambda: by.limit(assumed(SIZE, plain(X * X + X)))),
        ("finite parts", lambda: by.limit(assumed(SIZE, plain(X * y)))),
        ("a vector", lambda: by.conservation(plain(z * R), R, 0)),
        (
            "on the depth",
            lambda: by.conservation(terms.Norm(x, terms.Multiplier("w", z**2 + 1)), 0, x),
        ),
        ("may be zero", lambda: Setting([abs(a) > 1]).divided(written_out.Reciprocal(a - 2))),
        ("may be zero", lambda: by.schur(plain(terms.Multiplier("m", g.sigma - 1) ** -1))),
        ("cannot", lambda: Setting([sp.exp(a) > a**3]).at_most(a, 0)),
    ],
)
def test_a_step_that_breaks_one_condition_is_refused(reason, step):
    with pytest.raises(Refused, match=reason):
        step()


def limit_of_a_solution(without):
    rules = Rules(set(GIVEN) - {without})
    return rules.limit(assumption(rules, flux(psi()), 1))


@pytest.mark.parametrize(
    ("bound", "grows"),
    [
        (sp.Min(SIZE, 1) + sp.exp(SIZE), True),
        (sp.sqrt(SIZE - 1), True),
        (SIZE ** sp.Rational(1, 3), True),
        (SIZE * sp.exp(SIZE), True),
        (1 + SIZE - SIZE**2, False),
        (1 / (1 + SIZE), False),
        ((1 + SIZE) ** (-(M + 1)), False),
        ((SIZE - 1) ** 2, False),
        (sp.S.Half ** (1 + SIZE), False),
        (sp.sqrt(1 - SIZE), False),
        (a * M * SIZE, False),
        (M * sp.exp(-SIZE), False),
        (SIZE * sp.exp(-SIZE), False),
        ((M - 1) ** 3 * SIZE, False),
    ],
)
def test_a_premise_goes_only_where_the_bound_grows_with_it(bound, grows):
    assert by._grows(bound, SIZE) == grows


def test_an_equality_goes_anywhere_and_stays_one_only_under_equalities():
    assert by.insert(assumed(SIZE, 2 - flux(psi())), conserved()).right == 2 - flux(DELTA)
    named = terms.Constant("c", flux(DELTA))
    assert by.weaken(conserved(), named).exact
    assert not by.weaken(conserved(), 2 * flux(DELTA)).exact
    assert not by.weaken(assumed(SIZE, flux(DELTA)), named).exact


def test_what_the_rules_return():
    assert by.rewrite(plain(-2 * x), SIZE, -2).right == 2 * SIZE
    assert by.single_beam(plain(V * ORIGIN), plain(V * DELTA)).right == plain(V * DELTA)
    assert by.schur(plain(X)).right ** 2 == RowSum(X) * terms.ColumnSum(X)
    assert by.schur(plain(sp.I * U), antihermitian=True).right == RowSum(sp.I * U)
    assert by.triangle(plain(x - y), x, -y).right == SIZE + OTHER
    assert by.rewrite(flux(R * X * R**-1), flux(R * X * R**-1)).exact
    first, second = assumed(SIZE, M * OTHER * plain(X)), assumed(SIZE, alpha_U * OTHER)
    assert by.minimum(first, second).right == sp.Min(M * plain(X), alpha_U) * OTHER
    assert conserved().shown == (sp.Eq(terms.Slope(psi()), sp.I * H * psi(), evaluate=False),)
    modulus = abs(terms.Constant("c", a))
    assert by.integrate(assumed(SIZE, Along(modulus, z))).right == modulus * abs(z)
    assert by.gronwall(grown()).left == flux(GROWN)


def test_a_number_stays_in_front_of_a_norm():
    assert Rules([]).triangle(plain(2 * x), 2 * x).right == 2 * SIZE


def test_a_record_holds_the_default_arguments():
    assert Rules([]).schur(plain(X)).arguments == (plain(X), False)


def test_a_root_stays_real_when_what_is_under_it_grows():
    rules = Rules([])
    root = rules.restriction(plain((1 - ORIGIN) * x), sp.sqrt(SIZE**2 - plain(ORIGIN * x) ** 2), x)
    larger = rules.insert(root, rules.triangle(SIZE, x - y, y)).right
    assert larger**2 == (plain(x - y) + OTHER) ** 2 - plain(ORIGIN * x) ** 2


def test_an_entry_of_a_lattice_sum_may_be_zero():
    fact = Rules([assume.DECAY_LAW]).lattice_sum(RowSum(ORIGIN * OFF), {terms.U_SIZE: LAW})
    assert fact.right == C_U * (LatticeSum(0, alpha_U) - 1)


def test_a_set_need_not_hold_the_origin():
    rules = Rules([assume.Throughout(BALL, g.length > 1)])
    others, bound = plain(BALL * (1 - ORIGIN) * x), plain(LENGTH * x)
    assert rules.restriction(others, bound, x).right == bound


def test_a_lattice_sum_takes_moduli():
    fact = by.lattice_sum(RowSum(-sp.I * U), {-terms.U_SIZE: LAW, sp.S.One: sp.S.One})
    assert fact.right == C_U * LatticeSum(0, alpha_U)
    assert fact.shown == (sp.Le(terms.U_SIZE, LAW, evaluate=False),)
    falling = {terms.U_SIZE: LAW, sp.exp(-terms.DISTANCE): sp.S.One}
    assert by.lattice_sum(RowSum(terms.U_0), falling).right == fact.right


def test_the_limit_takes_a_strict_hypothesis_on_a_size():
    assert assume.FINITE not in limit_under(sp.Gt(a, RowSum(X)), b >= 0).given


def test_powers_and_adjoints_by_their_entries():
    assert entries(OFF**2) == entries(terms.Named("u", OFF) * OFF) == {(OFF, OFF): 1}
    number = sp.I * g.rho * written_out.Reciprocal(h.sigma)
    found = written_out.adjoint({(X, OFF): number})
    expected = -sp.I * terms.beam(2).rho * written_out.Reciprocal(h.sigma)
    assert found == {(OFF, X): expected}
    assert written_out.adjoint({(): sp.Symbol("c")}) == {(): sp.Symbol("c").conjugate()}
    inverse = written_out.Reciprocal(g.sigma + sp.I)
    assert written_out.adjoint({(): inverse}) == {(): written_out.Reciprocal(g.sigma - sp.I)}


@pytest.mark.parametrize(
    ("given", "hypothesis", "follows"),
    [
        *((a > 1, each, True) for each in (a > 0, a >= 0, sp.Lt(0, a), sp.Le(0, a))),
        (a >= 1, sp.Le(1, a), True),
        (a >= 1, a > 1, False),
        (abs(a) > 1, a > 0, False),  # it holds in one of two regions
    ],
)
def test_what_a_hypothesis_implies(given, hypothesis, follows):
    assert Setting([given]).implies(hypothesis) == follows


def test_numbers_are_compared_in_every_region():
    two_regions, none = Setting([abs(a) > 1]), Setting([])
    assert not two_regions.same_number(abs(a), a)
    assert (
        none.divided(3 * written_out.Reciprocal(a**2 + 1) + 1 / rho_0) == 3 / (a**2 + 1) + 1 / rho_0
    )
    assert not none.same_number(sp.Min(a, b), sp.Max(a, b))
    assert not none.same_number(a + 1, a)
    assert not none.same_number(sp.sin(a) ** 2 + sp.cos(a) ** 2, 0)
    assert not none.same_number(LatticeSum(0, alpha_U), 1)
    assert not none.at_most(0, Along(a, z))
    assert not none.at_most(2, sp.exp(M))
    assert not none.at_most(sp.exp(M), 1)
    assert not none.at_most(sp.exp(a), a)
    assert none.at_most(1, sp.exp(M))


@pytest.mark.parametrize(("small", "large"), [(1, M), (M, M**2), (M**2, M)])
def test_numbers_that_cross_are_not_ordered(small, large):
    assert not Setting([]).at_most(small, large)


def test_a_size_may_be_zero_unless_a_hypothesis_says_otherwise():
    assert not Setting([]).at_most(0, SIZE, strict=True)
    assert Setting([SIZE > 1]).at_most(0, SIZE, strict=True)


def test_fractions_are_compared_by_their_values():
    assert Setting([]).same_number(1 / M - 1 / (M + 1), 1 / (M**2 + M))


def test_an_exponential_of_what_is_positive_exceeds_one():
    divisor = sp.exp(2 * M) - sp.exp(M)
    assert Setting([]).divided(written_out.Reciprocal(divisor)) == 1 / divisor


def test_a_lattice_sum_is_defined_by_its_rate():
    Setting([]).require_defined(LatticeSum(0, sp.S.Half) * plain(R**-1 * psi()))
    with pytest.raises(Refused, match="may diverge"):
        Setting([]).require_defined(LatticeSum(1, a))


def test_a_subset_is_kept_by_the_set_that_holds_it():
    outer = terms.BeamSet("L")
    setting = Setting([assume.Subset(BALL, outer)])
    assert setting.vanish(entries(BALL * (1 - outer)))
    assert not any(setting.vanish(entries(each)) for each in (BALL, outer * (1 - BALL)))


def test_what_holds_at_the_origin_is_used_of_the_right_beam():
    assert Setting([]).vanish(entries(X * LENGTH * ORIGIN))
    assert not Setting([]).vanish(entries(LENGTH * X * ORIGIN))


def test_what_is_known_of_any_two_beams():
    known = Setting([assume.ADMISSIBLE, assume.Throughout(BALL, g.length <= M)])
    assert known.for_any_two_beams(abs(g.length - h.length), terms.DISTANCE)
    assert known.for_any_two_beams((gamma * rho_0) ** 2, g.rho * h.rho)
    assert not known.for_any_two_beams(g.length, terms.DISTANCE)
    assert not known.for_any_two_beams(g.length, h.length)
    assert not known.for_any_two_beams(g.length, M)
    assert not known.for_any_two_beams(gamma, g.rho)


def test_only_the_entry_from_the_origin_to_itself_is_known_to_vanish():
    def vanishes(term):
        return Setting([]).vanish(entries(term))

    assert vanishes(ORIGIN * OFF * ORIGIN)
    assert vanishes(X * ORIGIN * OFF * ORIGIN)
    assert not any(map(vanishes, [ORIGIN * X * ORIGIN, ORIGIN * OFF, OFF * ORIGIN]))
    assert not vanishes(ORIGIN * OFF * X * ORIGIN)
    assert not vanishes(ORIGIN * X * OFF * ORIGIN)
    assert not vanishes(X * ORIGIN * OFF)
    assert vanishes(terms.Multiplier("m", g.length + g.sigma + g.rho - rho_0) * ORIGIN)


def test_a_hypothesis_between_two_sets_says_nothing_of_the_other_beams():
    outer = terms.BeamSet("L")
    rules = Rules([assume.Subset(ORIGIN, BALL), assume.Throughout(outer - BALL, g.length >= M)])
    bound = plain(LENGTH * x) / M
    rules.restriction(plain(outer * (1 - BALL) * x), bound, x)
    for beams in (outer, 1 - BALL, BALL * (1 - outer)):
        with pytest.raises(Refused, match="a bound at each beam"):
            rules.restriction(plain(beams * x), bound, x)
    for beams in (outer + BALL, outer * BALL, 2 * outer - BALL, 1 - outer - BALL):
        with pytest.raises(Refused, match="minus a BeamSet"):
            Rules([assume.Throughout(beams, g.length >= M)])


@pytest.mark.parametrize(
    ("item", "printed"),
    [
        (assume.Subset(ORIGIN, BALL), r"0 \in G^M \subset G"),
        (assume.ADMISSIBLE, r"\rho_{g} \geq \gamma \rho_{0} \;\text{ for }\; g \in G"),
        (assume.Throughout(BALL, a > 0), r"a > 0 \;\text{ for }\; g \in G^M"),
        (assume.Throughout(1 - BALL, a > 0), r"a > 0 \;\text{ for }\; g \in G \setminus G^M"),
        (
            assume.Throughout(BALL - ORIGIN, a > 0),
            r"a > 0 \;\text{ for }\; g \in G^M \setminus \{0\}",
        ),
        (RowSum(X), r"\sup_g \sum_h |X_{gh}|"),
        (RowSum(terms.AnyMatrix("X_1")), r"\sup_g \sum_h |(X_1)_{gh}|"),
        (terms.ColumnSum(2 * X), r"\sup_h \sum_g |(2 X)_{gh}|"),
        (Along(plain(psi()), z), r"\int_{[0,z]} \|\psi(\zeta)\|\,d\zeta"),
        (RowSum(X) ** 2, r"\left(\sup_g \sum_h |X_{gh}|\right)^{2}"),
        (Along(a, z) ** 2, r"\left(\int_{[0,z]} a\,d\zeta\right)^{2}"),
        (Along(plain(terms.Named("f(#)", z * X)), z), r"\int_{[0,z]} \|f(\zeta)\|\,d\zeta"),
        (OFF**2 * X**2, r"\left(\mathbb{U}^\circ\right)^{2} X^{2}"),
        (assume.Semidefinite(flux(X)), r"X \succeq 0 \;\text{ in }\; \|\cdot\|_{G}"),
        (terms.Slope(psi()), r"\frac{d}{dz} \psi(z)"),
        (terms.Constant(r"\kappa", a) * abs(z), r"\kappa \left|{z}\right|"),
        (plain(psi()) * plain(X), r"\|X\| \|\psi(z)\|"),
    ],
)
def test_hypotheses_and_sizes_print_as_what_they_are(item, printed):
    assert latex(item) == printed


def test_the_generator_is_that_of_the_dhw_equations():
    assert entries(H) == {
        (): sp.pi * terms.U_0 / g.rho + sp.pi * g.sigma / g.rho,
        (OFF,): sp.pi / g.rho,
    }
    assert (g.rho.name, h.rho.name) == ("rho_g", "rho_h")
