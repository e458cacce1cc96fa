"""Derivatives by the nuclei: PySCF's own for the solute, plus the solvent's at a fixed density."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
from pyscf import lib, scf

from ..operators import Array
from .guards import refuse
from .solvent import mixed, total_density

# In bohr. Its square and the noise of compression over it each move a frequency by about 0.1 per cm.
HESSIAN_STEP = 5e-3


def _without_solvent(method: Any) -> Any:
    """What PySCF's formulas may see: the SCF loses its solvent, and an active space keeps only its field."""
    if not hasattr(method, "ncas"):
        return method.remove_soscf().undo_solvent()
    bare = method.undo_solvent()
    bare._scf, bare.get_hcore = _without_solvent(method._scf), method.get_hcore
    return bare


class Gradient:
    """`de` is the sum of `de_solute` and `de_solvent`."""

    _keys = {"de_solute", "de_solvent"}

    def kernel(self: Any, *arguments: Any, **keywords: Any) -> Any:
        solvated = self.base
        if solvated.with_solvent.frozen:
            refuse("the gradient in a frozen field")
        if solvated.mo_coeff is None or getattr(solvated, "ci", True) is None:
            solvated.run()
        with lib.temporary_env(self, base=_without_solvent(solvated), _finalize=lambda: None):
            self.de_solute = super().kernel(*arguments, **keywords)  # type: ignore[misc]
        solvent = solvated.with_solvent.grad(solvated.make_rdm1())
        solvent = self.symmetrize(solvent) if self.mol.symmetry else solvent
        self.de_solvent = solvent if self.atmlst is None else solvent[self.atmlst]
        self.de = self.de_solute + self.de_solvent
        self._finalize()
        return self.de


def gradient_of(method: Any) -> Any:
    """For a method whose energy is stationary in its density."""
    gradient = _without_solvent(method).nuc_grad_method()
    gradient.base = method
    return mixed(gradient, Gradient, type(gradient))


def _responding(mf: Any) -> Any:
    """The SCF in the gas phase, but for its linear response."""
    gas = _without_solvent(mf)

    def gen_response(*arguments: Any, **keywords: Any) -> Any:
        with lib.temporary_env(mf.with_solvent, equilibrium_solvation=True):
            return mf.gen_response(*arguments, **keywords)
    gas.gen_response = gen_response
    return gas


def _by_differences(mf: Any, atoms: list[int], log: Any) -> tuple[Array, Array]:
    """At a fixed density matrix: the derivatives of the solvent's Fock term, and the second ones of its energy."""
    mol, density, solvent = mf.mol, total_density(mf.make_rdm1()), mf.with_solvent.copy()
    solvent.coupling()
    solvent.cavity = solvent.cavity.pinned()
    fock, second = np.zeros((mol.natm, 3, mol.nao, mol.nao)), np.zeros((mol.natm, mol.natm, 3, 3))
    for done, atom in enumerate(atoms):
        for axis, step in itertools.product(range(3), (HESSIAN_STEP, -HESSIAN_STEP)):
            moved = mol.atom_coords()
            moved[atom, axis] += step
            displaced = mol.copy()
            displaced.verbose = 0
            solvent.reset(displaced.set_geom_(moved, "Bohr", symmetry=False))
            fock[atom, axis] += solvent.kernel(density)[1] / (2 * step)
            second[atom, :, axis] += solvent.grad(density) / (2 * step)
        log.note("The solvent's share of the Hessian: atom %d of %d", done + 1, len(atoms))
    second = second[np.ix_(atoms, atoms)]
    return fock, (second + second.transpose(1, 0, 3, 2)) / 2


