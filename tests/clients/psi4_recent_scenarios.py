"""What test_psi4.py runs only in a recent Psi4: what older ones lack, and long checks that no version affects."""

import os
import pathlib
import sys

import numpy as np
import psi4
import pytest
from psi4.driver.procrouting.response.scf_response import tdscf_excitations

import wavecut
from harness import manual_example
from molecules import for_psi4
from problems import BOHR
from psi4_scenarios import KCAL, client, options, run
from wavecut.psi4 import in_solvent

WATER = "O 0 0 0\nH 0.75695 0 0.58588\nH -0.75695 0 0.58588"
PCMSOLVER = """
Units = Angstrom
Medium {
    SolverType = IEFPCM
    Solvent = Water
    Nonequilibrium = True
}
Cavity {
    RadiiSet = Bondi
    Type = GePol
    Scaling = True
    Area = 0.1
    Mode = Implicit
}"""


def the_readme_example_runs():
    names = {}
    exec(manual_example("README.md", "psi4"), names)
    assert names["energy"] < psi4.energy("scf/6-31G*") - 5 / KCAL


def gradient_of_an_anion_is_converged():
    psi4.geometry(for_psi4("formate"))
    psi4.set_options({"basis": "aug-cc-pvdz"})
    gradients = []
    for more in {}, {"cavity": {"element_area": 0.02}, "point_area": 0.05}:
        with in_solvent(client, solvent="water", **more):
            gradients.append(np.array(run(psi4.gradient, "scf")))
    assert np.abs(gradients[0] - gradients[1]).max() < 5e-5


def few_points_keep_the_energy():
    for name, basis in ("hydroxide", "aug-cc-pvdz"), ("formamide", "6-31G*"), ("methane", "6-31G*"):
        psi4.geometry(for_psi4(name))
        energies = [run(psi4.energy, "scf/" + basis)]
        for area in None, 0.25:
            with in_solvent(client, solvent="water", point_area=area):
                energies.append(run(psi4.energy, "scf/" + basis) - energies[0])
        assert energies[2] == pytest.approx(energies[1], rel=5e-4)


def a_zwitterion_stays_one():
    solute = psi4.geometry(for_psi4("glycine zwitterion"))
    with in_solvent(client, solvent="water"):
        psi4.optimize("scf/6-31G")
    assert np.array(solute.distance_matrix())[0, 5:8].max() * psi4.constants.bohr2angstroms < 1.06


def excitations(solute, **more):
    reference = run(psi4.energy, "scf", return_wfn=True, molecule=psi4.geometry(solute))[1]
    return sorted(state["EXCITATION ENERGY"] for state in tdscf_excitations(reference, r_convergence=1e-6, **more))


def excited_states_are_out_of_equilibrium():
    psi4.set_options({"basis": "6-31G", "save_jk": True})
    plain = WATER + "\nsymmetry c1"
    with in_solvent(client, solvent="water", preset="pcmsolver"):
        singlets, triplets = excitations(plain, states=4), excitations(plain, states=3, triplets="only")
        in_c2v = excitations(WATER, states=[1, 0, 1, 0])  # in the other irreps Psi4 misses the lowest states
        with options(REFERENCE="UHF"):
            both = excitations(plain, states=6)
    assert in_c2v == pytest.approx(singlets[2:], abs=2e-5)
    assert both[:4] == pytest.approx(sorted(singlets + triplets)[:4], abs=1e-6)
    with in_solvent(client, epsilon=78.39, optical_epsilon=78.39, preset="pcmsolver"):
        assert max(np.subtract(singlets, excitations(plain, states=4))) > 1e-3
        assert excitations(plain, states=3, triplets="only") == pytest.approx(triplets, abs=1e-6)
        late = run(psi4.energy, "scf", return_wfn=True)[1]
    with pytest.raises(wavecut.Unsupported, match="has ended"):
        tdscf_excitations(late, states=1)
    with in_solvent(client, epsilon=10), pytest.raises(wavecut.BadInput, match="optical"):
        excitations(plain, states=1)
    psi4.set_options({"pcm": True, "pcm__input": PCMSOLVER})
    assert singlets == pytest.approx(excitations(plain, states=4), abs=1e-4)


