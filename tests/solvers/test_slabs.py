"""The walk through the layers, with a state that records its way."""

from fractions import Fraction

import numpy as np
import pytest

from dhwproof import InputError, Layer, Problem, load_example
from dhwproof.solvers.certified.solver import solve_certified
from dhwproof.solvers.slabs import through_slabs

PROBLEM = Problem([[4, 0], [0, 4]], [0, 400], [[0, 0], [1, 0]], {}, [9, 1, 2, 4])


def record(slab, way, distances):
    return [[*way, (slab.turns, z)] for z in distances]


def test_each_depth_is_reached_through_the_whole_of_the_layers_above_it():
    problem = PROBLEM.replace(layers=[Layer(2, ["-1/16", 0]), Layer(3, ["5/16", 0])])
    first, second, perfect = ((0, Fraction(quarters, 4)) for quarters in (3, 1, 0))
    assert through_slabs(problem, [], record) == [
        [(first, 2), (second, 3), (perfect, 4)],
        [(first, 1)],
        [(first, 2)],
        [(first, 2), (second, 2)],
    ]


def test_a_slab_knows_its_depths():
    problem = PROBLEM.replace(layers=[Layer(3)], thickness=[5, 9])
    stops = through_slabs(problem, None, lambda slab, _, z: [slab.stops(z)] * len(z))
    assert stops == [[3, 5, 9]] * 2


def test_without_a_start_the_incoming_beam_enters_and_progress_is_told():
    told = []
    found = solve_certified(PROBLEM, 9, None, lambda *done: told.append(done))
    assert found.psi[0] == pytest.approx(np.array([[1, 0]] * 4), abs=1e-9) and told[-1] == (1, 1)


def test_a_smooth_field_is_not_taken_for_a_perfect_crystal():
    problem = load_example("gaas-dislocation")
    with pytest.raises(InputError, match="smooth displacement field"):
        through_slabs(problem, [], record)
