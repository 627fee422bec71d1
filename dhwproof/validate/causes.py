"""The catalogue: every way in which another code is known to depart from the stated equations.

A cause is one function under `@cause`. It edits the `Equations`, or with `output=True` maps the
amplitudes, and its docstring completes the sentence "The code ...". Causes apply in this order.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

import numpy as np

from dhwproof.errors import unknown_name
from dhwproof.model.arrays import ComplexArray
from dhwproof.validate.equations import Equations, Output, scale_diagonal

Kind = Literal["convention", "approximation", "fault"]
Edit = TypeVar("Edit", bound=Callable[..., Any])


@dataclass(frozen=True)
class Cause:
    """One entry of the catalogue.

    Its value is one of `options`, or a factor if `neutral`, the factor that does nothing, is set.
    Causes of one `group` exclude each other. `needs` names a feature that the problem or the table
    must have. A `gross` cause can change the amplitudes beyond recognition, so the search tries
    it outright instead of following a trend. A `rare` one needs more evidence.
    """

    code: str
    kind: Kind
    text: str
    edit: Callable[..., Any]
    options: tuple[str, ...] = ("",)
    neutral: float | None = None
    group: str = ""
    needs: str = ""
    output: bool = False
    gross: bool = False
    rare: bool = False


CAUSES: dict[str, Cause] = {}
ROUNDING = "rounding"
BEAMS_MISSING = "beams-missing"


def cause(code: str, kind: Kind, **traits: Any) -> Callable[[Edit], Edit]:
    def register(edit: Edit) -> Edit:
        text = " ".join((inspect.getdoc(edit) or "").split())
        CAUSES[code] = Cause(code, kind, text, edit, **{"group": code, **traits})
        return edit

    return register


def known_names(kind: str, given: Iterable[str] | str, known: Collection[str]) -> frozenset[str]:
    """The names, each checked to be known. One string may hold several."""
    entries = [given] if isinstance(given, str) else given
    names = [name for entry in entries for name in str(entry).replace(",", " ").split()]
    for name in names:
        if name not in known:
            raise unknown_name(kind, name, known)
    return frozenset(names)


def known_codes(codes: Iterable[str] | str) -> frozenset[str]:
    return known_names("cause", codes, CAUSES)


# The geometry


@cause("paraxial", "approximation", group="sigma")
def _paraxial(e: Equations, _: str) -> None:
    """leaves g_z^2 out of sigma_g"""
    e.sigma = e.sigma + e.g[:, -1] ** 2


@cause("laue-zones-projected", "approximation", group="sigma", gross=True, rare=True)
def _projected(e: Equations, _: str) -> None:
    """leaves g_z out of sigma_g altogether, as a small-angle formula for the zero Laue zone does"""
    e.sigma = e.sigma + e.g[:, -1] * (e.g[:, -1] + 2 * e.k0[-1])


@cause("normal-reversed", "fault", gross=True, rare=True)
def _normal_reversed(e: Equations, _: str) -> None:
    """takes the foil normal the other way, so that g_z enters sigma_g and rho_g as -g_z"""
    e.sigma = e.sigma + 4 * e.k0[-1] * e.g[:, -1]
    e.shift_rho(-2 * e.g[:, -1])


@cause("tilt-reversed", "fault", gross=True, rare=True)
def _tilt_reversed(e: Equations, _: str) -> None:
    """tilts the beam the other way: the part of k0 along the surface has the wrong sign"""
    e.sigma = e.sigma + 4 * e.g[:, :-1] @ e.k0[:-1]


@cause("refracted", "approximation", rare=True)
def _refracted(e: Equations, _: str) -> None:
    """lengthens k0 inside the crystal to sqrt(|k0|^2 + Re U_0)"""
    shift = np.sqrt(abs(e.k0[-1] ** 2 + e.elastic[0, 0, 0].real)) - e.k0[-1]
    e.sigma = e.sigma - 2 * shift * e.g[:, -1]
    e.shift_rho(shift)


@cause("rho-constant", "approximation", group="rho", options=("rho_0", "|k0|"))
def _rho_constant(e: Equations, option: str) -> None:
    """replaces every rho_g by {option}"""
    rho_0 = np.mean(e.rho[~e.indices.any(axis=1)])
    value = rho_0 if option == "rho_0" else np.linalg.norm([*e.k0[:-1], rho_0])
    e.rho = e.coupling_rho = np.full_like(e.rho, value)


@cause("coupling-rho0", "approximation", group="rho")
def _coupling_rho0(e: Equations, _: str) -> None:
    """has the exact s_g but divides the coupling by rho_0 instead of rho_g"""
    e.coupling_rho = np.full_like(e.rho, np.mean(e.rho[~e.indices.any(axis=1)]))


@cause("excitation-weighted", "fault", group="rho", rare=True)
def _excitation_weighted(e: Equations, _: str) -> None:
    """multiplies s_g by sqrt(rho_g/rho_0): it scales the diagonal by sqrt(rho_0/rho_g) once,
    where the symmetric form needs it twice"""
    e.sigma = e.sigma * np.sqrt(e.flux_weights)


@cause("excitation-scaled", "fault", neutral=1.0)
def _excitation_scaled(e: Equations, factor: float) -> None:
    """multiplies every excitation error s_g by {factor}"""
    e.sigma = factor * e.sigma


# The potential


@cause("mean-potential-dropped", "convention")
def _mean_potential_dropped(e: Equations, _: str) -> None:
    """leaves out the mean inner potential Re U_0"""
    e.elastic = scale_diagonal(e.elastic, 0)


@cause("transposed-potential", "fault", gross=True)
def _transposed(e: Equations, _: str) -> None:
    """couples with U_(h-g) instead of U_(g-h), which is the crystal inverted through its origin"""
    e.edit_potential(lambda u: u.swapaxes(1, 2))


@cause("potential-scaled", "fault", neutral=1.0)
def _potential_scaled(e: Equations, factor: float) -> None:
    """multiplies every U_g by {factor}"""
    e.edit_potential(lambda u: factor * u)


@cause("potential-truncated", "fault", options=("among the beams", "within their range"), rare=True)
def _potential_truncated(e: Equations, option: str) -> None:
    """has U_(g-h) only where g-h is {option}, and takes the rest as zero"""
    if option == "among the beams":
        radix = (4 * np.abs(e.all_indices).max() + 1) ** np.arange(e.indices.shape[1])
        keys = e.indices @ radix
        known = np.isin(keys[:, None] - keys, e.all_indices @ radix)
    else:
        known = e.squared_differences <= e.longest_g**2 * (1 + 1e-9)
    e.edit_potential(lambda u: u * known)


@cause("debye-waller", "fault", neutral=0.0, rare=True)
def _debye_waller(e: Equations, factor: float) -> None:
    """has another Debye-Waller factor: U_g times exp(-B |g|^2/4), with B/nm^2 = {factor}"""
    damping = np.exp(-factor * e.squared_differences / 4)
    e.edit_potential(lambda u: u * damping)


# Absorption, U = U_elastic + i U'


@cause("absorption-sign", "fault", needs="absorption", gross=True)
def _absorption_sign(e: Equations, _: str) -> None:
    """gives the absorptive potential U' the wrong sign, so that the crystal amplifies the wave"""
    e.absorptive = -e.absorptive


