"""`bound` and `beams` with absorption, layers, fields, scenes and the full lattice."""

import json

import numpy as np
import pytest

from dhwproof import (
    Dislocation,
    Inclusion,
    InputError,
    Layer,
    PlanarFault,
    SampledField,
    load_example,
    load_example_scene,
    save_problem,
)
from dhwproof.bounds import bound, bound_scene, select_beams
from dhwproof.bounds.proof.system import InfiniteSystem
from dhwproof.bounds.search.budget import Budget
from dhwproof.bounds.search.slow_waves import slow_references
from dhwproof.examples import example_text
from tests.benchmarks.bound_targets import crystal
from tests.bounds.proof.solvers import both, row, widened
from tests.bounds.small_crystals import (
    absorbing,
    flux_amplitudes,
    on_large_ball,
    random_crystal,
    true_errors,
)


def row_errors(problem, reach=6):
    whole = flux_amplitudes(widened(problem, reach))[:, : len(problem.beams)]
    return np.linalg.norm(whole - flux_amplitudes(problem), axis=1)


def assert_within(ratio, found, errors):
    assert (found.lower_bound <= errors).all()
    assert (errors <= found.bound).all()
    assert (found.bound <= ratio * found.lower_bound).all()


@pytest.mark.parametrize("name", ["gaas-layers", "gaas-dislocation"])
def test_the_shipped_specimens(name):
    found = bound(load_example(name))
    assert_within(1.5, found, row_errors(found.problem))
    assert found.paper_bound == (None, None, None)
    assert not found.is_amplified


@pytest.mark.parametrize(
    "field",
    [
        pytest.param(Dislocation([0.03, 0, 0], [0, 0, "4/3"], [0, 1, 0]), marks=pytest.mark.slow),
        Inclusion([0.3, 0, 1], 0.7, 0.05),
        SampledField([[0, 0, 0], [0.1, 0.01, 0], [1.7, -0.02, 0]]),
        PlanarFault([0, 0, 1], [1, 0, 3], [0.01, 0, 0]),
    ],
    ids=["through a core", "inclusion", "table", "fault"],
)
def test_each_kind_of_field(field):
    problem = row({0: 0.1j} | both(1, 0.4), beams=(0, 1), bragg=1, thickness=2, displacement=field)
    assert_within(1.5, bound(problem), row_errors(problem, 4))


def test_a_column_is_the_field_moved():
    edge = {"burgers": [0.03, 0, 0], "direction": [0, 1, 0.2]}
    problem = row(both(1, 0.4), beams=(0, 1), displacement=Dislocation(point=[0, 0, 0.5], **edge))
    moved = problem.replace(displacement=Dislocation(point=[-0.25, 1, 0.5], **edge))
    assert_within(1.5, bound(problem, column=(0.25, -1)), row_errors(moved, 4))


def test_a_potential_that_amplifies_gets_its_growth_factor():
    problem = row({0: -0.5j} | both(1, 0.4), beams=(0, 1), bragg=1, thickness=[2, 8])
    found = bound(problem)
    assert_within(1.5, found, row_errors(problem))
    assert found.bound[1] > 2
    assert found.growth == pytest.approx(np.exp([2, 8]), rel=1e-5)  # as rho_g may be rho_0/2
    assert found.is_amplified


def test_a_matrix_without_a_basis_of_bloch_waves():
    problem = row({1: 0.5, -2: 1e-3}, beams=(0, 1), bragg=1, thickness=3)
    whole = flux_amplitudes(widened(problem), "certified")[0, :2]
    assert_within(1.5, bound(problem), np.linalg.norm(whole - [1, 1.5j]))


def test_a_layer_without_atoms_and_one_with_other_reflections():
    layers = [Layer(1, None, {}), Layer(1, [0.01, 0], row(both(3, 0.3)).potential)]
    problem = row(both(2, 0.4), beams=(0, 2), bragg=2, thickness=[2.5, 4], layers=layers)
    assert_within(1.5, bound(problem), row_errors(problem, 14))


