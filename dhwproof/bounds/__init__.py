"""Bounds on the error of a beam set: the paper's, sharper ones, and beam selection."""

from dhwproof.bounds.beam_error import ErrorBound, bound
from dhwproof.bounds.ewald import ewald_panels
from dhwproof.bounds.selection import BeamSelection, select_beams

__all__ = ["BeamSelection", "ErrorBound", "bound", "ewald_panels", "select_beams"]
