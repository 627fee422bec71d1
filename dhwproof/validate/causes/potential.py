"""Causes in the elastic potential."""

from __future__ import annotations

import numpy as np

from dhwproof.validate.causes.cause import SLIGHT_LOSS, cause
from dhwproof.validate.causes.equations import Equations, scale_diagonal

_AMONG_BEAMS = "among the beams"


@cause("mean-potential-dropped", "convention", "potential")
def _mean_potential_dropped(e: Equations, _: str) -> None:
    """leaves out the mean inner potential Re U_0"""
    e.elastic = scale_diagonal(e.elastic, 0)


@cause("transposed-potential", "fault", "potential", gross=True)
def _transposed(e: Equations, _: str) -> None:
    """couples with U_(h-g) instead of U_(g-h), which is the crystal inverted through its origin"""
    e.edit_potential(lambda u: u.swapaxes(1, 2))


@cause("potential-scaled", "fault", "potential", neutral=1.0)
def _potential_scaled(e: Equations, factor: float) -> None:
    """multiplies every U_g by {factor}"""
    e.edit_potential(lambda u: factor * u)


@cause("no-scattering", "fault", "potential", gross=True, rare=True, excuses=SLIGHT_LOSS)
def _no_scattering(e: Equations, _: str) -> None:
    """scatters nothing: no U_g but U_0 reaches its equations"""
    e.edit_potential(lambda u: u - scale_diagonal(u, 0))


@cause(
    "potential-truncated",
    "fault",
    "potential",
    options=(_AMONG_BEAMS, "within their range"),
    needs="many beams",
    rare=True,
)
def _potential_truncated(e: Equations, option: str) -> None:
    """has U_(g-h) only where g-h is {option}, and takes the rest as zero"""
    if option == _AMONG_BEAMS:
        listed = e.setting.all_indices
        radix = (4 * np.abs(listed).max() + 1) ** np.arange(listed.shape[1])
        keys = e.setting.indices @ radix
        known = np.isin(keys[:, None] - keys, listed @ radix)
    else:
        known = e.setting.squared_differences <= e.setting.longest_g**2 * (1 + 1e-9)
    e.edit_potential(lambda u: u * known)


@cause("debye-waller", "fault", "potential", neutral=0.0, needs="many beams", rare=True)
def _debye_waller(e: Equations, factor: float) -> None:
    """has another Debye-Waller factor: U_g times exp(-B |g|^2/4), with B/nm^2 = {factor}"""
    damping = np.exp(-factor * e.setting.squared_differences / 4)
    e.edit_potential(lambda u: u * damping)
