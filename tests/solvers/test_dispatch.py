"""`solve_at` at mixed sites, by each kind of method, against the equations' definition."""

import numpy as np
import pytest

from dhwproof import InputError
from dhwproof.formats.specimens.problem_file import problem_from_document
from dhwproof.model.sites import Sites
from dhwproof.solvers import dispatch
from dhwproof.solvers.dispatch import solve_at
from dhwproof.solvers.methods import DOUBLE, ESTIMATING, MPMATH, DoubleSlabs
from tests.solvers.by_definition import amplitudes
from tests.solvers.test_features import BALL, LAYERS, PERFECT

K0 = np.array([[-1, 0, 300], [-2.5, 1, 290], [-1, 0, 300]])
PLACES = np.array([[0.5, 1], [2, -1], [3, 0]])
LIT = np.array([[1, 1, 0], [1, 1, 1], [1, 1, 0]], dtype=bool)
WAYS = {
    "proved": {},
    "estimated": {"proof": "none", "estimating": ESTIMATING},
    "double": {"proof": "none", "estimating": DOUBLE},
    "mpmath": {"proof": "none", "estimating": MPMATH},
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("specimen", [{"layers": LAYERS}, {"displacement": [BALL]}], ids=str)
def test_every_site_has_its_own_orientation_place_and_beams(specimen, way):
    keys = PERFECT | specimen
    found = solve_at(
        problem_from_document(keys), Sites(k0=K0, places=PLACES, lit=LIT), 5, **WAYS[way]
    )
    assert found.is_proved == (way == "proved")
    for psi, error, k0, place, lit in zip(found.psi, found.error, K0, PLACES, LIT, strict=True):
        expected = np.zeros((1, 3), dtype=complex)
        expected[:, lit] = amplitudes(keys, place, k0=k0, beams=np.array(keys["beams"])[lit])
        assert (np.abs(psi - expected) <= np.minimum(error + 1e-9, 1e-5)).all()


def test_a_preferred_proof_gives_way_to_an_estimate(monkeypatch):
    keys, sites = PERFECT | {"displacement": [BALL]}, Sites(places=PLACES)
    problem = problem_from_document(keys)
    proved = solve_at(problem, sites, 7, proof="preferred")
    monkeypatch.setattr(dispatch, "_MOST_PLACES", 2)
    estimated = solve_at(problem, sites, 7, proof="preferred", enough=5)
    assert proved.is_proved and not estimated.is_proved and estimated.error.max() <= 1e-5
    assert (np.abs(estimated.psi - proved.psi) <= estimated.error + proved.error).all()


def test_a_method_never_meets_a_feature_that_it_does_not_declare():
    problem = problem_from_document(PERFECT | {"displacement": [BALL], "layers": LAYERS})
    with pytest.raises(InputError, match=r"cannot take a smooth displacement field$"):
        solve_at(problem, Sites(), 5, proof="none", estimating=[DoubleSlabs()])
