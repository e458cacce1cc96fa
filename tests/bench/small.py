"""A step of a small molecule: a carried build, a solve and a gradient. Beside the last release, and ddX."""

import json
import pathlib
import subprocess
import tempfile

from common import row, table
from earlier import EARLIER, build_earlier
from harness import BUILD, INPUTS, ROOT, Daemon, clean_environment
from problems import KCAL, charges, pcm

PYTHON = BUILD / "environments/psi4/bin/python"
SOLUTES = json.loads((INPUTS / "small_molecules.json").read_text())
NAMES = "water", "acetate", "glycine zwitterion", "paracetamol", "ibuprofen anion", "decaalanine"
BARE = {"geometry": {"probe": 0}}


def step(build, interface, name, options):
    """On one core, with the client of the same commit. Also gives the size of the largest file."""
    source = ROOT if build == BUILD else build.parent
    with tempfile.TemporaryDirectory() as folder, Daemon(folder + "/store", "--threads", 1, build=build) as daemon:
        variables = clean_environment(PYTHONPATH=f"{source}/client/python:{ROOT}/tests/support", OMP_NUM_THREADS=1,
                                      WAVECUT_SERVER=daemon.url)
        command = PYTHON, "-B", pathlib.Path(__file__).with_name("steps.py"), interface, name, json.dumps(options)
        printed = subprocess.check_output([*command, build, str(daemon.process.pid)], cwd=folder, env=variables)
        sizes = [path.stat().st_size for path in daemon.store.glob("*.wavecut")]
    return {**json.loads(printed.splitlines()[-1]), "bytes": max(sizes, default=0)}


def converged(name, method):
    solute = SOLUTES[name]
    geometry = {"type": "molecule", "units": "angstrom", "elements": solute["elements"], "probe": 0,
                "positions": solute["positions"], "element_area": 0.02}
    with tempfile.TemporaryDirectory() as store, Daemon(store) as daemon:
        operator = daemon.create(pcm(geometry, method=method, accuracy="high"))
        return float(operator.solve(**charges(solute["positions"], solute["charges"]))["energy"])


def small_steps(full, curves):
    if not PYTHON.exists():
        return print("\nSteps of small molecules need .ci/run psi4, which has pyddx.")
    earlier = build_earlier()
    table(f"A step with IEF-PCM in CPU ms, and over {EARLIER}", "molecule", "atoms", "Python", "ratio", "C", "ratio",
          "command", "ratio", "Python, probe 0", "ratio", "kB written", "then")
    for name in NAMES if full else NAMES[::3]:
        runs = [[step(build, interface, name, options) for build in (BUILD, earlier)]
                for interface, options in (("python", {}), ("c", {}), ("cli", {}), ("python", BARE))]
        row(name, len(SOLUTES[name]["elements"]),
            *(x for new, old in runs for x in (1e3 * new["seconds"], new["seconds"] / old["seconds"])),
            *(run["bytes"] / 1e3 for run in runs[0]))


def beside_ddx(full, curves):
    if not PYTHON.exists():
        return
    table("A step at probe 0 beside ddX, with the errors in kcal/mol", "molecule", "ddPCM over IEF-PCM", "its error",
          "ours", "ddCOSMO over C-PCM at fast", "its error", "ours")
    for name in NAMES if full else NAMES[::3]:
        cells = []
        for model, options in ("pcm", {"method": "iefpcm"}), ("cosmo", {"method": "cpcm", "accuracy": "fast"}):
            runs = step(BUILD, "ddx", name, {"model": model}), step(BUILD, "python", name, {**BARE, **options})
            exact = converged(name, options["method"])
            cells += [runs[0]["seconds"] / runs[1]["seconds"], *(abs(run["energy"] - exact) * KCAL for run in runs)]
        row(name, *cells)


def dynamics(full, curves):
    python = BUILD / "environments/mdanalysis/bin/python"
    if not python.exists():
        return print("\nDynamics needs .ci/run mdanalysis, which has tblite.")
    table("Dynamics in SMD's water", "molecule", "ps", "new references", "ms a step", "drift, kcal/mol/ps")
    for name, picoseconds in [("methanol", 2), ("acetate", 2)] if full else [("methanol", 0.2)]:
        with tempfile.TemporaryDirectory() as store, Daemon(store, "--threads", 1) as daemon:
            variables = clean_environment(PYTHONPATH=f"{ROOT}/client/python:{ROOT}/tests/support", OMP_NUM_THREADS=1,
                                          WAVECUT_SERVER=daemon.url)
            command = python, "-B", pathlib.Path(__file__).with_name("dynamics.py"), name, str(picoseconds)
            row(name, picoseconds, *json.loads(subprocess.check_output(command, env=variables).splitlines()[-1]))
