"""The derived claims without their searches and controls, which would cost seconds a mutant."""

import pytest

from dhwproof.claims import Run
from dhwproof.claims.wording import variant
from tests.paper_checks.test_derivations import DERIVED


@pytest.mark.slow
@pytest.mark.parametrize("name", DERIVED)
def test_the_derivation_ends_in_the_shown_bound(name):
    form = variant(DERIVED[name].form, {"test": lambda formulas, run: True})
    assert DERIVED[name].check(form, Run(name, 0))
