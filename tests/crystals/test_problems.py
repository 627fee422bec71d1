import dataclasses
import itertools
import json
import math

import numpy as np
import pytest

from dhwproof import InputError, load_problem, solve
from dhwproof.crystals import crystal_problem, load_crystal

GAAS = load_crystal("GaAs")
OBLIQUE = dataclasses.replace(GAAS, cell=np.array([[0.5, 0, 0], [-0.1, 0.6, 0], [0.1, 0.2, 0.7]]))
WAVE_NUMBER = 1 / 0.00250793  # 200 kV


def build(crystal=GAAS, **options):
    defaults = {"voltage": 200, "zone": (1, 1, 0), "thickness": 50, "max_g": 12}
    return crystal_problem(crystal, **defaults | options)


def angle(a, b):
    a, b = np.array(a, dtype=float), np.array(b, dtype=float)
    return math.atan2(np.linalg.norm(np.cross(a, b)), a @ b)


def direction(problem, indices):
    return np.array(indices) @ np.array(problem.lattice.direct_basis, dtype=float)


@pytest.mark.parametrize("zone", [(0, 0, 1), (1, 0, 0), (2, -2, 0), (1, -2, 3), (-0.5, 1, 0)])
def test_a_zone_axis_is_exact_and_keeps_the_cell(zone):
    problem = build(OBLIQUE, zone=zone, projected=True)
    assert len(problem.beams) > 4
    assert set(problem.rho) == {problem.k0[2]}
    assert problem.k0[:2] == (0, 0)
    assert problem.geometry.wave_number == pytest.approx(WAVE_NUMBER, rel=1e-5)
    assert angle(direction(problem, zone), problem.k0) < 1e-13
    cell = np.array(problem.lattice.direct_basis, dtype=float)
    assert cell @ cell.T == pytest.approx(OBLIQUE.cell @ OBLIQUE.cell.T, abs=1e-13)
    assert np.linalg.det(cell) > 0  # a mirror image would be the other hand of a chiral crystal
    assert problem.conserves_flux


def test_default_beams_are_the_zone_of_the_centred_lattice():
    expected = {
        (h, -h, m)
        for h, m in itertools.product(range(-9, 10), repeat=2)
        if (h - m) % 2 == 0 and math.hypot(h, h, m) <= 12 * 0.56533
    }
    problem = build()
    assert set(problem.beams) == expected
    assert set(problem.potential) == {tuple(np.subtract(g, h)) for g in expected for h in expected}
    assert problem.potential.doubles == pytest.approx(
        GAAS.coefficients(list(problem.potential), 200), abs=1e-12
    )


def test_forbidden_002_of_silicon_is_kept_and_reached():
    problem = build("Si", thickness=range(5, 150, 5))
    assert not problem.potential[0, 0, 2]
    assert np.abs(solve(problem, method="double").amplitude((0, 0, 2))).max() ** 2 > 0.1


def test_higher_zones_join_where_the_ewald_sphere_meets_them():
    options = {"zone": (0, 0, 1), "voltage": 100, "max_g": 33}
    problem = build(**options)
    outer = [s for g, s in zip(problem.beams, problem.excitation_errors, strict=True) if g[2]]
    assert {g[2] for g in problem.beams} == {0, -1}
    assert max(map(abs, outer)) <= 0.5
    assert {g[2] for g in build(**options, projected=True).potential} == {0}


def test_other_choices_of_beams_and_potential():
    assert len(build(max_g=4, max_excitation=math.inf).beams) == 1 + 8 + 6
    narrow = build(max_excitation=0.05)
    wanted = (g for g in build().beams if abs(narrow.geometry.excitation_error(g)) <= 0.05)
    assert set(narrow.beams) == set(wanted)
    assert len(build(potential_max_g=4).potential) == 1 + 8 + 6
    assert len(build(potential_max_g=4, projected=True).potential) == 1 + 4 + 2


def test_tilt_turns_the_beam_towards_the_axes():
    problem = build(zone=(0, 0, 1), tilt=(30, -40))
    expected = [0.6 * math.sin(0.05), -0.8 * math.sin(0.05), math.cos(0.05)]
    assert angle(problem.k0, expected) < 1e-14
    assert angle(problem.lattice.basis[0], [1, 0, 0]) == 0
    assert len(set(problem.rho)) == 1


