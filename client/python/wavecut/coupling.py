"""A reaction field and a density matrix in a Gaussian basis: what the adapters for SCF programs share."""

from __future__ import annotations

import dataclasses
from typing import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from .environment import Proxies
from .errors import BadInput
from .operators import Array
from .scf import PointCharges, ReactionField

BLOCK_BYTES = 32 << 20


@dataclasses.dataclass
class _Solute:
    """Its potential anywhere. The integrals belong to the host's process, so a pickle has none of this."""

    nuclei: PointCharges  # and the classical atoms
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
    `memory` bytes are kept.

    Integrals are needed at `points`, where the solute feels `charges`. Without an environment they are the field's."""

    def __init__(self, field: ReactionField, nuclei: ArrayLike, charges: ArrayLike, functions: int,
                 integrals: Callable[[Array], Array], memory: float = 1e9) -> None:
        self.field, self._integrals, self._memory = field, integrals, memory
        self._nuclei, self._charges = np.array(nuclei, dtype=float), np.array(charges, dtype=float)
        if self._nuclei.shape != (self._charges.size, 3):
            raise BadInput(f"nuclei has the shape {self._nuclei.shape}, and must have a row of three for each charge")
        self._classical = field.environment or PointCharges(np.zeros((0, 3)), np.zeros(0))
        sites = np.vstack([field.points, self._classical.positions])
        self._proxies = Proxies(sites, self._nuclei) if field.environment else None
        self.points = self._proxies.points if self._proxies else field.points
        self._nuclear_potential = PointCharges(self._nuclei, self._charges)(self.points)
        self._potential, self._classical_potential = self._nuclear_potential, self._classical(field.points)
        self.charges, self.classical_energy = np.zeros(len(self.points)), 0.0
        self._functions, self._lower = functions, np.tril_indices(functions)
        self._kept: dict[int, Array] = {}

    def blocks(self, matrices_per_point: int = 1) -> Iterator[slice]:
        """Slices of the points that are small enough to hold so many matrices for each."""
        size = max(1, BLOCK_BYTES // (8 * matrices_per_point * self._functions**2))
        return (slice(first, first + size) for first in range(0, len(self.points), size))

    def _packed(self, block: slice) -> Array:
        packed = self._kept.get(block.start)
        if packed is None:
            points = self.points[block]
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

    def _spread(self, potentials: Array) -> list[Array]:
        """From the points to the surface and to the classical atoms."""
        return np.split(self._proxies.spread(potentials) if self._proxies else potentials, [len(self.field.points)], -1)

    def _collect(self, on_surface: Array, classical: Array) -> Array:
        return self._proxies.collect(np.append(on_surface, classical, -1)) if self._proxies else on_surface

    def update(self, density: Array) -> Array:
        """Polarises the solvent with the nuclei and the total density, and returns `charges`."""
        if density.ndim != 2:
            raise BadInput("the density must be one matrix; add those of both spins")
        self._potential = self._nuclear_potential + self.electron_potentials(density)
        self._solute = _Solute(PointCharges(np.vstack([self._nuclei, self._classical.positions]),
                                            np.append(self._charges, self._classical.values)),
                               density.copy(), self._integrals)
        return self.restore()

    def restore(self) -> Array:
        """Polarises it as the last `update` did, since several couplings may share a field."""
        (own, at_atoms), before = self._spread(self._potential), self.field.potential
        potential = own + self._classical_potential
        if before is not None and np.linalg.norm(potential - before) <= 0.02 * np.linalg.norm(own):
            self.field.bridge.settle(self._solute)  # the SCF is close enough to its end
        self.charges = self._collect(self.field.update(potential), self._classical.values)
        self.field.solute, self.classical_energy = self._solute, float(at_atoms @ self._classical.values)
        return self.charges

    def energy_and_fock(self, density: Array) -> tuple[float, Array]:
        """`update`, and then what an SCF iteration adds to its energy and to its Fock matrix."""
        term = self.fock_terms(self.update(density))
        return self.field.energy + self.classical_energy, term

    def response(self, changes: Array, *, equilibrium: bool) -> Array:
        """The change of the Fock term for a change of the total density, or for a stack of them."""
        if np.iscomplexobj(changes):
            real, imaginary = self.response(np.array([changes.real, changes.imag]), equilibrium=equilibrium)
            return np.asarray(real + 1j * imaginary)
        potentials, at_atoms = self._spread(self.electron_potentials(changes.reshape(-1, *changes.shape[-2:])))
        charges = self._collect(self.field.respond(potentials, equilibrium=equilibrium), 0 * at_atoms)
        return self.fock_terms(charges).reshape(changes.shape)

    def cavity_gradient(self, field: Array) -> Array:
        """After `update`, for the whole quantum molecule's electric field at the points."""
        field = self._proxies.spread_field(field, self._potential) if self._proxies else field
        surface = self.field.points
        return self.field.gradient(field[:len(surface)] + self._classical.field(surface))[:len(self._nuclei)]

    def gradient(self, by_centres: Array, electron_field: Array) -> Array:
        """The solvent's whole share of the gradient, after `update`. `by_centres` is the derivative of the electrons'
        energy among the fixed `charges`, as the basis functions move with their atoms."""
        by_nuclei = np.zeros_like(self._nuclei)
        real = self._charges != 0  # a ghost may be on the surface
        by_nuclei[real] = -self._charges[real, None] * PointCharges(self.points, self.charges).field(self._nuclei[real])
        nuclear_field = PointCharges(self._nuclei, self._charges).field(self.points)
        return np.asarray(by_centres + by_nuclei + self.cavity_gradient(electron_field + nuclear_field))
