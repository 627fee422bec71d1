"""The growth, the model's error and the joining of passages, each where it decides the radius."""

import math
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest
from flint import arb, arb_poly

from dhwproof import (
    Dislocation,
    Inclusion,
    InputError,
    Layer,
    PlanarFault,
    Problem,
    SampledField,
)
from dhwproof.bounds.proof import fast_waves, specimen, system
from dhwproof.bounds.proof.bloch_waves import BlochWaves
from dhwproof.bounds.proof.fast_waves import SlowTrajectory, norm_of_rows
from dhwproof.bounds.proof.medium import value_range
from dhwproof.bounds.proof.scattering import spectral_window
from dhwproof.bounds.proof.system import InfiniteSystem
from dhwproof.bounds.proof.trajectory import Trajectory
from dhwproof.bounds.search.eigenwaves import Eigenwaves
from dhwproof.model.column import Column
from tests.bounds.proof.solvers import (
    bloch_waves,
    both,
    by_matrix,
    by_transform,
    generator,
    row,
    standing_still,
    system_of,
    taylor_steps,
    widened,
)
from tests.bounds.small_crystals import (
    absorbing,
    flux_amplitudes,
    on_large_ball,
    random_crystal,
)


def radius_over_distance(trajectory, problem, radius):
    depths = np.array(problem.thickness, dtype=float)
    states = trajectory.states(depths, np.arange(len(problem.beams)))
    whole = flux_amplitudes(widened(problem, 5) if radius == "leak" else problem)
    whole[:, : len(problem.beams)] -= states.amplitudes
    return getattr(states, radius) / np.linalg.norm(whole, axis=1)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_leak_grows_with_a_potential_that_amplifies(sign):
    problem = row({0: -1j * sign, 1: 1e-3}, bragg=1, thickness=[3 * sign, sign / 2])
    ratio = radius_over_distance(bloch_waves(system_of(problem), problem.beams), problem, "leak")
    assert 1 <= ratio.min() <= ratio.max() < 1.01


@pytest.mark.parametrize("solver", [bloch_waves, taylor_steps])
def test_leaks_add_up_and_grow_layer_by_layer(solver):
    def layer(thickness, rate, coupling):
        return Layer(thickness, None, row({0: -1j * rate, 1: coupling}).potential)

    layers = [layer(1, 0.5, 1e-4), layer(2, 0, 2e-4), layer(0.5, 2, 3e-4)]
    problem = row({0: -0.3j, 1: 1e-4}, bragg=1, thickness=[1, 3, 3.5, 4], layers=layers)
    if solver is taylor_steps:  # which charges the growth within a step twice
        problem = problem.replace(thickness=[1, 3, 3.5])
    ratios = radius_over_distance(solver(system_of(problem), problem.beams), problem, "leak")
    assert (ratios >= 1).all()
    assert (ratios < (1.01 if solver is bloch_waves else 1.7)).all()


def test_the_mismatches_of_the_layers_add_up_and_grow():
    problem = row({0: -1j}, thickness=[3], layers=[Layer(1), Layer(1)])

    def short(entry):
        return BlochWaves(entry, np.array([-1j]), 0.999 * entry.start[None])

    trajectory = Trajectory(by_matrix(system_of(problem), problem.beams), short)
    assert 1 <= radius_over_distance(trajectory, problem, "rounding")[0] < 1.001


@pytest.mark.parametrize("dropped", [1e-3, -1e-3j, -0.5j])
def test_a_trimmed_coefficient_is_paid_for(dropped):
    problem = row({0: dropped, 1: 1e-9}, thickness=[1, 2])
    trimmed = system_of(problem).trimmed(1)
    assert not trimmed.offsets.size
    ratios = radius_over_distance(bloch_waves(trimmed, problem.beams), problem, "rounding")
    assert (ratios >= 1).all()
    assert (ratios < (1.01 if abs(dropped) < 0.1 else 5)).all()


