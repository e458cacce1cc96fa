"""pKa shifts of a protein's acids, and their interactions, from one factorisation and one batch.

Each site is a unit charge on one atom. Its shift is that of moving it into the protein from the same residue, alone in
the same solvent. Usage: pka_shifts.py protein.pqr"""

from __future__ import annotations

import sys
from typing import Any

import numpy as np

import wavecut

HARTREE_PER_PK = 1.3642 / wavecut.KCAL_PER_HARTREE  # kT ln 10 at 298.15 K
ACIDS = {("ASP", "CG"), ("GLU", "CD")}
SOLVENT: dict[str, Any] = {"solute_epsilon": 20, "ionic_strength": 0.15}  # the permittivity stands for relaxation


def charging(client: wavecut.Client, positions: Any, charges: Any, radii: Any, sites: list[int]) -> tuple[Any, Any]:
    """The work of putting a charge of -1 on each site, and that between each pair of sites, in units of pK."""
    cavity = client.pcm(wavecut.molecule(positions, radii=radii, units="angstrom", voids="solvent"), **SOLVENT)
    among = cavity.potential(positions[sites], (positions[sites], np.eye(len(sites)))) / HARTREE_PER_PK
    background = cavity.potential(positions[sites], (positions, charges)) / HARTREE_PER_PK
    return np.diag(among) / 2 - background, among - np.diag(np.diag(among))


def shifts(client: wavecut.Client, positions: Any, charges: Any, radii: Any, sites: list[int],
           residues: Any) -> tuple[Any, Any]:
    """`charges` are those with every site neutral, and `residues` has a label for each atom. Returns each site's
    shift, and what it adds to each other's."""
    work, between = charging(client, positions, charges, radii, sites)
    for k, site in enumerate(sites):
        own = np.asarray(residues) == residues[site]
        work[k] -= charging(client, positions[own], charges[own], radii[own], [int(own[:site].sum())])[0][0]
    return work, between


if __name__ == "__main__":
    with open(sys.argv[1]) as file:
        rows = [line.split() for line in file if line.startswith(("ATOM", "HETATM"))]
    table = np.array([row[-5:] for row in rows], float)
    names = [" ".join(row[3:-5]) for row in rows]
    labels = np.cumsum([name != before for name, before in zip(names, ["", *names])])  # chains may repeat the numbers
    acids = [i for i, row in enumerate(rows) if (row[3], row[2]) in ACIDS]
    neutral = np.where(np.isin(labels, labels[acids]), 0, table[:, 3])
    if not acids:
        sys.exit(f"{sys.argv[1]} has no aspartate or glutamate")
    with wavecut.Client() as daemon:
        found, interactions = shifts(daemon, table[:, :3], neutral, table[:, 4], acids, labels)
    for site, shift, others in zip(acids, found, interactions):
        print(names[site], f"{round(shift, 2) + 0:+.2f}, and {others.sum():+.2f} more if all other acids are charged")
