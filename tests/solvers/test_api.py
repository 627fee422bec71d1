"""All three solvers against closed forms and the paper's example, and their limits."""

import mpmath
import numpy as np
import pytest

from dhwproof import InputError, Layer, Problem, load_example, solve
from dhwproof.model import SampledField
from dhwproof.solvers.api import METHODS
from dhwproof.solvers.double import solve_double
from dhwproof.solvers.multiprecision import solve_multiprecision
from tests.solvers.problems import zone_axis

every_method = pytest.mark.parametrize("method", METHODS)


def two_beams(depths, mean=(10, 0), **options):
    """At the Bragg condition, with rho_g = 600.1 and U_g = 3.3."""
    potential = {(0, 0): mean, (1, 0): "3.3", (-1, 0): "3.3"}
    return Problem(
        [[7, 0], [0, 7]], ["-3.5", "600.1"], [[0, 0], [1, 0]], potential, depths, **options
    )


def assert_close(solution, expected):
    """To 40 digits where there are more than a double has."""
    with mpmath.workdps(60):
        rows = expected()
        assert np.abs(solution.amplitudes - np.array(rows, dtype=complex)).max() < 1e-13
        if solution.method != "double":
            difference = mpmath.matrix(list(solution.precise)) - mpmath.matrix(rows)
            assert mpmath.mnorm(difference, 1) < mpmath.mpf("1e-39")


def pendulum(z, mean=10):
    """The two-beam solution at the Bragg condition."""
    turns = mpmath.mpf(z) / mpmath.mpf("600.1")
    carrier, angle = mpmath.expjpi(mean * turns), mpmath.mpf("3.3") * turns
    return [carrier * mpmath.cospi(angle), 1j * carrier * mpmath.sinpi(angle)]


@every_method
@pytest.mark.parametrize("absorption", [0, 0.5, -0.5])
def test_two_beams_at_many_depths(method, absorption):
    depths = ["100.1", 0, "-30.7", 5]
    solution = solve(two_beams(depths, (10, absorption)), 40, method=method)
    assert_close(solution, lambda: [pendulum(z, mpmath.mpc(10, absorption)) for z in depths])
    assert (solution.radius is None) == (solution.precise_radius is None) == (method != "certified")
    assert solution.error_estimate is None


@every_method
def test_free_beam(method):
    solution = solve(two_beams("0.1").replace(beams=[[0, 0]]), 40, method=method)
    assert_close(solution, lambda: [[mpmath.expjpi(1 / mpmath.mpf("600.1"))]])


@every_method
def test_initial_vector_is_exact(method):
    solution = solve(two_beams(80), 40, method=method, initial=[0, ("0.1", "1/3")])
    assert_close(solution, lambda: [[mpmath.mpc(3, 10) / 30 * psi for psi in pendulum(80)[::-1]]])


@every_method
def test_stacking_fault(method):
    """Below the fault, g.R = 1/3; the depths lie above it, on it, below it and on the last face."""

    def below(z):
        (t, s), (t2, s2), phase = pendulum(30), pendulum(z - 30), mpmath.expjpi(mpmath.mpf(2) / 3)
        return [t * t2 + s * s2 * phase, s * t2 + t * s2 / phase]

    layers = [Layer(30), Layer(0), Layer(50, ["1/21", 0]), Layer(5)]
    solution = solve(two_beams([10, 30, 55, 80], layers=layers), 40, method=method)
    assert_close(solution, lambda: [pendulum(10), pendulum(30), below(55), below(80)])


@every_method
def test_flux_is_conserved_with_unequal_rho(method):
    example = load_example("gaas")
    problem = example.replace(beams=[beam for beam in example.beams if beam[0] in (0, 1)])
    solution = solve(problem, method=method)
    assert solution.flux == pytest.approx(1, abs=1e-13)
    assert abs(solution.intensities.sum() - 1) > 1e-12


@every_method
def test_progress_ends_at_its_total(method):
    calls = []
    problem = zone_axis(9).replace(layers=[Layer(20), Layer(20, [0.1, 0, 0])], thickness=[30, 50])
    solve(problem, method=method, progress=lambda done, total: calls.append(done / total))
    assert len(calls) >= 3
    assert calls == sorted(calls)
    assert calls[-1] == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"digits": 0}, "digits must be"),
        ({"digits": 5001}, "digits must be"),
        ({"digits": 2.5}, "digits must be"),
        ({"method": "mpmat"}, "did you mean mpmath"),
        ({"initial": [1]}, "initial: has 1 amplitudes for 2 beams"),
        ({"initial": [1, float("nan")]}, "initial: expected a finite number"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(InputError, match=message):
        solve(two_beams(1), **options)


@pytest.mark.parametrize(("method", "digits"), [("certified", 5000), ("mpmath", 15)])
def test_hopeless_work_is_refused(method, digits):
    problem = two_beams(1).replace(beams=[[h, 0] for h in range(10_000)])
    with pytest.raises(InputError, match="hours, and the limit is"):
        solve(problem, digits, method=method)


@every_method
@pytest.mark.parametrize("depth", [10**5, 10**12])
def test_amplification_past_the_limit_is_refused(method, depth):
    with pytest.raises(InputError, match=r"amplif.*limit"):
        solve(two_beams(depth, (10, -1)), method=method)


def test_a_displacement_field_is_never_ignored():
    problem = two_beams(20, displacement=SampledField([[0, 0, 0], [20, 0.1, 0]]))
    solution = solve(problem, 6)
    assert 0 < solution.error_estimate == solution.radius.max() < 1e-6
    assert abs(solution.amplitudes - solve(two_beams(20)).amplitudes).max() > 0.01
    for solver in solve_double, lambda problem: solve_multiprecision(problem, 6):
        with pytest.raises(InputError, match="smooth displacement field"):
            solver(problem)
