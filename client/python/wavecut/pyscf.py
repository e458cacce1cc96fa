"""The solvent in PySCF, by way of its own classes for solvent models. It is written for PySCF 2.14."""

from __future__ import annotations

import copy
from typing import Any, Mapping

import numpy as np
from pyscf import df, gto, lib, scf
from pyscf.solvent import _attach_solvent

from .cavity import MovingCavity
from .client import Client
from .coupling import Coupling
from .errors import BadInput
from .operators import Array


def _elements(mol: Any) -> list[int]:
    """A ghost has no charge, and a core potential lowers it."""
    return [mol.atom_charge(i) + mol.atom_nelec_core(i) for i in range(mol.natm)]


def _at_points(mol: Any, points: Array, integral: str) -> Array:
    """The points run along the last axis."""
    integrals: Array = df.incore.aux_e2(mol, gto.fakemol_for_charges(points), integral)
    return integrals


def _total(density: Any) -> Array:
    matrices: Array = np.asarray(density).real
    total: Array = matrices.sum(axis=0) if matrices.ndim == 3 else matrices
    return total


class Wavecut(lib.StreamObject):  # type: ignore[misc]
    """What PySCF asks of `with_solvent`. `cavity` is the MovingCavity, and `e` the solvent's energy."""

    _keys = {"mol", "cavity", "frozen", "equilibrium_solvation", "eps", "eps_optical", "e", "v"}

    def __init__(self, mol: Any, cavity: MovingCavity, optical_epsilon: float | None, memory: float) -> None:
        self.mol, self.stdout, self.verbose, self.cavity = mol, mol.stdout, mol.verbose, cavity
        self.frozen = self.equilibrium_solvation = False
        self.e = self.v = None
        self.eps = self.eps_optical = optical_epsilon
        self._optical_epsilon, self._memory = optical_epsilon, memory
        self._excited = False
        self._last: dict[bytes, Coupling] = {}  # shared with the copies that excited states make

    def _coupling(self) -> Coupling:
        """For the molecule as it is now, however it was changed."""
        mol = self.mol
        if hasattr(mol, "lattice_vectors"):
            raise BadInput("the solvent surrounds one molecule, so the system cannot be periodic")
        field = self.cavity.move_to(mol.atom_coords(), _elements(mol))
        key = mol._atm.tobytes() + mol._bas.tobytes() + mol._env[gto.PTR_ENV_START:].tobytes() + bytes(mol.cart)
        if key not in self._last or self._last[key].field is not field:
            fixed = mol.copy()
            self._last.clear()
            self._last[key] = Coupling(field, mol.atom_coords(), mol.atom_charges().astype(float), mol.nao,
                                       lambda points: _at_points(fixed, points, "int3c2e").T, self._memory)
        return self._last[key]

    def kernel(self, dm: Any) -> tuple[float, Array]:
        coupling = self._coupling()
        charges = coupling.update(_total(dm))
        return coupling.field.energy, coupling.fock_terms(charges)

    def grad(self, dm: Any) -> Array:
        coupling, density = self._coupling(), _total(dm)
        charges, points = coupling.update(density), coupling.field.points
        by_function, field = np.zeros((self.mol.nao, 3)), np.zeros_like(points)
        for block in coupling.blocks(3):
            # <grad m| 1 / |r - s| |n>, summed over n. Moving a function or the point is the same, but for the sign.
            slopes = 2 * np.einsum("xmns,mn->smx", _at_points(self.mol, points[block], "int3c2e_ip1"), density)
            by_function += np.tensordot(charges[block], slopes, 1)
            field[block] = slopes.sum(axis=1)
        by_centres = np.array([by_function[first:end].sum(axis=0) for _, _, first, end in self.mol.aoslice_by_atom()])
        return coupling.gradient(by_centres, field)

    def _B_dot_x(self, dm: Any) -> Array:
        """The response to changes of the density."""
        coupling, changes = self._coupling(), np.asarray(dm)
        if np.iscomplexobj(changes):
            raise BadInput("the solvent's response to a complex density is not supported")
        equilibrium = self.equilibrium_solvation or not self._excited
        if not equilibrium:
            self.cavity.with_optical(self._optical_epsilon)
        potentials = coupling.electron_potentials(changes.reshape(-1, *changes.shape[-2:]))
        charges = coupling.field.respond(potentials, equilibrium=equilibrium)
        return coupling.fock_terms(charges).reshape(changes.shape)

    def get_eps_optical(self) -> float:
        self._coupling()
        optical = self.cavity.with_optical(self._optical_epsilon).optical
        assert optical is not None
        return float(optical.descriptor["parameters"]["epsilon"])

    def reset(self, mol: Any = None) -> Wavecut:
        self.mol = mol or self.mol
        return self

    def build(self) -> Wavecut:
        return self

    def copy(self) -> Wavecut:
        """Excited states take a copy, and only that responds at the optical constant."""
        copied = copy.copy(self)
        copied._excited = True
        return copied

    def dump_flags(self, verbose: Any = None) -> Wavecut:
        lib.logger.info(self, "******** solvent from wavecut ********")
        return self


class _NoHessian:
    """PySCF would take the Hessian of its own PCM."""

    def Hessian(self) -> Any:
        if hasattr(self, "with_solvent"):
            raise BadInput("there is no analytic Hessian in the solvent; take differences of gradients")
        return super().Hessian()  # type: ignore[misc]


def in_solvent(mf: Any, client: Client, *, cavity: Mapping[str, Any] | None = None, point_area: float | None = 0.25,
               optical_epsilon: float | None = None, memory: float | None = None, **more: Any) -> Any:
    """The Hartree-Fock or DFT object `mf` in the solvent. Apply density_fit and the like before it.

    `cavity` holds molecule fields, and is in angstrom like `point_area`. More keywords go to Client.pcm, such as
    solvent="water". Excited states respond at the solvent's optical constant, or at `optical_epsilon`. Integrals at
    the points are kept in up to `memory` bytes: by default, half of `mf.max_memory`.
    """
    if not isinstance(mf, (scf.hf.RHF, scf.uhf.UHF)):
        raise BadInput(f"{type(mf).__name__} cannot be coupled to the solvent; use RHF, ROHF, UHF or their DFT forms")
    moving = MovingCavity(client, cavity, point_area=point_area, **more)
    solvent = Wavecut(mf.mol, moving, optical_epsilon, mf.max_memory * 5e5 if memory is None else memory)
    solvated = _attach_solvent._for_scf(mf, solvent)
    if isinstance(solvated, _NoHessian):
        return solvated
    return lib.set_class(solvated, (_NoHessian, type(solvated)), type(solvated).__name__)
