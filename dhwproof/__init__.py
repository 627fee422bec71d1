"""Verified mathematics and certified reference solutions for the Darwin-Howie-Whelan equations.

The names here, `dhwproof.claims`, `dhwproof.testing` and `dhwproof.adapters` are the public API.
They load on first use, so that importing the package stays quick.
"""

import importlib
from typing import TYPE_CHECKING, Any

from dhwproof.errors import InputError
from dhwproof.version import __version__

if TYPE_CHECKING:
    from dhwproof.claims.runner import verify as verify
    from dhwproof.examples import load_example as load_example
    from dhwproof.formats.problem_file import load_problem as load_problem
    from dhwproof.formats.problem_file import save_problem as save_problem
    from dhwproof.model import Electron as Electron
    from dhwproof.model import Geometry as Geometry
    from dhwproof.model import Lattice as Lattice
    from dhwproof.model import Layer as Layer
    from dhwproof.model import Potential as Potential
    from dhwproof.model import Problem as Problem
    from dhwproof.model import beam_sets as beam_sets
    from dhwproof.solvers.api import solve as solve

_HOMES = {
    "Electron": "model",
    "Geometry": "model",
    "Lattice": "model",
    "Layer": "model",
    "Potential": "model",
    "Problem": "model",
    "beam_sets": "model.beam_sets",
    "bound": "bounds",
    "select_beams": "bounds",
    "check": "validate",
    "crystal_problem": "crystals",
    "model_error": "solvers.second_order",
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
    home = importlib.import_module(f"dhwproof.{_HOMES[name]}")
    return home if home.__name__.endswith(f".{name}") else getattr(home, name)