@cause("absorption-scaled", "fault", needs="absorption", neutral=1.0)
def _absorption_scaled(e: Equations, factor: float) -> None:
    """multiplies the absorptive potential U' by {factor}"""
    e.absorptive = factor * e.absorptive


@cause("absorption-diagonal", "fault", needs="absorption", neutral=1.0)
def _absorption_diagonal(e: Equations, factor: float) -> None:
    """multiplies the mean absorption U'_0, on the diagonal, by {factor}"""
    e.absorptive = scale_diagonal(e.absorptive, factor)


@cause("absorption-uniform", "approximation", needs="absorption")
def _absorption_uniform(e: Equations, _: str) -> None:
    """keeps only the mean absorption U'_0, and so has no anomalous absorption"""
    e.absorptive = e.absorptive - scale_diagonal(e.absorptive, 0)


# The specimen


@cause("thickness-scaled", "fault", neutral=1.0)
def _thickness_scaled(e: Equations, factor: float) -> None:
    """multiplies every depth by {factor}"""
    e.length_factor = factor


@cause(BEAMS_MISSING, "approximation", options=())
def _beams_missing(e: Equations, positions: tuple[int, ...]) -> None:
    """solved without {beams}"""
    e.solved = np.flatnonzero(~np.isin(e.positions, positions))


