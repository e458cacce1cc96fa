"""Solvation energies of proteins beside APBS, and what salt costs."""

import pathlib
import tempfile

import numpy as np

from apbs import apbs_energy
from common import MIB, row, table, timed
from harness import SHARED, Daemon
from problems import KCAL, charges, globule, molecule, pcm, solute


def our_energy(positions, values, radii, probe, area, **more):
    """With the time, meshing included, and the peak memory."""
    with tempfile.TemporaryDirectory() as store, Daemon(store) as daemon:
        request = pcm(molecule(positions, radii, probe=probe, element_area=area), **more)
        seconds, reply = timed(lambda: daemon.create(request).post(
            "solve?array=energy", charges(positions, values), Accept="application/x-npy"))
        return float(reply.array) * KCAL, seconds, daemon.peak_bytes() / MIB


def proteins(full, curves):
    table("Proteins beside APBS", "molecule", "probe", "solver", "kcal/mol", "error, %", "seconds", "peak MiB")
    cases = [("1ajj", solute("1ajj"), probe, 0.04, (0.5, 0.25)[:1 + full])
             for probe in (1.4, 0)[:1 + full] if (SHARED / "cases").exists()]
    cases += [("globule of 8,000", globule(8000), 1.4, 0.05, (0.8, 0.5, 0.35))] * full
    for name, atoms, probe, finest, spacings in cases:
        coarse, fine = (our_energy(*atoms, probe, area, accuracy="high")[0] for area in (2 * finest, finest))
        limit = 2 * fine - coarse
        for area in 0.5, 0.15:
            energy, seconds, peak = our_energy(*atoms, probe, area)
            row(name, str(probe), f"wavecut, area {area}", energy, 100 * abs(energy / limit - 1), seconds, peak)
        for spacing in spacings:
            with tempfile.TemporaryDirectory() as folder:
                seconds, energy = timed(lambda: apbs_energy(pathlib.Path(folder), *atoms, spacing, probe))
            row(name, str(probe), f"APBS, grid {spacing}", energy, 100 * abs(energy / limit - 1), seconds, "")


def salt(full, curves):
    table("Salt, 0.15 mol/L, on a globule of 1,000 atoms", "solute_epsilon", "build over none", "solve over none")
    positions, _, radii = globule(1000)

    def costs(**more):
        with tempfile.TemporaryDirectory() as store, Daemon(store) as daemon:
            build, operator = timed(lambda: daemon.create(pcm(molecule(positions, radii), **more)))
            potential = np.ones(operator["points"])
            return np.array([build, min(timed(lambda: operator.post("solve", potential).array)[0] for _ in range(20))])

    for inside in 1, 4, 20:
        row(inside, *costs(solute_epsilon=inside, ionic_strength=0.15) / costs(solute_epsilon=inside))
