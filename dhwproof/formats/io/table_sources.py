"""Any file that may hold a table: text, the sheets of a workbook, or named arrays."""

from __future__ import annotations

import io
import math
import re
import zipfile
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from dhwproof import limits
from dhwproof.errors import InputError, located, missing_extra, quoted
from dhwproof.formats.io import files, seals
from dhwproof.formats.io.files import PathLike
from dhwproof.formats.io.stored_arrays import StoredArrays, damage_reported, stored_arrays
from dhwproof.formats.io.table_text import MissingHeader, TextTable
from dhwproof.global_state import ignoring_warning

Columns = str | Sequence[str] | None  # the names for a table that has none
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_OWN_HEADER_END = re.compile(r"intensity[,\t]radius\n")
_NAMES_SHOWN = 12


class ColumnUse(NamedTuple):
    """What each `used` column was taken for, and the names of all others."""

    used: dict[str, str]
    unused: tuple[str, ...]

    def __str__(self) -> str:
        used = [name if name == role else f"{name!r} as {role}" for name, role in self.used.items()]
        if len(used) > _NAMES_SHOWN:
            used[_NAMES_SHOWN - 1 :] = [f"and {len(used) - _NAMES_SHOWN + 1:,} more"]
        return f"used {', '.join(used)}; not used: {', '.join(map(repr, self.unused)) or 'none'}"


class Sheets(NamedTuple):
    """The text of each sheet of a workbook, by name. A text file is one sheet without a name."""

    texts: dict[str, str]

    def table(self, split: Callable[[str], TextTable]) -> TextTable:
        """The first table that `split` finds a header for."""
        refusals = []
        for name, text in self.texts.items():
            if len(self.texts) == 1:
                return split(text)
            try:
                with located(f"sheet {quoted(name)}"):
                    table = split(text)
            except MissingHeader as error:
                refusals.append(error)
            else:
                others = (f"sheet {other}" for other in self.texts if other != name)
                return table._replace(skipped=(*table.skipped, *others))
        raise refusals[0] if refusals else InputError("the file is empty")


def read_source(path: PathLike) -> Sheets | StoredArrays:
    """By the file's content, not its name. Errors leave naming the file to the caller."""
    return source_in(files.read_bytes(path))


def source_in(content: bytes) -> Sheets | StoredArrays:
    if content.startswith(_OLD_EXCEL):
        raise InputError("an .xls or encrypted workbook is not read; save it as .xlsx or CSV")
    if content.startswith(b"PK\x03\x04") and b"xl/workbook.xml" in content:
        return _workbook(content)
    if (arrays := stored_arrays(content)) is not None:
        return arrays
    text = files.decode(content)
    is_ours = _OWN_HEADER_END.search(text, 0, 1000)
    return Sheets({"": seals.without_table_seal(text) if is_ours else text})


def column_names(columns: Columns) -> list[str] | None:
    """The names in "z,h,k,re,im" or "t,I(0,0),I(1,0)"."""
    if isinstance(columns, str):
        mark = "," if re.search(r",(?![^(\[]*[)\]])", columns[:10_000]) else r"\s+"
        columns = re.split(rf"{mark}(?![^(\[]*[)\]])", columns.strip()[:10_000])
    if columns is not None and len(columns) < 2:
        raise InputError("the columns must be two names or more, as in z,h,k,re,im")
    return None if columns is None else [str(name).strip() for name in columns]


def shapes_of(arrays: Mapping[str, Any]) -> dict[str, tuple[int, ...]]:
    """Without reading any array from a file."""
    if isinstance(arrays, StoredArrays):
        return arrays.shapes
    return {name: np.asarray(array, dtype=object).shape for name, array in arrays.items()}


def named_columns(arrays: Mapping[str, Any], names: list[str]) -> tuple[dict[str, Any], list[str]]:
    """The columns of the one matrix that has as many as there are `names`; and the other arrays."""
    fitting = [
        n for n, shape in shapes_of(arrays).items() if len(shape) == 2 and len(names) in shape
    ]
    if len(fitting) != 1:
        found = "several arrays have" if fitting else "no array has"
        raise InputError(f"{len(names)} columns are named, but {found} so many")
    matrix = np.asarray(arrays[fitting[0]])
    columns = matrix.T if matrix.shape[1] == len(names) else matrix
    labels = labelled(names)
    if len(set(labels)) < len(labels):
        raise InputError("two columns have the same name")
    return dict(zip(labels, columns, strict=True)), [n for n in arrays if n != fitting[0]]


def labelled(names: Sequence[str]) -> list[str]:
    """The names, with its number for a column that has none."""
    return [name if name.strip("_-") else f"column {at + 1}" for at, name in enumerate(names)]


def table_of_arrays(
    arrays: Mapping[str, Any], names: list[str] | None, is_key: Callable[[str], bool]
) -> TextTable:
    """Arrays as the cells of a table, whose rows are those of the first array that `is_key`."""
    arrays, others = (arrays, []) if names is None else named_columns(arrays, names)
    shapes = {
        n: tuple(s for s in shape if s != 1) or (1,) for n, shape in shapes_of(arrays).items()
    }
    key = next((name for name in shapes if is_key(name)), None)
    if key is None:
        raise MissingHeader("no array names the columns")
    is_turned = shapes[key][0] == 3 and shapes[key][-1] != 3
    rows = shapes[key][is_turned]
    chosen = [name for name, shape in shapes.items() if shape == (rows,) or name == key]
    count = sum(math.prod(shapes[name]) for name in chosen)
    limits.require_at_most(count, limits.MAX_AMPLITUDES, "numbers")
    limits.require_at_most(rows, limits.MAX_COEFFICIENTS, "rows")
    cells = []
    for name in chosen if rows else ():
        array = arrays[name].T if is_turned and name == key else arrays[name]
        array = array.real if not array.imag.any() and names else array
        cells.append([" ".join(map(str, row)) for row in array.reshape(rows, -1)])
    skipped = (*(name for name in arrays if name not in chosen), *others)
    table = [list(row) for row in zip(*cells, strict=True)]
    return TextTable(chosen, table, list(range(1, rows + 1)), skipped)


def _workbook(content: bytes) -> Sheets:
    try:
        import openpyxl
    except ImportError:
        raise missing_extra("an .xlsx workbook", "openpyxl", "xlsx") from None
    texts, room = {}, limits.MAX_FILE_BYTES
    too_large = InputError(f"unpacked, the file is larger than the limit of {room >> 20} MiB")
    with damage_reported(".xlsx workbook"), ignoring_warning(".*(extension|no default style)"):
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist()) > room:
            raise too_large
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs state them wrongly
            lines = []
            for row in sheet.iter_rows(values_only=True):
                cells = ("" if cell is None else " ".join(str(cell).split()) for cell in row)
                lines.append("\t".join(cells))
                if (room := room - len(lines[-1]) - 1) < 0:
                    raise too_large
            tabs = max((line.count("\t") for line in lines), default=0)
            if (room := room - tabs * len(lines)) < 0:
                raise too_large
            if any(line.strip() for line in lines):
                texts[sheet.title] = "\n".join(x + "\t" * (tabs - x.count("\t")) for x in lines)
    return Sheets(texts)
