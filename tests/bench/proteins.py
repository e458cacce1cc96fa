"""Real proteins, beside APBS and the last release. All on one core, from the file to the answer."""

import json
import pathlib
import subprocess
import tempfile

import numpy as np
import wavecut

from apbs import apbs_energy
from common import MIB, row, table, timed
from earlier import EARLIER, build_earlier
from harness import BUILD, SHARED, Daemon, clean_environment
from problems import KCAL, charges, globule, molecule, pcm, read_pqr, solute, write_pqr

FOLDER = SHARED / "proteins"
SALT = "--ionic-strength", 0.15


def command(*words, build=BUILD):
    """Gives the reply, the seconds, and the MiB of the peak and of the largest file."""
    with tempfile.TemporaryDirectory() as store, Daemon(store, "--threads", 1, build=build) as daemon:
        seconds, text = timed(lambda: subprocess.check_output(
            [build / "wavecut", *map(str, words), "--json", "--server", daemon.url], env=clean_environment(),
            stderr=subprocess.DEVNULL))
        files = [path.stat().st_size for path in daemon.store.glob("*.wavecut")]
        return json.loads(text), seconds, daemon.peak_bytes() / MIB, max(files, default=0) / MIB


def converged(name, *words):
    coarse, fine = (command(*words, "--accuracy", "high", "--element-area", area)[0][name] for area in (0.2, 0.1))
    return (2 * fine - coarse) * KCAL


def proteins(full, curves):
    if not FOLDER.exists():
        return print("\nThe proteins are third-party data, and are not here.")
    table("Proteins in 0.15 mol/L", "molecule", "solver", "kcal/mol", "error, %", "seconds", "over wavecut", "peak MiB",
          "file MiB")
    for name in ("fkbp", "actin")[:1 + full]:
        words = "pcm", FOLDER / f"{name}.pqr", *SALT
        limit, atoms = converged("energy", *words), read_pqr(words[1])
        runs = {"wavecut": command(*words), "at `fast`": command(*words, "--accuracy", "fast"),
                EARLIER: command(*words, build=build_earlier())}
        with tempfile.TemporaryDirectory() as folder:
            seconds, energy = timed(lambda: apbs_energy(pathlib.Path(folder), *atoms, 0.5, strength=0.15, margin=10,
                                                        ion_radius=2, equation="npbe"))
        runs["APBS"] = {"energy": energy / KCAL}, seconds, "", ""
        for solver, (reply, seconds, *sizes) in runs.items():
            energy = reply["energy"] * KCAL
            row(f"{name}, {len(atoms[1]):,} atoms", solver, energy, 100 * abs(energy / limit - 1), seconds,
                seconds / runs["wavecut"][1], *sizes)
    if full:
        with tempfile.TemporaryDirectory() as folder:
            shifts = np.indices((3, 3, 2)).reshape(3, -1).T[:17] * (np.ptp(atoms[0], axis=0) + 5)
            write_pqr(pathlib.Path(folder, "many.pqr"), np.vstack(atoms[0] + shifts[:, None]), *np.tile(atoms[1:], 17))
            reply, seconds, *sizes = command("pcm", folder + "/many.pqr")
        row(f"17 actins, {17 * len(atoms[1]):,} atoms, no salt", "wavecut", reply["energy"] * KCAL, "", seconds, "",
            *sizes)


def binding(full, curves):
    table(f"Binding, and over {EARLIER}", "partners", "kcal/mol", "error", "seconds", "ratio", "peak MiB", "ratio")
    for names in [("n_peptide", "boxb_rna"), ("fkbp", "dmso")][:(1 + full) * FOLDER.exists()]:
        words = "bind", *(FOLDER / f"{name}.pqr" for name in names)
        new, old = command(*words), command(*words, build=build_earlier())
        energy = new[0]["binding_energy"] * KCAL
        row(" and ".join(names), energy, abs(energy - converged("binding_energy", *words)),
            *(x for k in (1, 2) for x in (new[k], new[k] / old[k])))


def salt(full, curves):
    table("Salt's cost over the salt-free build", "molecule", "solve without salt", "nonlinear solve in 0.15 mol/L",
          "build for another concentration")
    for name in ("fkbp", "actin")[:(1 + full) * FOLDER.exists()]:
        positions, values, radii = read_pqr(FOLDER / f"{name}.pqr")
        geometry, solute_charges = molecule(positions, radii), charges(positions, values)
        with tempfile.TemporaryDirectory() as store, Daemon(store, "--threads", 1) as daemon:
            build, plain = timed(lambda: daemon.create(pcm(geometry)))
            again, salty = timed(lambda: daemon.create(pcm(geometry, ionic_strength=0.15)))
            solves = [timed(lambda: operator.post("solve?array=energy", {**solute_charges, "nonlinear": True},
                                                  Accept="application/x-npy").array)[0] for operator in (plain, salty)]
        row(name, *(seconds / build for seconds in (*solves, again)))


def sites(full, curves):
    """APBS's time is that of one site, wet and dry at 0.5 angstrom, times their number."""
    name, (positions, values, radii) = ("1ajj", solute("1ajj")) if (SHARED / "cases").exists() else ("globule",
                                                                                                     globule(500))
    table(f"Potentials of {name}", "job", "salt, mol/L", "seconds", "over one build", "APBS, seconds",
          "over ours with the build")
    chosen = positions[radii > 1.5][:128:2]
    grid = {"type": "grid", "shape": [100] * 3, "origin": positions.mean(axis=0) - 25, "spacing": 0.5}
    nodes = grid["origin"] + grid["spacing"] * np.indices(grid["shape"]).reshape(3, -1).T
    with tempfile.TemporaryDirectory() as folder:
        for salt_strength in 0, 0.15:
            with Daemon(pathlib.Path(folder, str(salt_strength))) as daemon:
                client = wavecut.Client(daemon.url)
                build, operator = timed(lambda: client.pcm(molecule(positions, radii), epsilon=78.39,
                                                           ionic_strength=salt_strength))

                def potentials(at, *sources):
                    return min(timed(lambda: operator.potential(at, sources))[0] for _ in range(2))

                for job, seconds in (("a map of a million points", potentials(grid, positions, values)),
                                     ("the same, listed", potentials(nodes, positions, values)),
                                     ("64 sites", potentials(chosen, chosen, np.eye(64)))):
                    row(job, salt_strength, seconds, seconds / build, "", "")
                ours = potentials(chosen[:50], chosen[:50], np.eye(50))
        theirs = 50 * timed(lambda: apbs_energy(pathlib.Path(folder), positions, values, radii, 0.5, strength=0.15))[0]
        row("50 sites", 0.15, ours, ours / build, theirs, theirs / (build + ours))
