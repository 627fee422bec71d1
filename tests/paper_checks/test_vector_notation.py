import pytest
import sympy as sp

from dhwproof.claims.printing import latex
from dhwproof.symbolic import defects
from dhwproof.symbolic import derivation as d
from dhwproof.symbolic.decide import equal
from dhwproof.symbolic.notation import read
from paper_checks.vector_notation import R, as_vector, in_vectors
from paper_checks.vocabulary import VECTORS, g, h

MEANINGS = VECTORS | {R: defects.displacement}


@pytest.mark.parametrize(
    "derived",
    [
        lambda: d.static_equation().residual,
        lambda: d.mode_equation().free_part,
        defects.phase_form,
        defects.strain_form,
    ],
)
def test_vectors_replace_the_components_and_keep_the_value(derived):
    shown = in_vectors(derived())
    assert "_{1}" not in latex(shown)
    assert equal(read(shown, MEANINGS), derived())


def test_an_incomplete_sum_keeps_its_value():
    partial = d.g[0] ** 2 + 2 * d.g[1] ** 2 + d.Psi.diff(d.position[0], 2)
    assert equal(read(in_vectors(partial), MEANINGS), partial)


def test_components_that_differ_are_no_vector():
    assert as_vector(d.g - d.h) == g - h
    with pytest.raises(ValueError, match="too many values"):
        as_vector(d.g + sp.Matrix([0, 0, 1]))
