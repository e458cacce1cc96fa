"""What replaces the steps of Psi4's SCF and its gradient. Each method gets the function that it replaces."""

from __future__ import annotations

import dataclasses
import functools
from typing import Any, Callable

import numpy as np
from psi4 import core

from ..coupling import Coupling
from ..errors import OUTSIDE_CHARGES
from ..operators import Array
from ..scf import ReactionField
from . import versions
from .replacements import refuse
from .response import Orbitals, Response


@dataclasses.dataclass
class Coupled:
    """What a wavefunction keeps, for its gradient and its response. Several may share one field."""

    coupling: Coupling
    response: Response
    energy: float = 0.0


def coupled(scf: Any) -> Coupled:
    if not hasattr(scf, "wavecut"):
        refuse("a wavefunction from the gas phase, or an SCF that is driven step by step,")
    state: Coupled = scf.wavecut
    return state


def _density(scf: Any) -> Array:
    """Of both spins, in the atomic orbitals."""
    total: Array = np.array(scf.Da_subset("AO")) + np.array(scf.Db_subset("AO"))
    return total


class Solvation:
    """`field_for(molecule)` gives the reaction field, and `add_optical(molecule, field)` its second operator."""

    def __init__(self, field_for: Callable[[Any], ReactionField],
                 add_optical: Callable[[Any, ReactionField], None] | None = None, memory: float | None = None) -> None:
        self._field_for, self._add_optical, self._memory = field_for, add_optical, memory
        self.version = versions.installed()
        self.runs, self.ended = 0, False

    def _check(self, scf: Any) -> None:
        option = functools.partial(core.get_option, "SCF")
        for name in filter(option, self.version.other_solvents):
            refuse(f"Psi4's own {name}")
        if hasattr(scf.molecule(), "EFP") or self.version.external_potential(scf) is not None:
            refuse("an external potential or EFP", OUTSIDE_CHARGES)
        if option("STABILITY_ANALYSIS") != "NONE" and not (self.version.has_response and isinstance(scf, core.UHF)):
            refuse("this stability analysis")
        if "ORBITAL_OPTIMIZER_PACKAGE" in core.get_global_option_list():
            if option("ORBITAL_OPTIMIZER_PACKAGE") != "INTERNAL":
                refuse("OpenOrbitalOptimizer")

    def _prepare_response(self, solute: Any, field: ReactionField, mode: str) -> None:
        if self.ended:
            refuse("a response after the solvent's block has ended")
        if mode == "optical" and field.optical is None and self._add_optical:
            self._add_optical(solute, field)

    def compute_energy(self, old: Callable[..., float], scf: Any) -> float:
        self._check(scf)
        self.runs += 1
        basis = scf.basisset()
        solute = basis.molecule().clone()
        field = self._field_for(solute)
        coupling = Coupling(field, np.array(solute.geometry()), [solute.Z(i) for i in range(solute.natom())],
                            basis.nbf(), functools.partial(self.version.integrals, basis),
                            core.get_memory() if self._memory is None else self._memory)
        response = Response(scf, coupling, functools.partial(self._prepare_response, solute, field))
        scf.wavecut = Coupled(coupling, response)
        if self.version.has_response:  # before the SCF, so that a second-order solver has it
            scf.set_external_cpscf_perturbation("wavecut", response)
        try:
            return old(scf)
        finally:
            response.mode = "optical"
            if not core.get_option("SCF", "SAVE_JK"):  # no response can follow
                coupling.forget_integrals()

    def form_G(self, old: Callable[..., None], scf: Any) -> None:
        state = coupled(scf)
        old(scf)
        state.energy, term = state.coupling.energy_and_fock(_density(scf))
        scf.clear_external_potentials()
        scf.push_back_external_potential(Orbitals(scf).fill(scf.Da().clone(), term))

    def compute_E(self, old: Callable[..., float], scf: Any) -> float:
        energy = coupled(scf).energy
        scf.set_variable("PCM POLARIZATION ENERGY", energy)
        scf.set_energies("PCM Polarization", energy)
        return old(scf) + energy

    def print_energies(self, old: Callable[..., None], scf: Any) -> None:
        """Psi4 leaves its own solvent out of these totals, and its extrapolations and recipes read them."""
        old(scf)
        energy, coupling = coupled(scf).energy, coupled(scf).coupling
        core.print_out(f"    The total includes the solvent's {energy:.12f}.\n\n")
        core.print_out(coupling.field.describe(coupling.classical_energy))
        for name in "HF TOTAL ENERGY", "DFT FUNCTIONAL TOTAL ENERGY", "DFT TOTAL ENERGY":
            if scf.has_variable(name):
                scf.set_variable(name, scf.variable(name) + energy)

    def cphf_solve(self, old: Callable[..., Any], scf: Any, *arguments: Any, **keywords: Any) -> Any:
        if not self.version.has_response:
            refuse("a response property in this version of Psi4")
        with coupled(scf).response.being("static"):
            return old(scf, *arguments, **keywords)

    def twoel_Hx_full(self, old: Callable[..., Any], scf: Any, vectors: Any, combine: bool, basis: str,
                      singlet: bool) -> Any:
        response = coupled(scf).response
        with response.being(response.mode if singlet else "triplet"):
            return old(scf, vectors, combine, basis, singlet)

    def scfgrad(self, old: Callable[..., Any], scf: Any) -> Any:
        state = coupled(scf)
        state.coupling.restore()
        solvent = core.Matrix.from_array(self.version.gradient(scf.basisset(), _density(scf), state.coupling))
        solvent.symmetrize_gradient(scf.molecule())
        total = old(scf)
        total.add(solvent)
        core.print_out("\n  -Total gradient with the solvent:\n")
        total.print_atom_vector()
        return total
