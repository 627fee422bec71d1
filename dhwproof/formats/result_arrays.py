"""The rows of a result that is given as arrays, in memory or in an .npz archive."""

from __future__ import annotations

import io
import math
import tokenize
import zipfile
import zlib
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dhwproof import limits
from dhwproof.errors import InputError, located, quoted
from dhwproof.formats import result_columns
from dhwproof.formats.result_rows import Rows, Values, beam_of
from dhwproof.formats.written_numbers import LARGEST, storage_errors
from dhwproof.model import Problem

Array = NDArray[Any]
_MAX_ARRAYS = 1_000
_DAMAGE = (zipfile.BadZipFile, zlib.error, tokenize.TokenError, EOFError, OSError, RuntimeError)


def rows_from_archive(content: bytes, problem: Problem) -> Rows:
    """Arrays that are named as the columns of a table. Nothing is ever unpickled."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            names = [name[:-4] for name in archive.namelist() if name.endswith(".npy")]
            if not names:
                raise InputError("this zip or spreadsheet file holds no arrays; save it as CSV")
            limits.require_at_most(len(names), _MAX_ARRAYS, "arrays")
            columns = result_columns.find_columns(names)
            with located(f"among the arrays {quoted(', '.join(names))}"):
                result_columns.require_values(columns)
            arrays = {role: _read_array(archive, names[at]) for role, at in columns.items()}
    except InputError:
        raise
    except (*_DAMAGE, ValueError) as error:
        raise InputError(f"not a readable .npz archive: {quoted(error, 80)}") from None
    rows = rows_from_arrays(arrays, problem)
    return rows._replace(depth_column=names[columns["z"]]) if "z" in columns else rows


def rows_from_arrays(given: Mapping[str, Any], problem: Problem) -> Rows:
    """Values indexed [depth, beam], or one per row beside a depth and a beam for each row."""
    arrays = {role: _finite_array(role, array) for role, array in given.items()}
    if "re" in arrays:
        if arrays["re"].shape != arrays["im"].shape:
            raise InputError("re and im differ in shape")
        arrays["psi"] = arrays["re"] + 1j * arrays["im"]
    depths = arrays["z"].ravel() if "z" in arrays else None
    beams = _beam_array(arrays, problem)
    grid = (len(problem.thickness if depths is None else depths), len(beams))
    values = {role: arrays[role] for role in ("psi", "intensity") if role in arrays}
    if not all(array.size for array in values.values()):
        raise InputError("the table has no rows")
    if depths is not None and all(a.shape == grid[:1] == grid[1:] for a in values.values()):
        depth_index = beam_index = np.arange(len(beams))
    else:
        values = {role: _on_grid(array, grid) for role, array in values.items()}
        depth_index, beam_index = np.indices(grid).reshape(2, -1)
    written = None
    if depths is not None:
        distinct, inverse = np.unique(depths, return_inverse=True)
        limits.require_at_most(len(distinct), limits.MAX_DEPTHS, "depths")
        written, depth_index = [Decimal(str(z)) for z in distinct], inverse[depth_index]
    distinct, inverse = np.unique(beams, axis=0, return_inverse=True)
    return Rows(
        "z",
        written,
        depth_index,
        [beam_of(row, problem) for row in distinct.tolist()],
        inverse.ravel()[beam_index],
        _amplitudes(values["psi"].ravel()) if "psi" in values else None,
        _intensities(values["intensity"].ravel()) if "intensity" in values else None,
        lambda row: f"entry {row}",
    )


def _read_array(archive: zipfile.ZipFile, name: str) -> Array:
    npy = np.lib.format
    with located(f"array {quoted(name)}"), archive.open(f"{name}.npy") as stream:
        is_old = npy.read_magic(stream) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if is_old else npy.read_array_header_2_0)(
            stream
        )
        if dtype.kind not in "iufc":
            raise InputError(f"holds {quoted(dtype)} values; only plain numbers are read")
        limits.require_at_most(math.prod(shape), limits.MAX_AMPLITUDES, "numbers")
        stream.seek(0)
        return npy.read_array(stream, allow_pickle=False)


def _finite_array(role: str, values: Any) -> Array:
    name = "amplitudes" if role == "psi" else role
    try:
        array = np.asarray(values)
        if array.dtype.kind == "O":  # mpmath numbers and the like
            array = array.astype(complex if role == "psi" else float)
    except (TypeError, ValueError):
        raise InputError(f"{name}: expected a rectangular array of numbers") from None
    if array.dtype.kind not in ("iufc" if role == "psi" else "iuf"):
        raise InputError(f"{name}: cannot hold {array.dtype} values")
    limits.require_at_most(array.size, limits.MAX_AMPLITUDES, "numbers")
    bad = np.argwhere(~(np.abs(np.atleast_1d(array).astype(complex)) <= float(LARGEST)))
    if len(bad):
        value = np.atleast_1d(array)[tuple(bad[0])]
        cause = "is too large" if np.isfinite(value) else "is not a finite number"
        raise InputError(f"{name}: {value} at {bad[0].tolist()} {cause}")
    return array


def _beam_array(arrays: Mapping[str, Array], problem: Problem) -> Array:
    if "hkl" in arrays:
        if arrays["hkl"].ndim != 2 or arrays["hkl"].shape[1] not in (2, 3):
            raise InputError("beams: expected one row of indices per beam")
        return arrays["hkl"]
    indices = [arrays[name].ravel() for name in "hkl" if name in arrays]
    if not indices:
        return np.array(problem.beams)
    if not all(name in arrays for name in "hkl"[: problem.dimension]):
        raise InputError(f"expected the arrays {', '.join('hkl'[: problem.dimension])}")
    if len({len(index) for index in indices}) > 1:
        raise InputError("the arrays of indices differ in length")
    return np.column_stack(indices)


def _on_grid(array: Array, grid: tuple[int, int]) -> Array:
    if array.shape == grid or (1 in grid and array.shape == (math.prod(grid),)):
        return array
    if array.shape == grid[::-1]:
        return array.T
    raise InputError(f"the values have shape {array.shape}, not (depths, beams) = {grid}")


def _amplitudes(array: Array) -> Values:
    errors = np.hypot(storage_errors(array.real), storage_errors(array.imag))
    return Values(array.astype(complex), errors)


def _intensities(array: Array) -> Values:
    return Values(array.astype(float), storage_errors(array))
