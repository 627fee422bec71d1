"""Enclosures hold the truth, as mpmath and Arb find it by other means."""

import dataclasses
import pickle
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import scipy.linalg
from flint import acb, arb, ctx
from hypothesis import Phase, assume, find, given, settings
from hypothesis import strategies as st

from dhwproof import Layer, Problem, load_example, load_problem, solve
from dhwproof.solvers.api import as_solution, initial_vector
from dhwproof.solvers.certified import passage
from dhwproof.solvers.certified.solver import CertificationError, solve_certified
from tests.solvers import peers
from tests.solvers.problems import KINDS, zone_axis
from tests.solvers.strategies import initial_vectors, problems

METHODS = ("doubles", "refined", "exponential")


def solve_by(method, problem, digits, initial=None):
    start = initial_vector(problem, initial)
    found = solve_certified(problem, digits, start, None, [method])
    return as_solution(problem, "certified", digits, found)


def assert_encloses(solution, initial=None):
    """Both kinds of radius hold Arb's far smaller ball, and the digits are those asked for."""
    problem = solution.problem
    finest = min(mpmath.mag(row[0]) for row in solution.precise_radius)
    phase = max(map(abs, problem.thickness)) * (1 + max(map(abs, problem.excitation_errors)))
    size = (1 + phase) ** 3 * (1 + abs(solution.amplitudes).max())
    with ctx.workprec(100 - finest + mpmath.mag(size)):
        for row, depth in enumerate(problem.thickness):
            for g, truth in enumerate(peers.amplitudes(problem, depth, initial)):
                radius = arb(solution.precise_radius[row][g])
                assert radius < arb(10) ** -solution.digits
                assert abs(truth - acb(solution.precise[row][g])) < radius
                assert abs(truth - complex(solution.amplitudes[row, g])) < solution.radius[row, g]


def holds(solution, reference):
    with mpmath.workdps(reference.digits + 200):
        return all(
            abs(ours - theirs) <= radius
            for rows in zip(
                solution.precise, reference.precise, solution.precise_radius, strict=True
            )
            for ours, theirs, radius in zip(*rows, strict=True)
        )


@st.composite
def cases(draw, **options):
    problem = draw(problems(**options))
    return problem, draw(initial_vectors(problem))


def check_against_arb(method, case, digits):
    problem, initial = case
    try:
        solution = solve_by(
            method, problem, min(digits, 6) if method == "doubles" else digits, initial
        )
    except CertificationError:
        assume(method == "exponential")  # the others may give up, and this one takes over
        raise
    assert_encloses(solution, initial)


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=20)
@given(cases(), st.integers(1, 60))
def test_each_method_encloses_arbs_exponential(method, case, digits):
    check_against_arb(method, case, digits)


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=200)
@given(cases(max_beams=14), st.integers(1, 120))
def test_each_method_encloses_arbs_exponential_on_many_cases(method, case, digits):
    check_against_arb(method, case, digits)


@settings(max_examples=15)
@given(cases(max_beams=5), st.integers(1, 40))
def test_enclosure_holds_mpmath_at_higher_precision(case, digits):
    problem, initial = case
    reference = solve(problem, digits + 40, method="mpmath", initial=initial)
    assert holds(solve(problem, digits, initial=initial), reference)


@pytest.mark.parametrize(
    ("method", "factor"), [("doubles", 100), ("refined", 10**4), ("exponential", 100)]
)
def test_a_shrunk_radius_is_caught(method, factor):
    def is_caught(problem):
        try:
            solution = solve_by(method, problem, 5)
        except CertificationError:
            return False
        radii = [[radius / factor for radius in row] for row in solution.precise_radius]
        shrunk = dataclasses.replace(solution, precise_radius=radii)
        return not holds(shrunk, solve(problem, 60, method="mpmath"))

    options = settings(phases=[Phase.generate], max_examples=50)
    problem = find(problems(max_beams=3, layers=False), is_caught, settings=options)
    assert_encloses(solve_by(method, problem, 5))


@pytest.fixture
def wrong_eigenvectors(monkeypatch):
    """An error far above rounding, which every later stage has to carry along."""
    eigh = scipy.linalg.eigh

    def sloppy(matrix, **options):
        values, vectors = eigh(matrix, **options)
        return values + 1e-9, vectors + 1e-9 * np.cos(np.arange(len(values)))

    monkeypatch.setattr(scipy.linalg, "eigh", sloppy)


@pytest.mark.parametrize(("method", "digits"), [("doubles", 4), ("refined", 30)])
def test_proof_does_not_lean_on_lapack(method, digits, wrong_eigenvectors):
    assert_encloses(solve_by(method, zone_axis(9, "complex", 2), digits))


def test_error_of_one_layer_is_amplified_by_the_next(wrong_eigenvectors):
    layers = [Layer(10), Layer(40, potential={(0, 0): (0, -25)})]
    assert_encloses(solve_by("doubles", row({(1, 0): 3, (-1, 0): 3}, layers=layers), 3))