def test_trimming_keeps_pairs_and_stays_within_its_allowance():
    layers = [Layer(1, None, row({3: 0.5, 2: 0.01}).potential)]
    problem = row({1: 1, 2: 0.02, -2: 0.01, 4: 0.015}, thickness=2, layers=layers)
    for allowance, kept in [(0.02, [1, 2, 3, 4]), (0.04, [1, 2, 3]), (0.08, [1, 3])]:
        trimmed = system_of(problem).trimmed(allowance)
        assert sorted(trimmed.offsets[:, 0]) == sorted([*kept, *(-n for n in kept)])
        assert max(medium.doubt for medium in trimmed.media) <= allowance


def test_a_trimmed_coefficient_that_absorbed_no_longer_does():
    # 1 + 0.9 cos + 0.3 cos 2 is positive, but 1 + 1.2 cos is not.
    found = system_of(row({0: 1j} | both(1, 0.6j) | both(2, 0.15j)))
    assert found.media[0].rate(1) < 1e-12
    assert 0.2 < found.trimmed(0.4).media[0].rate(1) < 0.31


@pytest.mark.parametrize(("misfit", "most"), [(1e-4, 1.01), (0.5, 1.01)])
def test_the_misfit_of_a_field_is_paid_for(misfit, most):
    # The model is the perfect crystal, and the specimen is displaced by the misfit along each axis.
    potential = {(1, -1): 1e-3, (-1, 1): 0, (0, 0): 0, (1, 0): 1e-12, (-1, 0): 0}
    perfect = Problem([[1, 0], [1, -1e-9]], [0, 1], [(0, 0), (1, -1)], potential, 2)
    shift = np.linalg.solve([[1, 0], [1, -1e-9]], [misfit / 2, -misfit / 2])
    model = system_of(perfect)
    model.strata[0] = specimen.Stratum(0.0, math.inf, 0, np.zeros((1, 2)), misfit / 2)
    displaced = perfect.replace(layers=[Layer(2, shift)])
    ratio = radius_over_distance(bloch_waves(model, perfect.beams), displaced, "rounding")
    assert 1 <= ratio[0] < most


FIELDS = {
    "near a core": Dislocation([0.3, 0.1, 0.2], [0.2, 0, 1], [0.1, 1, 0.3]),
    "through a core": Dislocation([0.3, 0, 0], [0.5, 0, "1/3"], [0, 1, 0]),
    "inclusion": Inclusion([0.3, 0.4, 1], 0.8, 0.2),
    "fault": PlanarFault([0, 0, 1], [1, 0, 3], [10.1, 0.2, 0.3]),
    "table": SampledField([[0.1, 0, 0, 0], [0.7, 0.1, -0.2, 0.3], [3, 0, 0, 0.1]]),
}


@pytest.mark.parametrize("coarse", [False, True])
@pytest.mark.parametrize("name", FIELDS)
def test_the_strata_enclose_the_displacement(name, coarse, monkeypatch):
    if coarse:
        monkeypatch.setattr(specimen, "_FIELD_ERROR", 1e-4)
    layers = [Layer(0.5, [0.1, 0.2, 0.3]), Layer(0.75), Layer(9, [-0.2, 0, 0.1])]
    problem = random_crystal(1, 3, thickness=2).replace(displacement=FIELDS[name], layers=layers)
    strata, _ = specimen.strata_of(problem, (Fraction(1, 2), Fraction(0)))
    assert [each.top for each in strata] == [0, *(each.bottom for each in strata[:-1])]
    assert (strata[-1].bottom, strata[-1].degree) == (math.inf, 0)
    assert {each.degree for each in strata if each.misfit == math.inf} <= {0}
    basis, axes, reached = np.array(problem.lattice.basis, dtype=float), np.eye(3, dtype=int), 0
    for stratum in strata:
        length = min(stratum.bottom, 2) - stratum.top
        assert stratum.misfit < (1e-3 if coarse else 1e-12) or length < 1e-9
        if length > 1e-3:  # nearer to a core, the doubles of `at` are too coarse
            depths = stratum.top + length * np.array([0.01, 0.5, 0.999])
            shift = np.array(layers[np.searchsorted([0.5, 1.25], depths[1])].displacement or 0)
            turns = (FIELDS[name].at(depths, 0.5) + shift.astype(float)) @ basis.T
            missed = np.abs(np.angle(stratum.phases(axes, depths) * np.exp(2j * np.pi * turns)))
            assert missed.max() / (2 * np.pi) <= stratum.misfit + 1e-12
            assert np.abs(stratum.turns[0]).max() <= 0.5
            reached = max(reached, missed.max() / (2 * np.pi) / (stratum.misfit + 1e-12))
    assert reached > 0.2 or not coarse or name in ("fault", "table")


