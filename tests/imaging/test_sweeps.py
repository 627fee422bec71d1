import csv
import io
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from matplotlib.image import imread

import dhwproof
from dhwproof import CertificationError, InputError, convergent_beam, rocking_curve, solve, sweep
from dhwproof.formats.results.sweep_files import load_wave_vectors
from dhwproof.report.drawing.sweep_plots import sweep_panels
from dhwproof.solvers import methods
from tests.solvers.problems import zone_axis

PAIR = dhwproof.two_beam_problem(extinction=60, thickness=[45, 100])
ZONE = zone_axis(9, "absorbing", depths=2)


def assert_certified(found, rows):
    assert found.radius.shape == found.amplitudes.shape
    assert found.radius.max() < 10.0**-found.digits
    for row in rows:
        truth = solve(found.problem.replace(k0=found.k0[row]), 20)
        distance = np.abs(found.amplitudes[row] - truth.amplitudes)
        assert (distance <= found.radius[row] + truth.radius).all()


@pytest.fixture
def solved_alone(monkeypatch):
    """The k0x of each orientation that is solved by itself."""
    seen, certify = [], methods.solve_certified

    def counted(problem, digits, *rest):
        if digits <= 15:  # with more, it is the truth of `assert_certified`
            seen.append(float(problem.k0[0]))
        return certify(problem, digits, *rest)

    monkeypatch.setattr(methods, "solve_certified", counted)
    return seen


def test_a_two_beam_rocking_curve_is_the_textbook_one():
    w = np.linspace(-4, 4, 201)[:, None]
    root = np.sqrt(1 + w**2)
    expected = np.sin(np.pi * np.array([45, 100]) / 60 * root) ** 2 / root**2
    for found in (rocking_curve(PAIR), rocking_curve(PAIR, s=w[:, 0] / 60)):
        assert np.abs(found.intensities[:, :, 1] - expected).max() < 1e-8
        assert np.allclose(found.coordinates["s"], w[:, 0] / 60, rtol=0, atol=1e-16)


@pytest.mark.parametrize("problem", [ZONE, dhwproof.load_example("gaas")], ids=["3", "2"])
def test_a_positive_tilt_raises_the_excitation_error(problem):
    beam = (-1, 0, 0)[: problem.dimension]
    found = rocking_curve(problem, beam, tilt=[-1, 0, 1])
    s = [problem.replace(k0=k0).geometry.excitation_error(beam) for k0 in found.k0]
    assert np.diff(s).astype(float) == pytest.approx(problem.lattice.lengths(beam)[0] / 1000, 1e-3)
    assert found.coordinates["tilt_x"].tolist() == [-1, 0, 1]
    assert_certified(found, [0, 2])


def test_a_disc_is_solved_in_batches_whatever_the_executor(solved_alone):
    calls = []
    found = convergent_beam(ZONE, 4, 40, progress=lambda *counts: calls.append(counts))
    x, y = found.coordinates.values()
    assert 3.95 < np.hypot(x, y).max() <= 4
    assert np.allclose(np.diff(np.unique(x)), 0.2)
    assert (solved_alone, len(calls) > 1, calls[-1]) == ([], True, (len(x), len(x)))
    assert_certified(found, [0, 700, -1])
    with ThreadPoolExecutor(2) as executor:
        again = sweep(ZONE, found.k0, executor=executor)
    assert np.array_equal(again.amplitudes, found.amplitudes)


def test_far_orientations_fall_back_on_solve(solved_alone):
    k0 = [[x, 0, 400] for x in [*np.linspace(-1, 1, 30), 2e5]]
    assert_certified(sweep(ZONE, k0), [0, -1])
    assert solved_alone == [2e5]


def test_what_a_batch_misses_is_solved_again(solved_alone, monkeypatch):
    enclose = methods.batches.enclose_orientations

    def missing(*arguments):
        amplitudes, radius = enclose(*arguments)
        amplitudes[[3, 5]], radius[3, 1, 2], radius[5] = 7, 1e-8, np.inf
        return amplitudes, radius

    monkeypatch.setattr(methods.batches, "enclose_orientations", missing)
    assert_certified(sweep(ZONE, [[x, 0, 400] for x in range(30)]), [3, 4, 5])
    assert solved_alone == [3, 5]


@pytest.mark.parametrize("digits", [1, 11, 13, 15])
def test_any_number_of_digits_that_doubles_hold(digits):
    assert_certified(rocking_curve(PAIR, w=np.linspace(-1, 2, 20), digits=digits), [0, 7])


