"""The part of an SCF coupling that no host program needs to know about. Everything is in atomic units."""

from __future__ import annotations

import dataclasses
import functools
import os
import warnings
from typing import Iterator

import numpy as np
from numpy.typing import ArrayLike

from .bridge import Bridge, Solute
from .environment import unit_potentials
from .errors import BadInput, WavecutWarning
from .operators import ANGSTROM_PER_BOHR, Array, Pcm

OUTER_GAP = 0.85 * 1.3  # angstrom, from the cavity to the conductor that finds the outlying charge


@dataclasses.dataclass
class PointCharges:
    """Called with points, they give their potential there."""

    positions: Array
    values: Array

    def _blocks(self, points: Array) -> Iterator[tuple[Array, Array]]:
        """Of points, each with the unit potentials of the charges that are not 0: a ghost may be at a point."""
        for part in np.array_split(points, 1 + len(points) * len(self.values) // 10**6):
            yield part, unit_potentials(part, self.positions[self.values != 0])

    def __call__(self, points: Array) -> Array:
        return np.concatenate([unit @ self.values[self.values != 0] for _, unit in self._blocks(points)])

    def field(self, points: Array) -> Array:
        values, sources = self.values[self.values != 0], self.positions[self.values != 0]
        weighted = ((part, unit * unit * unit * values) for part, unit in self._blocks(points))
        return np.vstack([weights.sum(axis=1)[:, None] * part - weights @ sources for part, weights in weighted])


class ReactionField:
    """The host gives the solute's potential at `points`, and puts the charges into its Fock matrix.

    `optical` is a second operator on the same cavity, for a response too fast for the solvent's nuclei.
    """

    def __init__(self, static: Pcm, optical: Pcm | None = None) -> None:
        if optical and not np.array_equal(optical.points, static.points):
            raise BadInput("the optical operator has another cavity; give both the same geometry")
        self.static, self.optical = static, optical
        in_bohr = static.descriptor["parameters"]["geometry"]["units"] == "bohr"
        self._unit_per_bohr = 1 if in_bohr else ANGSTROM_PER_BOHR
        self.charges: Array = np.zeros(static.descriptor["points"])
        self.energy = 0.0
        self.potential: Array | None = None
        self.solute: Solute | None = None  # gives that potential anywhere, if the host can
        self.bridge = Bridge(np.zeros((0, 3)), [])  # a MovingCavity sets these two
        self.environment: PointCharges | None = None

    @functools.cached_property
    def points(self) -> Array:
        return self.static.points / self._unit_per_bohr

    def update(self, potential: ArrayLike) -> Array:
        """From the potential of nuclei and electrons. `energy` is then the term to add to the SCF energy."""
        result = self.static.solve(potential)
        self.charges, self.energy = result.charges, float(result.energy) + self.bridge.energy
        self.potential, self.solute = np.array(potential, dtype=float), None
        return self.charges

    def _last_potential(self) -> Array:
        if self.potential is None:
            raise BadInput("there is no solute yet; call update with its potential first")
        return self.potential

    def gradient(self, field: ArrayLike) -> Array:
        """The cavity's share of the nuclear gradient, from the electric field that goes with the last potential.
        The host adds the gradient of its interaction with `charges`, taken as fixed."""
        return self.static.gradient(self._last_potential(), field).gradient + self.bridge.gradient

    def _outlying_charges(self, solute: Solute) -> tuple[Array, Array]:
        """Klamt and Jonas: those on a larger conductor, for what the cavity's own charges leave of the potential."""
        given = self.static.descriptor["parameters"]
        offset = given["geometry"].get("radii_offset", 0) + OUTER_GAP / ANGSTROM_PER_BOHR * self._unit_per_bohr
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", WavecutWarning)  # the cavity has given them
            outer = self.static.like_this({"radii_offset": offset, "reference": None}, method="cpcm", epsilon="inf",
                                          solvent=None, permittivity=None)
        screening = (given["epsilon"] - 1) / (given["epsilon"] + (0.5 if given["method"] == "cosmo" else 0))
        points = outer.points / self._unit_per_bohr
        vertices, cells = outer.mesh()
        left = screening * solute(points) + self.potential_at(points)
        return vertices[cells].mean(axis=1), outer.triangle_charges(left)

    def write_cosmo(self, path: str | os.PathLike[str], total_energy: float | None = None) -> None:
        """For the last potential; see Pcm.write_cosmo. With `solute`, it is corrected for outlying charge."""
        potential = self._last_potential()
        is_conductor = self.static.descriptor["parameters"]["method"] in ("cosmo", "cpcm")
        outlying = self._outlying_charges(self.solute) if self.solute and is_conductor else None
        self.static.write_cosmo(path, potential, total_energy=total_energy, outlying_charges=outlying)

    def respond(self, potentials: ArrayLike, *, equilibrium: bool) -> Array:
        """The charges for a batch of transition or perturbed potentials."""
        operator = self.static if equilibrium else self.optical
        if operator is None:
            raise BadInput("a non-equilibrium response needs an operator at the optical constant: pass "
                           "optical=client.pcm(geometry, solvent=..., permittivity='optical')")
        return operator.solve(potentials).charges

    def describe(self, of_environment: float = 0) -> str:
        """What a methods section needs."""
        given = self.static.descriptor
        settings, cavity = given["parameters"], given["parameters"]["geometry"]
        solvent, other = self.static.request.get("solvent", "a solvent"), self.static.nonelectrostatic_energy
        radii = "{radii_set} radii times {radii_scale:g}".format(**cavity) if "radii_set" in cavity else "given radii"
        parts = {"electrostatic": self.energy - other, "nonelectrostatic": other, "classical atoms": of_environment}
        return (f"wavecut: {settings['method']} in {solvent} of permittivity {settings['epsilon']:g}, "
                f"with {settings['ionic_strength']:g} mol/L of salt\n"
                f"  cavity: {cavity['atom_count']} atoms, {radii}, probe {cavity['probe']:g} {cavity['units']}\n"
                f"  surface: {given['area']:.2f} square {cavity['units']}, {given['unknowns']} triangles, "
                f"{given['points']} points\n"
                + "".join(f"  {name}: {value:.10f} hartree\n" for name, value in parts.items() if value))

    def potential_at(self, positions: ArrayLike) -> Array:
        """Of the last charges."""
        return self.static.reaction_potential(self.charges, np.asarray(positions) * self._unit_per_bohr)
