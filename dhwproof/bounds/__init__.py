"""Bounds on the error of a beam set: the paper's, sharper ones, and beam selection.

Public: the names that the API page lists. The rest of this package is private.
"""

from dhwproof.bounds.beam_error import ErrorBound, bound
from dhwproof.bounds.columns import bound_scene
from dhwproof.bounds.plots import ewald_panels
from dhwproof.bounds.selection import BeamSelection, select_beams

__all__ = ["BeamSelection", "ErrorBound", "bound", "bound_scene", "ewald_panels", "select_beams"]
