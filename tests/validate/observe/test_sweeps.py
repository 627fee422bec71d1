import numpy as np
import pytest
from scipy.linalg import expm

import dhwproof
from dhwproof import InputError, check
from dhwproof.validate.conformance.cases import named_cases
from tests.validate.solvers import solve
from tests.validate.tables import codes

PAIR = dhwproof.two_beam_problem(extinction=50, absorption=700, mean_absorption=600, thickness=120)
ZONE = named_cases()["degenerate-zone-axis"].replace(thickness=40)
S = np.linspace(-0.05, 0.05, 41)
TILTS = np.stack(np.meshgrid(np.linspace(-4, 5, 10), np.linspace(-3, 4, 8)), axis=-1)


def rocking_curve(s):
    c, a = 1j * np.pi * (1 / 50 + 1j / 700), np.pi / 600
    return np.array(
        [expm(120 * np.array([[-a, c], [c, 2j * np.pi * each - a]]))[:, 0] for each in s]
    )


def discs(tilts=TILTS, largest_s=np.inf, **faults):
    """Intensities [y, x, beam] about k0 = (0, 0, 400)."""
    found = []
    for tilt in tilts.reshape(-1, 2) / 1000:
        angle = np.linalg.norm(tilt)
        problem = ZONE.replace(k0=400 * np.append(np.sinc(angle / np.pi) * tilt, np.cos(angle)))
        pairs = zip(problem.beams, problem.excitation_errors, strict=True)
        far = [beam for beam, s in pairs if abs(s) > largest_s]
        found.append(abs(solve(problem, beams_missing=far, **faults)[0]) ** 2)
    return np.reshape(found, (*tilts.shape[:2], -1))


def as_arrays(intensities):
    return {"tilt_x": TILTS[0, :, 0], "tilt_y": TILTS[:, 0, 1], "intensity": intensities}


def write_curve(path, header, coordinates, digits=".12g"):
    rows = [
        f"{coordinate:{digits}},{h},0,0,{psi.real:.12f},{psi.imag:.12f}"
        for coordinate, both in zip(coordinates, rocking_curve(S), strict=True)
        for h, psi in enumerate(both)
    ]
    path.write_text("\n".join([f"{header},h,k,l,re,im", *rows]))
    return path


@pytest.mark.parametrize(("header", "values"), [("s", S), ("w", 50 * S), ("s_g (1/Å)", S / 10)])
def test_a_rocking_curve_agrees_with_a_certified_reference(header, values, tmp_path):
    diagnosis = check(PAIR, write_curve(tmp_path / "t.csv", header, values))
    assert diagnosis and (diagnosis.rows, diagnosis.reference) == (82, "certified")
    assert diagnosis.error < 1e-11


def test_rounded_orientations_widen_the_tolerance_by_what_they_can_cost(tmp_path):
    s = S[::2] * np.pi / 3
    rows = [
        f"{a:.6f},1,0,0,{abs(b[1]) ** 2:.12f}" for a, b in zip(s, rocking_curve(s), strict=True)
    ]
    (tmp_path / "t.csv").write_text("\n".join(["s,h,k,l,I", *rows]))
    diagnosis = check(PAIR, tmp_path / "t.csv")
    most = np.abs(abs(rocking_curve(s + 5e-7)) ** 2 - abs(rocking_curve(s)) ** 2).max()
    assert diagnosis and diagnosis.error > 1e-6 and most < diagnosis.tolerance < 4 * most


def test_evenly_spaced_orientations_are_exact_however_few_their_digits(tmp_path):
    assert check(PAIR, write_curve(tmp_path / "t.csv", "s", S, ".5f")).tolerance < 1e-7


def test_one_diagnosis_for_a_whole_curve():
    diagnosis = check(PAIR, {"s": S, "psi": rocking_curve(-S).conj()})
    assert (diagnosis.verdict, codes(diagnosis)) == (
        "explained",
        {"conjugated", "excitation-scaled"},
    )
    theirs, ours, difference = diagnosis.figures[-1].panels
    assert theirs.series[0].y == pytest.approx(ours.series[0].y) and theirs.x_label == "s (1/nm)"
    assert difference.series[0].y.max() < 1e-12


def test_discs_agree_and_one_bad_pixel_is_named_beside_a_cause():
    assert check(ZONE, as_arrays(discs()))
    spoilt = discs(potential_scaled=2)
    spoilt[2, 7, 4] += 1e-4
    diagnosis = check(ZONE, as_arrays(spoilt))
    assert (diagnosis.verdict, diagnosis.outliers) == ("unexplained", 1)
    assert (codes(diagnosis), diagnosis.worst_residual.beam) == (
        {"potential-scaled"},
        ZONE.beams[4],
    )
    assert diagnosis.worst_residual.site == {"tilt_x": 3, "tilt_y": -1}


