"""Scenes from crystals, against contrast rules and closed forms."""

import math

import numpy as np
import pytest
from scipy.linalg import expm

from dhwproof import (
    CrystalWarning,
    InputError,
    crystal_scene,
    image,
    load_example_scene,
    load_scene,
    save_scene,
)
from dhwproof.crystals.defects import whereabouts

COPPER = {"voltage": 200, "zone": (0, 0, 1), "thickness": 60, "g": (2, 0, 0), "pixels": 6}


def copper(**options):
    return crystal_scene("Cu", **COPPER | options)


def contrast(scene):
    return np.ptp(image(scene, tolerance=1e-6).dark_field, axis=(1, 2))


def test_a_screw_vanishes_where_g_dot_b_is_zero():
    seen, unseen = contrast(
        copper(g=[(2, 0, 0), (0, 2, 0)], burgers=("1/2", 0, "1/2"), field_of_view=40)
    )
    assert seen > 0.1
    assert unseen < 1e-9


def test_an_edge_vanishes_only_if_g_is_along_its_line():
    edge = {"burgers": ("1/2", "1/2", 0), "g": (2, -2, 0)}
    assert contrast(copper(line=(1, -1, 0), **edge)) < 1e-9
    assert contrast(copper(line=(1, -1, 2), **edge)) > 0.01


def test_a_hexagonal_cell_keeps_its_angles():
    """[1 0 0] is perpendicular to (0 1 0) there, and 30 degrees from (1 0 0)."""
    a = 0.3189
    scene = crystal_scene("GaN", **COPPER | {"g": [(1, 0, 0), (0, 1, 0)], "burgers": (1, 0, 0)})
    burgers = np.array(scene.conditions[0].problem.displacement.burgers, dtype=float)
    assert abs(burgers) == pytest.approx([a * math.sqrt(3) / 2, a / 2, 0])
    seen, unseen = contrast(scene)
    assert seen > 0.1
    assert unseen < 1e-9


def test_a_pyramidal_fault_is_inclined_by_the_axial_ratio():
    fault = {"g": (1, 0, 0), "fault_plane": (1, 0, 1), "fault_shift": ("1/2", 0, 0)}
    run = 30 * (0.3189 * math.sqrt(3) / 2) / 0.5185
    *_, sentence = whereabouts(crystal_scene("GaN", **COPPER | fault))
    assert f"entrance at ({run:.0f}, 0) and the exit at ({-run:.0f}, 0)" in sentence


@pytest.mark.parametrize("plane", [(1, 1, 1), (-1, -1, -1)])
@pytest.mark.parametrize("h", [2, -2])
def test_a_fault_has_the_phase_two_pi_g_dot_r(h, plane):
    fault = {"fault_plane": plane, "fault_shift": ["1/3"] * 3, "depth": 20}
    scene = copper(g=(h, 0, 0), absorption=0.1, field_of_view=24, **fault)
    problem = scene.conditions[0].problem
    u0, ug = (complex(problem.potential[g]) for g in [(0, 0, 0), (h, 0, 0)])

    def slab(depth, alpha):
        matrix = np.array([[u0, ug * np.exp(1j * alpha)], [ug * np.exp(-1j * alpha), u0]])
        return expm(1j * math.pi * depth * matrix / float(problem.k0[2]))

    above = 20 - scene.x - scene.y[:, None]
    expected = [(slab(60 - z, 2 * math.pi * h / 3) @ slab(z, 0))[:, 0] for z in above.clip(0).flat]
    images = image(scene, tolerance=1e-8)
    found = np.column_stack([images.bright_field.ravel(), images.dark_field.ravel()])
    assert found == pytest.approx(np.abs(expected) ** 2, abs=1e-8)


def test_s_and_w_are_met_also_off_the_zone():
    scene = copper(zone=(1, 0, 20), g=[(2, 0, 0), (0, -2, 0)], excitation=[0.2, -0.01], row=2)
    assert [each.excitation_error for each in scene.conditions] == pytest.approx([0.2, -0.01])
    assert len(scene.conditions[0].problem.beams) == 6
    (condition,) = copper(w=0.7, max_g=12, tilt=(0, 20)).conditions
    xi = condition.problem.extinction_length((2, 0, 0))
    assert condition.excitation_error * xi == pytest.approx(0.7)
    assert (0, 2, 0) in condition.problem.beams


def test_the_default_view_holds_the_whole_line():
    (_, half), _ = copper(burgers=("1/2", 0, "1/2"), line=(2, 1, 1)).field_of_view
    assert 60 < half <= 120


def test_a_partial_dislocation_is_flagged():
    with pytest.warns(CrystalWarning, match="partial"):
        copper(burgers=("1/6", "1/6", "1/3"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"g": (1, 0, 0)}, "g: the centring"),
        ({"g": (1, 1, 1)}, "not in the zone"),
        ({"g": []}, "g: "),
        ({"w": 1, "excitation": 0}, "not both"),
        ({"w": [1, 2]}, "w: expected one value"),
        ({"line": (1, 0, 0)}, "Burgers vector"),
        ({"burgers": (1, 1, -2, 0)}, "burgers: four indices need"),
        ({"fault_plane": (1, 1, 1)}, "its shift"),
        ({"depth": 70}, "depth: "),
        ({"row": -1}, "row: "),
        ({"max_g": 3}, "max_g is too small"),
        ({"field_of_view": 0}, "field_of_view: "),
    ],
)
def test_bad_settings_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        copper(**options)


def test_two_beams_need_a_reflection_that_is_not_forbidden():
    with pytest.raises(InputError, match="forbidden"):
        crystal_scene("Si", **COPPER)


@pytest.mark.parametrize("ending", ["toml", "json"])
@pytest.mark.parametrize("name", ["dislocation", "stacking-fault", "quantum-dot"])
def test_a_saved_scene_opens_unchanged(tmp_path, name, ending):
    scene = load_example_scene(name)
    save_scene(scene, tmp_path / f"scene.{ending}")
    assert load_scene(tmp_path / f"scene.{ending}") == scene


def test_two_specimens_do_not_fit_one_file(tmp_path):
    mixed = [*copper().conditions, *copper(burgers=(1, 0, 0)).conditions]
    with pytest.raises(InputError, match="one displacement"):
        save_scene(copper().replace(conditions=mixed), tmp_path / "scene.toml")


def test_new_writes_a_scene(run_cli, tmp_path):
    common = "new Cu --voltage 200 --zone 0 0 1 --thickness 60 --pixels 6 -o s.toml"
    done = run_cli(*f"{common} --g 2 0 0 --g 0 -2 0 --s 0.01 --burgers -1/2 0 1/2".split())
    assert "entrance at (30, 0) and the exit at (-30, 0)" in done.stderr
    expected = copper(g=[(2, 0, 0), (0, -2, 0)], excitation=0.01, burgers=("-1/2", 0, "1/2"))
    assert load_scene(tmp_path / "s.toml") == expected
    refused = run_cli(*common.split())
    assert refused.returncode == 2
    assert "needs --g" in refused.stderr
