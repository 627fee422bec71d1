"""`solve_at` at mixed sites, by each kind of method, against the equations' definition."""

import numpy as np
import pytest

from dhwproof import InputError
from dhwproof.formats.specimens.problem_file import problem_from_document
from dhwproof.model.sites import Sites
from dhwproof.solvers import dispatch
from dhwproof.solvers.amplitudes import Amplitudes
from dhwproof.solvers.api import initial_vector
from dhwproof.solvers.dispatch import solve_at
from dhwproof.solvers.methods import DOUBLE, ESTIMATING, MPMATH, DoubleSlabs, Method, Takes
from tests.solvers.by_definition import amplitudes
from tests.solvers.test_features import BALL, FAULT, LAYERS, PERFECT

K0 = np.array([[-1, 0, 300], [-2.5, 1, 290], [-1, 0, 300]])
PLACES = np.array([[0.5, 1], [2, -1], [3, 0]])
LIT = np.array([[1, 1, 0], [1, 1, 1], [1, 1, 0]], dtype=bool)
WAYS = {
    "proved": {},
    "estimated": {"proof": "none", "estimating": ESTIMATING},
    "double": {"proof": "none", "estimating": DOUBLE},
    "mpmath": {"proof": "none", "estimating": MPMATH},
}


SPECIMENS = {
    "layers": {"layers": LAYERS},
    "ball": {"displacement": [BALL]},
    "fault": {"displacement": [FAULT]},
}


def assert_each_site_is_its_own(name, way, **arrays):
    keys, sites = PERFECT | SPECIMENS[name], Sites(**arrays)
    found = solve_at(problem_from_document(keys), sites, 5, **WAYS[way])
    assert found.is_proved == (way == "proved") and found.psi.shape == (len(sites), 1, 3)
    for site, (psi, error) in enumerate(zip(found.psi, found.error, strict=True)):
        own = {"k0": keys["k0"], "places": (0, 0), "lit": [True] * 3}
        own |= {key: rows[site] for key, rows in arrays.items()}
        expected, beams = np.zeros((1, 3), dtype=complex), np.array(keys["beams"])[own["lit"]]
        expected[:, own["lit"]] = amplitudes(keys, own["places"], k0=own["k0"], beams=beams)
        assert (np.abs(psi - expected) <= np.minimum(error + 1e-9, 1e-5)).all()


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("name", ["layers", "ball"])
def test_every_site_has_its_own_orientation_place_and_beams(name, way):
    assert_each_site_is_its_own(name, way, k0=K0, places=PLACES, lit=LIT)


@pytest.mark.parametrize("count", [1, 2])
@pytest.mark.parametrize("name", SPECIMENS)
@pytest.mark.parametrize("varied", ["k0", "places", "lit", "k0 places"])
def test_whatever_is_not_varied_is_the_problems_own(varied, name, count):
    arrays = {"k0": K0, "places": PLACES, "lit": LIT}
    assert_each_site_is_its_own(name, "proved", **{k: arrays[k][:count] for k in varied.split()})


def test_estimates_group_the_places_of_each_orientation():
    k0 = np.array([*K0, [0, 0, 310], [1, 0, 305]])
    assert_each_site_is_its_own("ball", "estimated", k0=k0, places=np.array([*PLACES, *PLACES[:2]]))


def test_a_start_keeps_to_the_beams_that_are_lit():
    problem = problem_from_document(PERFECT | {"potential": []})
    start = initial_vector(problem, [3, 2, 1])
    found = solve_at(problem, Sites(lit=np.array([[False, True, True]])), 9, start=start)
    assert np.abs(found.psi[0, 0]) == pytest.approx([0, 2, 1])


def test_one_beam_past_the_limit_is_refused_whatever_its_sign():
    keys = PERFECT | {"potential": [[0, 0, 0, 0, -300]], "thickness": [115]}
    problem = problem_from_document(keys)
    with pytest.raises(InputError, match="amplifies"):
        solve_at(problem, Sites(), 1, start=initial_vector(problem, [0, -1, 0]), **WAYS["double"])


class Scripted(Method):
    """Its amplitudes are its number, and each site has the cost and the error that it was given."""

    supports, proves, takes = frozenset(), True, Takes.ORIENTATIONS

    def __init__(self, number, costs, errors):
        self.number, self.costs, self.errors = number, np.array(costs), np.array(errors)

    def seconds(self, job):
        return self.costs

    def run(self, job):
        errors = self.errors[job.sites.k0[:, 0].astype(int), None, None] + np.zeros((1, 3))
        return Amplitudes(np.full(errors.shape, self.number + 0j), errors, is_proved=True)


def test_a_site_goes_to_the_quickest_method_and_on_if_that_falls_short(monkeypatch):
    first = Scripted(1, np.array([1, 3, 1, 1, 1]) / 100, [0.089, 0, 0.091, 5, 5])
    second = Scripted(2, np.array([2, 2, 2, 2, np.inf]) / 100, [0, 0, 0, 0.5, 0])
    monkeypatch.setattr(dispatch, "PROVING", (first, second))
    sites, told = Sites(k0=np.array([[n, 0, 300] for n in range(5)])), []
    problem = problem_from_document(PERFECT)
    found = solve_at(problem, sites, 1, progress=lambda *done: told.append(done))
    assert found.psi[:, 0, 0].tolist() == [1, 2, 2, 2, 1]
    assert found.error[:, 0, 0].tolist() == [0.089, 0, 0, 0.5, 5]
    assert told == [(2, 5), (5, 5)]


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
        solve_at(problem, Sites(), 5, proof="none", estimating=[Scripted(1, 0, 0), DoubleSlabs()])
