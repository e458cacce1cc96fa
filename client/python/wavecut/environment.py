"""Classical atoms around a quantum molecule, in one cavity with it."""

from __future__ import annotations

import dataclasses
import os
import pathlib
import re
from typing import Any, Sequence

import numpy as np

from .errors import BadInput
from .operators import ANGSTROM_PER_BOHR, Array


@dataclasses.dataclass(frozen=True)
class Environment:
    """In angstrom."""

    positions: Array
    charges: Array
    radii: Array

    @classmethod
    def of(cls, given: Any) -> Environment:
        """From those three, or the name of a PQR file."""
        try:
            if isinstance(given, (str, os.PathLike)):
                text = pathlib.Path(given).read_text("utf-8-sig", "replace")
                lines = re.sub(r"(?<=\d)-", " -", text).splitlines()  # wide numbers touch
                table = np.array([line.split()[-5:] for line in lines if line.startswith(("ATOM", "HETATM"))], float)
                given = table[:, :3], table[:, 3], table[:, 4]
            positions, charges, radii = (np.array(part, dtype=float) for part in given)
        except (OSError, ValueError, TypeError, IndexError) as cause:
            raise BadInput(f"environment must be positions, charges and radii, or a PQR file: {cause}") from cause
        if positions.shape != (charges.size, 3) or radii.shape != charges.shape or not np.isfinite(charges).all():
            raise BadInput("environment must have a position, a finite charge and a radius for each atom")
        return cls(positions, charges, radii)

    def check(self, positions: Array, elements: Sequence[str | int]) -> None:
        """A bond is shorter than half the sum of the radii, which no hydrogen bond is."""
        for i, element in enumerate(str(element).capitalize() for element in elements):
            is_light = element in "2 3 4 5 6 7 8 9 10 He Li Be B C N O F Ne".split()
            radius = 1.2 if element in ("1", "H") else 1.7 if is_light else 2.2
            distances = np.linalg.norm(self.positions - positions[i], axis=1)
            j = int((distances - self.radii.clip(1) / 2).argmin())
            if element != "0" and distances[j] < (radius + max(self.radii[j], 1)) / 2:
                cause = ("lies on top of it; leave the quantum atoms out of the environment" if distances[j] < 0.6 else
                         "has a covalent bond to it; the border must not cut a bond")
                raise BadInput(f"atom {j + 1} of the environment is {distances[j]:.2f} angstrom from quantum atom "
                               f"{i + 1}, and {cause}")


def unit_potentials(points: Array, sources: Array) -> Array:
    """A row for each point."""
    centre = sources[:1].sum(axis=0)  # keeps the digits of a molecule far from the origin
    points, sources = points - centre, sources - centre
    return np.asarray(((points**2).sum(axis=1)[:, None] + (sources**2).sum(axis=1) - 2 * points @ sources.T)**-0.5)


class Proxies:
    """Sites far from a molecule need no integrals of their own. Its potential there is that of made-up charges around
    its nuclei, which are fitted to a sample of those sites. `points` are the near sites and that sample. In bohr."""

    NEAR, SPREAD = 3.5 / ANGSTROM_PER_BOHR, 0.5 / ANGSTROM_PER_BOHR
    AROUND = np.vstack([np.zeros(3), np.eye(3), -np.eye(3), (2 * np.indices((2, 2, 2)).reshape(3, -1).T - 1) / 2])

    def __init__(self, sites: Array, nuclei: Array) -> None:
        self._sources = (nuclei[:, None] + self.SPREAD * self.AROUND).reshape(-1, 3)
        distances, count = 1 / unit_potentials(sites, nuclei).max(axis=1), 3 * len(self._sources) // 2 + 100
        far = np.flatnonzero(distances > self.NEAR)
        far = far[np.argsort(distances[far] * np.random.default_rng(1).random(len(far))**0.25)]  # the nearer first
        self._sample, self._rest = far[:count], far[count:]
        self._own = np.append(np.flatnonzero(distances <= self.NEAR), self._sample)
        self._sites, self.points = sites, sites[self._own]
        self._to_rest = unit_potentials(sites[self._rest], self._sources)
        self._fit = np.zeros((len(self._sources), len(self.points)))
        if len(self._rest):
            self._fit[:, -count:] = np.linalg.pinv(unit_potentials(sites[self._sample], self._sources), 1e-8)

    def spread(self, potentials: Array) -> Array:
        """From the points to all sites."""
        everywhere = np.zeros((*potentials.shape[:-1], len(self._sites)))
        everywhere[..., self._own] = potentials
        everywhere[..., self._rest] = potentials @ self._fit.T @ self._to_rest.T
        return everywhere

    def collect(self, charges: Array) -> Array:
        """The transpose."""
        return np.asarray(charges[..., self._own] + charges[..., self._rest] @ self._to_rest @ self._fit)

    def spread_field(self, field: Array, potential: Array) -> Array:
        everywhere, weights = np.zeros_like(self._sites), self._to_rest**3 * (self._fit @ potential)
        everywhere[self._own] = field
        everywhere[self._rest] = weights.sum(axis=1)[:, None] * self._sites[self._rest] - weights @ self._sources
        return everywhere
