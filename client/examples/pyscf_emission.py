"""Absorption and emission of formaldehyde in water, in eV."""

from typing import Any

import pyscf
from pyscf.geomopt.geometric_solver import optimize

import wavecut.pyscf

EV_PER_HARTREE = 27.211386
FORMALDEHYDE = "C 0 0 0; O 0 0 1.21; H 0.05 0.94 -0.58; H 0.05 -0.94 -0.58"  # a little bent, so that it can fold

with wavecut.Client() as client:
    def ground_state(mol: Any) -> Any:
        return wavecut.pyscf.in_solvent(mol.RHF(), client, solvent="water").run()

    ground = ground_state(pyscf.M(atom=FORMALDEHYDE, basis="6-31G", verbose=0))
    absorption = wavecut.pyscf.absorption(ground.TDA()) * EV_PER_HARTREE
    relaxed = optimize(ground.TDA(equilibrium_solvation=True).Gradients().as_scanner(state=1))
    emission = wavecut.pyscf.emission(ground_state(relaxed).TDA()) * EV_PER_HARTREE
print(f"absorption {absorption:.2f} eV, emission {emission:.2f} eV")
