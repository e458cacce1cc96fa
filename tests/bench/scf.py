"""What the solvent costs a chemist: in Psi4 and PySCF beside their own solvers, and for the daemon's gradient."""

import json
import pathlib
import subprocess
import tempfile

from common import row, table, timed
from harness import BUILD, Daemon, SHARED, clean_environment, ROOT
from problems import KCAL, charges, molecule, pcm, solute

PEERS = {"pyscf": ["its own PCM"], "psi4": ["PCMSolver", "ddPCM"]}
# Measured free energies of hydration in kcal/mol, from FreeSolv (Mobley and Guthrie, doi:10.1007/s10822-014-9747-x).
FREESOLV = {"methane": 2.00, "benzene": -0.90, "methanol": -5.10, "ethanol": -5.00, "dimethyl ether": -1.91,
            "acetone": -3.80, "acetic acid": -6.69, "acetamide": -9.71, "methylamine": -4.55, "acetonitrile": -3.88,
            "chloromethane": -0.55, "ammonia": -4.29}


def in_host(host, solver, name, run=None):
    """On one core, with a daemon of its own and an empty store."""
    prefix = BUILD / "environments" / host
    with tempfile.TemporaryDirectory() as folder, Daemon(folder + "/store", "--threads", 1) as daemon:
        variables = clean_environment(PYTHONPATH=f"{ROOT}/client/python:{ROOT}/tests/support", PSI_SCRATCH=folder,
                                      WAVECUT_SERVER=daemon.url, OMP_NUM_THREADS=1, PATH=f"{prefix}/bin:/bin")
        command = prefix / "bin/python", "-B", pathlib.Path(__file__).with_name("hosts.py"), run or host, solver, name
        done = subprocess.run([*command, str(daemon.process.pid)], cwd=folder, check=True, text=True,
                              stdout=subprocess.PIPE, env=variables)
    return json.loads(done.stdout.splitlines()[-1])


def hosts(full, curves):
    name = "aspirin" if full else "formamide"
    table(f"{name}, DF-RHF/6-31G*, CPU seconds", "host", "solvent by", "SCF", "over the gas phase", "gradient",
          "over the gas phase", "error, kcal/mol")
    for host, peers in PEERS.items():
        if not (BUILD / "environments" / host).exists():
            row(host, f"not installed; run .ci/run {host}")
            continue
        rounds = [[in_host(host, solver, name) for solver in ("none", "wavecut")] for _ in range(3)]
        gas, ours = ({key: min(run[key] for run in runs) for key in runs[0]} for runs in zip(*rounds))
        converged = in_host(host, "converged", name)["energy"]
        row(host, "none", gas["scf"], "", gas["gradient"], "", "")
        for solver, run in [("wavecut", ours), *((peer, in_host(host, peer, name)) for peer in peers)]:
            gradient = [run["gradient"], run["gradient"] / gas["gradient"]] if "gradient" in run else ["", ""]
            row(host, solver, run["scf"], run["scf"] / gas["scf"], *gradient, abs(run["energy"] - converged) * KCAL)


def published(full, curves):
    if not (BUILD / "environments/pyscf").exists() or not (SHARED / "cases/smd.json").exists():
        return print("\nSMD needs .ci/run pyscf, and the reference molecules.")
    found = in_host("pyscf", "wavecut", ",".join(FREESOLV), "smd")
    errors = [abs(energy * KCAL - measured) for energy, measured in zip(found, FREESOLV.values())]
    table("SMD in PySCF", "measure", "figure")
    row(f"RHF/6-31G*: mean error for {len(errors)} molecules, kcal/mol", sum(errors) / len(errors))


def hessians(full, curves):
    table("Hessians, RHF/6-31G", "host", "molecule", "CPU seconds in the gas phase", "in water, over that")
    for host, run in ("pyscf", "hessian"), ("psi4", "frequencies"):
        for name in ["formamide", "glycine zwitterion"][:1 + full] * (BUILD / "environments" / host).exists():
            gas, ours = (in_host(host, solver, name, run)["gradient"] for solver in ("none", "wavecut"))
            row(host, name, gas, ours / gas)


def pockets(full, curves):
    table("Beside 1ajj in water, DF-RHF/6-31G*, over the gas phase", "host", "molecule", "SCF", "gradient")
    for host in PEERS:
        for name in ["formamide", "aspirin"][:1 + full] * (BUILD / "environments" / host).exists():
            gas, ours = (in_host(host, solver, name, host + "_pocket") for solver in ("none", "wavecut"))
            row(host, name, ours["scf"] / gas["scf"], ours["gradient"] / gas["gradient"])
    table("State-specific energies, CIS/6-31G, over the linear response", "molecule", "absorption", "emission")
    for name in ["water", "formamide"][:1 + full] * (BUILD / "environments/pyscf").exists():
        plain, *both = (in_host("pyscf", kind, name, "vertical")["scf"] for kind in ("none", "absorption", "emission"))
        row(name, *(seconds / plain for seconds in both))


def gradients(full, curves):
    table("A gradient beside a build", "molecule", "triangles", "build, s", "gradient, s", "ratio")
    name = "1ajj" if (SHARED / "cases/1ajj.pqr").exists() else "benzene"
    positions, values, radii = solute(name)
    with tempfile.TemporaryDirectory() as folder, Daemon(folder) as daemon:
        for area in [0.15, 0.0375, 0.0094][:3 if full else 1]:
            build, operator = timed(lambda: daemon.create(pcm(molecule(positions, radii, element_area=area))))
            gradient = timed(lambda: operator.post("gradient", charges(positions, values),
                                                   Accept="application/x-npy").array)[0]
            row(name, operator["unknowns"], build, gradient, gradient / build)
