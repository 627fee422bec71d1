"""abTEM runs for real here. It is imported plainly, so that a missing one fails."""

import numpy as np
import pytest

from dhwproof import InputError
from dhwproof.adapters import from_abtem
from dhwproof.validate import check
from tests.adapters.runs import GAAS_A, GAAS_POSITIONS, THICKNESS, assert_is_gaas, codes

pytestmark = pytest.mark.peers


@pytest.fixture
def abtem():
    import abtem

    with abtem.config.set({"precision": "float64"}):
        yield abtem


def gaas(abtem, **options):
    from ase import Atoms

    atoms = Atoms("Ga4As4", scaled_positions=GAAS_POSITIONS, cell=[GAAS_A] * 3, pbc=True)
    factors = abtem.bloch.StructureFactor(atoms, g_max=2.4, cutoff="hard")
    waves = abtem.bloch.BlochWaves(factors, energy=200e3, sg_max=0.1, **options)
    return waves.rotate("x", 46.0, "y", 1.5, degrees=True)


def test_problem_is_the_crystal_in_nanometres(abtem):
    problem, result = from_abtem(gaas(abtem), THICKNESS)
    assert problem.thickness == result.depths == (20, 50, 100)
    assert problem.geometry.wave_number == pytest.approx(398.73, abs=0.01)
    assert problem.lattice.shortest_distance == pytest.approx(10 / GAAS_A)
    assert_is_gaas(problem, 200)


def test_tilted_polar_crystal_differs_by_the_mean_potential_alone(abtem):
    diagnosis = check(*from_abtem(gaas(abtem), THICKNESS))
    assert (diagnosis.verdict, codes(diagnosis)) == ("explained", {"mean-potential-dropped"})
    assert diagnosis.residual < 1e-11


def test_wave_equation_option_is_paraxial(abtem):
    diagnosis = check(*from_abtem(gaas(abtem, use_wave_eq=True), THICKNESS))
    assert diagnosis.verdict == "explained"
    assert codes(diagnosis) == {"mean-potential-dropped", "paraxial", "rho-constant"}


def test_default_precision_shows_as_rounding(abtem):
    with abtem.config.set({"precision": "float32"}):
        diagnosis = check(*from_abtem(gaas(abtem), THICKNESS))
    assert diagnosis.verdict == "explained"
    assert codes(diagnosis) == {"mean-potential-dropped", "rounding"}


def test_hexagonal_cell_built_factors_and_one_thickness(abtem):
    from ase.build import bulk

    factors = abtem.bloch.StructureFactor(bulk("GaN", "wurtzite", a=3.19, c=5.19), g_max=2.4)
    waves = abtem.bloch.BlochWaves(factors.build(), energy=100e3, sg_max=0.1)
    run = from_abtem(waves.rotate("x", 89.0, degrees=True), 300)
    assert check(*run, allow=["mean-potential-dropped"]).verdict == "agrees"


def test_a_series_of_orientations_is_refused(abtem):
    with pytest.raises(InputError, match="one orientation"):
        from_abtem(gaas(abtem).rotate("x", np.array([0.0, 0.1])), 100)