def test_bragg_condition_takes_the_bragg_angle():
    problem = build(bragg=(2, -2, 0))
    assert abs(problem.geometry.excitation_error((2, -2, 0))) < 1e-13
    expected = math.asin(math.sqrt(8) / 0.56533 / (2 * WAVE_NUMBER))
    assert angle(problem.k0, [0, 0, 1]) == pytest.approx(expected, rel=1e-5)


def test_bragg_condition_after_a_tilt_gives_the_two_beam_period():
    options = {"zone": (0, 0, 1), "tilt": (50, -50), "bragg": (2, 2, 0), "max_excitation": 1e-3}
    problem = build("Si", **options, max_g=6, thickness=20)
    assert problem.beams == ((0, 0, 0), (2, 2, 0))
    expected = math.sin(math.pi * 20 / problem.extinction_length((2, 2, 0))) ** 2
    assert solve(problem, method="double").intensities[0, 1] == pytest.approx(expected)


def test_inclined_foil_leaves_the_beam_on_the_zone_axis():
    problem = build(normal=(-2, -2, -1))
    assert angle(problem.k0, [0, 0, 1]) == pytest.approx(math.acos(math.sqrt(8) / 3))
    assert angle(problem.k0, direction(problem, (1, 1, 0))) < 1e-13
    assert angle(build(OBLIQUE, surface=(1, 2, 0)).lattice.vector((1, 2, 0)), [0, 0, 1]) < 1e-13


def test_absorption_and_vibration_damp():
    problem = build(absorption=0.1, max_g=1)
    mean = complex(problem.potential[0, 0, 0])
    assert mean.imag == pytest.approx(0.1 * mean.real)
    expected = math.exp(-2 * math.pi * mean.imag * 50 / WAVE_NUMBER)
    assert solve(problem, method="double").flux[0] == pytest.approx(expected, rel=1e-4)
    hot, cold = (complex(build(b_iso=b).potential[0, 0, 4]) for b in (0.7, 0))
    assert hot / cold == pytest.approx(math.exp(-0.7 * (2 / 5.6533) ** 2))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"crystal": "GaAz"}, "unknown file or crystal"),
        ({"crystal": "absent.cif"}, "absent.cif: no such file"),
        ({"zone": (0, 0, 0)}, "zone: cannot be 0 0 0"),
        ({"zone": (1, 1, -2, 0)}, "zone: .*three"),
        ({"voltage": math.nan}, "voltage"),
        ({"max_g": -1}, "max_g: .*positive"),
        ({"max_g": 1e6}, "max_g: .*the limit"),
        ({"max_g": 50, "max_excitation": math.inf}, "beams; the limit"),
        ({"max_excitation": math.nan}, "max_excitation"),
        ({"thickness": -5}, "thickness: .*negative"),
        ({"tilt": (2000, 0)}, "tilt: .*right angle"),
        ({"bragg": (1, 0, 0)}, "centring"),
        ({"bragg": (2, 2, 0)}, "no tilt"),
        ({"bragg": (0, 0, 8)}, "max_g is too small"),
        ({"normal": (0, 0, 1)}, "along the foil's surface"),
        ({"normal": (1, 1, 1), "surface": (1, 1, 1)}, "not both"),
        ({"absorption": -0.1}, "absorption"),
    ],
)
def test_bad_settings_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        build(**options)


def test_new_writes_plain_numbers(run_cli, tmp_path):
    arguments = "GaAs --voltage 200 --zone 1 -1 0 --thickness 100/3 --thickness 50 --max-g 12"
    done = run_cli("new", *arguments.split(), "--bragg", -2, -2, 0, "-o", "p.json")
    assert (done.returncode, done.stdout) == (0, "")
    assert "Ga4 As4" in done.stderr
    assert load_problem(tmp_path / "p.json") == build(
        zone=(1, -1, 0), thickness=["100/3", 50], bragg=(-2, -2, 0)
    )
    document = json.loads((tmp_path / "p.json").read_text())
    for key in ("reciprocal_basis", "k0", "thickness", "beams", "potential"):
        assert np.array(document[key]).dtype.kind in "if"


def test_new_warns_about_a_suspect_file(run_cli, shared):
    arguments = "--voltage 200 --zone 0 0 1 --thickness 10 --max-g 8 -o p.toml"
    done = run_cli("new", shared / "cif" / "PZT_cod2102945.cif", *arguments.split())
    assert done.returncode == 0
    assert done.stderr.startswith("warning: ")
