"""The drift of the total energy, with GFN2-xTB and SMD's water. Usage: dynamics.py MOLECULE PICOSECONDS"""

import json
import sys
import time

import ase.calculators.mixing
import ase.md.velocitydistribution
import ase.md.verlet
import numpy as np
import tblite.ase

import wavecut.ase
from harness import INPUTS

FEMTOSECONDS = 0.5


def main(name, picoseconds):
    solute = json.loads((INPUTS / "small_molecules.json").read_text())[name]
    atoms = ase.Atoms(solute["elements"], solute["positions"], charges=solute["charges"])
    solvent = wavecut.ase.Solvent(wavecut.Client(), solvent="water", method="smd")
    xtb = tblite.ase.TBLite(charge=round(sum(solute["charges"])), accuracy=0.01, verbosity=0)
    atoms.calc = ase.calculators.mixing.SumCalculator([xtb, solvent])
    ase.md.velocitydistribution.thermalize_momenta(atoms, temperature_K=600, rng=np.random.default_rng(1))
    run, start = ase.md.verlet.VelocityVerlet(atoms, FEMTOSECONDS * ase.units.fs), time.perf_counter()
    energies = [atoms.get_total_energy() for _ in run.irun(round(1e3 * float(picoseconds) / FEMTOSECONDS))]
    slope = np.polyfit(1e-3 * FEMTOSECONDS * np.arange(len(energies)), energies, 1)[0]
    print(json.dumps([solvent.cavity.renewals, 1e3 * (time.perf_counter() - start) / len(energies),
                      abs(slope) * ase.units.mol / ase.units.kcal]))


if __name__ == "__main__":
    main(*sys.argv[1:])
