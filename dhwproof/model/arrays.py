"""Names for the NumPy array types in use, and their row norms."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

RealArray = NDArray[np.float64]
ComplexArray = NDArray[np.complex128]
IndexArray = NDArray[np.int64]
Mask = NDArray[np.bool_]


def row_norms(rows: ArrayLike) -> RealArray:
    return np.asarray(np.linalg.norm(rows, axis=1))
