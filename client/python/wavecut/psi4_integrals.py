"""Integrals between Psi4's basis functions and many points. Psi4 has none on a grid, so the points become atoms."""

from __future__ import annotations

from typing import Any, Iterator, Sequence

import numpy as np
import psi4
from numpy.typing import NDArray

from .operators import Array

TIGHT = 1e9  # the exponent of a Gaussian that stands for a point charge, to 1e-9 of the density there
POINTS_AT_ONCE = 200  # Psi4's molecules take quadratic time to make
CLOSEST = 0.06  # bohr; Psi4 takes atoms within 0.05 for the same


def batches(points: Array) -> Iterator[NDArray[np.intp]]:
    """The indices of points that can be atoms of one molecule."""
    waiting = np.arange(len(points))
    while len(waiting):
        some = waiting[:POINTS_AT_ONCE]
        distances = np.linalg.norm(points[some, None] - points[some], axis=2)
        crowded = np.tril(distances < CLOSEST, -1).any(axis=1)
        yield some[~crowded]
        waiting = np.append(some[crowded], waiting[POINTS_AT_ONCE:])


def basis_on(centres: Array, charges: Array, shells: Sequence[list[Any]], pure: bool) -> Any:
    """`shells` has a list for each centre; a shell is its angular momentum, then [exponent, coefficient] pairs."""
    labels = [f"He_{i}" for i in range(len(centres))]
    holder = psi4.core.Molecule.from_arrays(geom=centres, elez=[2] * len(centres), elbl=labels, units="Bohr",
                                            fix_com=True, fix_orientation=True, fix_symmetry="c1", tooclose=0)
    for i, charge in enumerate(charges):
        holder.set_nuclear_charge(i, charge)
    shell_map = [[holder.label(i), labels[i], *own] for i, own in enumerate(shells)]
    description = {"key": "POINTS", "name": "POINTS", "blend": "POINTS", "puream": int(pure), "message": "",
                   "shell_map": shell_map}
    return psi4.core.BasisSet.construct_from_pydict(holder, description, -1)


def potential_integrals(basis: Any, points: Array) -> Array:
    """<m| 1 / |r - s| |n> for each point s. Three-centre integrals are twice as fast as ExternalPotential."""
    helper, one = psi4.core.MintsHelper(basis), psi4.core.BasisSet.zero_ao_basis_set()
    integrals = np.empty((len(points), basis.nbf(), basis.nbf()))
    for some in batches(points):
        gaussians = basis_on(points[some], np.ones(len(some)), [[[0, [TIGHT, 1.0]]]] * len(some), False)
        integrals[some] = np.array(helper.ao_eri(gaussians, one, basis, basis)).reshape(len(some), basis.nbf(), -1)
    integrals *= (TIGHT / (2 * np.pi))**0.75
    return integrals


def electron_derivatives(basis: Any, density: Array, points: Array, charges: Array) -> tuple[Array, Array]:
    """For the electrons' energy among fixed point charges: its derivatives by the centres of the basis functions,
    and the electrons' field at the points. One pass gives both, as the gradient of a nuclear attraction."""
    centres = np.array(basis.molecule().geometry())
    shells: list[list[Any]] = [[] for _ in centres]
    for shell in map(basis.shell, range(basis.nshell())):
        primitives = ([shell.exp(k), shell.original_coef(k)] for k in range(shell.nprimitive))
        shells[shell.ncenter].append([shell.am, *primitives])
    strengths = np.where(np.abs(charges) > 1e-30, charges, 1e-30)
    by_centres, field = np.zeros_like(centres), np.zeros_like(points)
    for some in batches(points):
        extended = basis_on(np.vstack([centres, points[some]]), np.append(np.zeros(len(centres)), strengths[some]),
                            shells + [[]] * len(some), basis.has_puream())
        gradient = np.array(psi4.core.MintsHelper(extended).potential_grad(psi4.core.Matrix.from_array(density)))
        by_centres += gradient[:len(centres)]
        field[some] = -gradient[len(centres):] / strengths[some, None]
    return by_centres, field
