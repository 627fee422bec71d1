import io
import zipfile
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dhwproof import InputError, Problem
from dhwproof.formats.results.table import ResultTable, load_result

BEAMS = [(-1, 0), (0, 0), (1, 2)]
PROBLEM = Problem([[1, 0], [0, 1]], [0, 400], BEAMS, {}, ["12.5", "113.006"])
ROWS = [(z, *beam) for z in (12.5, 113.006) for beam in BEAMS]
PSI = np.array([0.125 - 0.75j, -0.5 + 0.375j, 0.001 + 0j, 0.3 - 0.2j, -0.7 - 0.1j, 0.6j + 0])


def text(header="z,h,k,re,im", row="{z},{h},{k},{x},{y}", values=PSI):
    rows = (
        row.format(z=z, a=round(10 * z, 2), h=h, k=k, x=v.real, y=v.imag, v=v, i=abs(v) ** 2)
        for (z, h, k), v in zip(ROWS, values.tolist(), strict=True)
    )
    return "\n".join([header, *rows]) + "\n"


CLEAN = text()


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "result"

    def load(content, problem=PROBLEM, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_result(path, problem, **options)

    return load


def npz(**arrays):
    np.savez_compressed(stream := io.BytesIO(), **arrays)
    return stream.getvalue()


Z, H, K = np.array(ROWS).T
FORMS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "comma and space": CLEAN.replace(",", ", "),
    "decimal commas": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas and spaces": CLEAN.replace(",", " ").replace(".", ","),
    "quoted decimal commas": text(row='"{z}",{h},{k},"{x}","{y}"').replace(".", ","),
    "title": "GaAs, 400 kV; beams h k against z\n,,,,\n" + CLEAN + ",,,,\n\n",
    "comments": "# run 1\n% by code\n" + text(row="{z},{h},{k},{x},{y} # fine\n! next\n"),
    "comment that names columns": "# columns: z h k\n" + CLEAN,
    "savetxt": text("# z,h,k,re,im", "{z:.18e} {h:.18e} {k:.18e} {x:.18e} {y:.18e}"),
    "order and case": text("IMAG,K,Real,H,Thickness", "{y},{k},{x},{h},{z}"),
    "other columns": text(",z,h,k,Re(psi),Im(psi),note,", "7,{z},{h},{k},{x},{y},a b,"),
    "empty radius": text("z,h,k,re,im,intensity,radius", "{z},{h},{k},{x},{y},{i},"),
    "l in two dimensions": text("z,h,k,l,re,im", "{z},{h},{k},0,{x},{y}"),
    "Miller-Bravais": text("z,h,k,i,l,re,im", "{z},{h},{k},-3,0,{x},{y}"),
    "indices in one cell": text("z,hkl,re,im", "{z},({h}, {k}),{x},{y}"),
    "Markdown": text("|z|h|k|re|im|\n|-|-|-|-|-|", "|{z}|{h}|{k}|{x}|{y}|"),
    "Fortran": text(" z h k re im", " {z:.6E} {h} {k} {x:.6E} {y:.6E}").replace("E", "D"),
    "Fortran complex": text("z h k psi", " {z} {h} {k} ( {x}, {y})"),
    "Python complex": text("z,h,k,psi", "{z},{h},{k},{v}"),
    "NumPy complex": text("z,h,k,amplitude", "np.float64({z}),{h},{k},np.complex128({x}{y:+}j)"),
    "Julia complex": text("z h k ψ", "{z} {h} {k} {x} + {y}im").replace("+ -", "- "),
    "Julia single": text("z\th\tk\tpsi", "{z}\t{h}\t{k}\t{x}f0 + {y}f0im").replace("+ -", "- "),
    "MATLAB complex": text("z,h,k,psi", "{z},{h},{k},{x}{y:+}i"),
    "minus signs": CLEAN.replace("-", "\N{MINUS SIGN}"),
    "Å": text("z (Å),h,k,re,im", "{a},{h},{k},{x},{y}"),
    "Å in Latin-1": text("depth [Å] h k re im", "{a} {h} {k} {x} {y}").encode("latin-1"),
    "angstrom": text("thickness_angstrom,h,k,re,im", "{a},{h},{k},{x},{y}"),
    "rounded depths": text(row="{z:.1f},{h},{k},{x},{y}"),
    "single-precision depths": CLEAN.replace("113.006", "113.00599670410156"),
    "written twice": CLEAN + CLEAN,
    "npz rows": npz(z=Z, h=H, k=K, re=PSI.real, im=PSI.imag),
    "npz grid": npz(z_A=[125, 1130.06], hkl=BEAMS[::-1], psi=PSI.reshape(2, 3)[:, ::-1]),
    "npz in the problem's order": npz(amplitudes=PSI.reshape(2, 3)),
    "npz by beam": npz(amplitudes=PSI.reshape(2, 3).T),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_table(load, form):
    table = load(FORMS[form])
    assert (table.depths, table.beams) == (PROBLEM.thickness, PROBLEM.beams)
    assert table.depth_index.tolist() == [0, 0, 0, 1, 1, 1]
    assert table.beam_index.tolist() == [0, 1, 2, 0, 1, 2]
    assert table.amplitudes.tolist() == PSI.tolist()
    assert not table.depth_precision.any()


@pytest.mark.parametrize("name", ["intensity", "I", "|psi|^2", "Intensity (a.u.)"])
def test_intensities_alone(load, name):
    table = load(text(f"z,h,k,{name}", "{z},{h},{k},{i}"))
    assert table.amplitudes is None
    assert table.intensities == pytest.approx(np.abs(PSI) ** 2, rel=1e-15)


def huge_npz():
    header = io.BytesIO()
    shape = {"descr": "<c16", "fortran_order": False, "shape": (10**6, 10**6)}
    np.lib.format.write_array_header_1_0(header, shape)
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("psi.npy", header.getvalue())
    return stream.getvalue()


REFUSED = {
    "the file is empty": " \n",
    "no rows": "z,h,k,re,im\n# nothing\n",
    "no header row": CLEAN.split("\n", 1)[1],
    "line 2: 'NaN' is not a finite": CLEAN.replace("0.125", "NaN"),
    "line 2: '-Inf' is not a finite": CLEAN.replace("0.125", "-Inf"),
    "line 2: cannot read '#DIV/0!'": CLEAN.replace("12.5", "#DIV/0!"),
    r"line 2: cannot read '\(1\)'": CLEAN.replace("-1", "(1)"),
    "line 2: the value is missing": CLEAN.replace("0.125", ""),
    "line 2: stars": CLEAN.replace("0.125", "*****"),
    "line 2: .* too large": CLEAN.replace("0.125", "1e999"),
    "line 8: beam .0, 0. at z = 12.5 nm has other values in line 3": CLEAN + "12.50,0,0,1,0",
    "line 8: beam .5, 0. is not in the problem": CLEAN + "12.5,5,0,1,0",
    "line 8: indices must be whole": CLEAN + "12.5,0.5,0,1,0",
    "beam .-1, 0, 1. is not in the problem": text("z,h,k,l,I", "{z},{h},{k},1,{i}"),
    "line 8: has 4 values": CLEAN + "12.5,0,0,1",
    "line 8: has 1 values": CLEAN + "Segmentation fault",
    "separate the columns by semicolons": CLEAN.replace(".", ","),
    "mix commas and points": CLEAN.replace(",", ";").replace("12.5", "1,250"),
    "none for im": text("z,h,k,re", "{z},{h},{k},{x}"),
    "no column holds results": text("z,h,k,value", "{z},{h},{k},{x}"),
    "no column holds the depth": text("h,k,I", "{h},{k},{i}"),
    "the column k is missing": text("z,h,I", "{z},{h},{i}"),
    "mean the same": text("z,h,k,re,real", "{z},{h},{k},{x},{y}"),
    "not complex": text("z,h,k,amplitude", "{z},{h},{k},{x}"),
    "is not nm": text("z (pixels),h,k,re,im"),
    "--depth-unit angstrom": text(row="{a},{h},{k},{x},{y}"),
    "not a text file": b"\x89PNG\r\n\x1a\n\0\0",
    "only plain numbers": npz(psi=np.array([{}], dtype=object)),
    "nan at .1, 0. is not a finite": npz(intensity=[[0, 0, 0], [np.nan, 0, 0]]),
    "have shape .4,.": npz(intensity=np.zeros(4)),
    "among the arrays": npz(arr_0=PSI, arr_1=PSI),
    "not a readable .npz": npz(psi=PSI)[:-30],
    "numbers; the limit": huge_npz(),
}


@pytest.mark.parametrize("message", REFUSED)
def test_bad_tables_are_refused_with_the_cause(load, message):
    with pytest.raises(InputError, match=f"result: .*({message})"):
        load(REFUSED[message])


def test_depth_unit_option(load):
    in_angstrom = text(row="{a},{h},{k},{x},{y}")
    assert load(in_angstrom, depth_unit="Å").depths == PROBLEM.thickness
    with pytest.raises(InputError, match="contradicts"):
        load(FORMS["Å"], depth_unit="nm")
    with pytest.raises(InputError, match="unknown depth unit"):
        load(CLEAN, depth_unit="inch")


def test_other_depths_stay_as_written(load):
    table = load("z,h,k,I\n33.3333,0,0,0.5\n113,0,0,0.25\n113.006,0,0,0.25")
    assert table.depths == (Fraction("33.3333"), 113, Fraction("113.006"))
    assert table.depth_precision.tolist() == [5e-5, 0, 0]


def test_one_depth_needs_no_column(load):
    assert load("h,k,I\n0,0,0.5", PROBLEM.replace(thickness=7)).depths == (7,)


TRUE = np.array([0.7, 0.31, 2.3e-2, 4.1e-3, 1.7e-5, 3.3e-9]) * np.e / 2.7
HALF_UNITS = 0.5 * 10.0 ** np.array([-1, -1, -2, -3, -5, -9])  # of the first digit


@pytest.mark.parametrize(
    ("printed", "expected"),
    [
        ("{:.6f}".format, 5e-7),
        (lambda value: repr(round(value, 6)), 5e-7),
        ("{:.4e}".format, 1e-4 * HALF_UNITS),
        ("{:.5g}".format, 1e-4 * HALF_UNITS),
        ("{:.5000f}".format, np.spacing(TRUE) / 2),
        (lambda value: str(np.float32(value)), np.spacing(np.float32(TRUE))),
    ],
)
def test_precision_follows_the_format(load, printed, expected):
    rows = (f"{z},{h},{k},{printed(v)}" for (z, h, k), v in zip(ROWS, TRUE.tolist(), strict=True))
    table = load("\n".join(["z,h,k,I", *rows]))
    assert table.intensity_precision == pytest.approx(expected, rel=0.8, abs=0)
    assert (np.abs(table.intensities - TRUE) <= table.intensity_precision).all()


def test_short_numbers_among_long_ones_are_precise(load):
    table = load(text(values=np.array([1, 0, 0.5, 1e-5, 0.1234567890123j, 0.2])))
    assert table.amplitude_precision.max() < 1e-13


def spreadsheet(value):
    return f"{value:.9f}".rstrip("0") if abs(value) >= 1e-4 else f"{value:.5E}"


@given(
    st.lists(st.floats(0.01, 1), min_size=6, max_size=6),
    st.lists(st.integers(0, 12), min_size=6, max_size=6),
    st.sampled_from(["{:.3f}".format, "{:.8e}".format, "{:.6g}".format, repr, spreadsheet]),
)
def test_precision_covers_what_printing_lost(load, mantissas, exponents, printed):
    true = np.sqrt(mantissas) * np.e / 3 / 10.0 ** np.array(exponents)
    true[0] = 1 / np.sqrt(3)
    rows = (f"{z},{h},{k},{printed(v)}" for (z, h, k), v in zip(ROWS, true.tolist(), strict=True))
    table = load("\n".join(["z,h,k,I", *rows]))
    assert (np.abs(table.intensities - true) <= 1.001 * table.intensity_precision).all()


def test_arrays_keep_the_precision_of_their_type():
    values = (PSI / 3).reshape(2, 3)
    assert ResultTable.from_arrays(PROBLEM, values).amplitude_precision.max() < 1e-16
    table = ResultTable.from_arrays(PROBLEM, values.astype(np.complex64))
    assert (np.abs(table.amplitudes - values.ravel()) <= table.amplitude_precision).all()
    assert table.amplitude_precision.max() < 1e-7


@pytest.mark.parametrize(
    "arrays",
    [{}, {"amplitudes": [[1], [1, 2]]}, {"intensities": PSI.reshape(2, 3)}, {"amplitudes": "1"}],
)
def test_bad_arrays_are_refused(arrays):
    with pytest.raises(InputError):
        ResultTable.from_arrays(PROBLEM, **arrays)


@settings(max_examples=300)
@given(st.sampled_from(sorted(FORMS)), st.integers(0, 10**4), st.binary(max_size=3))
def test_damage_gives_a_finite_table_or_a_message(load, form, position, damage):
    content = FORMS[form].encode() if isinstance(FORMS[form], str) else FORMS[form]
    position %= len(content)
    try:
        table = load(content[:position] + damage + content[position + 2 :])
    except InputError as error:
        assert "\n" not in str(error)
    else:
        assert np.isfinite(
            table.intensities if table.amplitudes is None else table.amplitudes
        ).all()