def test_a_plane_lattice_feels_x_and_z():
    problem = random_crystal(1, 2, thickness=1)
    fault = PlanarFault([0, 0, -1], [0, 0, 1], [0.1, 0.2, -0.3])
    (stratum,), _ = specimen.strata_of(problem.replace(displacement=fault), specimen.ORIGIN)
    turns = np.array(problem.lattice.basis, dtype=float) @ [0.1, -0.3]
    assert stratum.turns[0] == pytest.approx(turns)


@pytest.mark.parametrize("shift", ["1/3", "-1/3", 10**14 + Fraction(1, 3)])
def test_the_misfit_holds_the_rounding_of_the_turns(shift):
    problem = Problem(np.eye(2), [0, 9], [(0, 0)], {}, 1, layers=[Layer(1, [shift, "1/1000"])])
    (stratum,), _ = specimen.strata_of(problem, specimen.ORIGIN)
    assert stratum.misfit == pytest.approx(float(Fraction(1, 3) - Fraction(1 / 3)), abs=0)


def test_a_stratum_between_two_neighbouring_doubles():
    table = SampledField([[0, 0, 0], [2, 0.3, 0]])
    layers = [Layer(1), Layer("1e-30", [0.1, 0])]
    problem = row(both(1, 0.3), beams=(0, 1), thickness=[2], displacement=table)
    layered = problem.replace(layers=layers)
    states = taylor_steps(system_of(layered), problem.beams).states(np.array([2.0]), np.arange(2))
    assert np.abs(states.amplitudes - flux_amplitudes(problem)).max() < 1e-10
    assert [each.detuning(np.array([[1, 0]])) > 0 for each in system_of(layered).strata] == [
        True,
        False,
        True,
        False,
    ]


def test_only_the_layers_that_are_entered_count():
    loud = Layer(5, None, row({0: -1e3j}).potential)
    assert system_of(row({0: 1}, layers=[Layer(1), loud])).is_perfect
    assert system_of(row({0: 1}, thickness=0, layers=[loud])).largest_norm(np.zeros(1)) == 1
    assert not system_of(row({0: 1}, layers=[Layer(2, [0.01, 0])])).is_perfect
    assert not system_of(row({0: 1}, layers=[Layer(0.5)])).is_perfect


def test_too_many_pieces_or_coefficients_are_refused(monkeypatch):
    monkeypatch.setattr(specimen, "_MAX_EXPANSIONS", 6)
    faults = [PlanarFault([0, 0, z], [0, 0, 1], [0.1, 0, 0]) for z in (0.2, 0.4)]
    assert len(system_of(row({0: 1}, displacement=faults)).strata) == 3
    with pytest.raises(InputError, match="2 fields through at most 3 pieces"):
        system_of(row({0: 1}, displacement=faults, layers=[Layer(0.1)]))
    monkeypatch.setattr(system, "_MAX_TABLE", 5)
    with pytest.raises(InputError, match="layers: 6 coefficients"):
        system_of(row({0: 1}, layers=[Layer(0.1, None, row({1: 1}).potential)]))


