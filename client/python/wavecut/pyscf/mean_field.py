"""Hartree-Fock and DFT objects in the solvent, and all that is made from them."""

from __future__ import annotations

from typing import Any, Callable

import numpy as np
import pyscf.post_scf  # noqa: F401 (it gives SCF objects their methods)
from pyscf import lib, scf
from pyscf.solvent._attach_solvent import SCFWithSolvent

from ..errors import OUTSIDE_CHARGES
from ..operators import Array
from . import correlated, derivatives, response
from .guards import DERIVATIVES, EXCITED_STATES, HAMILTONIANS, caller_among, guarded, refuse
from .solvent import HasSolvent, Wavecut, mixed, total_density, without

DERIVATIVE_ADVICE = "use mf.Gradients(), mf.Hessian() or mf.TDA().Gradients(), or else pyscf.tools.finite_diff"


def _check(mf: Any) -> None:
    if hasattr(mf.mol, "lattice_vectors"):
        refuse("a periodic system")
    if not isinstance(mf, (scf.hf.RHF, scf.uhf.UHF)):
        refuse(type(mf).__name__, "use RHF, ROHF, UHF or their DFT forms")
    if hasattr(mf, "mm_mol"):
        refuse("QM/MM", OUTSIDE_CHARGES)


def attach(mf: Any, solvent: Wavecut) -> Any:
    """PySCF's mixins work in one order only: the solvent outside all the others, but inside Newton's solver."""
    _check(mf)
    if mf.istype("_CIAH_SOSCF"):
        return attach(mf.remove_soscf(), solvent).newton()
    if hasattr(mf, "with_solvent"):
        mf = mf.undo_solvent()
    return mixed(Solvated(mf, solvent), Solvated, type(mf))


def _symmetrised(mol: Any, term: Array, density: Array) -> Array:
    """The mesh has no symmetry, and an SCF that imposes one cannot converge unless its Fock matrix has it too."""
    orbitals = mol.symm_orb
    blocks = [own.T @ term @ own for own in orbitals]
    for x, irrep in enumerate(mol.irrep_id if mol.groupname in ("Dooh", "Coov") else []):
        is_first_of_pair = irrep not in (0, 1, 4, 5) and irrep % 2 == 0
        if is_first_of_pair and np.allclose(*(own.T @ density @ own for own in orbitals[x:x + 2])):
            blocks[x] = blocks[x + 1] = (blocks[x] + blocks[x + 1]) / 2
    return np.asarray(sum(own @ block @ own.T for own, block in zip(orbitals, blocks)))


def _converted(name: str) -> Callable[..., Any]:
    """For a method that makes another SCF object: that is done without the solvent, which then goes back on."""
    def method(self: Any, *arguments: Any, **keywords: Any) -> Any:
        gas = self.remove_soscf().undo_solvent()
        return attach(getattr(gas, name)(*arguments, **keywords), self.with_solvent.copy())
    return method


def _derived(name: str, solvate: Callable[..., Any]) -> Callable[..., Any]:
    """For a method that makes a calculation on top of the SCF."""
    def method(self: Any, *arguments: Any, **keywords: Any) -> Any:
        make = getattr(super(SCFWithSolvent, self.remove_soscf()), name, None)
        if not callable(make):
            refuse(f"{name} on {type(self).__name__}, which PySCF lacks,")
        return solvate(make, *arguments, **keywords)
    return method


class Solvated(HasSolvent, SCFWithSolvent):  # type: ignore[misc]
    def undo_solvent(self) -> Any:
        gas = without(self, Solvated)
        if hasattr(gas, "_scf"):  # of Newton's solver
            gas._scf = gas._scf.undo_solvent()
        return gas

    def _with_own_solvent(self) -> Any:
        self.with_solvent = self.with_solvent.copy()
        if hasattr(self, "_scf"):
            inner = getattr(self, "_scf")
            self._scf = lib.view(inner, type(inner))
            self._scf.with_solvent = self.with_solvent
        return self

    def copy(self) -> Any:
        return super().copy()._with_own_solvent()

    def as_scanner(self) -> Any:
        scanner = super().as_scanner()
        return self if scanner is self else scanner._with_own_solvent()

    def scf(self, *arguments: Any, **keywords: Any) -> Any:
        """One electron is solved in a single step in the gas phase, but must iterate with the solvent."""
        run = scf.hf.SCF.scf.__get__(self) if self.istype("HF1e") else super().scf
        return run(*arguments, **keywords)

    def get_veff(self, mol: Any = None, dm: Any = None, *arguments: Any, **keywords: Any) -> Any:
        _check(self)
        dm = self.make_rdm1() if dm is None else dm
        solute = super(SCFWithSolvent, self).get_veff(mol, dm, *arguments, **keywords)
        solvent = self.with_solvent
        solvent.polarise(dm)
        has_symmetry = self.mol.symmetry and hasattr(self, "irrep_nelec")
        term = _symmetrised(self.mol, solvent.v, total_density(dm)) if has_symmetry else solvent.v
        return lib.tag_array(solute, e_solvent=solvent.e, v_solvent=term)

    def energy_elec(self, *arguments: Any, **keywords: Any) -> Any:
        energies = super().energy_elec(*arguments, **keywords)
        if other := self.with_solvent.e_cds:
            self.scf_summary.update(e_cds=other, e_solvent=self.scf_summary["e_solvent"] - other)
        return energies

    def _finalize(self) -> Any:
        coupling = self.with_solvent.coupling()
        lib.logger.note(self, "%s", coupling.field.describe(coupling.classical_energy).rstrip())
        return super()._finalize()

    def gen_response(self, *arguments: Any, **keywords: Any) -> Any:
        solvent = self.with_solvent
        equilibrium = solvent.equilibrium_solvation and not caller_among(EXCITED_STATES)
        return response.with_solvent(self, equilibrium, solvent.eps_optical, *arguments, **keywords)

    def nuc_grad_method(self) -> Any:
        if module := caller_among(DERIVATIVES):
            refuse(f"an object of {module} that was built this way", DERIVATIVE_ADVICE)
        return derivatives.gradient_of(self)

    Gradients = nuc_grad_method

    def Hessian(self) -> Any:
        return derivatives.hessian_of(self)

    def to_gpu(self) -> Any:
        refuse("GPU4PySCF")

    def QMMM(self, *arguments: Any, **keywords: Any) -> Any:
        refuse("QM/MM", OUTSIDE_CHARGES)

    make_rdm1 = guarded("make_rdm1", SCFWithSolvent, DERIVATIVES, DERIVATIVE_ADVICE)
    do_disp = guarded("do_disp", SCFWithSolvent, DERIVATIVES, DERIVATIVE_ADVICE)
    get_hcore = guarded("get_hcore", SCFWithSolvent, HAMILTONIANS, "use mf.CASSCF() or mf.CASCI()")


for _name in ("density_fit COSX sfx2c1e x2c x2c1e smearing to_hf to_ks to_rhf to_rks to_uhf to_uks to_ghf "
              "to_gks").split():
    setattr(Solvated, _name, _converted(_name))
_DERIVED: dict[str, Callable[..., Any]] = {"TDA TDHF TDDFT TDDFTNoHybrid CasidaTDDFT": response.excited_states,
                                           "MP2 CCSD CISD": correlated.post_scf,
                                           "CASCI CASSCF": correlated.active_space}
for _names, _solvate in _DERIVED.items():
    for _name in _names.split():
        setattr(Solvated, _name, _derived(_name, _solvate))
