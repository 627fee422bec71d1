"""Named arrays in NumPy, MATLAB and HDF5 files. Each is measured before it is read."""

from __future__ import annotations

import io
import math
import struct
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from functools import partial
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dhwproof import limits
from dhwproof.errors import InputError, located, missing_extra, quoted

Array = NDArray[Any]
_MAX_ARRAYS = 1_000
_MAX_BYTES = 16 * limits.MAX_AMPLITUDES  # as many complex doubles
_NUMBERS = "iufc"
_HDF5, _MATLAB_HEADER = b"\x89HDF\r\n\x1a\n", 128
_MATLAB_COMPRESSED = 15  # the type of such an element


class _Entry(NamedTuple):
    shape: tuple[int, ...] | None  # None if it holds anything but numbers
    read: Callable[[], Array]


class StoredArrays(Mapping[str, Array]):
    """The arrays of a file by name, each read when it is asked for. Nothing is ever unpickled."""

    def __init__(self, kind: str, entries: dict[str, _Entry]) -> None:
        self._kind, self._entries = kind, entries
        self.shapes = {name: each.shape for name, each in entries.items() if each.shape is not None}

    def __getitem__(self, name: str) -> Array:
        shape, read = self._entries[name]
        with located(f"array {quoted(name)}") if name else nullcontext():
            limits.require_at_most(math.prod(shape or ()), limits.MAX_AMPLITUDES, "numbers")
            with damage_reported(self._kind):
                return read()

    def __contains__(self, name: object) -> bool:
        return name in self._entries

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)


def stored_arrays(content: bytes) -> StoredArrays | None:
    """The arrays in the content of a file, or None if it is of another kind."""
    if content.startswith(np.lib.format.MAGIC_PREFIX):
        kind, list_entries = ".npy file", _npy_entries
    elif _HDF5 in (content[: len(_HDF5)], content[512 : 512 + len(_HDF5)]):
        kind, list_entries = "HDF5 file", _hdf5_entries
    elif content.startswith(b"MATLAB") and content[126:_MATLAB_HEADER] in (b"IM", b"MI"):
        kind, list_entries = ".mat file", _matlab_entries
    elif content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        kind, list_entries = ".npz archive", _npz_entries
    else:
        return None
    entries: dict[str, _Entry] = {}
    with damage_reported(kind):
        for path, entry in list_entries(content):
            entries[path] = entry
            limits.require_at_most(len(entries), _MAX_ARRAYS, "arrays")
    # An array in a group or a structure goes by its own name, unless another shares that.
    own = {path: path.rpartition("\0")[2] for path in entries}
    counts = Counter(own.values())
    names = (own[path] if counts[own[path]] == 1 else path.replace("\0", "/") for path in entries)
    return StoredArrays(kind, dict(zip(names, entries.values(), strict=True)))


@contextmanager
def damage_reported(kind: str) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # the decoders name no one kind of error for a damaged file
        raise InputError(f"not a readable {kind}: {quoted(error, 80)}") from None


Entries = Iterator[tuple[str, _Entry]]  # by their paths, whose parts "\0" sets apart


def _entries_of(path: str, shape: tuple[int, ...], dtype: Any, read: Callable[[], Any]) -> Entries:
    """The array itself, or each field of an array of records."""

    def checked(field: str | None) -> Array:
        if dtype.hasobject or (dtype[field] if field else dtype).base.kind not in _NUMBERS:
            raise InputError(f"holds {quoted(dtype)} values; only plain numbers are read")
        limits.require_at_most(math.prod(shape) * dtype.itemsize, _MAX_BYTES, "bytes of numbers")
        return np.asarray(read()[field] if field else read())

    if dtype.names in (("real", "imag"), ("r", "i")):
        real, imaginary = dtype.names
        yield path, _Entry(shape, lambda: checked(real) + 1j * checked(imaginary))
        return
    for field in dtype.names or [None]:
        own = dtype[field] if field else dtype
        size = shape + own.shape if own.base.kind in _NUMBERS else None
        yield f"{path}\0{field}" if field else path, _Entry(size, partial(checked, field))


