"""Joins the energies of two meshes, so that a new reference makes no jump. Positions are in angstrom."""

from __future__ import annotations

import dataclasses
from typing import Callable

import numpy as np

from .operators import ANGSTROM_PER_BOHR, Array, Pcm

Solute = Callable[[Array], Array]  # its potential at points in bohr
# For the displacements of all atoms together. Steps of dynamics and of scans resolve it, and the force that it adds is
# no more than the mesh's own error.
LENGTH = 0.4


def fading(positions: Array, start: Array, length: float = LENGTH) -> tuple[float, Array]:
    """From 1 at `start` to 0, by the displacements that no rigid motion accounts for; and its gradient per bohr."""
    now, before = positions - positions.mean(axis=0), start - start.mean(axis=0)
    left, _, right = np.linalg.svd(before.T @ now)
    left[:, -1] *= np.sign(np.linalg.det(left @ right))
    moved = (now - before @ left @ right) / length
    rest = max(0.0, 1 - float((moved**2).sum()))
    return rest**2, -4 * rest * moved * ANGSTROM_PER_BOHR / length


def difference(solute: Solute, old: Pcm, new: Pcm) -> float:
    first, second = (operator.solve(solute(operator.points / ANGSTROM_PER_BOHR)).energy for operator in (old, new))
    return float(first - second)


@dataclasses.dataclass
class Jump:
    """The old mesh's energy less the new one's, at the `start` of a step. The gradient is the old one's there and the
    new one's at the end, so the mean of both ends suits it best. `at_end` has the operators that are still to solve."""

    start: Array
    size: float
    at_end: tuple[Pcm, Pcm] | None
    length: float


@dataclasses.dataclass
class Bridge:
    """What is added to the energy and to the gradient at `positions`."""

    positions: Array
    jumps: list[Jump]

    def settle(self, solute: Solute) -> None:
        for jump in self.jumps:
            if jump.at_end:
                jump.size, jump.at_end = (jump.size + difference(solute, *jump.at_end)) / 2, None

    def moved_to(self, positions: Array) -> Bridge:
        kept = (jump for jump in self.jumps if fading(positions, jump.start, jump.length)[0])
        return Bridge(positions, [dataclasses.replace(jump, at_end=None) for jump in kept])

    @property
    def energy(self) -> float:
        return sum(jump.size * fading(self.positions, jump.start, jump.length)[0] for jump in self.jumps)

    @property
    def gradient(self) -> Array | float:
        return sum(jump.size * fading(self.positions, jump.start, jump.length)[1] for jump in self.jumps)
