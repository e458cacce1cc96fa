"""What test_hosts.py runs, each in a process of its own: Psi4 keeps its state in globals."""

import runpy
import sys

import numpy as np
import psi4
import pytest

import wavecut
from harness import EXAMPLES
from molecules import for_psi4
from wavecut.psi4 import cavity_of, fixed_in_bohr, in_solvent, solvated
from wavecut.psi4_integrals import electron_derivatives, potential_integrals

KCAL = wavecut.KCAL_PER_HARTREE
client = wavecut.Client()


def run(driver, *arguments, **keywords):
    psi4.core.clean()
    return driver(*arguments, **keywords)


def check_gradient(text, method="scf", tolerance=2e-6, **options):
    psi4.set_options({"d_convergence": 1e-8, **options})
    solute = psi4.geometry(text)
    gradient, moved = np.array(run(psi4.gradient, method)), fixed_in_bohr(solute)
    start = np.array(moved.geometry())
    step = np.random.default_rng(1).normal(size=start.shape)
    step /= np.linalg.norm(step)
    energies = []
    for size in 2e-3, -2e-3:
        moved.set_geometry(psi4.core.Matrix.from_array(start + size * step))
        energies.append(run(psi4.energy, method, molecule=moved))
    assert (energies[0] - energies[1]) / 4e-3 == pytest.approx(np.vdot(gradient, step), abs=tolerance)
    assert np.abs(gradient.sum(axis=0)).max() < 10 * tolerance


def points_may_be_close_together():
    basis = psi4.core.BasisSet.build(psi4.geometry(for_psi4("water")), "BASIS", "6-31G*")
    points = np.array([[1, 2, 3 + step] for step in (0, 1e-3, 0, 0.04, 0.055, 1)])
    for quantity in (lambda at: potential_integrals(basis, at),
                     lambda at: electron_derivatives(basis, np.eye(basis.nbf()), at, np.ones(len(at)))[1]):
        assert quantity(points) == pytest.approx(np.concatenate([quantity(at) for at in points[:, None]]), abs=1e-12)


def gradients_are_those_of_the_energy():
    with in_solvent(client, solvent="water"):
        check_gradient(for_psi4("water"), basis="6-31G*", tolerance=2e-5)  # in C2v, which the mesh is not
        check_gradient(for_psi4("formate"), basis="aug-cc-pvdz")
        check_gradient(for_psi4("water", "symmetry c1"), "b3lyp", 1e-5, basis="6-31G*")  # Psi4's grid has no gradient
        check_gradient("I\nH 1 1.6\nsymmetry c1", basis="def2-svp")
        check_gradient(for_psi4("water", "@O 0 0.3 3", "symmetry c1"), basis="6-31G")
    with in_solvent(client, epsilon=4, method="cpcm", cavity={"probe": 0}, memory=1e5):
        for reference in "uhf", "rohf":
            check_gradient("1 2\nO\nH 1 1\nH 1 1.02 2 108\nsymmetry c1", basis="cc-pvdz", reference=reference)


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


def units_orientation_and_symmetry_do_not_matter():
    psi4.set_options({"basis": "6-31G*", "puream": True, "scf_type": "pk"})
    energies = []
    for text in ("O 0 0 0\nH 0.75695 0 0.58588\nH -0.75695 0 0.58588",
                 "O 5 5 5\nH 6.430428 6.107153 5\nH 3.569572 6.107153 5\nunits bohr\nno_com\nno_reorient\nsymmetry c1"):
        psi4.geometry(text)
        with in_solvent(client, solvent="water", cavity={"probe": 0}):
            energies.append(run(psi4.energy, "scf"))
            assert psi4.variable("HF TOTAL ENERGY") == pytest.approx(energies[-1], abs=1e-10)
    assert [(energy + 76.00913245) * KCAL for energy in energies] == pytest.approx([-6.40] * 2, abs=0.05)
    assert run(psi4.energy, "scf") == pytest.approx(-76.00913245, abs=1e-6)