def test_the_range_of_a_cosine_between_the_points_of_a_coarse_grid():
    # On 8 x 8 points both extremes of 0.5 + 2 cos lie midway between two, along both axes.
    q, phase = np.array([[0, 0, 0], [1, -1, 0], [-1, 1, 0]]), np.exp(1j * np.pi / 8)
    low, high = value_range(np.array([0.5, phase, phase.conj()]), q, 64)
    assert low == pytest.approx(0.5 - 2 * np.cos(np.pi / 8) - (np.pi / 4) ** 2, rel=1e-5)
    assert high == pytest.approx(2.5, rel=1e-5)
    low, high = value_range(np.array([-0.5, phase, phase.conj()]), q[:, ::2], 8)
    assert (low, high) == pytest.approx((-2.5, -0.5 + 2 * np.cos(np.pi / 8) + (np.pi / 8) ** 2))
    assert high >= 1.5
    assert value_range(np.array([-0.5, 0, 0]), q, 64) == (-0.5, -0.5)


@pytest.mark.parametrize("seed", range(3))
def test_the_rates_hold_on_a_large_ball(seed):
    problem = on_large_ball(absorbing(random_crystal(seed, 2, k=400), 0.3), 6)
    other = {g: complex(u) for g, u in problem.potential.items()} | {(0, 0): 40, (1, 0): 20j}
    problem = problem.replace(potential=other)
    found, h = InfiniteSystem.of(problem, 0.98), generator(problem)
    medium, rates = found.media[0], np.linalg.eigvalsh((h - h.conj().T) / 2j)
    assert 1 < medium.rate(1) / -rates[0] < 1.15
    assert 1 < medium.rate(-1) / rates[-1] < 1.15
    assert 1 < medium.absorption / np.abs(rates).max() < 1.5
    coupling = np.abs(h - np.diag(2 * np.pi * np.array(problem.excitation_errors, dtype=float)))
    assert 1 < medium.coupling / np.linalg.norm(coupling, 2) < 1.15


def test_the_window_holds_the_spectrum_of_every_medium():
    layers = [Layer(0.5, None, {(0, 0): -30, (1, 0): 1, (-1, 0): 1})]
    problem = Problem(np.eye(2), [1, 3], [(0, 0), (1, 0), (0, -1)], {(0, 0): 1}, 1, layers=layers)
    centre, width = spectral_window(InfiniteSystem.of(problem, 0.5), np.array(problem.beams))
    low, high = -np.pi, 2.5 * np.pi  # the detunings of the last two beams
    assert centre == pytest.approx((low + high) / 2)
    assert width == pytest.approx(1.001 * ((high - low) / 2 + 32 * np.pi / 2))


def test_the_coupling_around_a_set_takes_the_least_rho_within_two_steps():
    potential = {(0, 2): 1, (0, -2): 0, (1, 1): 1, (-1, -1): 0}
    found = InfiniteSystem.of(Problem(np.eye(2) / 2, [0, 10], [(0, 0)], potential, 1), 0.5)
    assert found.coupling_around(np.array([[0, 0], [0, -2]])) == pytest.approx(2 * np.pi / 7, 1e-5)
    assert found.coupling_around(np.array([[0, 0], [0, -9]])) == found.coupling
    assert found.scale(np.array([[0, -10], [0, -11]])) == pytest.approx([(np.pi / 5) ** 0.5, 0])
    between = InfiniteSystem.of(Problem(np.eye(2), [0, 3], [(0, 0)], potential, 1), 0.5)
    assert between.scale(np.array([[0, -1], [0, -2]])) == pytest.approx([(np.pi / 2) ** 0.5, 0])


def test_the_trivial_bound_is_reached():
    # A mean potential of 0 and two beams on the sphere: the lone beam's error is |1 - cos z|.
    found = system_of(row({1: 0.5, -1: 0.5}, thickness=9))
    assert found.trivial_bound(np.array([-0.5, 9])) == pytest.approx([0.5, 2], rel=1e-5)
    amplifying = system_of(row({0: -1j}, thickness=3))
    assert amplifying.trivial_bound(np.array([3.0, -3])) == pytest.approx([2 * np.e**3, 2], 1e-4)


