"""Causes in the excitation errors, and in the rho_g that divides the coupling."""

from __future__ import annotations

import numpy as np

from dhwproof.validate.causes.cause import cause
from dhwproof.validate.causes.equations import Equations

_RADIAL, _SMALL_ANGLE = "|k0| - |k0 + g|", "sigma_g / (2 |k0|)"
_ALONG_BEAM = "sigma_g / (2 (k0 + g).k0 / |k0|)"
_EXACT_DISTANCE = "the distance to the sphere along z"
_WAVE_NUMBER = "|k0|"


@cause("paraxial", "approximation", "excitation", group="sigma", needs="g_z")
def _paraxial(e: Equations, _: str) -> None:
    """leaves g_z^2 out of sigma_g"""
    e.sigma = e.sigma + e.g[:, -1] ** 2


@cause(
    "laue-zones-projected",
    "approximation",
    "excitation",
    group="sigma",
    needs="g_z",
    gross=True,
    rare=True,
)
def _projected(e: Equations, _: str) -> None:
    """leaves g_z out of sigma_g altogether, as a small-angle formula for the zero Laue zone does"""
    e.sigma = e.sigma + e.g[:, -1] * (e.g[:, -1] + 2 * e.k0[:, -1:])


@cause("rho-constant", "approximation", "coupling", group="rho", options=("rho_0", _WAVE_NUMBER))
def _rho_constant(e: Equations, option: str) -> None:
    """replaces every rho_g by {option}"""
    value = e.rho[:, :1]
    if option == _WAVE_NUMBER:
        value = np.sqrt(value**2 + (e.k0[:, :-1] ** 2).sum(axis=1, keepdims=True))
    e.rho = e.coupling_rho = np.broadcast_to(value, e.rho.shape)


@cause("coupling-rho0", "approximation", "coupling", group="rho", needs="g_z")
def _coupling_rho0(e: Equations, _: str) -> None:
    """has the exact s_g but divides the coupling by rho_0 instead of rho_g"""
    e.coupling_rho = np.broadcast_to(e.rho[:, :1], e.rho.shape)


@cause(
    "excitation-formula",
    "approximation",
    "excitation",
    options=(_RADIAL, _SMALL_ANGLE, _ALONG_BEAM, _EXACT_DISTANCE),
    needs="lattice",
    rare=True,
)
def _excitation_formula(e: Equations, option: str) -> None:
    """takes s_g as {option}"""
    k, rho = e.wave_number, e.k0[:, -1:] + e.g[:, -1]
    if option == _RADIAL:
        twice_rho = k + np.sqrt(k**2 - e.sigma)
    elif option == _ALONG_BEAM:
        twice_rho = 2 * (k + e.k0 @ e.g.T / k)
    else:
        twice_rho = 2 * k if option == _SMALL_ANGLE else rho + np.sqrt(rho**2 + e.sigma)
    e.sigma = e.sigma * (2 * e.rho / twice_rho)


@cause("excitation-weighted", "fault", "excitation", group="rho", needs="g_z", rare=True)
def _excitation_weighted(e: Equations, _: str) -> None:
    """multiplies s_g by sqrt(rho_g/rho_0): it scales the diagonal by sqrt(rho_0/rho_g) once,
    where the symmetric form needs it twice"""
    e.sigma = e.sigma * np.sqrt(e.flux_weights)


@cause("excitation-scaled", "fault", "excitation", neutral=1.0)
def _excitation_scaled(e: Equations, factor: float) -> None:
    """multiplies every excitation error s_g by {factor}"""
    e.sigma = factor * e.sigma
