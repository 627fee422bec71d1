"""The batch solver against `solve`, which has another method and 20 digits."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dhwproof import InputError, Layer, Problem, solve
from dhwproof.solvers.certified.batches import batch_passage, orientations, products
from dhwproof.solvers.certified.batches.orientations import enclose_orientations
from tests.solvers.problems import zone_axis
from tests.solvers.strategies import problems


def tilted(problem, count, size=2.0, seed=0):
    shifts = np.random.default_rng(seed).uniform(-size, size, (count, problem.dimension))
    return np.array(problem.k0, dtype=float) + shifts * ([1] * (problem.dimension - 1) + [0.1])


def assert_encloses(problem, k0, amplitudes, radius, solved=None, read=float):
    for row, vector in enumerate(k0.tolist()):
        kept = np.ones(len(problem.beams), dtype=bool) if solved is None else solved[row]
        beams = [beam for beam, keep in zip(problem.beams, kept, strict=True) if keep]
        truth = solve(problem.replace(k0=list(map(read, vector)), beams=beams), 20)
        distance = np.abs(amplitudes[row][:, kept] - truth.amplitudes)
        assert (distance <= radius[row][:, kept] + truth.radius).all()
        assert not amplitudes[row][:, ~kept].any()
        assert not radius[row][:, ~kept].any()


def shortened(problem, terms):
    """The same specimen, made thinner until its series has about so many terms."""
    k0, mask = orientations.checked_orientations(problem, [problem.k0])
    factor = 1 + int(orientations.series_terms(problem, k0, mask)[0] / terms)
    layers = [Layer(e.thickness / factor, e.displacement, e.potential) for e in problem.layers]
    return problem.replace(thickness=[z / factor for z in problem.thickness], layers=layers)


@settings(max_examples=40)
@given(problems(), st.sampled_from([2, 5, 8, 15]), st.booleans(), st.integers(0, 99))
def test_generated_problems_lie_within_their_radii(problem, digits, masked, seed):
    problem = shortened(problem, 600)
    k0 = tilted(problem, 2, seed=seed)
    solved = np.random.default_rng(seed).random((2, len(problem.beams))) < (0.7 if masked else 1)
    solved[:, problem.index(problem.lattice.origin)] = True
    amplitudes, radius = enclose_orientations(problem, k0, digits, solved)
    assert_encloses(problem, k0, amplitudes, radius, solved, Fraction if seed % 2 else float)
    if problem.conserves_flux:
        assert radius.max() < 10.0 ** -min(digits, 8)


@pytest.mark.parametrize("kind", ["real", "complex", "rounded to single", "absorbing"])
def test_a_zone_axis_gets_eight_digits(kind):
    problem = zone_axis(37, kind, depths=3, thickness=300)
    k0 = tilted(problem, 20, size=4)
    amplitudes, radius = enclose_orientations(problem, k0, 8)
    assert radius.max() < 1e-8
    assert_encloses(problem, k0[:2], amplitudes, radius)


def test_many_depths_of_both_signs_in_any_order():
    depths = [Fraction(int(step), 7) for step in np.random.default_rng(0).permutation(500) - 150]
    problem = zone_axis(5, "absorbing").replace(thickness=[*depths, depths[0]])
    k0 = tilted(problem, 2)
    amplitudes, radius = enclose_orientations(problem, k0, 9)
    assert radius.max() < 1e-9
    assert_encloses(problem, k0, amplitudes, radius)


@pytest.mark.parametrize("kind", ["real", "absorbing"])
def test_products_in_pieces_and_small_unlike_batches(kind, monkeypatch):
    monkeypatch.setattr(products, "_PIECE", 4)
    monkeypatch.setattr(orientations, "batch_size", lambda problem: 2)
    problem = zone_axis(13, kind, depths=2)
    k0 = np.vstack([tilted(problem, 2), tilted(problem, 1, size=300), tilted(problem, 2, seed=1)])
    amplitudes, radius = enclose_orientations(problem, k0, 8)
    assert radius.max() < 1e-8
    assert_encloses(problem, k0, amplitudes, radius)


def pair(mean=0, thickness=50, g=(5, -3)):
    potential = {(0, 0): mean, (1, 0): 3, (-1, 0): 3}
    return Problem([g, [0, 1]], [0, 400], [[0, 0], [1, 0]], potential, thickness)


def test_absorption_that_fills_the_window_gets_eight_digits():
    problem = pair(80j, thickness=300, g=(5, 0))
    k0 = tilted(problem, 5)
    amplitudes, radius = enclose_orientations(problem, k0, 8)
    assert radius.max() < 8e-9
    assert_encloses(problem, k0[:1], amplitudes, radius)


@pytest.mark.parametrize(
    "problem",
    [
        pair(thickness=["-0.5", -30, 0, "0.5", 40]),
        pair(2j, thickness=["-0.5", "0.5"]),
        pair(thickness=30).replace(layers=[Layer(9), Layer(9, potential={(0, 0): 5j})]),
    ],
    ids=["a real potential upwards", "thin and absorbing", "layers of two potentials"],
)
def test_directions_and_potentials_keep_their_own_matrices(problem):
    k0 = tilted(problem, 1)
    amplitudes, radius = enclose_orientations(problem, k0, 8)
    assert radius.max() < 1e-8
    assert_encloses(problem, k0, amplitudes, radius)


def test_steps_that_end_between_depths_with_a_beam_left_out_of_one_orientation(monkeypatch):
    monkeypatch.setattr(batch_passage, "_MAX_SPAN", 8.0)
    monkeypatch.setattr(orientations, "_CHEAP_TERMS", np.inf)  # so that both share a batch
    problem = pair(mean=7, thickness=["0.001", "0.031", "0.033", "0.07"], g=(5, -200))
    k0, solved = np.array([[0, 400], [1, 199.0]]), np.array([[True, True], [True, False]])
    amplitudes, radius = enclose_orientations(problem, k0, 8, solved)
    assert radius.max() < 1e-8
    assert_encloses(problem, k0, amplitudes, radius, solved)


def test_an_overflow_in_one_amplitude_or_in_the_radius_spoils_that_depth_only(monkeypatch):
    found = np.array([[[1, np.inf], [1, 1], [1, 1]]], dtype=complex), np.array([[1, np.nan, 1]])
    monkeypatch.setattr(orientations.BatchPassage, "run", lambda _: found)
    amplitudes, radius = enclose_orientations(pair(thickness=[1, 2, 3]), [[0, 400]], 8)
    assert amplitudes[0].tolist() == [[0, 0], [0, 0], [1, 1]]
    assert radius[0, :, 0].tolist() == [np.inf, np.inf, 1]


def test_only_a_solved_beam_has_to_travel_into_the_foil():
    problem, k0 = pair(), np.array([[0.0, 400], [0, 3], [0, 2]])
    solved = np.array([[True, True], [True, False], [True, False]])
    amplitudes, radius = enclose_orientations(problem, k0, 8, solved)
    assert radius.max() < 1e-8
    assert_encloses(problem, k0, amplitudes, radius, solved)
    with pytest.raises(InputError, match=r"row 2: beam \(1, 0\) has rho_g = 0,"):
        enclose_orientations(problem, k0, 8)


@pytest.mark.parametrize("problem", [pair(thickness=10**9), pair(-2000j, thickness=25)])
def test_what_is_out_of_reach_has_an_infinite_radius(problem):
    amplitudes, radius = enclose_orientations(problem, [[0, 400]], 8)
    assert np.isinf(radius).all()
    assert not amplitudes.any()


@pytest.mark.parametrize(
    "k0", [[0, 400], [[0, 0, 400]], [[np.nan, 400]], [[1j, 400]], "x", [[0], [0, 1]], [[0, 1e99]]]
)
def test_bad_wave_vectors_are_refused(k0):
    with pytest.raises(InputError, match="k0: "):
        enclose_orientations(pair(), k0, 8)


@pytest.mark.parametrize(
    ("k0", "solved", "message"),
    [
        (np.zeros((0, 3)), None, "found the shape"),
        ([[0, 0, 400], [0, 0, 400], [-1e99, 0, 400]], None, "row 3: expected finite"),
        ([[0, 0, 400]], [[True]], "solved: expected the shape"),
        ([[0, 400, 2]], None, "rho_g = -1"),
    ],
)
def test_the_refusal_names_the_fault(k0, solved, message):
    problem = Problem(
        [[4, 0, -3], [0, 4, 0], [0, 0, 4]], [0, 0, 400], [[0, 0, 0], [1, 0, 0]], {}, 1
    )
    with pytest.raises(InputError, match=message):
        enclose_orientations(problem, k0, 8, solved)
