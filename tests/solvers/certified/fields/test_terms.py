"""For each term of the radius, a case in which it is nearly all of the true error.

So a term that is dropped, or shrunk by a fifth, makes its case fail.
"""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
from flint import acb, acb_mat, arb, arb_poly

from dhwproof import Dislocation, Inclusion, Layer, Problem, SampledField, solve
from dhwproof.global_state import arb_precision, private_mpmath
from dhwproof.model.fields.enclosure import EnclosedField
from dhwproof.model.fields.field import as_field
from dhwproof.model.fields.inclusion import inclusion_tail
from dhwproof.model.fields.series import Expansion
from dhwproof.solvers.api import initial_vector
from dhwproof.solvers.budget import Workload
from dhwproof.solvers.certified.fields.descent import Descent
from dhwproof.solvers.certified.fields.mesh import MeshPiece
from dhwproof.solvers.certified.fields.solver import on_grid
from dhwproof.solvers.certified.fields.step import BallOfVectors, StepEquations, norm, take_step
from dhwproof.solvers.certified.fixed import Grid
from dhwproof.solvers.certified.layer_systems import LayerSystems
from dhwproof.solvers.smooth.extrapolation import _maths

TIGHT = 0.8
SMALL = 2.0**-10
MP = private_mpmath(60)


@pytest.fixture(autouse=True)
def precision():
    with arb_precision(200):
        yield


def assert_tight(state, truth, norm=2):
    error = np.linalg.norm([complex(a - b) for a, b in zip(state.centre, truth, strict=True)], norm)
    assert TIGHT * float(state.error) < error <= float(state.error) * (1 + 1e-14)


def step(guess, carried=0, rate=0, angle=0):
    """Two beams that do not scatter, from (3, 4) under y' = rate y, in a frame that turns."""
    matrix = acb_mat([[-1j * rate, 0], [0, -1j * rate]])
    equations = StepEquations(matrix, arb(max(rate, 0)), arb(0), [arb_poly([0, angle])] * 2, arb(0))
    terms = [[3 * acb(term), 4 * acb(term)] for term in guess]
    return take_step(equations, BallOfVectors([acb(3), acb(4)], arb(carried)), terms)


def exponential(rate):
    return [arb(rate) ** k / arb.fac_ui(k) for k in range(40)]


@pytest.mark.parametrize("rate", [0, 2])
def test_the_error_that_is_carried_and_its_growth(rate):
    truth = [y * (1 + SMALL) * arb(rate).exp() for y in (3, 4)]
    assert_tight(step(exponential(rate), carried=5 * SMALL, rate=rate), truth)


@pytest.mark.parametrize("rate", [0, 2])
def test_the_misfit_at_the_start(rate):
    guess = [term * (1 + SMALL) for term in exponential(rate)]
    assert_tight(step(guess, rate=rate), [y * arb(rate).exp() for y in (3, 4)])


@pytest.mark.parametrize(
    ("guess", "rate", "angle"),
    [([1, SMALL, SMALL, SMALL], 0, 0), ([1, -SMALL], -SMALL, 0), ([1], 0, SMALL)],
    ids=["wrong terms", "a series cut short", "a frame that is not followed"],
)
def test_the_residual(guess, rate, angle):
    assert_tight(step(guess, rate=rate, angle=angle), [y * arb(rate).exp() for y in (3, 4)])


def test_the_rounding_of_a_centre():
    balls = [acb(arb(1, 3 * SMALL)), acb(0, arb(1, 4 * SMALL))]
    truth = [1 + 6 * SMALL, acb(0, 1 + 8 * SMALL)]
    assert_tight(BallOfVectors.around(balls, arb(5 * SMALL)), truth)


def test_the_rounding_of_the_result_to_its_grid():
    grid = Grid.for_sums(1, 10)
    unit = grid.unit(grid.last)
    value = acb(1, 1) * (1 - unit / 1024)
    for error in (0, 1):
        centre, radius = on_grid(grid, BallOfVectors([value], error * unit))
        true = abs(centre.midpoints()[0] - value) + error * unit
        assert 0.7 * radius < true < radius


class Blind:
    """A field of which only this is known: each component is at most `errors`, if even that."""

    parts = (None,)

    def __init__(self, errors):
        self.errors = errors and [arb(each) for each in errors]

    def expand(self, top, bottom, aim):
        return self.errors and Expansion([arb_poly()] * 3, self.errors)


def descend(problem, field, initial=None, steps=1):
    systems = LayerSystems(problem, Workload.of(problem))
    pieces = [MeshPiece(Fraction(0), problem.thickness[0], steps)]
    return Descent(systems, field, pieces, arb(1e-30)).run(initial_vector(problem, initial))[0]


def shifted(problem, shift, initial=None):
    return solve(problem.replace(layers=[Layer(1000, shift)]), initial=initial).amplitudes[0]


PAIR = Problem([[4, 0], [0, 4]], [-2, 400], [(0, 0), (1, 0)], {(1, 0): 1, (-1, 0): 1}, 5)