class Hessian:
    """PySCF's analytic Hessian, with the solvent in its response equations. `de_solvent` is the explicit part."""

    _keys = {"de_solvent"}

    def kernel(self: Any, mo_energy: Any = None, mo_coeff: Any = None, mo_occ: Any = None, atmlst: Any = None) -> Any:
        solvated, in_vacuum = self.base, self.make_h1
        if solvated.with_solvent.frozen:
            refuse("the Hessian in a frozen field")
        if solvated.mo_coeff is None:
            solvated.run()
        atoms = list(self.atmlst if atmlst is None else atmlst)
        fock, self.de_solvent = _by_differences(solvated, atoms, lib.logger.new_logger(self))

        def make_h1(*arguments: Any, **keywords: Any) -> Any:
            terms = in_vacuum(*arguments, **keywords)
            for of_spin in terms if isinstance(solvated, scf.uhf.UHF) else [terms]:
                for atom in atoms:
                    of_spin[atom] = of_spin[atom] + fock[atom]
            return terms

        with lib.temporary_env(self, base=_responding(solvated), make_h1=make_h1):
            self.de = super().kernel(mo_energy, mo_coeff, mo_occ, atmlst) + self.de_solvent  # type: ignore[misc]
        return self.de

    hess = kernel


def hessian_of(mf: Any) -> Any:
    if isinstance(mf, scf.rohf.ROHF):
        refuse("the Hessian of ROHF, which PySCF lacks,", "use pyscf.tools.finite_diff.Hessian(mf.Gradients())")
    hessian = _without_solvent(mf).Hessian()
    hessian.base = mf
    return mixed(hessian, Hessian, type(hessian))


class TakesDensities:
    """For the gradient of an excited state: keeps its relaxed difference density and its transition density."""

    _keys = {"densities"}

    def extra_force(self: Any, atom: int, names: dict[str, Any]) -> Any:
        """PySCF shows its variables here."""
        if "dmz1dooa" in names:
            pair = (names["dmz1dooa"] + names["dmz1doob"]) / 2, names["dmxpya"] + names["dmxpyb"]
        else:
            pair = names["dmz1doo"], 2 * names["dmxpy"] * names["singlet"]
        self.densities = [(matrix + matrix.T) / 2 for matrix in pair]
        return super().extra_force(atom, names)  # type: ignore[misc]


class ExcitedGradient(TakesDensities):
    """In equilibrium the solvent answers any density as a change of the Coulomb interaction would, so PySCF's
    formulas hold with that added to J. What is left are the solvent's derivatives at fixed densities."""

    _keys = {"de_solvent"}

    def grad_elec(self: Any, xy: Any, singlet: bool, atmlst: Any = None) -> Any:
        td, mf = self.base, self.base._scf
        if not td.equilibrium_solvation:
            refuse("the gradient of an excited state out of equilibrium", "give equilibrium_solvation=True")
        solvent, bare = mf.with_solvent, td.undo_solvent()
        bare._scf = _responding(mf)

        def get_jk(mol: Any, dm: Any, hermi: int = 1, with_j: bool = True, *arguments: Any, **keywords: Any) -> Any:
            coulomb, exchange = mf.get_jk(mol, dm, hermi, with_j, *arguments, **keywords)
            return coulomb + solvent.respond(dm, True, None) if with_j else coulomb, exchange
        bare._scf.get_jk = get_jk
        with lib.temporary_env(self, base=bare):
            solute = super().grad_elec(xy, singlet, atmlst)  # type: ignore[misc]
        # The solvent's energy is quadratic in the density, so these differences are exact.
        ground = total_density(mf.make_rdm1())
        relaxed, transition = self.densities
        bilinear = (solvent.grad(ground + relaxed) - solvent.grad(ground - relaxed)) / 2
        around = solvent.grad(ground + transition) + solvent.grad(ground - transition)
        self.de_solvent = bilinear + around - solvent.grad(ground)
        return solute + (self.de_solvent if atmlst is None else self.de_solvent[atmlst])

    def grad_nuc(self: Any, mol: Any = None, atmlst: Any = None) -> Any:
        return _without_solvent(self.base._scf).Gradients().grad_nuc(mol, atmlst)

    def kernel(self: Any, xy: Any = None, state: int | None = None, *arguments: Any, **keywords: Any) -> Any:
        if xy is None and (self.state if state is None else state) == 0:
            return gradient_of(self.base._scf).kernel()
        return super().kernel(xy, state, *arguments, **keywords)  # type: ignore[misc]


def excited_gradient_of(td: Any) -> Any:
    gradient = td.undo_solvent().nuc_grad_method()
    gradient.base = td
    return mixed(gradient, ExcitedGradient, type(gradient))