@pytest.mark.parametrize("closed", [False, True])
def test_both_products_agree_with_the_matrix(closed):
    problem = absorbing(random_crystal(3, 3, k=3), 0.2)
    problem = problem.replace(
        layers=[Layer(0.1, None, {(3, 1, 0): 1, (-3, -1, 0): 2j})], thickness=1
    )
    found, count = InfiniteSystem.of(problem, 0.5), len(problem.beams)
    vectors = np.random.default_rng(0).normal(size=(2, count)) + 1j
    ways = [way(found, problem.beams, closed) for way in (by_matrix, by_transform)]
    assert len({frozenset(map(tuple, way.outside)) for way in ways}) == 1
    for way in ways:
        for number, potential in enumerate([problem.layers[0].potential, problem.potential]):
            whole = problem.replace(
                beams=[*problem.beams, *way.outside.tolist()], potential=potential
            )
            h = generator(whole) - np.diag([*way.detuning, *way.outside_detuning])
            products = np.hstack(way.scatter(found.media[number], vectors))
            assert np.abs(products - vectors @ h[:, :count].T).max() < 1e-13


def slow_radius_over_distance(problem, lifted, centre, columns):
    found = system_of(problem)
    slow = SlowTrajectory(by_matrix(found, problem.beams), Eigenwaves(), np.array(lifted), centre)
    states = slow.states(np.array(problem.thickness, dtype=float), np.array(columns))
    distances = np.linalg.norm(flux_amplitudes(widened(problem))[:, columns] - states.amplitudes)
    return (states.rounding[0] + states.leak[0]) / distances


@pytest.mark.parametrize("mean", [0.7, 0.7 - 1j])
def test_fast_waves_that_stay_on_the_beams_asked_for(mean):
    problem = row({0: mean}, beams=(0, 1), thickness=2)
    assert 1 <= slow_radius_over_distance(problem, [0, 0.1j], 1.5, [1]) < 1.001


def test_fast_waves_cost_little_on_slow_beams():
    problem = row({0: 0.7}, beams=(0, 1), thickness=2)
    found = SlowTrajectory(
        by_matrix(system_of(problem), problem.beams), Eigenwaves(), np.array([0, 0.1]), 0.6
    ).states(np.array([2.0]), np.array([0]))
    assert found.rounding[0] == pytest.approx(0.1 * 0.1, rel=1e-5)
    assert found.amplitudes[0, 0] == pytest.approx(np.exp(1.4j))


def test_what_the_lifted_vector_sends_outside_is_paid_for():
    problem = row({1: 0.01}, beams=(0, 3))
    found = SlowTrajectory(
        by_matrix(system_of(problem), problem.beams), Eigenwaves(), np.array([0, 1e-3]), 0
    ).states(np.zeros(1), np.array([0]))
    assert found.rounding[0] == pytest.approx(0.01 * 1e-3 + 0.01 * 1e-3, rel=1e-5)


def test_the_norm_of_the_rows(monkeypatch):
    monkeypatch.setattr(fast_waves, "BLOCK_ENTRIES", 9)
    problem = row({0: 1j, 1: 2, -1: 1j, 3: -1 + 1j, -4: 3j}, beams=(0, 1, -1), bragg=0.3)
    rows = (generator(widened(problem)) - 0.4 * np.eye(25))[:3]
    found = norm_of_rows(system_of(problem), np.array(problem.beams), 0.4)
    assert found == pytest.approx(np.abs(rows @ rows.conj().T).sum(axis=1).max() ** 0.5)
    assert 1 < found / np.linalg.norm(rows, 2) < 1.2


