"""A reaction field and a density matrix in a Gaussian basis: what the adapters for SCF programs share."""

from __future__ import annotations

from typing import Callable, Iterator

import numpy as np

from .operators import Array
from .scf import ReactionField

BLOCK_BYTES = 32 << 20


class Coupling:
    """`integrals(points)` gives the matrix <m| 1 / |r - s| |n> for each point s. They cost far more than the rest of
    an iteration, so as many as fit in `memory` bytes are kept."""

    def __init__(self, field: ReactionField, nuclei: Array, charges: Array, functions: int,
                 integrals: Callable[[Array], Array], memory: float) -> None:
        self.field, self._integrals, self._memory = field, integrals, memory
        self._nuclei, self._charges = nuclei, charges
        self._nuclear_potential = (charges / self._separations()[1]).sum(axis=1)
        self._functions, self._lower = functions, np.tril_indices(functions)
        self._kept: dict[int, Array] = {}

    def _separations(self) -> tuple[Array, Array]:
        """From each nucleus to each point. A ghost may lie on the surface."""
        offsets = self.field.points[:, None] - self._nuclei
        return offsets, np.where(self._charges == 0, 1, np.linalg.norm(offsets, axis=2))

    def blocks(self, matrices_per_point: int = 1) -> Iterator[slice]:
        size = max(1, BLOCK_BYTES // (8 * matrices_per_point * self._functions**2))
        return (slice(first, first + size) for first in range(0, len(self.field.points), size))

    def _packed(self, block: slice) -> Array:
        packed = self._kept.get(block.start)
        if packed is None:
            packed = np.ascontiguousarray(self._integrals(self.field.points[block])[:, self._lower[0], self._lower[1]])
            if packed.nbytes <= self._memory:
                self._memory -= packed.nbytes
                self._kept[block.start] = packed
        return packed

    def forget_integrals(self) -> None:
        self._memory += sum(packed.nbytes for packed in self._kept.values())
        self._kept.clear()

    def electron_potentials(self, densities: Array) -> Array:
        """Of one density matrix, or of a stack."""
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
        return self.field.update(self._nuclear_potential + self.electron_potentials(density))

    def gradient(self, by_centres: Array, electron_field: Array) -> Array:
        """The solvent's whole share of the gradient, after `update`. `by_centres` is the derivative of the electrons'
        energy among the fixed surface charges, as the basis functions move with their atoms."""
        offsets, distances = self._separations()
        nuclear_fields = offsets * (self._charges / distances**3)[..., None]
        by_nuclei: Array = np.einsum("s,sax->ax", self.field.charges, nuclear_fields)
        return by_centres + by_nuclei + self.field.gradient(electron_field + nuclear_fields.sum(axis=1))
