"""An arithmetic so coarse that every allowance for rounding shows in a bound's leading digits."""

import numpy as np

U, SLACK, TINY = 2.0**-10, 1.125, 2.0**-7
_CONSTANTS = {"ROUNDOFF": U, "SLACK": SLACK, "UNDERFLOW": TINY, "PHASE_ERROR": 20 * U}


def coarsen(monkeypatch, *modules):
    for module in modules:
        for name in _CONSTANTS.keys() & vars(module).keys():
            monkeypatch.setattr(module, name, _CONSTANTS[name])


def is_close(found, expected):
    return np.allclose(found, expected, rtol=1e-12, atol=0)
