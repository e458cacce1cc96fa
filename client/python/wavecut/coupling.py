"""A reaction field and a density matrix in a Gaussian basis: what the adapters for SCF programs share."""

from __future__ import annotations

import dataclasses
from typing import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from .errors import BadInput
from .operators import Array
from .scf import PointCharges, ReactionField

BLOCK_BYTES = 32 << 20


@dataclasses.dataclass
class _Solute:
    """Its potential anywhere. The integrals belong to the host's process, so a pickle has none of this."""

    nuclei: PointCharges
    density: Array
    integrals: Callable[[Array], Array]

    def __call__(self, points: Array) -> Array:
        blocks = np.array_split(points, min(len(points), 1 + len(points) * self.density.nbytes // BLOCK_BYTES))
        electrons = np.concatenate([np.tensordot(self.integrals(block), self.density) for block in blocks])
        return np.asarray(self.nuclei(points) - electrons)

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return type(None), ()


class Coupling:
    """Couples `field` to a solute, in atomic units. The solute has `nuclei` with their `charges` (0 for a ghost, and
    less any core electrons), and a basis of so many `functions`. `integrals(points)` gives the matrix
    <m| 1 / |r - s| |n> for each point s. They cost far more than the rest of an iteration, so as many as fit in
    `memory` bytes are kept."""

    def __init__(self, field: ReactionField, nuclei: ArrayLike, charges: ArrayLike, functions: int,
                 integrals: Callable[[Array], Array], memory: float = 1e9) -> None:
        self.field, self._integrals, self._memory = field, integrals, memory
        self._nuclei, self._charges = np.array(nuclei, dtype=float), np.array(charges, dtype=float)
        if self._nuclei.shape != (self._charges.size, 3):
            raise BadInput(f"nuclei has the shape {self._nuclei.shape}, and must have a row of three for each charge")
        self._nuclear_potential = PointCharges(self._nuclei, self._charges)(field.points)
        self._functions, self._lower = functions, np.tril_indices(functions)
        self._kept: dict[int, Array] = {}

    def blocks(self, matrices_per_point: int = 1) -> Iterator[slice]:
        """Slices of the points that are small enough to hold so many matrices for each."""
        size = max(1, BLOCK_BYTES // (8 * matrices_per_point * self._functions**2))
        return (slice(first, first + size) for first in range(0, len(self.field.points), size))

    def _packed(self, block: slice) -> Array:
        packed = self._kept.get(block.start)
        if packed is None:
            points = self.field.points[block]
            matrices = np.asarray(self._integrals(points))
            if matrices.shape != (len(points), self._functions, self._functions):
                raise BadInput(f"integrals gave the shape {matrices.shape} for {len(points)} points; it must give a "
                               f"matrix of {self._functions} by {self._functions} for each")
            packed = matrices[:, self._lower[0], self._lower[1]]
            if packed.nbytes <= self._memory:
                self._memory -= packed.nbytes
                self._kept[block.start] = packed
        return packed

    def forget_integrals(self) -> None:
        self._memory += sum(packed.nbytes for packed in self._kept.values())
        self._kept.clear()

    def electron_potentials(self, densities: Array) -> Array:
        """Of one density matrix, or of a stack."""
        if densities.shape[-2:] != (self._functions, self._functions):
            raise BadInput(f"the density has the shape {densities.shape}, but there are {self._functions} functions")
        rows, columns = self._lower
        folded = (densities[..., rows, columns] + densities[..., columns, rows]) / (1 + (rows == columns))
        integrals: Array = np.concatenate([folded @ self._packed(block).T for block in self.blocks()], axis=-1)
        return -integrals

    def fock_terms(self, charges: Array) -> Array:
        """Of one set of surface charges, or of a stack."""
        rows, columns = self._lower
        terms = np.zeros((*charges.shape[:-1], self._functions, self._functions))
        packed = sum(charges[..., block] @ self._packed(block) for block in self.blocks())
        terms[..., rows, columns] = terms[..., columns, rows] = -packed
        return terms

    def update(self, density: Array) -> Array:
        """Polarises the solvent with the nuclei and the total density, and returns the charges."""
        if density.ndim != 2:
            raise BadInput("the density must be one matrix; add those of both spins")
        solute = _Solute(PointCharges(self._nuclei, self._charges), density.copy(), self._integrals)
        potential, before = self._nuclear_potential + self.electron_potentials(density), self.field.potential
        if before is not None and np.linalg.norm(potential - before) <= 0.02 * np.linalg.norm(before):
            self.field.bridge.settle(solute)  # the SCF is close enough to its end
        charges, self.field.solute = self.field.update(potential), solute
        return charges

    def energy_and_fock(self, density: Array) -> tuple[float, Array]:
        """`update`, and then what an SCF iteration adds to its energy and to its Fock matrix."""
        term = self.fock_terms(self.update(density))
        return self.field.energy, term

    def response(self, changes: Array, *, equilibrium: bool) -> Array:
        """The change of the Fock term for a change of the total density, or for a stack of them."""
        if np.iscomplexobj(changes):
            real, imaginary = self.response(np.array([changes.real, changes.imag]), equilibrium=equilibrium)
            return np.asarray(real + 1j * imaginary)
        potentials = self.electron_potentials(changes.reshape(-1, *changes.shape[-2:]))
        return self.fock_terms(self.field.respond(potentials, equilibrium=equilibrium)).reshape(changes.shape)

    def gradient(self, by_centres: Array, electron_field: Array) -> Array:
        """The solvent's whole share of the gradient, after `update`. `by_centres` is the derivative of the electrons'
        energy among the fixed surface charges, as the basis functions move with their atoms."""
        offsets = self.field.points[:, None] - self._nuclei
        distances = np.where(self._charges == 0, 1, np.linalg.norm(offsets, axis=2))  # a ghost may be on the surface
        nuclear_fields = offsets * (self._charges / distances**3)[..., None]
        by_nuclei: Array = np.einsum("s,sax->ax", self.field.charges, nuclear_fields)
        return by_centres + by_nuclei + self.field.gradient(electron_field + nuclear_fields.sum(axis=1))