def test_fast_waves_are_refused_across_a_fault():
    problem = row({1: 0.01}, layers=[Layer(0.5, [0.01, 0])])
    with pytest.raises(ValueError, match="perfect crystal"):
        SlowTrajectory(by_matrix(system_of(problem), problem.beams), Eigenwaves(), np.ones(1), 0)


def test_the_slow_waves_start_from_the_incoming_beam_less_the_fast_part():
    problem, lifted = row(both(1, 0.3), beams=(0, 1)), np.array([0.1, 0.2j])
    scattering = by_matrix(system_of(problem), problem.beams)
    found = SlowTrajectory(scattering, Eigenwaves(), lifted, 0.6).states(np.zeros(1), np.arange(2))
    assert found.amplitudes[0] == pytest.approx([1, 0] - generator(problem) @ lifted + 0.6 * lifted)


def test_the_misfit_of_the_slow_waves_counts_too():
    def short(entry):
        return BlochWaves(entry, np.zeros(1), 0.9 * entry.start[None])

    slow = SlowTrajectory(by_matrix(system_of(row({})), [(0, 0)]), short, np.zeros(1), 0)
    assert 0.1 < slow.states(np.ones(1), np.arange(1)).rounding[0] < 0.1001


def test_trimming_twice_pays_for_both():
    trimmed = system_of(row({1: 0.01, 2: 0.1, 3: 1})).trimmed(0.03).trimmed(0.3)
    assert trimmed.media[0].doubt == pytest.approx(0.11, rel=1e-5)


def test_the_misfit_of_a_field_does_not_depend_on_the_signs_of_the_basis(monkeypatch):
    monkeypatch.setattr(specimen, "_FIELD_ERROR", 1e-4)
    misfits = []
    for sign in (1, -1):
        problem = Problem(
            sign * np.eye(2), [0, 9], [(0, 0)], {}, 1, displacement=FIELDS["inclusion"]
        )
        misfits.append([each.misfit for each in system_of(problem).strata])
    assert misfits[0] == pytest.approx(misfits[1])
    on_axis, _ = specimen.strata_of(problem, (Fraction(0), Fraction(0)))
    assert misfits[1] == [each.misfit for each in on_axis]


def test_the_strongest_layer_and_any_that_amplifies_decide_the_trivial_bound():
    problem = row({0: 0.1}, thickness=2, layers=[Layer(1, None, row({0: -0.3j}).potential)])
    assert system_of(problem).trivial_bound(np.array([2.0])) == pytest.approx(
        0.6 * np.exp(0.3), 1e-4
    )
    assert system_of(row({}, thickness=[1, -3, 2])).reach == 3


def test_rho_is_along_the_last_of_three_axes():
    potential = {(0, 5, 1): 1, (0, -5, -1): 0}
    found = InfiniteSystem.of(Problem(np.eye(3), [0, 3, 10], [(0, 0, 0)], potential, 1), 0.5)
    assert found.coupling_around(np.array([[0, 4, -1]])) == pytest.approx(np.pi / 7, 1e-5)
    assert found.scale(np.array([[0, 0, -5], [0, 0, -6]])) == pytest.approx([(np.pi / 5) ** 0.5, 0])


@pytest.mark.parametrize(
    ("mean", "depth", "message"),
    [(-1j, 27.6, "amplify on the way"), (1j, -27.6, "absorbs"), (1e6, 4.5e9, "rounding of U")],
)
def test_where_the_refusals_begin(mean, depth, message):
    layers = [Layer(1e-9, None, {})] if depth > 0 else []
    system_of(row({0: mean}, thickness=[depth, 1], layers=layers))
    with pytest.raises(InputError, match=message):
        system_of(row({0: mean}, thickness=[1.01 * depth, 1], layers=layers))


def test_gamma_is_judged_by_the_least_rho():
    assert InfiniteSystem.of(row({0: 0}), "1e-32").coupling == 0


