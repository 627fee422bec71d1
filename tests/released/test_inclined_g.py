"""Stored files with `g_slope` keep their meaning. Never edit these files.

With g.R = 1/2, the 5 nm below the fault undo 5 of the 20 above it. That leaves a quarter of the
extinction length, and so half of the intensity in each beam.
"""

from pathlib import Path

import pytest

import dhwproof

STORED = Path(__file__).parent / "inclined-g"


def test_a_problem_is_solved_and_rocked():
    problem = dhwproof.load_problem(STORED / "problem.toml")
    assert problem == problem.replace(g_slope=["1/5", 0])
    assert dhwproof.solve(problem).intensities[0] == pytest.approx([0.5, 0.5])
    assert dhwproof.sweep(problem, [[-2.5, 0, 400]]).intensities[0, 0] == pytest.approx([0.5, 0.5])


def test_the_conditions_of_a_scene_may_have_either_form():
    images = dhwproof.image(dhwproof.load_scene(STORED / "scene.toml"))
    assert images.dark_field.ravel() == pytest.approx([0.5, 0.5])
