"""Writing PNG pictures and NumPy archives."""

from __future__ import annotations

import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from dhwproof.errors import InputError
from dhwproof.formats.io import files
from dhwproof.formats.io.files import PathLike


def require_writable_image(path: PathLike, suffix: str) -> None:
    """Refuse, before long work, a path that `write_png` or `write_arrays` would refuse."""
    if not files.is_stream(path) and Path(path).suffix.lower() != suffix:
        raise InputError(f"{path}: the name must end in {suffix}")
    files.require_writable(path)


def write_png(path: PathLike, content: bytes) -> None:
    require_writable_image(path, ".png")
    files.write_output(path, content)


def write_arrays(path: PathLike, arrays: Mapping[str, Any]) -> None:
    """Write named arrays for `numpy.load`."""
    require_writable_image(path, ".npz")
    archive = io.BytesIO()
    np.savez(archive, **arrays)
    files.write_output(path, archive.getvalue())