def polarisability_is_that_of_a_finite_field():
    for text, reference in (WATER, "rhf"), ("1 2\n" + WATER, "uhf"):
        psi4.geometry(text + "\nno_com\nno_reorient\nsymmetry c1")
        psi4.set_options({"basis": "6-31G", "d_convergence": 1e-10, "reference": reference, "solver_convergence": 1e-8})
        with in_solvent(client, solvent="water"):
            dipoles = []
            for field in 5e-4, -5e-4:
                with options(PERTURB_H=True, PERTURB_WITH="DIPOLE"):
                    psi4.set_options({"perturb_dipole": [0, 0, field]})
                    dipoles.append(run(psi4.energy, "scf", return_wfn=True)[1].variable("SCF DIPOLE")[2])
            if reference == "rhf":
                run(psi4.properties, "scf", properties=["dipole_polarizabilities"])
                analytic = psi4.variable("DIPOLE POLARIZABILITY ZZ")
            else:
                with options(SAVE_JK=True):
                    scf = run(psi4.energy, "scf", return_wfn=True)[1]
                z = psi4.core.MintsHelper(scf.basisset()).ao_dipole()[2]
                sides = [psi4.core.triplet(orbitals("SO", "OCC"), z, orbitals("SO", "VIR"), True, False, False)
                         for orbitals in (scf.Ca_subset, scf.Cb_subset)]
                analytic = 2 * abs(sum(x.vector_dot(side) for x,
                                       side in zip(scf.cphf_solve(sides, 1e-8, 50, 0), sides)))
        assert analytic == pytest.approx(abs(dipoles[0] - dipoles[1]) / 1e-3, rel=2e-5), reference


def the_second_order_solver_agrees():
    for text, reference in (WATER, "rhf"), ("1 2\n" + WATER, "uhf"):
        psi4.geometry(text)
        psi4.set_options({"basis": "6-31G", "reference": reference, "d_convergence": 1e-9})
        with in_solvent(client, solvent="water"):
            plain, steps = run(psi4.energy, "scf"), psi4.variable("SCF ITERATIONS")
            with options(SOSCF=True):
                assert run(psi4.energy, "scf") == pytest.approx(plain, abs=1e-9)
            assert psi4.variable("SCF ITERATIONS") < steps


def other_surroundings_are_refused():
    water = psi4.geometry(WATER)
    psi4.set_options({"basis": "6-31G"})
    with in_solvent(client, solvent="water"):
        for values in {"DDX": True, "DDX_SOLVENT": "water"}, {"ORBITAL_OPTIMIZER_PACKAGE": "OOO"}:
            with options(**values), pytest.raises(wavecut.Unsupported):
                run(psi4.energy, "scf")
        with pytest.raises(wavecut.Unsupported, match="unscreened"):
            run(psi4.energy, "scf", molecule=water, external_potentials=np.array([[1.0, 0, 0, 11]]))


def differences_stay_in_this_process():
    os.environ["PATH"] = "/usr/bin:/bin"  # where an older Psi4 may be
    psi4.geometry(for_psi4("water"))
    psi4.set_options({"basis": "6-31G"})
    psi4.core.set_output_file("output.dat")
    with in_solvent(client, solvent="water"):
        analytic = np.array(run(psi4.gradient, "scf"))
        assert np.array(run(psi4.gradient, "scf", dertype=0)) == pytest.approx(analytic, abs=2e-5)
        with pytest.raises(wavecut.Unsupported, match="fci"):
            run(psi4.gradient, "fci")
        psi4.core.print_out("The output is open again.\n")
        assert np.abs(np.array(run(psi4.gradient, "mp2")) - analytic).max() > 1e-2


def water_beside_a_classical_ion():
    psi4.set_options({"basis": "6-31G", "scf_type": "pk", "d_convergence": 9})
    psi4.core.set_output_file("output.dat")
    text = "O 0 0 {}\nH 0.757 0 0.586\nH -0.757 0 0.586\n"
    with in_solvent(client, solvent="water", environment=([[0, 0, -2.3]], [1], [1.8])):
        fixed = [psi4.geometry(text.format(z) + "no_com\nno_reorient\nsymmetry c1") for z in (0, 1e-3, -1e-3)]
        energy, ahead, behind = (run(psi4.energy, "scf", molecule=molecule) for molecule in fixed)
        gradient = np.array(run(psi4.gradient, "scf", molecule=fixed[0]))
        with pytest.raises(wavecut.BadInput, match="no_com"):
            run(psi4.energy, "scf", molecule=psi4.geometry(text.format(0)))
    assert energy == pytest.approx(-76.16197, abs=1.5e-4)
    assert gradient[0, 2] == pytest.approx((ahead - behind) / 2e-3 * BOHR, abs=1e-5)
    assert "iefpcm in water" in pathlib.Path("output.dat").read_text()


if __name__ == "__main__":
    psi4.core.be_quiet()
    globals()[sys.argv[1]]()
