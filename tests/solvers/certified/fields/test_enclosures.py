"""The certified solver under fields, against closed forms and independent solvers."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
from flint import arb
from hypothesis import HealthCheck, given, settings, target
from hypothesis import strategies as st

from dhwproof import (
    CertificationError,
    Dislocation,
    Inclusion,
    InputError,
    Layer,
    PlanarFault,
    SampledField,
    load_example,
    solve,
)
from dhwproof.global_state import arb_precision, private_mpmath
from dhwproof.model import Field
from dhwproof.model.fields.enclosure import EnclosedField
from dhwproof.model.fields.field import as_field
from dhwproof.solvers.api import as_solution, initial_vector
from dhwproof.solvers.budget import Workload
from dhwproof.solvers.certified.fields import descent, mesh, solver
from dhwproof.solvers.certified.fields.solver import certify_column
from dhwproof.solvers.certified.layer_systems import LayerSystems
from dhwproof.solvers.smooth.extrapolation import _maths
from tests.solvers.strategies import decimals, initial_vectors, problems

TWO_BEAMS = load_example("gaas-dislocation").replace(beams=[(0, 0), (1, 0)], thickness=[7, 0, 3])
MP = private_mpmath(60)
FIELDS = {
    "screw": Dislocation([0.1, 0.2, 0.05], [1, -1, 3]),
    "edge": Dislocation([0.28, 0, 0], [-2, 0, 4], [0, 1, 0]),
    "mixed, near its core": Dislocation([0.14, 0.1, 0.1], ["1e-9", 0, 4], [1, 2, -0.5], 0.2),
    "mixed, through its core": Dislocation([0.1, 0, 0.1], [1, 2, 5], [1, 2, 0.5]),
    "end-on": Dislocation([0.1, 0.1, 0.1], [1, -2, 5], [0, 0, -1]),
    "end-on, along its core": Dislocation([0.1, 0.1, 0.1], [0, 0, 5], [0, 0, 1]),
    "end-on, beside it in x": Dislocation([0.1, 0.1, 0.1], [2, 0, 5], [0, 0, 1]),
    "end-on, beside it in y": Dislocation([0.1, 0.1, 0.1], [0, 2, 5], [0, 0, 1]),
    "a core at the entrance": Dislocation([0.1, 0, 0.1], [0, 0, 0], [0, 1, 0]),
    "inclusion": Inclusion([1, 0.5, 3], 2, 0.03),
    "inclusion, through its centre": Inclusion([0, 0, 3], 2, 0.03),
    "inclusion, touched": Inclusion([2, 0, 3], 2, -0.03),
    "fault": PlanarFault([1, 0, 3], [1, 1, -3], [0.05, 0.01, 0.02]),
    "fault, along its plane": PlanarFault([0, 0, 3], [1, 0, 0], [0.05, 0, 0]),
    "table": SampledField([[1, 0.02, 0.01], ["10/3", 0.1, 0.2], [5, 0.03, 0.1]]),
    "table in space": SampledField([[-1, 0.02, 0.01, 0.3], [2, 0.1, 0.2, 0], [9, 0, 0.1, 0.1]]),
}
IN_THE_PLANE = [name for name in FIELDS if name != "table in space"]


def exactly(number):
    return MP.mpf(number.numerator) / number.denominator


@pytest.mark.parametrize("place", [(0, 0), (Fraction(1, 3), Fraction(-1, 2))])
@pytest.mark.parametrize("name", [*FIELDS, "sum"])
def test_the_polynomials_enclose_the_formula_of_the_field(name, place):
    field = FIELDS.get(name) or as_field([FIELDS[n] for n in ("edge", "fault", "inclusion")], 3)
    formula, finest = field.formula(_maths(MP)), Fraction(1, 2**12)
    with arb_precision(200):
        column = EnclosedField(field, *map(Fraction, place))
        pieces = list(column.pieces([Fraction(7)], finest))
        # Steps that ignore the kinks and cores must be refused or enclosed all the same.
        careless = [(Fraction(a, 2), Fraction(a + n, 2)) for a in range(14) for n in (1, 3)]
        for top, bottom in pieces + careless:
            if (found := column.expand(top, bottom, arb(1e-12))) is None:
                assert bottom - top <= finest or (top, bottom) in careless
                continue
            for t in (Fraction(1, 1024), Fraction(1023, 1024)):
                true = formula(*map(exactly, (*map(Fraction, place), top + t * (bottom - top))))
                for value, polynomial, error in zip(true, *found, strict=True):
                    assert abs(arb(value) - polynomial(float(t))) < error + 1e-50 < 1e-10
    assert [0, *(bottom for _, bottom in pieces)] == [*(top for top, _ in pieces), 7]


@pytest.mark.parametrize("name", IN_THE_PLANE)
def test_each_kind_of_field_agrees_with_the_splitting(name):
    problem = TWO_BEAMS.replace(displacement=FIELDS[name])
    found, other = solve(problem, 8), solve(problem, 12, method="double")
    assert found.method == "certified" and found.error_estimate == found.radius.max() < 1e-8 / 2
    assert (np.abs(found.amplitudes - other.amplitudes) < found.radius + other.error_estimate).all()


@pytest.mark.slow
@pytest.mark.parametrize("name", IN_THE_PLANE)
def test_each_kind_of_field_agrees_with_mpmath(name):
    problem = TWO_BEAMS.replace(displacement=FIELDS[name])
    assert_within_radius(solve(problem, 17), solve(problem, 22, method="mpmath").precise, 1e-22)


def assert_within_radius(found, truth, slack):
    with mpmath.workdps(found.digits + 30):
        for ours, radii, theirs in zip(found.precise, found.precise_radius, truth, strict=True):
            for psi, radius, true in zip(ours, radii, theirs, strict=True):
                assert abs(psi - true) <= radius + slack
                assert radius < mpmath.mpf(10) ** -found.digits / 2


def test_a_uniform_shear_is_a_tilt_to_four_hundred_digits():
    shear, (k_x, rho), z = Fraction(1, 500), TWO_BEAMS.k0, 40
    sheared = TWO_BEAMS.replace(displacement=SampledField([[0, 0, 0], [z, z * shear, 0]]))
    tilted = TWO_BEAMS.replace(displacement=None, k0=[k_x - rho * shear, rho], thickness=z)
    bright, dark = solve(tilted, 420).precise[0]
    turns = TWO_BEAMS.lattice.vector((1, 0))[0] * z * shear
    with mpmath.workdps(450):
        truth = [
            [bright, dark * mpmath.expjpi(-2 * mpmath.mpf(turns.numerator) / turns.denominator)]
        ]
    assert_within_radius(solve(sheared.replace(thickness=z), 400), truth, 0)


def test_a_screw_through_the_column_is_a_fault_on_top_of_amplifying_layers():
    own = {(0, 0): 11 - 900j, (1, 0): 4 + 1j, (-1, 0): 4 - 1j, (1, 1): 1, (-1, -1): 1}
    base = TWO_BEAMS.replace(beams=[(0, 0), (1, 0), (1, 1)], thickness=["0.7", 0, "0.3", 1])
    layers = [Layer("0.2"), Layer(0), Layer("0.6", ["0.02", "0.01"], own)]
    screw, start = Dislocation(["0.04", 0, 0], [0, 0, "0.5"]), [60, 80j, 1]
    # R is -b/4 above the line, and b/4 below it.
    split = [
        Layer("0.2", ["-0.01", 0]),
        Layer("0.3", ["0.01", "0.01"], own),
        Layer("0.3", ["0.03", "0.01"], own),
        Layer(1, ["0.01", 0]),
    ]
    truth = solve(base.replace(displacement=None, layers=split), 30, initial=start).precise
    found = solve(base.replace(displacement=screw, layers=layers), 10, initial=start)
    assert_within_radius(found, truth, 0)


def test_a_huge_rigid_shift_costs_a_second_attempt_and_no_digit():
    table = SampledField([[0, "1e14 + 0.1", 0], [1, "1e14 + 0.1", 0]])
    truth = solve(TWO_BEAMS.replace(displacement=None, layers=[Layer(7, ["1e14 + 0.1", 0])]), 30)
    assert_within_radius(solve(TWO_BEAMS.replace(displacement=table)), truth.precise, 0)


def test_a_column_elsewhere_is_the_field_moved_the_other_way():
    reports = []
    problem = TWO_BEAMS.replace(displacement=Inclusion([4, -2, 3], 2, 0.03))
    found = certify_column(problem, 9, None, lambda *done: reports.append(done), (3, "-2.5"), 60)
    found = as_solution(problem, "certified", 9, found)
    truth = solve(TWO_BEAMS.replace(displacement=FIELDS["inclusion"]), 20).precise
    assert_within_radius(found, truth, 0)
    assert reports and reports == [(n + 1, len(reports)) for n in range(len(reports))]


def test_a_poor_polynomial_gives_a_refusal_and_no_wrong_digits(monkeypatch):
    right = descent.taylor_terms
    monkeypatch.setattr(descent, "taylor_terms", lambda *arguments: right(*arguments)[:3])
    with pytest.raises(CertificationError, match="cannot certify 9 digits"):
        solve(TWO_BEAMS, 9)


def test_a_radius_of_more_than_half_a_last_place_is_refused(monkeypatch):
    right = solver.on_grid
    monkeypatch.setattr(solver, "on_grid", lambda *given: (right(*given)[0], arb(0.6e-3)))
    with pytest.raises(CertificationError):
        solve(TWO_BEAMS, 3)


class Unknown(Field):
    formula = landmarks = None


@pytest.mark.parametrize(
    ("changes", "digits", "message"),
    [
        ({"thickness": 1e12}, 15, "past the limit of 2 hours"),
        ({"displacement": Inclusion([1, 0, 3], 1, 1e14)}, 15, "the method double"),
        ({"displacement": FIELDS["mixed, through its core"]}, 5000, "past the limit"),
        ({"potential": {(0, 0): -1e6j}}, 15, "may amplify"),
        ({"displacement": Unknown()}, 15, "no enclosure is known"),
    ],
)
def test_what_cannot_be_certified_is_refused_at_once(changes, digits, message):
    with pytest.raises(InputError, match=message):
        solve(TWO_BEAMS.replace(**changes), digits)


@st.composite
def under_fields(draw):
    """Thin problems. Many columns pass through a core, or within 1e-3 nm of one."""
    problem = draw(problems(max_beams=4))
    # The phases of a higher Laue zone turn by some tens of radians in each nm.
    depth = 1 if len(set(problem.rho)) > 1 or problem.k0[-1] < 10 else 30
    aside = st.sampled_from([0, Fraction(1, 1000)]) | decimals(-depth / 4, depth / 4)
    point = st.tuples(aside, aside, decimals(-depth / 4, depth))
    shift = st.tuples(*[decimals(-0.3, 0.3)] * 3).filter(any)
    line = st.tuples(*[st.integers(-2, 2)] * 3).filter(any)
    rows = st.dictionaries(decimals(0, depth), shift, min_size=2, max_size=4)
    field = st.one_of(
        st.builds(Dislocation, shift, point, st.none() | line, decimals(-0.5, 0.5)),
        st.builds(Inclusion, point, decimals(0.1, depth / 2), decimals(-0.05, 0.05)),
        st.builds(PlanarFault, point, line, shift),
        rows.map(lambda r: SampledField([[z, *r[z][: problem.dimension]] for z in sorted(r)])),
    )
    return problem.replace(
        thickness=draw(st.lists(decimals(depth / 10, depth), min_size=1, max_size=2)),
        layers=[
            Layer(e.thickness * depth / 80, e.displacement, e.potential) for e in problem.layers
        ],
        displacement=draw(st.lists(field, min_size=1, max_size=2)),
    )


@pytest.mark.parametrize("count", [25, pytest.param(600, marks=pytest.mark.slow)])
def test_no_generated_column_lies_outside_its_radius(count):
    """With few bits and no second attempt, so that the error is real and the radius near it."""
    shares = []

    @settings(
        max_examples=count,
        derandomize=True,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
    )
    @given(under_fields(), st.integers(3, 16), st.integers(6, 24), st.data())
    def hunt(problem, bits_of_the_mesh, bits_of_a_step, data):
        start = initial_vector(problem, data.draw(initial_vectors(problem)))
        layers, field = problem.replace(displacement=None), EnclosedField(problem.displacement)
        systems = LayerSystems(layers, Workload.of(layers))
        with arb_precision(data.draw(st.sampled_from([30, 100]))):
            pieces = list(mesh.plan(systems, field, bits_of_the_mesh))
            states = descent.Descent(systems, field, pieces, arb(2) ** -bits_of_a_step).run(start)
        other, worst = solve(problem, 10, method="double", initial=start), 0.0
        for state, truth in zip(states, other.amplitudes, strict=True):
            error = (
                np.abs(np.array(state.centre, dtype=complex) - truth).max() - other.error_estimate
            )
            assert error <= float(state.error)
            worst = max(worst, error / float(state.error + 1e-300))
        shares.append(worst)
        target(worst)

    hunt()
    assert max(shares) > 0.3 and np.median(shares) > 0.01
