"""Causes in the specimen: its depths, its beams and its displacement."""

from __future__ import annotations

from functools import partial

import numpy as np

from dhwproof.model import Problem
from dhwproof.model.lattice import as_beams
from dhwproof.validate.causes.cause import BEAMS_EXTRA, BEAMS_MISSING, OWN_BEAMS, SLIGHT_LOSS, cause
from dhwproof.validate.causes.equations import Equations, Reversal

MOST_BEAMS_WITH_EXTRA = 400  # which keeps the eigenproblem below a second
_other_beams = partial(cause, kind="approximation", part="beams", group="beams")
_wrong_displacement = partial(cause, kind="fault", part="displacement", needs="displacement")


@cause("thickness-scaled", "fault", "depth", neutral=1.0)
def _thickness_scaled(e: Equations, factor: float) -> None:
    """multiplies every depth by {factor}"""
    e.length_factor = factor


@_other_beams(BEAMS_MISSING, options=(), excuses=SLIGHT_LOSS)
def _beams_missing(e: Equations, positions: tuple[int, ...]) -> None:
    """solved without {beams}"""
    e.solved = np.flatnonzero(~np.isin(e.setting.positions, positions))


@_other_beams(OWN_BEAMS, needs="own beams", excuses=5 * SLIGHT_LOSS)
def _own_beams(e: Equations, _: str) -> None:
    """solves each orientation on just the beams that its table has there"""
    assert e.setting.stations.sites.lit is not None
    e.lit = e.setting.stations.sites.lit[:, e.setting.positions]


@_other_beams(BEAMS_EXTRA, options=())
def _beams_extra(e: Equations, _: str) -> None:
    """solves on more beams than the problem has, as a multislice does"""


def with_extra_beams(problem: Problem) -> Problem:
    """Also with the nearest of the reflections at which the potential is listed."""
    known = set(problem.beams)
    listed = np.array([g for g in problem.potential if g not in known], dtype=np.int64)
    listed = listed.reshape(-1, problem.dimension)
    rho, sigma = problem.geometry.rho_and_sigma(listed)
    forward = np.flatnonzero(rho > float(problem.geometry.rho_0) / 2)
    nearest = forward[np.argsort(np.abs(sigma[forward]), kind="stable")]
    extra = listed[nearest[: max(MOST_BEAMS_WITH_EXTRA - len(known), 0)]]
    return problem.replace(beams=[*problem.beams, *as_beams(extra)])


@_wrong_displacement("displacement-sign", gross=True)
def _displacement_sign(e: Equations, _: str) -> None:
    """has the other sign of R: it multiplies U_g by exp(+2 pi i g.R)"""
    e.displacement_factor *= -1


@_wrong_displacement("displacement-without-2pi", group="R", gross=True)
def _displacement_without_2pi(e: Equations, _: str) -> None:
    """leaves the 2 pi out of the phase 2 pi g.R"""
    e.displacement_factor /= 2 * np.pi


@_wrong_displacement("displacement-ignored", group="R", gross=True, rare=True, excuses=SLIGHT_LOSS)
def _displacement_ignored(e: Equations, _: str) -> None:
    """ignores R, or puts it both on U and into s_g with signs that cancel"""
    e.displacement_factor = 0


@_wrong_displacement("displacement-doubled", group="R", gross=True, rare=True)
def _displacement_doubled(e: Equations, _: str) -> None:
    """counts R twice, as when it is put both on U and into s_g"""
    e.displacement_factor *= 2


@_wrong_displacement("displacement-scaled", neutral=1.0)
def _displacement_scaled(e: Equations, factor: float) -> None:
    """multiplies the displacement R, or the strain that it adds to s_g, by {factor}"""
    e.displacement_factor *= factor


@cause(
    "layers-reversed",
    "fault",
    "depth",
    needs="depth dependence",
    options=tuple(each.value for each in Reversal),
    gross=True,
)
def _layers_reversed(e: Equations, option: str) -> None:
    """has the foil upside down: it passes through {option} from the exit surface up"""
    e.reversal = Reversal(option)
