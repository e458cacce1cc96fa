"""Correlated methods whose own density polarises the solvent, so that the energy is that of the solute's own
Hamiltonian plus half its interaction with its reaction field."""

from __future__ import annotations

from typing import Any, Callable

from pyscf import lib, mcscf
from pyscf.solvent import _attach_solvent

from ..errors import WavecutError
from .derivatives import gradient_of
from .guards import refuse
from .solvent import HasSolvent, Wavecut, mixed, total_density, without


class PostScf:
    """Repeats the SCF and the method in the field of the last correlated density, until the energy stands."""

    @property
    def with_solvent(self: Any) -> Wavecut:
        solvent: Wavecut = self._scf.with_solvent
        return solvent

    def undo_solvent(self: Any) -> Any:
        bare = without(self, PostScf)
        bare._scf = self._scf.undo_solvent()
        return bare

    def kernel(self: Any, *arguments: Any, **keywords: Any) -> Any:
        in_fixed_field = super().kernel  # type: ignore[misc]
        solvent, last = self.with_solvent, float("inf")
        if solvent.frozen:
            return in_fixed_field(*arguments, **keywords)
        if self._scf.mo_coeff is None:
            self._scf.run()
        density = self._scf.make_rdm1()
        for _ in range(solvent.max_cycle):
            solvent.polarise(density)
            with lib.temporary_env(solvent, frozen=True):
                self._scf.kernel()
                self.mo_coeff, self.mo_occ = self._scf.mo_coeff, self._scf.mo_occ
                vars(self).update(dict.fromkeys(vars(self).keys() & {"t1", "t2", "l1", "l2", "ci"}))
                result = in_fixed_field(*arguments, **keywords)
                # e_corr has the whole interaction of the density's change with the field, and solvent.e has it too.
                change = total_density(density) - total_density(self._scf.make_rdm1())
                self.e_corr -= (solvent.v * change).sum()
                if abs(self.e_tot - last) < solvent.conv_tol:
                    return self.e_corr, *result[1:]
                density, last = self.make_rdm1(ao_repr=True), self.e_tot
        raise WavecutError(f"the solvent did not converge with the correlated density in {solvent.max_cycle} cycles; "
                           "raise with_solvent.max_cycle")

    def ao2mo(self: Any, *arguments: Any, **keywords: Any) -> Any:
        """What follows the kernel, such as the triples, needs the field that it ended in."""
        solvent = self.with_solvent
        with lib.temporary_env(solvent, frozen=solvent.v is not None):
            return super().ao2mo(*arguments, **keywords)  # type: ignore[misc]

    def nuc_grad_method(self) -> Any:
        refuse(f"the analytic gradient of {type(self).__name__}", "use pyscf.tools.finite_diff")

    Gradients = nuc_grad_method


def post_scf(make: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
    method = make(*arguments, **keywords)
    method._scf = method._scf.copy()  # its orbitals will change
    return mixed(method, PostScf, type(method))


class _ActiveSpace(HasSolvent):
    def undo_solvent(self) -> Any:
        return without(self, Casscf if isinstance(self, Casscf) else Casci)

    def nuc_grad_method(self) -> Any:
        if not isinstance(self, mcscf.mc1step.CASSCF) or hasattr(self, "weights") or self.frozen is not None:
            refuse("the analytic gradient of CASCI, of averaged states or with frozen orbitals",
                   "use pyscf.tools.finite_diff")
        return gradient_of(self)

    Gradients = nuc_grad_method


class Casci(_ActiveSpace, _attach_solvent.CASCIWithSolvent):  # type: ignore[misc]
    pass


class Casscf(_ActiveSpace, _attach_solvent.CASSCFWithSolvent):  # type: ignore[misc]
    def casci(self, mo_coeff: Any, *arguments: Any, **keywords: Any) -> Any:
        """PySCF would take the density from the starting orbitals, and its energy would depend on them."""
        with lib.temporary_env(self, mo_coeff=mo_coeff):
            return super().casci(mo_coeff, *arguments, **keywords)


def active_space(make: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
    mc = make(*arguments, **keywords)
    mixin = Casscf if isinstance(mc, mcscf.mc1step.CASSCF) else Casci
    return mixed(mixin(mc, mc._scf.with_solvent.copy()), mixin, type(mc))
