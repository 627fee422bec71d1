"""Verified mathematics and certified reference solutions for the Darwin-Howie-Whelan equations.

The names here, `dhwproof.claims`, `dhwproof.testing` and `dhwproof.adapters` are the public API.
They load on first use, so that importing the package stays quick.
"""

from __future__ import annotations

import importlib
from typing import Any

from dhwproof.errors import InputError
from dhwproof.version import __version__

_HOMES = {
    "Electron": "model",
    "Geometry": "model",
    "Lattice": "model",
    "Layer": "model",
    "Potential": "model",
    "Problem": "model",
    "load_example": "examples",
    "load_problem": "formats.problem_file",
    "save_problem": "formats.problem_file",
    "solve": "solvers.api",
    "verify": "claims.runner",
}
__all__ = ["InputError", "__version__"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'dhwproof' has no attribute {name!r}")
    return getattr(importlib.import_module(f"dhwproof.{_HOMES[name]}"), name)
