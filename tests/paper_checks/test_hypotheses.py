"""The hypotheses on the page of a proved claim are the ones that its check used.

Those of the derived claims are left out one by one in test_derivations.py.
"""

from dataclasses import replace

import pytest

from dhwproof.claims import Form, Run
from dhwproof.claims.collection import load_collection
from dhwproof.claims.runner import run_claim
from dhwproof.claims.wording import parts_of, variant
from paper_checks.hypotheses import UNCHECKED, Given, conditional

PAPER = load_collection(("paper_checks",)).claims
PROVED = {name: each for name, each in PAPER.items() if each.evidence.startswith("proved")}
DERIVED = {name: each for name, each in PROVED.items() if "The rules of inference" in each.trusts}
CONDITIONAL = {
    name: each for name, each in PROVED.items() if each.hypotheses and name not in DERIVED
}


def declared_again(claim, given):
    """The claim as its author would write it with these hypotheses."""
    assumed = {"on_the_page", *(name for each in claim.form.on_the_page for name in each.parts)}
    own = {name: part for name, part in parts_of(claim.form).items() if name not in assumed}
    details = {"title": "", "statement": "", "evidence": "proved", "controls": {"any": {}}}
    again = conditional(claim.id, given=given, form=Form(**own), **details)(claim.check)
    return replace(again, controls={})


@pytest.mark.parametrize("name", CONDITIONAL)
def test_without_any_one_hypothesis_the_claim_fails(name):
    claim = CONDITIONAL[name]
    given = claim.form.on_the_page
    assert declared_again(claim, given).hypotheses == claim.hypotheses
    assert sum(not each.parts for each in given) == sum(UNCHECKED in x for x in claim.hypotheses)
    for missing in (each for each in given if each.parts):
        shorter = declared_again(claim, [each for each in given if each is not missing])
        assert len(shorter.hypotheses) < len(claim.hypotheses)
        assert not run_claim(shorter).passed, missing.text


def is_accepted(claim, **changes):
    try:
        return claim.check(variant(claim.form, changes), Run(claim.id, 0, is_control=True))
    except Exception:  # as for the runner, a check that raises has not passed
        return False


@pytest.mark.parametrize("name", CONDITIONAL)
def test_without_any_one_item_of_a_list_the_claim_fails(name):
    claim = CONDITIONAL[name]
    parts = [item for each in claim.form.on_the_page for item in each.parts.items()]
    for key, items in ((key, part) for key, part in parts if isinstance(part, list)):
        for missing in items:
            assert not is_accepted(claim, **{key: [x for x in items if x != missing]}), missing


def test_a_hypothesis_cannot_hand_the_check_a_part_that_it_does_not_print():
    with pytest.raises(ValueError, match="exactly its own parts"):
        Given("The beam lies on the sphere.", sigma=0)
    with pytest.raises(ValueError, match="exactly its own parts"):
        Given("The beam has {{sigma}}.")
