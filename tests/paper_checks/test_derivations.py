"""The derivations, line by line, and what turns them red."""

import inspect
from dataclasses import replace

import pytest
import sympy as sp

from dhwproof import verify
from dhwproof.claims import Run
from dhwproof.claims.collection import load_collection
from dhwproof.claims.wording import parts_of, variant
from dhwproof.derive import claims, lines
from dhwproof.symbolic.decide import Undecided
from dhwproof.symbolic.inference.rules import in_order

PAPER = load_collection(("paper_checks",)).claims
DERIVED = {name: each for name, each in PAPER.items() if "The rules of inference" in each.trusts}
THEOREMS = [
    *("lemma-3.5", "theorem-3.4", "theorem-3.6", "theorem-3.6/outer-beams", "corollary-3.7"),
    *("proposition-3.9", "equation-3.17", "theorem-3.10", "lemma-4.1", "lemma-4.1/other-beams"),
    *(f"sharper-{number}" for number in range(1, 7)),
    "two-cuts",
]


def is_red(name, **changes):
    """Even if no search finds a counterexample."""
    form = variant(DERIVED[name].form, {"test": lambda formulas, run: True, **changes})
    with pytest.raises(Undecided, match="the derivation ends in"):
        DERIVED[name].check(form, Run(name, 0))


@pytest.mark.parametrize("name", THEOREMS)
@pytest.mark.parametrize("factor", [sp.Rational(101, 100), sp.Rational(99, 100)])
def test_a_constant_changed_either_way_turns_a_theorem_red(name, factor):
    bounds = DERIVED[name].form.bounds
    for place, bound in enumerate(bounds):
        for term in sp.Add.make_args(bound.formula):
            changed = replace(bound, formula=bound.formula + (factor - 1) * term)
            is_red(name, bounds=[*bounds[:place], changed, *bounds[place + 1 :]])


@pytest.mark.parametrize("name", DERIVED)
def test_a_hypothesis_left_out_of_the_statement_turns_it_red(name):
    given = DERIVED[name].form.given
    for missing in given:
        is_red(name, given=[each for each in given if each != missing])


def test_the_theorems_keep_their_search_and_have_generated_wording():
    assert all(parts_of(DERIVED[name].form)["test"] for name in THEOREMS)
    assert {each.wording for each in DERIVED.values()} == {"generated"}


def test_a_derivation_uses_the_claims_that_it_cites():
    assert "theorem-3.6" in PAPER["corollary-3.7"].uses
    assert {"sharper-3", "sharper-5/by-parts"} <= set(PAPER["sharper-5"].uses)
    for name, claim in DERIVED.items():
        conclusions = claims._facts(inspect.unwrap(claim.check))
        facts = in_order(conclusions, stop_at=lines.CITED)
        cited = {lines.CITED[each].id for each in facts if each in lines.CITED}
        assert cited <= {each.id for each in load_collection(("paper_checks",)).select([name])}


@pytest.mark.slow
def test_the_theorems_rest_on_proofs_alone(built_ledger):
    ledger = built_ledger or verify(THEOREMS)
    assert {ledger[name].evidence for name in THEOREMS} == {"proved"}
