"""One SCF and its gradient, in the Python of a host. Usage: hosts.py RUN SOLVER MOLECULE DAEMON_PID"""

import contextlib
import json
import os
import pathlib
import sys
import time

import numpy as np

import wavecut
from harness import SHARED
from molecules import MOLECULES, for_psi4
from problems import solute

OURS = {"wavecut": {}, "converged": {"cavity": {"element_area": 0.005}, "point_area": 0.05, "accuracy": "high"}}
PCMSOLVER = """Units = Angstrom
Medium {
    SolverType = IEFPCM
    Solvent = Water
}
Cavity {
    RadiiSet = Bondi
    Type = GePol
    Scaling = True
    Area = 0.3
    Mode = Implicit
}"""
BONDI = {"H": 1.2, "C": 1.7, "N": 1.55, "O": 1.52}


def cpu_seconds():
    """Of this process, the daemon and its builders."""
    ticks = pathlib.Path(f"/proc/{sys.argv[4]}/stat").read_text().rpartition(")")[2].split()[11:15]
    return time.process_time() + sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")


def measured(scf, gradient):
    start = cpu_seconds()
    result = {"energy": scf(), "scf": cpu_seconds() - start}
    if gradient:
        gradient()
        result["gradient"] = cpu_seconds() - start - result["scf"]
    return result


def pyscf_run(solver, name):
    import pyscf
    mf = pyscf.M(atom=MOLECULES[name][1], basis="6-31G*", verbose=0).RHF().density_fit()
    if solver in OURS:
        mf = wavecut.pyscf.in_solvent(mf, wavecut.Client(), solvent="water", preset="pyscf", **OURS[solver])
    elif solver != "none":
        mf = mf.PCM()
        mf.with_solvent.set(method="IEF-PCM", eps=78.39)
    return measured(mf.kernel, solver != "converged" and (lambda: mf.Gradients().kernel()))


def hessian_run(solver, name):
    import pyscf
    mf = pyscf.M(atom=MOLECULES[name][1], charge=MOLECULES[name][0], basis="6-31G", verbose=0).RHF()
    mf = mf if solver == "none" else wavecut.pyscf.in_solvent(mf, wavecut.Client(), solvent="water")
    return measured(mf.kernel, lambda: mf.Hessian().kernel())


def frequencies_run(solver, name):
    import psi4
    psi4.core.be_quiet()
    psi4.geometry(for_psi4(name, "symmetry c1"))
    with contextlib.nullcontext() if solver == "none" else wavecut.psi4.in_solvent(wavecut.Client(), solvent="water"):
        return measured(lambda: 0, lambda: psi4.frequencies("scf/6-31G", dertype=1))


def beside_1ajj(name):
    """The molecule's atoms, moved until they touch the protein."""
    positions, values, radii = solute("1ajj")
    rows = [atom.split() for atom in MOLECULES[name][1].split("; ")]
    own = np.array([row[1:] for row in rows], float) + positions.mean(axis=0)
    while np.linalg.norm(own[:, None] - positions, axis=2).min() < 2.4:
        own[:, 0] += 0.1
    return "\n".join(f"{row[0]} {x} {y} {z}" for row, (x, y, z) in zip(rows, own)), (positions, values, radii)


def pyscf_pocket_run(solver, name):
    import pyscf
    atoms, around = beside_1ajj(name)
    mf = pyscf.M(atom=atoms, basis="6-31G*", verbose=0).RHF().density_fit()
    if solver in OURS:
        mf = wavecut.pyscf.in_solvent(mf, wavecut.Client(), solvent="water", environment=around)
    return measured(mf.kernel, lambda: mf.Gradients().kernel())


def psi4_pocket_run(solver, name):
    import psi4
    psi4.core.be_quiet()
    psi4.set_memory("4 GB")
    (atoms, around), made = beside_1ajj(name), []
    psi4.geometry(atoms + "\nno_com\nno_reorient\nsymmetry c1")
    solvent = wavecut.psi4.in_solvent(wavecut.Client(), solvent="water", environment=around)
    with solvent if solver in OURS else contextlib.nullcontext():
        return measured(lambda: made.extend(psi4.energy("scf/6-31G*", return_wfn=True)),
                        lambda: psi4.gradient("scf/6-31G*", ref_wfn=made[1]))


def vertical_run(solver, name):
    import pyscf
    mf = pyscf.M(atom=MOLECULES[name][1], basis="6-31G", verbose=0).RHF()
    mf = wavecut.pyscf.in_solvent(mf, wavecut.Client(), solvent="water").run()
    return measured(lambda: getattr(wavecut.pyscf, solver)(mf.TDA()) if solver != "none" else mf.TDA().run().e[0], None)


def smd_run(solver, names):
    import pyscf
    cases, client = json.loads((SHARED / "cases/smd.json").read_text()), wavecut.Client()
    solutes = (pyscf.M(atom=list(zip(cases[name]["elements"], cases[name]["positions"])), basis="6-31G*", verbose=0)
               for name in names.split(","))
    return [wavecut.pyscf.in_solvent(mol.RHF(), client, solvent="water", method="smd").kernel() - mol.RHF().kernel()
            for mol in solutes]


def psi4_run(solver, name):
    import psi4
    psi4.core.be_quiet()
    psi4.set_memory("4 GB")
    molecule, solvent, made = psi4.geometry(for_psi4(name)), contextlib.nullcontext(), []
    psi4.set_options({"basis": "6-31G*", "e_convergence": 1e-8, "d_convergence": 1e-8})
    if solver in OURS:
        solvent = wavecut.psi4.in_solvent(wavecut.Client(), solvent="water", preset="pcmsolver", **OURS[solver])
    elif solver == "PCMSolver":
        psi4.set_options({"pcm": True, "pcm__input": PCMSOLVER})
    elif solver == "ddPCM":
        radii = [1.2 * BONDI[molecule.symbol(i)] for i in range(molecule.natom())]
        psi4.set_options({"ddx": True, "ddx_model": "pcm", "ddx_solvent_epsilon": 78.39, "ddx_radii": radii})

    def scf():
        made.extend(psi4.energy("scf", return_wfn=True))
        return made[0]

    with solvent:
        return measured(scf, solver in ("none", "wavecut") and (lambda: psi4.gradient("scf", ref_wfn=made[1])))


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1] + "_run"](*sys.argv[2:4])))
