"""CPU seconds for a step of a small molecule, in a Python that has pyddx.

Usage: steps.py INTERFACE MOLECULE OPTIONS BUILD DAEMON_PID"""

import ctypes
import json
import os
import pathlib
import subprocess
import sys
import time

import numpy as np

import wavecut
from harness import INPUTS

BOHR = 0.529177210903
BONDI = {"H": 1.2, "C": 1.7, "N": 1.55, "O": 1.52, "P": 1.8, "S": 1.8}


def cpu_seconds(daemon):
    """Of this process, the daemon, and the children of both."""
    ticks = pathlib.Path(f"/proc/{daemon}/stat").read_text().rpartition(")")[2].split()[11:15]
    return time.process_time() + sum(os.times()[2:4]) + sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")


def through_python(start, elements, charges, options, build):
    client, options = wavecut.Client(), dict(options)
    cavity = options.pop("geometry", {})

    def step(positions):
        geometry = wavecut.molecule(positions, units="angstrom", elements=elements, reference=start, **cavity)
        return client.pcm(geometry, **options).gradient_point_charges(positions, charges).energy

    return step


def through_c(start, elements, charges, options, build):
    c, client, operator, reply = ctypes.CDLL(f"{build}/libwavecut.so"), *(ctypes.c_void_p() for _ in range(3))
    assert c.wavecut_connect(None, None, ctypes.byref(client)) == 0
    more = json.dumps({**options, "geometry": {**options.get("geometry", {}), "elements": elements}}).encode()

    def step(positions):
        body = json.dumps({"point_charges": {"positions": positions.tolist(), "values": charges}}).encode()
        assert c.wavecut_create_pcm_carried(client, ctypes.c_size_t(len(start)), positions.ctypes, start.ctypes, None,
                                            b"angstrom", ctypes.c_double(78.39), more, ctypes.byref(operator)) == 0
        assert c.wavecut_call(operator, b"gradient", body, ctypes.byref(reply)) == 0
        c.wavecut_release(operator)
        return json.loads(ctypes.string_at(reply))["energy"]

    return step


def through_cli(start, elements, charges, options, build):
    def write(name, positions):
        rows = (f"{element} {x} {y} {z}\n" for element, (x, y, z) in zip(elements, positions))
        pathlib.Path(name).write_text(f"{len(elements)}\n\n" + "".join(rows))

    def step(positions):
        write("now.xyz", positions)
        printed = subprocess.run([f"{build}/wavecut", "pcm", "now.xyz", "--reference", "start.xyz", "--charges",
                                  "charges.txt", "--gradient"], check=True, capture_output=True, text=True).stdout
        return float(printed.split("solvation energy")[1].split()[0])

    write("start.xyz", start)
    np.savetxt("charges.txt", charges)
    return step


def through_ddx(start, elements, charges, options, build):
    import pyddx
    radii = [1.2 * BONDI[element] / BOHR for element in elements]
    multipoles = np.array(charges)[None] / np.sqrt(4 * np.pi)
    scale = 1 - 1 / 78.39 if options["model"] == "cosmo" else 1

    def step(positions):
        model = pyddx.Model(options["model"], positions.T / BOHR, radii, solvent_epsilon=78.39, lmax=6, n_lebedev=110,
                            n_proc=1)
        fields = model.multipole_electrostatics(multipoles)
        state = pyddx.State(model, model.multipole_psi(multipoles), fields["phi"])
        state.fill_guess()
        state.solve()
        state.fill_guess_adjoint()
        state.solve_adjoint()
        state.solvation_force_terms(fields)
        state.multipole_force_terms(multipoles)
        return scale * state.energy()

    return step


def main(interface, name, options, build, daemon):
    solute = json.loads((INPUTS / "small_molecules.json").read_text())[name]
    start, random = np.array(solute["positions"]), np.random.default_rng(1)
    step = globals()["through_" + interface](start, solute["elements"], solute["charges"], json.loads(options), build)
    energy, count, before = float(step(start)), 0, cpu_seconds(daemon)
    while (spent := cpu_seconds(daemon) - before) < 0.8 or count < 2:
        step(start + 0.001 * random.normal(size=start.shape))
        count += 1
    print(json.dumps({"seconds": spent / count, "energy": energy}))


if __name__ == "__main__":
    main(*sys.argv[1:])