THICK_WITH_A_FIELD = dhwproof.load_example("gaas-dislocation").replace(thickness=20_000)
AMPLIFYING = dhwproof.Problem([[1, 0], [0, 1]], [0, 1], [[0, 0]], {(0, 0): -1j}, 8)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rocking_curve(PAIR, digits=16), "from 1 to 15"),
        (lambda: convergent_beam(THICK_WITH_A_FIELD, 1, 10**6), "hours of one core"),
        (lambda: rocking_curve(ZONE), "name it"),
        (lambda: rocking_curve(ZONE, [7, 7, 0]), "not in the problem"),
        (lambda: rocking_curve(ZONE, [0, 0, 0], tilt=[1]), "no axis"),
        (lambda: rocking_curve(PAIR, s=[0], w=[0]), "not s and w"),
        (lambda: rocking_curve(PAIR, s=[np.nan]), "s: expected"),
        (lambda: rocking_curve(PAIR, w=[]), "w: expected"),
        (lambda: rocking_curve(PAIR, tilt="abc"), "tilt: expected"),
        (lambda: convergent_beam(PAIR, 0), "positive angle"),
        (lambda: convergent_beam(PAIR, 3000), "out of the foil"),
        (lambda: convergent_beam(PAIR, 3, 10**6), "amplitudes"),
        (lambda: sweep(PAIR, [0, 0, 400]), "shape"),
        (lambda: sweep(PAIR, None), "k0"),
        (lambda: sweep(PAIR, [[0, 0, -400]]), "row 1"),
        (lambda: sweep("missing.toml", [[0, 400]]), "no such file"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_digits_that_a_large_amplitude_cannot_hold_are_refused():
    with pytest.raises(CertificationError, match="orientation 2: an amplitude reaches"):
        sweep(AMPLIFYING, [[0, 100], [0, 1]])


@pytest.mark.parametrize("digits", [3, 10, 15])
def test_the_printed_radius_holds_the_truth_at_the_printed_k0(digits):
    found = rocking_curve(PAIR, w=np.linspace(-1, 1, 7), digits=digits)
    rows = list(csv.DictReader(io.StringIO("".join(found.table()))))
    assert ",".join(rows[0]) == "k0x,k0y,k0z,s,z,h,k,l,re,im,intensity,radius"
    assert [[float(row[f"k0{axis}"]) for axis in "xyz"] for row in rows[::4]] == found.k0.tolist()
    with mpmath.workdps(40):
        for row in rows:
            one = PAIR.replace(k0=[row[f"k0{axis}"] for axis in "xyz"], thickness=row["z"])
            truth = solve(one, 25).precise[0][int(row["h"])]
            assert abs(mpmath.mpc(row["re"], row["im"]) - truth) <= mpmath.mpf(row["radius"])
            assert Fraction(row["radius"]) < Fraction(1, 10**digits)


@pytest.mark.parametrize("name", ["found.csv", "found.npz"])
def test_check_reads_a_sweep_back(name, tmp_path):
    for found in (rocking_curve(PAIR, w=[-1, 0.5, 2]), convergent_beam(ZONE, 3, 3)):
        found.save(tmp_path / name)
        assert dhwproof.check(found.problem, tmp_path / name).verdict == "agrees"


def test_saving_replaces_only_an_earlier_sweep(tmp_path):
    found = convergent_beam(dhwproof.load_example("gaas"), 2, 3)
    for name in ("a.csv", "a.npz"):
        found.save(tmp_path / name)
        found.save(tmp_path / name)
    assert (
        (tmp_path / "a.csv").read_text().startswith("k0x,k0z,tilt_x,z,h,k,re,im,intensity,radius")
    )
    with np.load(tmp_path / "a.npz") as arrays:
        assert list(arrays) == ["k0", "z", "beams", "amplitudes", "radius", "tilt_x"]
        assert np.array_equal(arrays["amplitudes"], found.amplitudes)
    (tmp_path / "k0.csv").write_text("k0x,k0z\n0,600\n")
    with pytest.raises(InputError, match="not an unchanged dhwproof output"):
        found.save(tmp_path / "k0.csv")


@pytest.mark.parametrize(
    "text",
    [
        "k0x,k0y,k0z\n1.5,0,400\n-2,3,399\n",
        "# from savetxt\n1.5e0 0 400\n\n-2 3 399\n",
        "My tilts\nK0_z (1/nm);name;k0y;k0x\n400;a;0;1,5\n399;b;3;-2\n",
    ],
)
def test_lists_of_wave_vectors(text, tmp_path):
    (tmp_path / "k0.txt").write_text(text)
    assert load_wave_vectors(tmp_path / "k0.txt", ZONE).tolist() == [[1.5, 0, 400], [-2, 3, 399]]


def test_a_list_as_an_array_or_without_k0z(tmp_path):
    np.save(tmp_path / "k0.npy", [[1.5, 0, 400]])
    assert sweep(ZONE, tmp_path / "k0.npy").k0.tolist() == [[1.5, 0, 400]]
    (tmp_path / "k0.csv").write_text("k0x,k0y\n30,40\n")
    assert sweep(ZONE, tmp_path / "k0.csv").k0[0] == pytest.approx(
        [30, 40, (398.734**2 - 2500) ** 0.5]
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"kx,ky,kz\n0,0,400\n", "expected the header k0x,k0y,k0z"),
        (b"0 400\n", "3 numbers"),
        (b"k0x,k0z\n0,400\n", "expected the columns"),
        (b"k0x,k0y,k0z\n", "no rows"),
        (b"0,0,400\n0,nan,400\n", "line 2: 'nan' is not a finite"),
        (b"0,0,400\n0,0,-1\n", "row 2: beam"),
        (b"\x93NUMPY\x01", "not a readable"),
    ],
)
def test_bad_lists(content, message, tmp_path):
    (tmp_path / "k0.csv").write_bytes(content)
    with pytest.raises(InputError, match=rf"k0\.csv: .*{message}"):
        sweep(ZONE, tmp_path / "k0.csv")


