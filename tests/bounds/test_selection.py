import json

import numpy as np
import pytest

from dhwproof import InputError, beam_sets, load_example, load_problem, save_problem
from dhwproof.bounds import ewald_panels, select_beams
from tests.benchmarks.bound_targets import crystal, smallest_ball
from tests.bounds.small_crystals import random_crystal, true_errors


def largest_error(problem, radius):
    depths = np.linspace(float(min(0, *problem.thickness)), float(max(0, *problem.thickness)), 600)
    return true_errors(problem.replace(thickness=depths), radius).max()


@pytest.mark.parametrize("tolerance", [1e-1, 1e-3, 1e-4, 1e-6])
def test_section_5_needs_fewer_beams_than_any_ball(tolerance):
    problem = load_example("gaas")
    found = select_beams(problem, tolerance)
    assert found.met
    assert largest_error(found.problem, 50) <= found.bound <= tolerance
    balls = {beam_sets.ball(problem.geometry, radius) for radius in range(0, 30, 2)}
    for ball in (ball for ball in balls if len(ball) < len(found.problem.beams)):
        assert largest_error(problem.replace(beams=ball), 40) > tolerance


def test_the_tolerance_holds_between_the_listed_depths():
    # After one full beat the two beams are back at the start, so the last depth alone needs one.
    potential = [[1, 0, 3, 0], [-1, 0, 3, 0]]
    problem = load_example("gaas-g1").replace(potential=potential, thickness="2*608.293/3")
    assert true_errors(problem.replace(beams=[(0, 0)]), 30) < 0.2
    found = select_beams(problem, 0.2)
    assert (1, 0) in found.problem.beams
    assert largest_error(found.problem, 30) <= found.bound <= 0.2


@pytest.mark.parametrize(("k", "resonant"), [(40, (3, 0)), (3, None)])
def test_depths_of_both_signs(k, resonant):
    found = select_beams(random_crystal(6, 2, k=k, resonant=resonant, thickness=[1, -4]), 1e-4)
    assert largest_error(found.problem, 9) <= found.bound <= 1e-4


@pytest.mark.slow
def test_a_real_crystal_needs_little_more_than_the_best_ball():
    problem = crystal("Si", 200, 5, potential_max_g=60)
    found = select_beams(problem, 1e-3)
    assert found.met
    assert len(found.problem.beams) <= 1.5 * smallest_ball(problem, 1e-3, found.problem.beams)


@pytest.mark.parametrize(
    ("changes", "tolerance"), [({"thickness": 0}, 1e-30), ({"potential": []}, 1e-12), ({}, 2.5)]
)
def test_one_beam_is_enough(changes, tolerance):
    found = select_beams(load_example("gaas").replace(**changes), tolerance)
    assert found.met
    assert found.problem.beams == ((0, 0),)
    assert len(ewald_panels(found)) == 1


def test_says_why_not_and_what_it_reached():
    problem = load_example("gaas")
    found = select_beams(problem, 1e-15)
    assert "rounding" in found.obstacle
    assert 1e-15 < found.bound < 1e-8
    assert "more work" in select_beams(problem, 1e-3, effort=1e-9).obstacle
    with pytest.raises(InputError, match="tolerance: must be positive"):
        select_beams(problem, 0)


def test_the_plot_puts_a_bragg_beam_on_the_sphere():
    found = select_beams(random_crystal(7, 3, k=8, resonant=(1, 1, 0), thickness=3), 0.01)
    chosen, sphere = ewald_panels(found)[0].series[1:]
    number = found.problem.index((1, 1, 0))
    height = np.interp(chosen.x[number], sphere.x, sphere.y)
    assert chosen.y[number] == pytest.approx(height, abs=1e-3)
    assert height < -0.05


def test_the_command(run_cli, tmp_path):
    save_problem(load_example("gaas"), tmp_path / "gaas.toml")
    done = run_cli("beams", "gaas.toml", "--tolerance", "1e-3", "-o", "few.toml", "--plot", "b.svg")
    assert done.returncode == 0
    assert set(load_problem(tmp_path / "few.toml").beams) == set(load_example("gaas-g2").beams)
    assert "<svg" in (tmp_path / "b.svg").read_text()
    failed = run_cli("beams", "gaas.toml", "--tolerance", "1e-15", "-o", "none.toml", "--json")
    assert (failed.returncode, json.loads(failed.stdout)["met"]) == (1, False)
    assert not (tmp_path / "none.toml").exists()
