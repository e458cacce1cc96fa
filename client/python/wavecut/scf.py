"""The part of an SCF coupling that no host program needs to know about. Everything is in atomic units."""

from __future__ import annotations

import os

import numpy as np
from numpy.typing import ArrayLike

from .errors import BadInput
from .operators import Array, Pcm

ANGSTROM_PER_BOHR = 0.529177210903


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
        self.points: Array = static.points / self._unit_per_bohr
        self.charges: Array = np.zeros(len(self.points))
        self.energy = 0.0
        self.potential: Array | None = None

    def update(self, potential: ArrayLike) -> Array:
        """From the potential of nuclei and electrons. `energy` is then the term to add to the SCF energy."""
        result = self.static.solve(potential)
        self.charges, self.energy = result.charges, float(result.energy)
        self.potential = np.array(potential, dtype=float)
        return self.charges

    def _last_potential(self) -> Array:
        if self.potential is None:
            raise BadInput("there is no solute yet; call update with its potential first")
        return self.potential

    def gradient(self, field: ArrayLike) -> Array:
        """The cavity's share of the nuclear gradient, from the electric field that goes with the last potential.
        The host adds the gradient of its interaction with `charges`, taken as fixed."""
        return self.static.gradient(self._last_potential(), field).gradient

    def write_cosmo(self, path: str | os.PathLike[str], total_energy: float | None = None) -> None:
        """For the last potential; see Pcm.write_cosmo."""
        self.static.write_cosmo(path, self._last_potential(), total_energy=total_energy)

    def respond(self, potentials: ArrayLike, *, equilibrium: bool) -> Array:
        """The charges for a batch of transition or perturbed potentials."""
        operator = self.static if equilibrium else self.optical
        if operator is None:
            raise BadInput("a non-equilibrium response needs an operator at the optical constant: pass "
                           "optical=client.pcm(geometry, solvent=..., permittivity='optical')")
        return operator.solve(potentials).charges

    def potential_at(self, positions: ArrayLike) -> Array:
        """Of the last charges."""
        return self.static.reaction_potential(self.charges, np.asarray(positions) * self._unit_per_bohr)
