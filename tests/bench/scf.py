"""What the solvent costs a chemist: in Psi4, and for the daemon's gradient."""

import json
import subprocess
import sys
import tempfile

from common import row, table, timed
from harness import Daemon, SHARED, host_environment
from molecules import for_psi4
from problems import charges, molecule, pcm, solute


def in_psi4(daemon, folder, *arguments):
    done = subprocess.run([sys.executable, "-B", __file__, *arguments], cwd=folder, check=True, text=True,
                          stdout=subprocess.PIPE, env=host_environment(daemon, folder))
    return json.loads(done.stdout.splitlines()[-1])


def psi4_runs(full, curves):
    with tempfile.TemporaryDirectory() as folder, Daemon(folder + "/store") as daemon:
        table("Psi4, RHF/6-31G*", "molecule", "call", "gas phase, s", "in water, s", "ratio")
        for name in ["glycine zwitterion", "aspirin"][:1 + full]:
            for call in "energy", "gradient":
                gas, water = (in_psi4(daemon, folder, name, call, phase)["seconds"] for phase in ("gas", "water"))
                row(name, call, gas, water, water / gas)
        table("Optimisations", "molecule", "steps in the gas phase", "steps in water", "new references")
        for name in ["water", "formamide", "acetate", "glycine zwitterion"][:4 if full else 2]:
            gas, water = (in_psi4(daemon, folder, name, "optimize", phase) for phase in ("gas", "water"))
            row(name, gas["steps"], water["steps"], water["renewals"])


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


def main(name, call, phase):
    import contextlib

    import psi4

    import wavecut.psi4
    psi4.core.be_quiet()
    psi4.geometry(for_psi4(name))
    psi4.set_options({"basis": "6-31G*"})
    more = {"return_history": True} if call == "optimize" else {}
    solvent = contextlib.nullcontext() if phase == "gas" else wavecut.psi4.in_solvent(wavecut.Client(), solvent="water")
    with solvent as cavity:
        seconds, result = timed(lambda: getattr(psi4, call)("scf", **more))
    steps = len(result[1]["energy"]) if more else 1
    print(json.dumps({"seconds": seconds, "steps": steps, "renewals": cavity and cavity.renewals}))


if __name__ == "__main__":
    main(*sys.argv[1:])
