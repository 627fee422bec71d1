import numpy as np
import pytest

from dhwproof import examples


def test_the_command_lists_problems_and_scenes_and_copies_them(run_cli, tmp_path):
    listed = run_cli("examples").stdout.split()
    assert {"gaas", "gaas-layers", "gaas-dislocation", "quantum-dot"} <= set(listed)
    assert run_cli("examples", "quantum-dot", "-o", "dot.toml").returncode == 0
    copied = examples.find_scene(str(tmp_path / "dot.toml"))
    assert copied == examples.load_example_scene("quantum-dot")


@pytest.mark.parametrize("name", examples.scene_names())
def test_scenes_have_six_absorbing_beams_at_the_bragg_condition_at_200_kv(name):
    for condition in examples.load_example_scene(name).conditions:
        problem = condition.problem
        potential = problem.potential.matrix(problem.beams)
        assert len(problem.beams) == 6
        assert condition.excitation_error == 0
        assert problem.geometry.wave_number == pytest.approx(398.7346, abs=1e-3)
        assert np.linalg.eigvalsh((potential - potential.conj().T) / 2j).min() > 0
