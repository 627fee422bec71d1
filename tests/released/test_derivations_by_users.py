"""The released names of `dhwproof.derive`, and a derivation written with them, keep working."""

import inspect

from dhwproof import derive
from dhwproof.claims.runner import run_claim

NAMES = """Bound Fact Refused Rules cite derived C_U U_0 Along Constant LatticeSum alpha_U gamma
rho_0 z DISTANCE U_SIZE g h ALL ORIGIN BeamSet DELTA AnyVector psi solution H OFF_DIAGONAL R SIGMA U
AnyMatrix Multiplier Named ColumnSum Norm RowSum flux plain ADMISSIBLE DECAY_LAW FINITE FORWARD
REAL_POTENTIAL SUMMABLE Semidefinite Subset Throughout"""
RULES = {
    "rewrite": "norm other factor",
    "triangle": "norm parts",
    "product": "norm operator operand",
    "restriction": "norm bound vector",
    "single_beam": "norm vector",
    "schur": "norm antihermitian",
    "lattice_sum": "sums factors",
    "conservation": "norm generator start",
    "duhamel": "norm generator forcing start loss",
    "gronwall": "fact",
    "integrate": "fact",
    "insert": "fact premises",
    "weaken": "fact bound",
    "minimum": "first second",
    "limit": "fact",
}


def test_no_name_and_no_argument_is_gone():
    assert set(NAMES.split()) <= {name for name in derive.__all__ if hasattr(derive, name)}
    for rule, arguments in RULES.items():
        _, *found = inspect.signature(getattr(derive.Rules, rule)).parameters
        assert found[: len(arguments.split())] == arguments.split()


def test_a_derivation_is_still_proved():
    given = [derive.REAL_POTENTIAL, derive.SUMMABLE, derive.ADMISSIBLE]
    whole, incoming = derive.flux(derive.psi()), derive.flux(derive.DELTA)

    @derive.derived(
        "flux",
        title="The flux",
        statement="$${{bounds}}$$",
        given=given,
        bounds=[derive.Bound(whole, 1, unit=incoming)],
        controls={"nothing": 0},
    )
    def conserved():
        by = derive.Rules(given)
        return by.limit(by.conservation(whole, derive.H, derive.DELTA))

    assert run_claim(conserved).evidence == "proved"
    fact = derive.cite(conserved)
    assert (fact.left, fact.right, fact.given) == (whole, incoming, frozenset(given))
    assert (fact.rule, fact.arguments, fact.premises[0].exact) == ("limit", fact.premises, True)
    assert fact.relation.args == (whole, incoming)