def _npy_entries(content: bytes) -> Entries:
    return _npy_entries_in("", lambda: io.BytesIO(content))


def _npy_entries_in(name: str, open_stream: Callable[[], IO[bytes]]) -> Entries:
    npy, stream = np.lib.format, open_stream()
    is_old = npy.read_magic(stream) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if is_old else npy.read_array_header_2_0)(stream)
    return _entries_of(
        name, shape, dtype, lambda: npy.read_array(open_stream(), allow_pickle=False)
    )


def _npz_entries(content: bytes) -> Entries:
    archive = zipfile.ZipFile(io.BytesIO(content))
    names = [name for name in archive.namelist() if name.endswith(".npy")]
    if not names:
        raise InputError("this zip or spreadsheet file holds no arrays; save it as CSV or .xlsx")
    for name in names:
        yield from _npy_entries_in(name.removesuffix(".npy"), partial(archive.open, name))


def _hdf5_entries(content: bytes) -> Entries:
    try:
        import h5py
    except ImportError:
        raise missing_extra("HDF5, and so MATLAB's format 7.3,", "h5py", "hdf5") from None
    is_matlab, found = content.startswith(b"MATLAB"), []

    def read(dataset: Any) -> Array:
        if dataset.external or dataset.is_virtual:
            raise InputError("its numbers are kept in another file; save them in this one")
        chunk = math.prod(dataset.chunks or ()) * dataset.dtype.itemsize
        limits.require_at_most(chunk, _MAX_BYTES, "bytes in a chunk")
        array = np.asarray(dataset[()])
        return array.T if is_matlab else array

    # This follows no link to another file.
    h5py.File(io.BytesIO(content), "r").visititems(lambda *item: found.append(item))
    for name, item in found:
        if isinstance(item, h5py.Dataset) and item.shape is not None and name[0] != "#":
            unit = item.attrs.get("units", item.attrs.get("unit"))
            unit = unit.decode(errors="replace") if isinstance(unit, bytes) else unit
            path = name.replace("/", "\0") + (f" ({unit})" if _is_telling(unit) else "")
            shape = item.shape[::-1] if is_matlab else item.shape
            yield from _entries_of(path, shape, item.dtype, partial(read, item))


def _is_telling(unit: object) -> bool:
    """Whether an attribute names a unit, and does not say that there is none."""
    plain = ("", "1", "-", "none", "a.u.", "au")
    return (
        isinstance(unit, str)
        and unit.lower() not in plain
        and not unit.lower().startswith(("arb", "dimensionless"))
    )


def _matlab_entries(content: bytes) -> Entries:
    import scipy.io

    _require_small_when_unpacked(content)
    stream: Any = io.BytesIO(content)  # the stubs know only paths

    def read(name: str, kind: str) -> Any:
        array = scipy.io.loadmat(stream, variable_names=[name])[name]
        # MATLAB stores whole doubles as integers.
        return array.astype(kind) if kind[0] in "ds" and array.dtype.kind in "iu" else array

    for name, shape, kind in scipy.io.whosmat(stream):
        if kind == "struct" and shape == (1, 1):
            record = read(name, "other")[0, 0]
            for field in record.dtype.names or ():
                array = np.asarray(record[field])
                yield from _entries_of(f"{name}\0{field}", array.shape, array.dtype, array.view)
        else:
            is_plain = kind.startswith(("double", "single", "int", "uint"))
            dtype = np.dtype(float if is_plain else object)
            yield from _entries_of(name, shape, dtype, partial(read, name, kind))


def _require_small_when_unpacked(content: bytes) -> None:
    tag = struct.Struct("<II" if content[126:_MATLAB_HEADER] == b"IM" else ">II")
    start, total = _MATLAB_HEADER, 0
    while start + tag.size <= len(content):
        kind, length = tag.unpack_from(content, start)
        start += tag.size + length
        if kind == _MATLAB_COMPRESSED:  # it holds one element, which begins with its length
            inner = zlib.decompressobj().decompress(content[start - length : start], tag.size)
            total += tag.unpack(inner)[1]
    limits.require_at_most(total, 2 * _MAX_BYTES, "bytes when unpacked")
