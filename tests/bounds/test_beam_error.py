import json
from decimal import Decimal

import numpy as np
import pytest

from dhwproof import InputError, Problem, load_example, load_problem, save_problem
from dhwproof.bounds import bound
from dhwproof.bounds.proof.rounded import rounded_down, rounded_up
from dhwproof.crystals import crystal_problem
from tests.benchmarks.bound_targets import CRYSTALS, crystal
from tests.bounds.small_crystals import flux_amplitudes, random_crystal, true_errors


def assert_tight(found, errors):
    assert (found.lower_bound <= errors).all()
    assert (errors <= found.bound).all()
    assert (found.bound <= 2 * errors).all()


@pytest.mark.parametrize("name", ["gaas-g1", "gaas-g2", "gaas-g3", "gaas-g4"])
def test_section_5(name):
    problem = load_example(name).replace(thickness=[113.006, 1, -40])
    assert_tight(bound(problem), true_errors(problem, 60))


@pytest.mark.parametrize(
    ("dimension", "k", "resonant", "gamma"),
    [(2, 40, (2, 0), 0.5), (2, 3, None, 0.5), (2, 3, None, 0.1), (3, 40, (2, 0, 0), 0.5)],
)
def test_resonant_beams_and_the_edge_of_g_gamma(dimension, k, resonant, gamma):
    problem = random_crystal(5, dimension, k=k, resonant=resonant)
    assert_tight(bound(problem, gamma=gamma), true_errors(problem, 13 - 3 * dimension, gamma))


def test_a_far_beam_on_the_sphere_is_not_missed():
    # Every ball up to |g| = 20 agrees with the single beam, which in truth empties into (20, -10).
    potential = {(20, -10): 0.5, (-20, 10): 0.5}
    problem = Problem(np.eye(2), [0, 25], [(0, 0)], potential, 15**0.5 * 5)
    row = problem.replace(beams=[(20 * n, -10 * n) for n in range(-20, 2)])
    error = abs(flux_amplitudes(row)[0, row.index((0, 0))] - 1)
    assert 0.99 < error <= bound(problem).bound[0] < 1.5


def test_a_projected_crystal_against_a_large_disc():
    options = {"voltage": 300, "zone": [1, 1, 0], "thickness": [40, 100], "projected": True}
    problem = crystal_problem("GaAs", max_g=19, potential_max_g=10, tilt=(3, 1), **options)
    disc = crystal_problem("GaAs", max_g=42, potential_max_g=10, tilt=(3, 1), **options)
    whole = flux_amplitudes(disc)[:, [disc.index(beam) for beam in problem.beams]]
    assert_tight(bound(problem), np.linalg.norm(flux_amplitudes(problem) - whole, axis=1))


@pytest.mark.slow
@pytest.mark.parametrize(("name", "size"), [("GaAs", 0), ("Si", 1), ("SrTiO3", 2)])
def test_real_crystals_are_within_ten_times_the_error(name, size):
    found = bound(crystal(name, 200, CRYSTALS[name][2][size]))
    assert found.bound[0] < 10 * found.lower_bound[0]


def test_no_depth_no_error():
    assert bound(load_example("gaas-g1").replace(thickness=0)).bound.tolist() == [0]
    assert bound(load_example("gaas-g1").replace(thickness=[5, 0])).bound[1] == 0
    assert bound(load_example("gaas-g1").replace(thickness="1e-400")).bound[0] > 0


@pytest.mark.parametrize("potential", [[], [[0, 0, 10, 0]], [[1, 0, 0, 0], [-1, 0, 0, 0]]])
def test_no_coupling_no_error(potential):
    assert bound(load_example("gaas-g2").replace(potential=potential)).bound[0] < 1e-14


def test_beams_that_the_potential_cannot_reach_change_nothing():
    row = load_example("gaas-g2").replace(potential=[[1, 0, 3, 0], [-1, 0, 3, 0]])
    found = bound(row.replace(beams=[*row.beams, (0, 1), (5, -3)]))
    assert found.bound == bound(row).bound
    assert found.reference_beams < 20


def test_too_little_effort_gives_a_true_but_loose_bound():
    found = bound(load_example("gaas-g3"), effort=1e-9)
    assert found.bound[0] == 2
    assert np.isnan(found.estimate[0])
    assert not found.is_tight


def test_a_potential_rounded_by_another_code_is_covered():
    exact = load_example("gaas-g4")
    problem = exact.replace(potential={**exact.potential, (1, 0): (3, "1e-5"), (0, 0): (10, -1e-5)})
    found = bound(problem)
    assert_tight(found, true_errors(problem, 45))
    assert 1 < found.growth[0] < 1.0001


@pytest.mark.slow
def test_a_peer_problem_in_single_precision(shared):
    found = bound(load_problem(shared / "peer-outputs/abtem1011_gaas110_float32/problem.json"))
    assert found.is_tight


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        (
            {"potential": [[0, 0, 10, -30]]},
            {},
            r"can amplify on the way to z = 113.006 .*exp\(36\)",
        ),
        ({"potential": [[0, 0, 10, 30]], "thickness": [5, -120]}, {}, "absorbs, so .* -120 nm"),
        ({"potential": [[0, 0, 1e15, 0]], "thickness": 1e3}, {}, "the rounding of U alone"),
        ({}, {"column": [1]}, "column: "),
        ({}, {"gamma": 0}, "gamma must lie"),
        ({}, {"gamma": "1e-40"}, "gamma rho_0 must be"),
        ({"beams": [(0, 0), (0, -50)]}, {}, r"\(0, -50\) lies outside G_gamma"),
        ({}, {"gamma": 1}, "gamma must lie"),
        ({}, {"gamma": "half"}, "gamma: cannot read"),
        ({}, {"effort": float("nan")}, "effort must be"),
    ],
)
def test_refusals(changes, options, message):
    with pytest.raises(InputError, match=message):
        bound(load_example("gaas-g1").replace(**changes), **options)


def test_printed_limits_are_rounded_outward():
    assert (rounded_down(1.2399e-5), rounded_up(1.2301e-5)) == ("1.23e-05", "1.24e-05")


def test_the_command(run_cli, tmp_path):
    problem = load_example("gaas-g3").replace(thickness=[50, 113.006])
    save_problem(problem, tmp_path / "row.toml")
    document = json.loads(run_cli("bound", "row.toml", "--json").stdout)
    assert document["thickness"] == [50, 113.006]
    assert document["bound"] == pytest.approx(true_errors(problem, 60), rel=0.5)
    assert Decimal(document["paper_bound"][1]) > Decimal("1e100")
    refused = run_cli("bound", "row.toml", "--gamma", "2")
    assert (refused.returncode, refused.stdout, refused.stderr.count("\n")) == (2, "", 1)
