"""Every coefficient of a step's residual counts, whichever power and beam it belongs to.

In each case one coefficient is nearly all of the true error, which has a closed form.
"""

import pytest
from flint import acb, acb_mat, arb, arb_poly

from dhwproof.global_state import arb_precision
from dhwproof.solvers.certified.fields.step import BallOfVectors, StepEquations, take_step

BEAMS, SMALL = 3, 2.0**-10


@pytest.fixture(autouse=True)
def precision():
    with arb_precision(200):
        yield


def share_of_the_radius(guess, truth, angles=None, matrix=None):
    """The true error over the radius, for a step from a vector of ones."""
    size = len(truth)
    angles, matrix = angles or [arb_poly()] * size, acb_mat(matrix or [[0] * size] * size)
    equations = StepEquations(matrix, arb(0), arb(0), angles, arb(0))
    terms = [[acb(each) for each in row] for row in guess]
    found = take_step(equations, BallOfVectors([acb(1)] * size, arb(0)), terms)
    squares = (abs(a - b).abs_upper() ** 2 for a, b in zip(found.centre, truth, strict=True))
    return float(sum(squares).sqrt()) / float(found.error)


def only(beam, value, others=0):
    return [value if each == beam else others for each in range(BEAMS)]


def test_a_constant_guess_in_a_frame_that_speeds_up():
    """The wave stays 1, and the frame turns the guess by a radian: a chord against its arc."""
    share = share_of_the_radius([[1]], [1], [arb_poly([0, 0, 1])])
    assert share == pytest.approx(float(2 * arb(0.5).sin()))


@pytest.mark.parametrize("beam", range(BEAMS))
@pytest.mark.parametrize("power", [1, 2, 7, 70])
def test_an_angle_of_higher_degree_than_the_guess(power, beam):
    angles = only(beam, arb_poly([0] * power + [SMALL]), arb_poly())
    assert 0.99 < share_of_the_radius([[1] * BEAMS], [1] * BEAMS, angles) <= 1 + 1e-14


@pytest.mark.parametrize("beam", range(BEAMS))
@pytest.mark.parametrize("power", [1, 2, 7, 70])
def test_a_wrong_last_term_in_one_beam(power, beam):
    guess = [[1] * BEAMS, *[[0] * BEAMS] * (power - 1), only(beam, SMALL)]
    assert 0.99 < share_of_the_radius(guess, [1] * BEAMS) <= 1 + 1e-14


@pytest.mark.parametrize("beam", range(BEAMS))
@pytest.mark.parametrize("terms", [1, 2, 7])
@pytest.mark.parametrize("by_the_frame", [False, True])
def test_what_the_last_term_of_a_series_leaves(by_the_frame, terms, beam):
    """The series of exp(i SMALL t) is right but for its end, in the crystal or in the frame."""
    rate = acb(0, SMALL)
    guess = [only(beam, rate**n / arb.fac_ui(n), int(n == 0)) for n in range(terms)]
    if by_the_frame:
        angles = only(beam, arb_poly([0, SMALL]), arb_poly())
        share = share_of_the_radius(guess, [1] * BEAMS, angles)
    else:
        matrix = [only(beam, SMALL * (row == beam)) for row in range(BEAMS)]
        share = share_of_the_radius(guess, only(beam, rate.exp(), 1), matrix=matrix)
    assert 0.99 < share <= 1 + 1e-14