def test_beams_that_change_with_the_orientation():
    arrays = as_arrays(discs(largest_s=0.08))
    diagnosis = check(ZONE, arrays)
    assert (diagnosis.verdict, diagnosis.allow_flags) == (
        "explained",
        "--allow beams-by-orientation",
    )
    assert check(ZONE, arrays, allow=["beams-by-orientation"])


@pytest.mark.parametrize(
    ("tilts", "code", "value"),
    [
        (TILTS / 17.453292519943295, "sweep-scaled", "mrad for degrees"),
        (TILTS * [1, -1], "tilt-turned", "y reversed"),
        (0 * TILTS, "tilt-ignored", "the foil normal"),
    ],
)
@pytest.mark.slow
def test_slips_in_the_orientation(tilts, code, value):
    potential = {g: complex(u) * (1 + 0.2 * g[0] * g[1]) for g, u in ZONE.potential.items()}
    problem, results = ZONE.replace(potential=potential), []
    for k0 in 400 * tilts.reshape(-1, 2) / 1000:
        angle = np.linalg.norm(k0) / 400
        results.append(
            abs(solve(problem.replace(k0=[*(k0 * np.sinc(angle / np.pi)), 400 * np.cos(angle)])))
            ** 2
        )
    (cause,) = check(problem, as_arrays(np.reshape(results, (8, 10, -1)))).causes
    assert (cause.code, cause.factor_name or cause.option) == (code, value)


def test_columns_at_other_places_and_a_rocked_defect():
    screw = dhwproof.Dislocation([0.2, 0, 0], [0, 6, 40])
    problem = dhwproof.two_beam_problem(
        extinction=50, g=[5, 0, 0], thickness=80, displacement=screw
    )
    moved = [
        problem.replace(displacement=dhwproof.Dislocation([0.2, 0, 0], [0, 6 - y, 40]))
        for y in (-3, 2)
    ]
    assert check(problem, {"y": [-3, 2], "psi": [dhwproof.solve(p, 9).amplitudes for p in moved]})
    keys = {"extinction": 50, "g": [5, 0, 0], "thickness": 80, "displacement": screw}
    rocked = [dhwproof.solve(dhwproof.two_beam_problem(**keys, w=w), 12).amplitudes for w in (0, 1)]
    assert check(problem, {"w": [0, 1], "psi": rocked})


def test_data_about_each_beam_is_still_passed_over(tmp_path):
    (tmp_path / "t.csv").write_text("h,k,l,s,x,I\n0,0,0,0,n/a,0.7500000\n1,0,0,0.3,n/a,0.2500000")
    assert check(dhwproof.two_beam_problem(extinction=60, thickness=10), tmp_path / "t.csv")


def test_our_own_sweep_is_read_back(run_cli, tmp_path):
    dhwproof.save_problem(ZONE, tmp_path / "p.toml")
    swept = dhwproof.sweep(ZONE, k0=[[1, 2, 399], [0, -1, 401]])
    assert check(ZONE, swept).rows == 2 * len(ZONE.beams)
    for name in ("t.csv", "t.npz"):
        swept.save(tmp_path / name)
        assert check(ZONE, tmp_path / name)


@pytest.mark.parametrize(
    ("problem", "header", "values", "message"),
    [
        (PAIR, "angle", S, "a sweep needs the columns k0x"),
        (PAIR, "tilt_x (furlongs)", S, "its unit must be mrad, rad or deg"),
        (PAIR, "k0x", 1e4 * S, r"cannot have 500/nm along the surface"),
        (ZONE, "s", S, "name it with --reflection"),
    ],
)
def test_a_mismatch_gets_one_line(problem, header, values, message, tmp_path):
    with pytest.raises(InputError, match=rf"t\.csv: .*{message}"):
        check(problem, write_curve(tmp_path / "t.csv", header, values))


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        (
            {"s": S[1:], "psi": rocking_curve(S)},
            r"s has shape \(40,\), but the values have \(41,\)",
        ),
        ({"psi": rocking_curve(S)}, "for a sweep, add the arrays"),
        ({"k0": [[0, 0, 40]] * 40 + [[1, 0, 40]], "psi": np.ones((41, 2)) + 0j}, "give it in 1/nm"),
    ],
)
def test_unsuitable_arrays_get_one_line(arrays, message):
    with pytest.raises(InputError, match=message):
        check(PAIR, arrays)
