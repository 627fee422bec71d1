"""All Bloch waves of a beam set, from a dense eigensolver. The proof does not rely on them."""

from __future__ import annotations

import math
import warnings
from functools import lru_cache
from typing import Any

import numpy as np
import scipy.linalg

from dhwproof.bounds.proof.bloch_waves import BlochWaves
from dhwproof.bounds.proof.chebyshev import ChebyshevPassage
from dhwproof.bounds.proof.medium import ModelMedium
from dhwproof.bounds.proof.series import SPAN
from dhwproof.bounds.proof.system import InfiniteSystem
from dhwproof.bounds.proof.trajectory import BoundedPassage, PassageStart
from dhwproof.model.arrays import ComplexArray, IndexArray

_MAX_BEAMS = 5000  # a dense complex matrix of this size takes 400 MB
MEDIA_KEPT = 4  # enough for a superlattice
_UNEXCITED = 1e-14  # weaker waves are dropped; the misfit at the start accounts for them
_DEFECTIVE = 1e6  # weights this large cancel, and their rounding does not
_FEW_STEPS = 1000  # Chebyshev steps that may stand in for the waves, unplanned


class Spectrum:
    """The eigenvalues of H on some beams, and its eigenvectors as rows of norm 1."""

    def __init__(self, system: InfiniteSystem, medium: ModelMedium, beams: IndexArray) -> None:
        matrix = system.block(medium, beams, beams)
        matrix[np.diag_indices(len(beams))] += system.detuning(beams)
        solve = scipy.linalg.eig if medium.absorption else scipy.linalg.eigh
        found: Any = solve(matrix, overwrite_a=True)
        self.values, columns = found
        self.vectors = columns.T
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", scipy.linalg.LinAlgWarning)  # see _DEFECTIVE
            self._factors = scipy.linalg.lu_factor(columns) if medium.absorption else None

    def weights(self, rows: ComplexArray) -> ComplexArray:
        """The coefficients of each row in the eigenvectors."""
        if self._factors is None:
            return np.asarray((self.vectors @ rows.conj().T).conj().T)
        return np.asarray(scipy.linalg.lu_solve(self._factors, rows.T, check_finite=False).T)


class Eigenwaves:
    """A solver for one beam set."""

    def __init__(self) -> None:
        self._spectrum = lru_cache(MEDIA_KEPT)(
            lambda scattering, medium: Spectrum(scattering.system, medium, scattering.beams)
        )

    def __call__(self, entry: PassageStart) -> BoundedPassage:
        spectrum = self._spectrum(entry.scattering, entry.medium)
        weights = spectrum.weights(entry.start)
        if not np.abs(weights).sum() <= _DEFECTIVE * np.linalg.norm(entry.start):
            if entry.scattering.window[1] * entry.scattering.system.reach < _FEW_STEPS * SPAN:
                return ChebyshevPassage(entry)
            weights = np.zeros_like(weights)
        excited = np.abs(weights) > _UNEXCITED
        waves = weights[excited, None] * spectrum.vectors[excited]
        return BlochWaves(entry, spectrum.values[excited], waves)


def work(system: InfiniteSystem, count: int, strata: int = 1) -> float:
    """Roughly the seconds for the spectra of `count` beams."""
    if count > _MAX_BEAMS:
        return math.inf
    spectra = len(system.media) if len(system.media) <= MEDIA_KEPT else strata
    if any(medium.absorption for medium in system.media):
        return spectra * (4e-9 * count**3 + 1.5e-6 * count**2)
    is_complex = any(medium.values.imag.any() for medium in system.media)
    return spectra * (7e-10 * count**3 + 2e-7 * count**2) * (1 if is_complex else 0.3)