@pytest.mark.parametrize("steps", [1, 3])
@pytest.mark.parametrize(
    ("errors", "shift"),
    [([SMALL, 0, 0], SMALL), ([9, 0, 0], 1 / 8), (None, 1 / 8)],
    ids=["a remainder", "a remainder past half a turn", "a core"],
)
def test_what_is_not_known_of_the_field(errors, shift, steps):
    found = descend(PAIR, Blind(errors), [3, 0], steps)
    assert_tight(found, shifted(PAIR, [shift, 0], [3, 0]))


def test_a_remainder_grows_with_the_wave():
    problem = PAIR.replace(potential={**PAIR.potential, (0, 0): -50j})
    assert_tight(descend(problem, Blind([SMALL, 0, 0]), steps=2), shifted(problem, [SMALL, 0]))


def test_the_remainders_of_all_axes_act_between_the_two_furthest_beams():
    basis, beams = [[4, 0, 0], [0, 3, 0], [0, 0, 5]], [(-1, -1, -1), (0, 0, 0), (1, 1, 1)]
    potential = {(2, 2, 2): 1, (-2, -2, -2): 1}
    problem, start = Problem(basis, [0, 0, 400], beams, potential, "0.001"), [1, 0, 0]
    found = descend(problem, Blind([SMALL] * 3), start)
    assert_tight(found, shifted(problem, [SMALL] * 3, start))


def test_a_slow_beam_magnifies_the_error():
    potential = {(0, 1): 1, (0, -1): 1}
    problem = Problem([[4, 0], [0, 4]], [0, 5], [(0, 0), (0, -1)], potential, "0.001")
    assert_tight(descend(problem, Blind([0, 0, SMALL])), shifted(problem, [0, SMALL]))


@pytest.mark.parametrize("ends", [[(1, 5)], [(0, 6)], [(0, 2), (3, 5)], [(0, 2), (2, 1), (1, 5)]])
def test_a_mesh_that_misses_a_depth_is_refused(ends):
    pieces = [MeshPiece(Fraction(top), Fraction(bottom)) for top, bottom in ends]
    descent = Descent(LayerSystems(PAIR, Workload.of(PAIR)), EnclosedField(None), pieces, arb(1e-9))
    with pytest.raises(ValueError, match="mesh"):
        descent.run(initial_vector(PAIR, None))


def shares_of_the_remainder(field, top, bottom, aim, bits=200):
    """For each axis, the true remainder at the end of the step, over its bound."""
    with arb_precision(bits):
        found = EnclosedField(field).expand(Fraction(top), Fraction(bottom), arb(aim))
    true = field.formula(_maths(MP))(0, 0, MP.mpf(bottom))
    return [
        float(abs(value - mpmath.mpmathify(polynomial(1).mid())) / mpmath.mpmathify(bound.upper()))
        for value, polynomial, bound in zip(true, *found, strict=True)
        if bound > 0
    ]


EDGE = {"burgers": [0.3, 0, 0], "direction": [0, 1, 0]}
BALL = Inclusion([0, 0, 12], 2, -0.05)


@pytest.mark.parametrize("aim", [1e-3, 1e-12])
@pytest.mark.parametrize(
    "fields",
    [
        [Dislocation(**EDGE, point=[0, 0, 12])],
        [Dislocation([0, 0.3, 0], [x, 0, 12]) for x in range(1, 9)],
        [Dislocation(**EDGE, point=[x, 0, 12], poisson=0.5) for x in range(1, 9)],
        [BALL],
        [as_field([BALL] * 3, 3)],
    ],
    ids=[
        "logarithm",
        "angle",
        "pole",
        "inclusion",
        "a sum of fields",
    ],
)
def test_the_tail_of_each_series(fields, aim, request):
    axes = slice(-1 if "pole" in request.node.name else 0, None)
    shares = [s for field in fields for s in shares_of_the_remainder(field, 0, 4, aim)[axes]]
    assert TIGHT < max(shares) <= 1 + 1e-14


def test_the_tail_of_an_inclusion_is_summed_exactly():
    assert inclusion_tail(0.4, 3) == pytest.approx(sum((k + 1) * 0.4**k for k in range(4, 99)))


def test_bounds_are_rounded_up():
    wide = arb(1, 0.5)
    assert BallOfVectors.around([acb(1)], wide).error >= 1.5
    assert on_grid(Grid.for_sums(1, 10), BallOfVectors([acb(1)], wide))[1] >= 1.5
    with arb_precision(6):
        assert all(float(norm([acb(n), acb(7)]).upper()) >= np.hypot(n, 7) for n in range(64))


def test_the_rounding_of_the_coefficients():
    tables = (
        SampledField([[0, Fraction(n, 31), 0], [1, Fraction(3 * n, 31), 0]]) for n in range(16, 31)
    )
    shares = [s for table in tables for s in shares_of_the_remainder(table, 0, 1, 1, bits=12)]
    assert TIGHT < max(shares) <= 1