@pytest.mark.parametrize(
    "name", ["gaas-layers", pytest.param("gaas-dislocation", marks=pytest.mark.slow)]
)
def test_beams_meet_the_tolerance_at_every_depth(name):
    found = select_beams(load_example(name), 1e-3)
    errors = row_errors(found.problem.replace(thickness=np.linspace(0, 120, 97)))
    assert errors.max() <= found.bound <= 1e-3
    assert found.bound < 1.5 * errors.max()
    assert len(found.problem.beams) <= 6


@pytest.mark.parametrize("kind", ["perfect", "absorbing", "fault"])
def test_slow_waves_enclose_the_solution_on_a_large_ball(kind):
    # The paper's lattice has zones above and below the row, 45/nm away in detuning.
    problem = load_example("gaas-g2").replace(thickness=[110, 20])
    problem = absorbing(problem, 0.05) if kind == "absorbing" else problem
    problem = problem.replace(layers=[Layer(60, [0.03, 0.02])] if kind == "fault" else [])
    system, beams = InfiniteSystem.of(problem, 0.5), np.array(problem.beams)
    whole = flux_amplitudes(on_large_ball(problem, 40))[:, : len(beams)]
    for states, _ in slow_references(system, beams, system.depths, lambda: 1e-5, Budget(1)):
        radius = states.rounding + states.leak
        assert (np.linalg.norm(whole - states.amplitudes, axis=1) <= radius).all()
    assert radius.max() < (1e-4 if kind == "perfect" else 2e-3)


@pytest.mark.slow
def test_silicon_on_the_full_lattice():
    found = bound(crystal("Si", 200, 20, projected=False, potential_max_g=20))
    assert found.bound[0] < 2 * found.lower_bound[0]


@pytest.mark.slow
def test_an_absorbing_projected_crystal_with_a_fault_against_a_large_disc():
    problem = crystal("Si", 200, 14, potential_max_g=12, absorption=0.1, thickness=[30, 100])
    problem = problem.replace(layers=[Layer(40), Layer(60, ["0.1", "0.07", 0])])
    disc = problem.replace(beams=crystal("Si", 200, 44, potential_max_g=12).beams)
    whole = flux_amplitudes(disc)[:, [disc.index(beam) for beam in problem.beams]]
    assert_within(1.5, bound(problem), np.linalg.norm(flux_amplitudes(problem) - whole, axis=1))


@pytest.mark.slow
def test_an_absorbing_plane_lattice_in_both_directions():
    problem = absorbing(random_crystal(5, 2, resonant=(2, 0)), 0.2)
    assert_within(1.5, bound(problem), true_errors(problem, 7))


def test_a_scene_is_sampled_from_its_most_strained_pixel():
    scene = load_example_scene("stacking-fault")
    problem = row(both(1, 0.4), beams=(0, 1), displacement=Inclusion([3.2, -1.4, 0.5], 0.3, 0.01))
    scene = scene.replace(
        conditions=[type(scene.conditions[0])(problem, (1, 0))],
        field_of_view=[[-5, 5], [-5, 5]],
        pixels=10,
    )
    (found,) = bound_scene(scene, 3)
    assert [each.column for each in found[:1]] == [(3.5, -1.5)]
    assert len({each.column for each in found}) == 3
    with pytest.raises(InputError, match="columns must be"):
        bound_scene(scene, 0)


@pytest.mark.slow
def test_the_command_on_a_scene_and_on_layers(run_cli, tmp_path):
    (tmp_path / "scene.toml").write_text(example_text("stacking-fault"))
    columns = json.loads(run_cli("bound", "scene.toml", "--columns", "2", "--json").stdout)
    assert [each["condition"] for each in columns["columns"]][1:3] == [
        "g = (2 2 0)",
        "g = (-2 -2 0)",
    ]
    printed = run_cli("bound", "scene.toml", "--columns", "1")
    assert "Other columns may have more" in printed.stdout
    assert "growth of the norm" in printed.stderr
    save_problem(load_example("gaas-layers"), tmp_path / "layers.toml")
    assert json.loads(run_cli("bound", "layers.toml", "--json").stdout)["paper_bound"] == [None] * 3
    assert run_cli("bound", "layers.toml", "--columns", "2").returncode == 2