def test_absorptive_coefficients_do_not_cancel():
    problem = row({0: 0.5j} | both(1, -0.25j), beams=range(-9, 10), thickness=0.1)
    matrix = generator(problem)
    largest = np.linalg.norm(matrix - matrix.conj().T, 2) / 2
    assert largest <= system_of(problem).media[0].absorption < 1.01 * largest


def test_layers_of_different_thickness_each_add_their_growth():
    rates, lengths = [0.3, 0.1, 0.2], [2, 5, 0.5]
    layers = [
        Layer(length, None, row({0: -1j * rate}).potential)
        for rate, length in zip(rates, lengths, strict=True)
    ]
    problem = row({0: -0.05j}, thickness=[9], layers=layers)
    growth = system_of(problem).growth(np.array([9.0]))
    assert growth == pytest.approx(np.abs(flux_amplitudes(problem)[0]), rel=1e-4)


def test_the_deepest_depth_decides_which_layers_are_entered():
    problem = row({0: 1}, thickness=[0, 0.5, 3], layers=[Layer(1), Layer(1, [0.01, 0])])
    assert [each.top for each in system_of(problem).strata] == [0, 1, 2]


def test_a_feature_that_the_proof_does_not_list_is_refused(monkeypatch):
    monkeypatch.setattr(specimen, "_SUPPORTS", set())
    with pytest.raises(InputError, match="cannot take layers"):
        system_of(row({0: 1}, layers=[Layer(1)]))


def test_the_error_of_a_field_is_weighed_by_the_basis():
    basis = Column(Problem([[-3, 2], [0, 1]], [0, 9], [(0, 0)], {}, 1)).basis
    field = SimpleNamespace(polynomials=[arb_poly([])] * 3, errors=[arb(2**-9), 0, arb(2**-12)])
    turns, misfit = specimen._turns(basis, (0, 0, 0), field)
    assert (turns.tolist(), misfit) == ([[0, 0]], 3 * 2**-9 + 2 * 2**-12)


def test_the_slope_of_a_stratum_on_the_real_line_and_beyond():
    stratum = specimen.Stratum(1.0, 3.0, 0, np.array([[0.0], [0], [0], [5]]), 0)
    assert stratum.detuning(np.array([[1]])) == pytest.approx(2 * np.pi * 15 / 2)
    assert stratum.detuning(np.array([[1]]), 3) == pytest.approx(2 * np.pi * 15 * 9 / 2)


def test_the_default_column_is_at_the_origin():
    field = FIELDS["inclusion"]
    problem = random_crystal(1, 3, thickness=2).replace(displacement=field)
    first = InfiniteSystem.of(problem, 0.5).strata[0]
    turns = np.array(problem.lattice.basis, dtype=float) @ field.at([0.0])[0]
    assert first.turns[0] == pytest.approx(turns)


def test_passages_towards_negative_depths_grow_from_their_own_top():
    problem = row({0: 0.5j}, thickness=[-6, -2])
    joined = Trajectory(
        by_matrix(system_of(problem), problem.beams), standing_still(leak=1, length=4)
    )
    found = joined.states(np.array([-6.0, -2]), np.arange(1)).leak
    assert found == pytest.approx([math.exp(3) + math.exp(1), math.exp(1)], rel=1e-4)


def test_a_coefficient_of_one_layer_without_its_partner_is_used():
    layers = [Layer(1, None, row({2: 0.1}).potential)]
    offsets = system_of(row({0: 1}, thickness=2, layers=layers)).offsets
    assert sorted(offsets[:, 0]) == [-2, 0, 2]


def test_no_passage_is_used_beyond_its_length():
    problem = row({}, thickness=1)
    joined = Trajectory(
        by_matrix(system_of(problem), problem.beams), standing_still(leak=1, length=0.25)
    )
    leak = joined.states(np.array([0.2, math.nextafter(0.25, 1)]), np.arange(1)).leak
    assert leak == pytest.approx(np.array([1, 2]) * (1 + 1e-6), rel=1e-12)
