"""Verified mathematics and certified reference solutions for the Darwin-Howie-Whelan equations.

The names here, `dhwproof.claims`, `dhwproof.testing` and `dhwproof.adapters` are the public API.
They load on first use, so that importing the package stays quick.
"""

import sys

from dhwproof.version import __version__

TYPE_CHECKING = False  # not from `typing`: the command cannot handle Ctrl-C until this file has run
if TYPE_CHECKING:
    from dhwproof.bounds import bound, bound_scene, select_beams
    from dhwproof.claims.runner import verify
    from dhwproof.consent import overwriting
    from dhwproof.crystals import CrystalWarning, crystal_problem, crystal_scene, load_crystal
    from dhwproof.errors import InputError
    from dhwproof.examples import example_names, load_example, load_example_scene
    from dhwproof.formats.problem_file import load_problem, save_problem
    from dhwproof.formats.result_table import ResultTable, load_result
    from dhwproof.formats.result_writer import save_result
    from dhwproof.formats.scene_file import load_scene
    from dhwproof.formats.scene_writer import save_scene
    from dhwproof.imaging.images import image, tilt_series
    from dhwproof.imaging.sweeps import Sweep, convergent_beam, rocking_curve, sweep
    from dhwproof.model import (
        Condition,
        Dislocation,
        Electron,
        Geometry,
        Inclusion,
        Lattice,
        Layer,
        PlanarFault,
        Potential,
        Problem,
        SampledField,
        Scene,
        beam_sets,
        two_beam_problem,
    )
    from dhwproof.report.drawing.micrograph import save_micrograph
    from dhwproof.report.drawing.sweep_plots import save_sweep_plot
    from dhwproof.report.site.build import build_report
    from dhwproof.solvers.api import solve
    from dhwproof.solvers.certified.solver import CertificationError
    from dhwproof.solvers.second_order import model_error
    from dhwproof.solvers.solution import Solution
    from dhwproof.validate import Command, check, conform
    from dhwproof.validate.potential import check_potential

__all__ = [
    "CertificationError",
    "Command",
    "Condition",
    "CrystalWarning",
    "Dislocation",
    "Electron",
    "Geometry",
    "Inclusion",
    "InputError",
    "Lattice",
    "Layer",
    "PlanarFault",
    "Potential",
    "Problem",
    "ResultTable",
    "SampledField",
    "Scene",
    "Solution",
    "Sweep",
    "__version__",
    "beam_sets",
    "bound",
    "bound_scene",
    "build_report",
    "check",
    "check_potential",
    "conform",
    "convergent_beam",
    "crystal_problem",
    "crystal_scene",
    "example_names",
    "image",
    "load_crystal",
    "load_example",
    "load_example_scene",
    "load_problem",
    "load_result",
    "load_scene",
    "model_error",
    "overwriting",
    "rocking_curve",
    "save_micrograph",
    "save_problem",
    "save_result",
    "save_scene",
    "save_sweep_plot",
    "select_beams",
    "solve",
    "sweep",
    "tilt_series",
    "two_beam_problem",
    "verify",
]

_HOMES = {
    "bounds": ("bound", "bound_scene", "select_beams"),
    "claims.runner": ("verify",),
    "consent": ("overwriting",),
    "crystals": ("CrystalWarning", "crystal_problem", "crystal_scene", "load_crystal"),
    "errors": ("InputError",),
    "examples": ("example_names", "load_example", "load_example_scene"),
    "formats.problem_file": ("load_problem", "save_problem"),
    "formats.result_table": ("ResultTable", "load_result"),
    "formats.result_writer": ("save_result",),
    "formats.scene_file": ("load_scene",),
    "formats.scene_writer": ("save_scene",),
    "imaging.images": ("image", "tilt_series"),
    "imaging.sweeps": ("Sweep", "convergent_beam", "rocking_curve", "sweep"),
    "model": (
        "Condition",
        "Dislocation",
        "Electron",
        "Geometry",
        "Inclusion",
        "Lattice",
        "Layer",
        "PlanarFault",
        "Potential",
        "Problem",
        "SampledField",
        "Scene",
        "beam_sets",
        "two_beam_problem",
    ),
    "report.drawing.micrograph": ("save_micrograph",),
    "report.drawing.sweep_plots": ("save_sweep_plot",),
    "report.site.build": ("build_report",),
    "solvers.api": ("solve",),
    "solvers.certified.solver": ("CertificationError",),
    "solvers.second_order": ("model_error",),
    "solvers.solution": ("Solution",),
    "validate": ("Command", "check", "conform"),
    "validate.potential": ("check_potential",),
}

if not TYPE_CHECKING:  # so that a type checker still reports a misspelt name

    def __getattr__(name: str) -> object:
        import importlib

        for home, names in _HOMES.items():
            if name in names:
                return getattr(importlib.import_module(f"dhwproof.{home}"), name)
        raise AttributeError(f"module 'dhwproof' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__


if "IPython" in sys.modules and (_shell := sys.modules["IPython"].get_ipython()):
    from dhwproof.report.notebook.display import register

    register(_shell)