def frequencies_do_not_depend_on_symmetry():
    psi4.set_options({"basis": "6-31G"})
    found = []
    with in_solvent(client, solvent="water"):
        for more in (), ("symmetry c1",):
            psi4.geometry(for_psi4("water", *more))
            run(psi4.optimize, "scf")
            found.append(np.array(run(psi4.frequency, "scf", return_wfn=True)[1].frequencies()))
        found.append(np.array(run(psi4.frequency, "scf", dertype=0, return_wfn=True)[1].frequencies()))
    assert len(found[0]) == 3 and found[1] == pytest.approx(found[0], abs=3)
    assert found[2] == pytest.approx(found[1], abs=3)


def the_example_optimises():
    runpy.run_path(str(EXAMPLES / "psi4_optimise.py"), run_name="__main__")
    solute = psi4.core.get_active_molecule()
    assert solute.distance_matrix().get(0, 1) * psi4.constants.bohr2angstroms > 1.2  # 1.193 in the gas phase
    assert len(client.operators()) == 1


def a_zwitterion_stays_one():
    solute = psi4.geometry(for_psi4("glycine zwitterion"))
    with in_solvent(client, solvent="water"):
        psi4.optimize("scf/6-31G")
    assert np.array(solute.distance_matrix())[0, 5:8].max() * psi4.constants.bohr2angstroms < 1.06


def nothing_runs_in_the_gas_phase_silently():
    psi4.geometry(for_psi4("water"))
    psi4.set_options({"basis": "6-31G", "scf_type": "df"})
    gas = psi4.energy("scf", return_wfn=True)[1]
    with in_solvent(client, solvent="water"):
        for driver, method, more in [(psi4.energy, "mp2", {}), (psi4.gradient, "ccsd", {}), (psi4.optimize, "mp2", {}),
                                     (psi4.energy, "b2plyp", {}), (psi4.gradient, "scf", {"ref_wfn": gas}),
                                     (psi4.properties, "cc2", {"properties": ["dipole"]})]:
            with pytest.raises(wavecut.BadInput, match="cannot be coupled"):
                run(driver, method, **more)
        with pytest.raises(psi4.ValidationError):
            run(psi4.hessian, "scf", dertype=2)
        with pytest.raises(wavecut.BadInput, match="inside in_solvent"), in_solvent(client):
            pass
    assert run(psi4.energy, "mp2") < gas.energy()


def a_core_potential_does_not_change_the_radius():
    ion = fixed_in_bohr(psi4.geometry("1 1\nCs"))
    psi4.set_options({"basis": "def2-svp", "scf_type": "pk"})
    gas = psi4.energy("scf", molecule=ion)
    for solvent in solvated(wavecut.ReactionField(client.pcm(cavity_of(ion)))), in_solvent(client):
        with solvent:
            assert (run(psi4.energy, "scf", molecule=ion) - gas) * KCAL == pytest.approx(-39.8, abs=0.1)


def a_fixed_cavity_refuses_to_move():
    solute = fixed_in_bohr(psi4.geometry(for_psi4("water")))
    psi4.set_options({"basis": "6-31G"})
    with solvated(wavecut.ReactionField(client.pcm(cavity_of(solute)))):
        for driver in psi4.gradient, psi4.optimize, psi4.frequency:
            with pytest.raises(wavecut.BadInput, match="in_solvent"):
                run(driver, "scf", molecule=solute)
        for text in "O\nH 1 1.1\nH 1 1.1 2 100", for_psi4("formamide"):
            with pytest.raises(wavecut.BadInput, match="another geometry"):
                run(psi4.energy, "scf", molecule=fixed_in_bohr(psi4.geometry(text)))
    with solvated(wavecut.ReactionField(client.pcm(wavecut.molecule([[0, 0, 0]], radii=[5], units="bohr")))):
        in_a_sphere = run(psi4.energy, "scf", molecule=solute)
    assert in_a_sphere < run(psi4.energy, "scf", molecule=solute) - 1e-3


def a_cosmo_file():
    psi4.geometry(for_psi4("water"))
    with in_solvent(client, method="cosmo", epsilon=1e12) as solvent:
        energy = psi4.energy("bp86/6-31G*")
        solvent.write_cosmo("water.cosmo", energy)
    with open("water.cosmo") as file:
        head, segments = file.read().split("$segment_information")
    table = np.loadtxt(segments.splitlines())
    assert f"{energy:.10f}" in head and abs(table[:, 5].sum()) < 0.03 and 0.012 < np.abs(table[:, 7]).max() < 0.025


if __name__ == "__main__":
    psi4.core.be_quiet()
    globals()[sys.argv[1]]()
