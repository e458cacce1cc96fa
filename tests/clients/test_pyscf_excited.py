"""Excited states of PySCF in the solvent."""

import runpy

import numpy as np
import pytest

import wavecut
from harness import EXAMPLES
from problems import BOHR
from pyscf_cases import MARKS, build, own_pcm, slope

pytestmark = MARKS


def test_excited_states(pyscf, in_solvent):
    mol = build(pyscf, "water", "6-31G")
    ours = in_solvent(mol.RKS(xc="pbe0"), solvent="water", cavity={"probe": 0, "element_area": 0.05}).run()
    theirs = own_pcm(mol.RKS(xc="pbe0")).run()
    found = {}
    for equilibrium in False, True:
        found[equilibrium], expected = (mf.TDDFT(equilibrium_solvation=equilibrium).run(nstates=3).e
                                        for mf in (ours, theirs))
        assert found[equilibrium] == pytest.approx(expected, abs=1.5e-4)
    assert (found[False] - found[True]).max() > 1e-3


def test_triplets_and_stability(water, in_solvent, in_water):
    mf = in_water(water.RHF()).run()
    triplets = [mf.TDA(equilibrium_solvation=equilibrium).run(singlet=False).e for equilibrium in (False, True)]
    assert triplets[0] == pytest.approx(triplets[1], abs=1e-9)
    together = np.sort([*triplets[0], *mf.TDA().run().e])[:4]
    assert mf.to_uhf().run().TDA().run(nstates=6).e[:4] == pytest.approx(together, abs=1e-5)
    assert mf.stability(external=True, return_status=True)[2:] == (True, True)


@pytest.mark.parametrize("kind, name, singlet", [("RHF", "TDA", True), ("RHF", "TDHF", False), ("UHF", "TDHF", True),
                                                 ("RKS", "TDDFT", True), ("UKS", "TDA", True)])
def test_gradients_of_excited_states(pyscf, in_solvent, kind, name, singlet):
    mol = build(pyscf, "water", "6-31G", **({"charge": 1, "spin": 1} if kind[0] == "U" else {}))
    mf = getattr(mol, kind)(xc="pbe0" if kind == "RKS" else "pbe") if "KS" in kind else getattr(mol, kind)()
    mf = in_solvent(mf, solvent="water", method="smd" if name == "TDA" else "iefpcm").run(conv_tol=1e-12)
    td, step = getattr(mf, name)(equilibrium_solvation=True).run(nstates=2, conv_tol=1e-7,
                                                                 singlet=singlet), np.eye(3) / 3
    assert slope(td, step)[0] == pytest.approx(np.vdot(td.Gradients().kernel(state=1), step), abs=2e-5)
    with pytest.raises(wavecut.Unsupported, match="equilibrium"):
        mf.TDA().run(nstates=1).Gradients().kernel()


def test_the_emission_example(pyscf, daemon, monkeypatch):
    monkeypatch.setenv("WAVECUT_SERVER", daemon.url)
    names = runpy.run_path(str(EXAMPLES / "pyscf_emission.py"))
    assert names["emission"] == pytest.approx(4.04, abs=0.03) and 4.04 < names["absorption"] < 5
    assert np.linalg.norm(np.diff(names["relaxed"].atom_coords("angstrom")[:2], axis=0)) > 1.25  # from 1.21


FORMALDEHYDE = "C 0 0 -0.53; O 0 0 0.68; H 0 0.94 -1.11; H 0 -0.94 -1.11"


def in_a_field(mol, along_z):
    """The energies of the first two states, without a solvent."""
    mf = mol.RHF()
    core = mf.get_hcore() + along_z * mol.intor("int1e_r")[2]
    mf.run(get_hcore=lambda *_: core, conv_tol=1e-12)
    nuclei = along_z * mol.atom_charges() @ mol.atom_coords()[:, 2]
    return mf.e_tot - nuclei + np.array([0, mf.TDA().run(conv_tol=1e-9).e[0]])


def test_vertical_energies_in_a_large_sphere_are_onsagers(pyscf, in_solvent):
    mol, radius = pyscf.M(atom=FORMALDEHYDE, basis="6-31G", verbose=0), 9
    gas = np.diff(in_a_field(mol, 0))[0]
    ground, excited = (in_a_field(mol, -1e-3) - in_a_field(mol, 1e-3)) / 2e-3
    mf = in_solvent(mol.RHF(), epsilon=80, optical_epsilon=4, point_area=None,
                    cavity={"radii": [radius, 1, 1, 1], "element_area": 1}).run(conv_tol=1e-12)
    mf.with_solvent.conv_tol = 1e-10
    slow, fast = (2 * (e - 1) / (2 * e + 1) / (radius / BOHR)**3 for e in (80, 4))
    change, td = excited - ground, mf.TDA().set(conv_tol=1e-9)
    assert wavecut.pyscf.absorption(td) - gas == pytest.approx(-slow * ground * change - fast * change**2 / 2, rel=0.04)
    assert wavecut.pyscf.emission(td) - gas == pytest.approx(-slow * excited * change + fast * change**2 / 2, rel=0.04)


def test_the_limits_of_vertical_energies(pyscf, in_solvent):
    mol = pyscf.M(atom=FORMALDEHYDE, basis="6-31G", verbose=0)
    all_fast = in_solvent(mol.RHF(), epsilon=20, optical_epsilon=20).run().TDA()
    assert wavecut.pyscf.absorption(all_fast) == pytest.approx(wavecut.pyscf.emission(all_fast), abs=5e-6)
    hydrogen = pyscf.M(atom="H 0 0 0; H 0 0 5", basis="STO-3G", verbose=0)  # both orbitals have one density
    mf = in_solvent(hydrogen.RHF(), solvent="water").run()
    for vertical in (wavecut.pyscf.absorption, wavecut.pyscf.emission):
        assert vertical(mf.TDA()) == pytest.approx(hydrogen.RHF().run().TDA().run().e[0], abs=5e-6)
    with pytest.raises(wavecut.BadInput, match="in_solvent"):
        wavecut.pyscf.absorption(mol.RHF().run().TDA())
