"""State-specific vertical energies (Caricato and others, doi:10.1063/1.2183309). The solvent's slow charges stay in
equilibrium with the starting state, and its fast ones follow the density, self-consistently."""

from __future__ import annotations

from typing import Any

from pyscf import lib

from ..errors import BadInput, WavecutError
from ..operators import Array
from .derivatives import TakesDensities
from .solvent import total_density


def _in_fixed_field(td: Any, mf: Any, state: int, term: Array) -> tuple[float, Array]:
    """A state's energy with the Fock term added to its Hamiltonian, and its relaxed density."""
    with lib.temporary_env(mf.with_solvent, frozen=True, e=0.0, v=term):
        mf.kernel()
    density = total_density(mf.make_rdm1())
    energy = mf.e_tot + (term * density).sum()
    if state:
        bare = td.undo_solvent().set(_scf=mf.undo_solvent(), verbose=0)
        energy += bare.kernel(nstates=max(state, td.nstates))[0][state - 1]
        bare._scf = bare._scf.undo_df() if hasattr(bare._scf, "with_df") else bare._scf
        gradient = bare.nuc_grad_method()
        lib.set_class(gradient, (TakesDensities, type(gradient)))
        gradient.kernel(state=state, atmlst=[0])
        density = density + gradient.densities[0]
    return energy, density


def _relaxed(td: Any, mf: Any, state: int, start: Array, slow_follows: bool) -> tuple[float, Array]:
    """The state's free energy and density, from a solvent in equilibrium with the density `start`."""
    solvent, density, last = mf.with_solvent, start, float("inf")
    optical = getattr(td.with_solvent, "eps_optical", None) or solvent.eps_optical
    for _ in range(solvent.max_cycle):
        start = density if slow_follows else start
        of_start, term = solvent.kernel(start)
        fast = 0 * term if slow_follows else solvent.respond(density - start, False, optical)
        energy, following = _in_fixed_field(td, mf, state, term + fast)
        energy += of_start - (term * start).sum() - (fast * (density + start)).sum() / 2
        if abs(energy - last) < 10 * solvent.conv_tol:
            return energy, following
        density, last = following, energy
    raise WavecutError(f"the solvent did not converge with state {state} in {solvent.max_cycle} cycles; raise "
                       "with_solvent.max_cycle, or see whether two states cross")


def _step(td: Any, state: int, first: int, second: int) -> float:
    if not hasattr(td._scf, "with_solvent") or state < 1:
        raise BadInput("give the TDA or TDDFT of an SCF from in_solvent, and a state from 1 on")
    mf = td._scf.copy().set(verbose=0)
    mf = mf.run() if mf.mo_coeff is None else mf
    energy, density = _relaxed(td, mf, first, total_density(mf.make_rdm1()), True)
    return float(_relaxed(td, mf, second, density, False)[0] - energy)


def absorption(td: Any, state: int = 1) -> float:
    """In hartree, from the ground state in equilibrium."""
    return _step(td, state, 0, state)


def emission(td: Any, state: int = 1) -> float:
    """In hartree, from that state in equilibrium, at the molecule's present geometry."""
    return -_step(td, state, state, 0)