def test_error_is_larger_in_a_beam_that_carries_little_flux(wrong_eigenvectors):
    problem = Problem([[1, "-399.9999"], [0, 4]], [0, 400], [[0, 0], [1, 0]], {}, "1e-10")
    assert_encloses(solve_by("doubles", problem, 3))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("method", "digits"), [("doubles", 9), ("refined", 50)])
def test_zone_axis_needs_no_fallback(kind, method, digits):
    assert_encloses(solve_by(method, zone_axis(13, kind, depths=1), digits))


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_doubles_and_refinement_agree_at_real_size(kind):
    problem = zone_axis(300, kind, depths=3)
    assert holds(solve_by("doubles", problem, 8), solve_by("refined", problem, 30))


@pytest.mark.slow
def test_other_codes_problems(shared):
    for path in sorted(shared.glob("peer-outputs/*/problem.json")):
        problem = load_problem(path)
        problem = problem.replace(thickness=max(problem.thickness))
        solution = solve(problem, 15)
        with ctx.workdps(70):
            truth = peers.amplitudes(problem, problem.thickness[0])
            for g, ball in enumerate(truth):
                assert abs(ball - acb(solution.precise[0][g])) < arb(solution.precise_radius[0][g])


def row(potential, beams=3, thickness=50, spacing=4, **options):
    indices = [[h, 0] for h in range(-(beams // 2), beams - beams // 2)]
    return Problem([[spacing, 0], [0, 4]], [-2, 400], indices, potential, thickness, **options)


EDGES = {
    "one beam": row({(0, 0): 10}, beams=1),
    "no potential": row({}, beams=12),
    "nothing at all": row({}, beams=1),
    "a defective matrix": row({(1, 0): 3, (-1, 0): 0}, beams=12),
    "all eigenvalues close": row(
        {(1, 0): "1e-20", (-1, 0): "1e-20", (0, 0): 9}, 12, spacing="1e-19"
    ),
    "huge phases": zone_axis(13, "complex", depths=2, thickness=10**15),
    "thick and absorbing": zone_axis(13, "absorbing", depths=2, thickness=10**12),
    "amplifying": zone_axis(13, "absorbing", depths=2, thickness=-3000),
    "tiny numbers": row({(1, 0): "1e-400", (-1, 0): "1e-500"}, beams=12, thickness=["1e-700", 5]),
    "a grazing beam": zone_axis(12, depths=1).replace(
        reciprocal_basis=[[4, 0, "199.367 - 1e-25"], [0, 4, 0], [0, 0, 4]]
    ),
    "many uneven depths": row(
        {(1, 0): 3, (-1, 0): 3}, 9, [Fraction(n**2, 7) - 99 for n in range(45)]
    ),
}


@pytest.mark.parametrize("name", EDGES)
def test_edge_cases(name):
    assert_encloses(solve(EDGES[name], 20))


def test_depth_zero_returns_the_start_and_repeated_depths_keep_their_order():
    solution = solve(zone_axis(13).replace(thickness=[7, 0, -7, 7]))
    assert solution.amplitudes[1].tolist() == [1] + [0] * 12
    assert solution.precise[0] == solution.precise[3] != solution.precise[2]
    assert_encloses(solution)


@pytest.mark.parametrize("size", [0, Fraction(1, 10**40), 10**15])
def test_initial_vector_of_any_size(size):
    initial = [(size * Fraction(1, g + 1), -size) for g in range(13)]
    assert_encloses(solve(zone_axis(13, depths=1), 20, initial=initial), initial)


def test_many_layers_lose_few_digits():
    layers = [Layer("0.5", [Fraction(count, 300), 0]) for count in range(100)]
    assert_encloses(solve(row({(1, 0): 3, (-1, 0): 3}, thickness=60, layers=layers), 100))


@pytest.mark.slow
def test_a_thousand_digits_of_the_papers_example():
    assert_encloses(solve(load_example("gaas"), 1000))


def test_digits_that_cannot_be_proved_are_refused(monkeypatch):
    run = passage.Passage.run

    def imprecise(self, initial):
        return [dataclasses.replace(each, error=arb("1e-10")) for each in run(self, initial)]

    monkeypatch.setattr(passage.Passage, "run", imprecise)
    with pytest.raises(CertificationError, match="cannot certify 10 digits"):
        solve(zone_axis(5), 10)


def test_callers_precision_neither_matters_nor_changes():
    with ctx.workprec(5), mpmath.workprec(5):
        solution = solve(zone_axis(13, depths=1), 40)
        assert solution.precise[0]
        assert (ctx.prec, mpmath.mp.prec) == (5, 5)
    assert_encloses(solution)


def test_solutions_pass_between_threads_and_processes():
    problem = zone_axis(13, depths=1)
    with ThreadPoolExecutor(2) as pool:
        for solution in list(pool.map(lambda digits: solve(problem, digits), [80, 5, 60, 10])):
            assert_encloses(pickle.loads(pickle.dumps(solution)))
