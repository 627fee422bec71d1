"""Causes in the absorption, where U = U_elastic + i U'."""

from __future__ import annotations

from functools import partial

from dhwproof.validate.causes.cause import FIRST_ORDER, cause
from dhwproof.validate.causes.equations import Equations, scale_diagonal

AT_LOCAL_S = "the local Bloch waves"  # under a field, those of s + g.R'
_cause = partial(cause, part="absorption", needs="absorption")


@_cause("absorption-sign", "fault", gross=True)
def _absorption_sign(e: Equations, _: str) -> None:
    """gives the absorptive potential U' the wrong sign, so that the crystal amplifies the wave"""
    e.absorptive = -e.absorptive


@_cause("absorption-scaled", "fault", neutral=1.0)
def _absorption_scaled(e: Equations, factor: float) -> None:
    """multiplies the absorptive potential U' by {factor}"""
    e.absorptive = factor * e.absorptive


@_cause("absorption-diagonal", "fault", neutral=1.0)
def _absorption_diagonal(e: Equations, factor: float) -> None:
    """multiplies the mean absorption U'_0, on the diagonal, by {factor}"""
    e.absorptive = scale_diagonal(e.absorptive, factor)


@_cause("absorption-uniform", "approximation")
def _absorption_uniform(e: Equations, _: str) -> None:
    """keeps only the mean absorption U'_0, and so has no anomalous absorption"""
    e.absorptive = e.absorptive - scale_diagonal(e.absorptive, 0)


@_cause(FIRST_ORDER, "approximation", options=("the Bloch waves", AT_LOCAL_S))
def _absorption_first_order(e: Equations, option: str) -> None:
    """takes the absorption as a first-order perturbation of {option} of the elastic crystal"""
    e.first_order = option