def test_a_bragg_line_is_drawn_at_its_place():
    # A weak reflection is bright only at s = 0, which here is off the centre of its disc.
    g, tilt = np.array([3, 4, 0]), np.array([0.9, 1.2])  # the line lies 1.5 mrad along g
    k0 = [*(-g[:2] / 2 - 0.4 * tilt), 400]
    coupling = {(1, 0, 0): 1, (-1, 0, 0): 1}
    problem = dhwproof.Problem(
        [g, [-4, 3, 0], [0, 0, 1]], k0, [[0, 0, 0], [1, 0, 0]], coupling, 200
    )
    pattern, central = sweep_panels(convergent_beam(problem, 3, 40))

    def along_g(panel, chosen):
        rows, columns = panel.image.shape
        x, y = np.meshgrid(np.linspace(*panel.x_range, columns), np.linspace(*panel.y_range, rows))
        places = (0.6 * x + 0.8 * y)[chosen(panel.image, np.hypot(x, y))]
        assert np.ptp(places) < 0.7  # the line is 0.5 mrad wide, and a pixel 0.15
        return places.mean()

    dark = along_g(central, lambda grey, r: (grey < 0.2) & (r < 2.5))
    bright = along_g(pattern, lambda grey, r: (grey > 0.9) & (r > 4))
    assert (dark, bright) == pytest.approx((1.5, 12.5 + 1.5), abs=0.07)


def test_the_command(run_cli, tmp_path):
    dhwproof.save_problem(ZONE, tmp_path / "p.toml")
    done = run_cli("sweep", "p.toml", "--reflection", -1, 0, 0, "--s", -0.1, 0.1, "--steps", 3)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout == "".join(rocking_curve(ZONE, [-1, 0, 0], s=[-0.1, 0, 0.1]).table())
    done = run_cli("sweep", "p.toml", "--w", -1, 1, "--semi-angle", 3)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "--w and --semi-angle" in done.stderr


@pytest.mark.slow
def test_the_command_draws_discs_in_several_processes(run_cli, tmp_path):
    dhwproof.save_problem(ZONE, tmp_path / "p.toml")
    outputs = ["-o", "discs.npz", "--plot", "discs.png"]
    done = run_cli("sweep", "p.toml", "--semi-angle", 4, "--pixels", 40, "--jobs", 2, *outputs)
    assert (done.returncode, done.stdout) == (0, "")
    assert imread(tmp_path / "discs.png").shape[1] > 1000
    with np.load(tmp_path / "discs.npz") as arrays:
        assert np.array_equal(arrays["amplitudes"], convergent_beam(ZONE, 4, 40).amplitudes)