@cause("displacement-sign", "fault", needs="displacement", gross=True)
def _displacement_sign(e: Equations, _: str) -> None:
    """has the other sign of R: it multiplies U_g by exp(+2 pi i g.R)"""
    e.displacement_factor *= -1


@cause("displacement-without-2pi", "fault", needs="displacement", group="R", gross=True)
def _displacement_without_2pi(e: Equations, _: str) -> None:
    """leaves the 2 pi out of the phase 2 pi g.R"""
    e.displacement_factor /= 2 * np.pi


@cause("displacement-ignored", "fault", needs="displacement", group="R", gross=True, rare=True)
def _displacement_ignored(e: Equations, _: str) -> None:
    """ignores R, or puts it both on U and into s_g with signs that cancel"""
    e.displacement_factor = 0


@cause("displacement-doubled", "fault", needs="displacement", group="R", gross=True, rare=True)
def _displacement_doubled(e: Equations, _: str) -> None:
    """counts R twice, as when it is put both on U and into s_g"""
    e.displacement_factor *= 2


@cause(
    "layers-reversed",
    "fault",
    needs="depth dependence",
    options=("the whole stack", "the part above each depth"),
    gross=True,
)
def _layers_reversed(e: Equations, option: str) -> None:
    """passes through {option} in reverse order, from the exit surface up"""
    e.layer_order = option


# What is returned


@cause("flux-normalised", "convention", output=True)
def _flux_normalised(psi: ComplexArray, at: Output, _: str) -> ComplexArray:
    """returns sqrt(rho_g/rho_0) psi_g, so that its intensities are shares of the flux"""
    return psi * np.sqrt(at.equations.flux_weights)


@cause("displacement-phase", "convention", needs="displacement", output=True, options=("+", "-"))
def _displacement_phase(psi: ComplexArray, at: Output, sign: str) -> ComplexArray:
    """returns psi_g exp({option}2 pi i g.R(z)): the phases of the form with g.R' added to s_g,
    not of the form with the phase on U"""
    turns = at.equations.displacement_factor * at.turns
    return np.asarray(psi * np.exp((2j if sign == "+" else -2j) * np.pi * turns))


@cause("excitation-phase", "convention", output=True, rare=True)
def _excitation_phase(psi: ComplexArray, at: Output, _: str) -> ComplexArray:
    """returns psi_g exp(-2 pi i s_g z), the amplitudes of waves on the Ewald sphere"""
    turns = np.outer(at.equations.length_factor * at.depths, at.equations.excitation_errors)
    return np.asarray(psi * np.exp(-2j * np.pi * turns))


@cause("conjugated", "convention", output=True)
def _conjugated(psi: ComplexArray, at: Output, _: str) -> ComplexArray:
    """returns the complex conjugate, as a code that writes waves as exp(-2 pi i k.x) does"""
    return psi.conj()


@cause(
    "modulus-as-intensity", "fault", needs="intensities alone", output=True, gross=True, rare=True
)
def _modulus_as_intensity(psi: ComplexArray, at: Output, _: str) -> ComplexArray:
    """gives |psi_g| as the intensity, not |psi_g|^2"""
    return np.asarray(np.sqrt(np.abs(psi)), dtype=complex)


@cause(ROUNDING, "approximation", options=())
def _rounding(e: Equations, _: str) -> None:
    """is limited by {option}"""
