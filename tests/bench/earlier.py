"""This commit beside an earlier one of the project, which is built in the build folder. They take turns."""

import os
import subprocess
import sys
import tempfile

import numpy as np

from common import MIB, row, table, timed
from harness import BUILD, NPY, ROOT, SHARED, Daemon
from paper import CORES
from problems import charges, globule, molecule, pcm, solute

EARLIER = os.environ.get("EARLIER_COMMIT", "c80b564")


def build_earlier():
    folder = BUILD / "earlier" / EARLIER
    if not folder.exists():
        folder.mkdir(parents=True)
        archive = subprocess.run(["git", "-C", ROOT, "archive", EARLIER], check=True, capture_output=True).stdout
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    subprocess.run([folder / "deploy/dependencies.sh", "build"], check=True, stdout=sys.stderr)
    subprocess.run(["make", "-s", f"-j{CORES}", "-C", folder], check=True, stdout=subprocess.DEVNULL)
    return folder / "build"


def protein_costs(build, threads, atoms, **geometry):
    """Seconds from the request to the answer, the builder's peak, the file, and the energy."""
    positions, values, radii = atoms
    with tempfile.TemporaryDirectory() as store, Daemon(store, "--threads", threads, build=build) as daemon:
        seconds, operator = timed(lambda: daemon.create(pcm(molecule(positions, radii, **geometry))))
        energy = operator.post("solve?array=energy", charges(positions, values), Accept=NPY).array
        return seconds, daemon.events("built")[0]["peak_bytes"] / MIB, operator["bytes"] / MIB, float(energy)


def earlier(full, curves):
    builds = build_earlier(), BUILD
    name, protein = ("1ajj", solute("1ajj")) if (SHARED / "cases").exists() else ("globule of 500", globule(500))
    cases = [(name, protein_costs, protein, {})]
    cases += [(f"{name}, area 0.04", protein_costs, protein, {"element_area": 0.04}),
              (f"{name}, probe 0", protein_costs, protein, {"probe": 0})] * full
    table(f"IEF-PCM in water, over {EARLIER}", "problem", "cores", "seconds", "time", "peak MiB", "memory", "file MiB",
          "file", "energy moves by")
    for title, costs, atoms, geometry in cases:
        for threads in 1, CORES:
            rounds = [[costs(build, threads, atoms, **geometry) for build in builds] for _ in range(2)]
            old, new = np.min(rounds, axis=0)
            row(title, threads, *(x for k in range(3) for x in (new[k], new[k] / old[k])), abs(new[3] / old[3] - 1))
