"""Optimises an acetate on the arginine of a peptide. The peptide is classical, and both are in one cavity in water."""

import pathlib

import pyscf
from pyscf.geomopt.geometric_solver import optimize

import wavecut.pyscf

HERE = pathlib.Path(__file__).parent
KCAL_PER_HARTREE = 627.509474
rows = [line.split() for line in (HERE / "ligand.pqr").read_text().splitlines() if line.startswith("ATOM")]
ligand = pyscf.M(atom=[(row[2][0], *map(float, row[-5:-2])) for row in rows], charge=-1, basis="3-21G", verbose=0)
held = pathlib.Path("held.txt")  # point charges do not repel, so the carboxylate stays where it was docked
held.write_text("$freeze\nxyz 6,7\n")

with wavecut.Client() as client:
    start = wavecut.pyscf.in_solvent(ligand.RHF(), client, solvent="water", environment=HERE / "peptide.pqr").run()
    relaxed = start.copy().reset(optimize(start, constraints=held)).run()
print(f"the ligand relaxes by {(start.e_tot - relaxed.e_tot) * KCAL_PER_HARTREE:.2f} kcal/mol")
