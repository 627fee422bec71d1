"""Where a table has numbers. A station is one depth at one site: an orientation and a column."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dhwproof.errors import InputError
from dhwproof.formats.results.sites import Coordinate
from dhwproof.formats.results.table import ResultTable
from dhwproof.model import Beam, Problem, Scene, orientations
from dhwproof.model.arrays import IndexArray, RealArray

Mask = NDArray[np.bool_]
_UNITS = {"k0": " /nm", "surface": " /nm", "tilt": " mrad", "s": " /nm", "w": ""}
_SAME_VOLTAGE = 0.05  # the most by which a table's |k0| may differ from the problem's, relatively


@dataclass(frozen=True, eq=False)
class Orientations:
    """The orientation of each site, in the terms of its table. s and w are of `reflection`."""

    problem: Problem
    coordinate: Coordinate
    values: RealArray
    reflection: Beam = ()

    @cached_property
    def k0(self) -> RealArray:
        return self.scaled(1.0)

    def scaled(self, factor: float) -> RealArray:
        """k0 [site, axis], if the table's coordinates are multiplied by `factor`."""
        problem, values = self.problem, factor * self.values
        if self.coordinate == "k0":
            return np.column_stack([values[:, :-1], self.values[:, -1]])
        if self.coordinate == "surface":
            return orientations.from_surface_parts(problem, values)
        if self.coordinate == "tilt":
            return orientations.from_tilts(problem, values)
        if self.coordinate == "w":
            values = values / orientations.elastic_extinction(problem, self.reflection)
        return orientations.from_excitations(problem, self.reflection, values)

    @property
    def level_values(self) -> RealArray:
        return self.values[:, :-1] if self.coordinate == "k0" else self.values

    @property
    def axes(self) -> list[str]:
        """The name and unit of each of the `level_values`."""
        stem = {"k0": "k0", "surface": "k0", "tilt": "tilt_"}.get(self.coordinate)
        names = [stem + axis for axis in "xy"] if stem else [self.coordinate]
        unit = _UNITS[self.coordinate].strip().replace("/", "1/")
        return [f"{name} ({unit})" if unit else name for name in names][: len(self.level_values.T)]


class Frame(NamedTuple):
    """An image: its centre and size in nm, its pixels, and where the dark-field beam is listed."""

    centre: RealArray
    size: RealArray
    pixels: IndexArray
    dark_field: int

    @property
    def pixel(self) -> RealArray:
        return np.asarray(self.size / self.pixels)


@dataclass(frozen=True, eq=False)
class Stations:
    """Station i is at `depths[i]` in site `site[i]`. They are sorted by site, then by depth.

    `rocking`, `places` (x and y) and `lit` have one row for each site. `lit` marks the beams that
    a site has at all, if that differs from site to site.
    """

    depths: RealArray
    site: IndexArray
    rocking: Orientations | None = None
    places: RealArray | None = None
    lit: Mask | None = None
    frame: Frame | None = None

    @classmethod
    def of_table(
        cls, table: ResultTable, problem: Problem, reflection: Iterable[int] | None = None
    ) -> tuple[Stations, IndexArray]:
        """The stations, and each row's."""
        depths, sites = np.array(table.depths, dtype=float), table.sites
        if sites is None or table.site_index is None:
            return cls(depths, np.zeros(len(depths), dtype=np.int64)), table.depth_index
        keys = table.site_index * len(depths) + table.depth_index
        distinct, index = np.unique(keys, return_inverse=True)
        site, depth = np.divmod(distinct, len(depths))
        rocking = lit = None
        if sites.coordinate and sites.orientations is not None:
            rocking = Orientations(problem, sites.coordinate, sites.orientations)
            if sites.coordinate in ("s", "w"):
                rocked = orientations.rocked_reflection(problem, reflection)
                rocking = replace(rocking, reflection=rocked)
            _require_same_voltage(rocking)
            lit = _lit_beams(table, table.site_index, problem)
        return cls(depths[depth], site, rocking, sites.places, lit), index

    @classmethod
    def of_scene(cls, scene: Scene, condition: int) -> Stations:
        """One station for each pixel, in the order [y, x]."""
        problem, beam = scene.conditions[condition].problem, scene.conditions[condition].dark_field
        places = np.stack(np.meshgrid(scene.x, scene.y), axis=-1).reshape(-1, 2)
        low, high = np.array(scene.field_of_view, dtype=float).T
        frame = Frame((low + high) / 2, high - low, np.array(scene.pixels), problem.index(beam))
        depths = np.full(len(places), float(problem.thickness[0]))
        return cls(depths, np.arange(len(places)), places=places, frame=frame)

    def __len__(self) -> int:
        return len(self.depths)

    @property
    def site_count(self) -> int:
        return int(self.site.max(initial=0)) + 1

    @cached_property
    def grid(self) -> tuple[RealArray, IndexArray]:
        """The distinct depths, and the position of each station's among them."""
        depths, index = np.unique(self.depths, return_inverse=True)
        return depths, index

    def only(self, chosen: IndexArray) -> Stations:
        """The stations at these sorted positions, with the sites that they use."""
        used, site = np.unique(self.site[chosen], return_inverse=True)
        return Stations(
            self.depths[chosen],
            site,
            self.rocking and replace(self.rocking, values=self.rocking.values[used]),
            None if self.places is None else self.places[used],
            None if self.lit is None else self.lit[used],
            self.frame,
        )

    def describe(self, station: int) -> tuple[dict[str, Any], str]:
        """The site of a station as data and in words; nothing if it is the problem's own."""
        site, words = int(self.site[station]), []
        data: dict[str, Any] = {}
        if self.rocking is not None:
            names = (axis.split()[0] for axis in self.rocking.axes)
            data |= zip(names, self.rocking.level_values[site].tolist(), strict=True)
            pairs = ", ".join(f"{name} = {value:.6g}" for name, value in data.items())
            words.append(pairs + _UNITS[self.rocking.coordinate])
        if self.places is not None:
            data |= zip("xy", self.places[site].tolist(), strict=True)
            words.append(f"x = {data['x']:.6g}, y = {data['y']:.6g} nm")
            if self.frame is not None:
                corner = self.frame.centre - self.frame.size / 2
                data["pixel"] = [int(n) for n in (self.places[site] - corner) // self.frame.pixel][
                    ::-1
                ]
                words.append(f"pixel {data['pixel']}")
        return data, ", ".join(words)


def _require_same_voltage(rocking: Orientations) -> None:
    lengths, stated = np.linalg.norm(rocking.k0, axis=1), rocking.problem.geometry.wave_number
    if rocking.coordinate == "k0" and np.abs(lengths / stated - 1).max() > _SAME_VOLTAGE:
        raise InputError(
            f"the table's k0 has the length {np.median(lengths):.6g}, but the problem's has "
            f"{stated:.6g}; give it in 1/nm, without 2 pi"
        )


def _lit_beams(table: ResultTable, site: IndexArray, problem: Problem) -> Mask | None:
    values = table.intensities if table.amplitudes is None else table.amplitudes
    beams = np.array([problem.index(beam) for beam in table.beams])[table.beam_index]
    lit = np.zeros((site.max() + 1, len(problem.beams)), dtype=bool)
    lit[site[values != 0], beams[values != 0]] = True
    lit[:, problem.index(problem.lattice.origin)] = True
    return lit if (lit != lit[0]).any() else None
