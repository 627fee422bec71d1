"""Another code's bright- and dark-field images: stored arrays, matrices of text, TIFF and PNG."""

from __future__ import annotations

import io
import math
import os
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dhwproof import limits
from dhwproof.errors import InputError, located, quoted, unknown_name
from dhwproof.formats.io import files
from dhwproof.formats.io.stored_arrays import Array
from dhwproof.formats.io.table_sources import ColumnUse, Sheets, source_in
from dhwproof.formats.io.table_text import MissingHeader, first_numbers, split_table
from dhwproof.formats.io.written_numbers import read_real, rounding_errors
from dhwproof.formats.results import arrays as result_arrays
from dhwproof.formats.results.columns import words_of
from dhwproof.global_state import ignoring_warning
from dhwproof.model import Scene

BRIGHT, DARK, UNNAMED = "bright", "dark", "unnamed"
_FIELDS = dict.fromkeys(("bright", "brightfield", "bf", "ib", "i0"), BRIGHT)
_FIELDS |= dict.fromkeys(("dark", "darkfield", "df", "id", "ig"), DARK)
_ESTIMATE = "error_estimate"
_PICTURE_MARKS = (b"\x89PNG", b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


class Pictures(NamedTuple):
    """Arrays [condition, y, x] by field. Whole numbers are grey levels, with a free scale.

    If they came indexed [x, y], they have been turned and `were_transposed` is set.
    `error_estimate` is what `dhwproof image` saves beside its arrays. `rounding` is how far
    printing as text can have moved an intensity.
    """

    fields: dict[str, Array]
    were_transposed: bool
    error_estimate: Array | None
    columns: ColumnUse | None = None
    rounding: float = 0.0


class _Found(NamedTuple):
    """The arrays of one source that may be images, and the names of its others."""

    arrays: dict[str, Any]
    others: Sequence[str] = ()
    rounding: float = 0.0


def load_pictures(given: Any, scene: Scene, field: str | None = None) -> Pictures:
    """From a file, an array, named arrays, `Images`, or a pair of bright and dark field."""
    if field is not None and _field_of(field) is None:
        raise unknown_name("field", field, (BRIGHT, DARK))
    is_pair = isinstance(given, tuple | list) and len(given) == 2
    sources = given if is_pair and all(map(_is_source, given)) else [given]
    fields: dict[str, Array] = {}
    transposed, estimate, rounding = False, None, 0.0
    used: dict[str, str] = {}
    unused: list[str] = []
    for number, source in enumerate(sources):
        with located(source) if isinstance(source, str | os.PathLike) else nullcontext():
            arrays, others, printed = _named_arrays(source)
            rounding = max(rounding, printed)
            if _ESTIMATE in arrays:
                used[_ESTIMATE] = _ESTIMATE
                estimate = _on_scene(arrays.pop(_ESTIMATE), scene)[0]
            usual = (BRIGHT, DARK)[number] if len(sources) == 2 else _field_of(field or "")
            found = _by_field(arrays, scene, usual, field)
            for name, (_, array) in found.items():
                if name in fields:
                    raise InputError(f"is a second {name} field; give one of each")
                fields[name], turned = _on_scene(array, scene)
                transposed |= turned
            for label in arrays:
                shown = " and ".join(name for name in found if found[name][0] == label)
                if shown and label:
                    used[label] = f"the {shown} field" if shown != UNNAMED else "the image"
                elif label:
                    unused.append(label)
            unused += others
    use = ColumnUse(used, tuple(unused)) if used else None
    return Pictures(fields, transposed, estimate, use, rounding)


def _is_source(item: Any) -> bool:
    return isinstance(item, str | os.PathLike) or (isinstance(item, np.ndarray) and item.ndim > 1)


def _field_of(name: str) -> str | None:
    words = words_of(name)
    found = {_FIELDS[word] for word in ("".join(words), *words) if word in _FIELDS}
    return found.pop() if len(found) == 1 else None


def _named_arrays(source: Any) -> _Found:
    """A file with one image lends it its own name."""
    if isinstance(source, Mapping):
        return _Found({str(name): array for name, array in source.items()})
    if hasattr(source, "bright_field"):
        return _Found({n: getattr(source, n) for n in ("bright_field", "dark_field", _ESTIMATE)})
    if not isinstance(source, str | os.PathLike):
        return _Found({"": source})
    content, stem = files.read_bytes(source), Path(source).stem
    if content.startswith(_PICTURE_MARKS):
        return _Found({stem: _decoded(content)})
    stored, rounding = source_in(content), 0.0
    if isinstance(stored, Sheets):
        everything = list(stored.texts)
        matrices = {name: _matrix(stored.texts[name]) for name in _wanted(everything)}
        arrays = {name: matrix for name, (matrix, _) in matrices.items()}
        rounding = max((error for _, error in matrices.values()), default=0.0)
    else:
        everything = list(stored)
        planes = [name for name, shape in stored.shapes.items() if sum(n > 1 for n in shape) > 1]
        arrays = {name: stored[name] for name in _wanted(planes or everything)}
    others = [name for name in everything if name not in arrays]
    is_lone = len(arrays) == 1 and _field_of(next(iter(arrays))) is None
    return _Found({stem: next(iter(arrays.values()))} if is_lone else arrays, others, rounding)


def _matrix(text: str) -> tuple[Array, float]:
    """One row of pixels a line, and their rounding. Whole numbers are grey levels."""
    try:
        width = sum(map(bool, first_numbers(text.split("\n"))[1]))
        table = split_table(text, names=["pixel"] * width)
    except MissingHeader:
        table = None
    if table is None or table.skipped:
        raise InputError(
            "a scene needs images: arrays, TIFF, PNG, or a bare matrix of numbers without a header"
        )
    rows = table.read_each(table.rows, lambda row: [read_real(cell) for cell in row[:width]])
    numbers = [number for row in rows for number in row]
    values = np.array([float(number.value) for number in numbers]).reshape(-1, width)
    if (values == values.round()).all() and 1 < np.abs(values).max() < 2**53:
        return values.astype(np.int64), 0.0
    return values, float(rounding_errors(numbers).max())


def _wanted(names: list[str]) -> list[str]:
    named = [name for name in names if _field_of(name)]
    if not named and len(names) > 1:
        raise InputError(f"none of {quoted(', '.join(names), 60)} is bright_field or dark_field")
    return [*named, *{_ESTIMATE} & {*names}] or names


def _decoded(content: bytes) -> Array:
    try:
        with ignoring_warning("Image size|Corrupt|Possibly corrupt|Truncated|Metadata Warning"):
            return _grey_pages(content)
    except InputError:
        raise
    except Exception as error:  # the decoders name no one kind of error for a damaged file
        raise InputError(f"cannot read the images: {quoted(error, 100)}") from None


def _grey_pages(content: bytes) -> Array:
    from PIL import Image, ImageSequence, UnidentifiedImageError

    try:
        picture = Image.open(io.BytesIO(content), formats=["PNG", "TIFF"])
    except UnidentifiedImageError:
        raise InputError(
            "not a readable PNG or TIFF; save doubles as singles, or as .npy"
        ) from None
    pages: list[Array] = []
    for page in ImageSequence.Iterator(picture):
        count = sum(each.size for each in pages) + math.prod(page.size)
        limits.require_at_most(count, limits.MAX_AMPLITUDES, "pixels")
        is_grey = page.mode[0] in "IF" or page.mode == "L"
        pixels = np.asarray(page if is_grey else page.convert("RGB"))
        if not is_grey and (pixels != pixels[..., :1]).any():
            raise InputError("the picture has colours; save the bare image in grey levels")
        pages.append(pixels if is_grey else pixels[..., 0])
    return np.array(pages)


def _by_field(
    arrays: Mapping[str, Any], scene: Scene, usual: str | None, stated: str | None
) -> dict[str, tuple[str, Array]]:
    """Each field's array, with the name that it had."""
    names = _wanted(list(arrays))
    if not names:
        raise InputError("holds no image")
    found = {}
    for name in names:
        array = result_arrays.finite_array(name or "image", arrays[name])
        is_stack = array.ndim > 2 and len(array) == 2 and array.size == 2 * _size(scene)
        if is_stack and len(names) == 1:
            return {BRIGHT: (name, array[0]), DARK: (name, array[1])}
        is_stated = stated and len(names) == 1
        field = (usual if is_stated else _field_of(name) or usual) or UNNAMED
        if field in found:
            raise InputError(f"holds two {field} fields; give one of each")
        found[field] = name, array
    return found


def _size(scene: Scene) -> int:
    return len(scene.conditions) * math.prod(scene.pixels)


def _on_scene(values: Any, scene: Scene) -> tuple[Array, bool]:
    array, (nx, ny), count = np.asarray(values), scene.pixels, len(scene.conditions)
    if array.size == _size(scene) and array.ndim in (2, 3):
        if array.shape[-2:] == (ny, nx):
            return array.reshape(count, ny, nx), False
        if array.shape == (ny, nx, count):  # as MATLAB stacks them
            return np.moveaxis(array, -1, 0), False
        if array.shape[-2:] == (nx, ny):
            return array.reshape(count, nx, ny).swapaxes(1, 2), True
    wanted = f"[y, x] = ({ny}, {nx})" if count == 1 else f"[condition, y, x] = {(count, ny, nx)}"
    shape = array.shape[1:] if array.ndim == 3 and len(array) == 1 else array.shape
    raise InputError(f"the image has shape {shape}, but the scene has {wanted}")
