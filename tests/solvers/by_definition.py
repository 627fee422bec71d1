"""The DHW equations as the manual defines them, from the keys of a file and by SciPy alone."""

from fractions import Fraction
from itertools import pairwise

import numpy as np
from scipy.integrate import solve_ivp


def numbers(values):
    return np.vectorize(lambda value: float(Fraction(value)), otypes=[float])(values)


def displacement(table, r):
    """R at the point r, for an inclusion, a fault, a table or a screw along +y."""
    keys = {key: numbers(value) for key, value in table.items() if key != "type"}
    if table["type"] == "inclusion":
        away = r - keys["centre"]
        return keys["strain"] * away * min(1, (keys["radius"] / np.linalg.norm(away)) ** 3)
    if table["type"] == "fault":
        return keys["shift"] * ((r - keys["point"]) @ keys["normal"] > 0)
    if table["type"] == "table":
        z, *columns = keys["samples"].T
        return in_space([np.interp(r[2], z, column) for column in columns])
    x, _, z = r - keys["point"]  # the angle is zero towards -x, and its cut lies above the line
    return keys["burgers"] * (1 / 4 + np.arctan2(x, z) / (2 * np.pi))


def in_space(vector):
    return np.array([vector[0], vector[1] if len(vector) == 3 else 0, vector[-1]])


def kinks(table, x, y):
    keys = {key: numbers(value) for key, value in table.items() if key != "type"}
    if table["type"] == "inclusion":
        chord = keys["radius"] ** 2 - ((keys["centre"][:2] - [x, y]) ** 2).sum()
        return keys["centre"][2] + np.sqrt(max(chord, 0)) * np.array([-1, 1])
    if table["type"] == "fault":
        return [(keys["point"] - [x, y, 0]) @ keys["normal"] / keys["normal"][2]]
    return keys["samples"][:, 0] if table["type"] == "table" else []


def amplitudes(keys, place=(0, 0), **changes):
    """psi [depth, beam], to about 1e-10."""
    keys = keys | changes
    beams, k0 = np.array(keys["beams"]), numbers(keys["k0"])
    g = beams @ numbers(keys["reciprocal_basis"])
    rho, sigma = (k0 + g)[:, -1], k0 @ k0 - ((k0 + g) ** 2).sum(axis=1)
    felt = np.array([in_space(each) for each in g])
    felt[:, 2] += felt[:, :2] @ numbers(keys.get("g_slope", [0, 0]))
    layers, fields = keys.get("layers", []), keys.get("displacement", [])
    bottoms = np.cumsum([float(layer["thickness"]) for layer in layers])

    def cross(psi, span):
        layer = [*layers, {}][np.searchsorted(bottoms, sum(span) / 2)]
        rows = layer.get("potential", keys["potential"])
        u = {tuple(row[:-2]): complex(*numbers(row[-2:])) for row in rows}
        coupling = np.array([[u.get(tuple(a - b), 0) for b in beams] for a in beams])
        shift = in_space(numbers(layer.get("displacement", [0, 0])))

        def slope(z, psi):
            r = np.array([*place, np.clip(z, min(span) + 1e-12, max(span) - 1e-12)])
            turns = felt @ (shift + sum(displacement(table, r) for table in fields))
            u_gh = coupling * np.exp(-2j * np.pi * np.subtract.outer(turns, turns))
            return 1j * np.pi / rho * (sigma * psi + u_gh @ psi)

        return solve_ivp(slope, span, psi, "DOP853", rtol=1e-11, atol=1e-12).y[:, -1]

    found, marks = [], [*bottoms, *(z for table in fields for z in kinks(table, *place))]
    for depth in numbers(keys["thickness"]):
        psi = 0j + ~beams.any(axis=1)
        for span in pairwise([0, *sorted(z for z in marks if 0 < z < depth), depth]):
            psi = cross(psi, span)
        found.append(psi)
    return np.array(found)
