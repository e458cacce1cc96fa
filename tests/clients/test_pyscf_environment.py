"""PySCF among classical atoms, in one cavity with them."""

import runpy

import numpy as np
import pytest

import wavecut
from harness import EXAMPLES
from pyscf_cases import MARKS, module, slope

pytestmark = MARKS


def test_water_beside_a_classical_ion(pyscf, in_solvent):
    mol = pyscf.M(atom="O 0 0 0; H 0.757 0 0.586; H -0.757 0 0.586", basis="6-31G", verbose=0)
    mf = in_solvent(mol.RHF(), solvent="water", environment=([[0, 0, -2.3]], [1], [1.8])).run(conv_tol=1e-11)
    assert mf.e_tot == pytest.approx(-76.16197, abs=1.5e-4)
    step = np.random.default_rng(1).normal(size=(3, 3))
    assert (mf.Gradients().kernel() * step).sum() == pytest.approx(slope(mf, step), abs=2e-5)
    for distance, cause in ((0.1, "on top of it"), (1.4, "covalent bond")):
        with pytest.raises(wavecut.BadInput, match=cause):
            in_solvent(mol.RHF(), environment=([[0, 0, -distance]], [0.2], [1.7])).run()
    with pytest.raises(wavecut.Unsupported, match="environment"):
        module("qmmm").mm_charge(mf, [[0, 0, -4]], [1]).run()


def test_far_atoms_need_no_integrals_of_their_own(pyscf, in_solvent, monkeypatch):
    mol = pyscf.M(atom="F -1.8 -6.8 -1.9; H -2.4 -6.3 -2.4", basis="6-31G*", verbose=0)

    def run():
        mf = in_solvent(mol.RHF(), solvent="water", environment=EXAMPLES / "peptide.pqr").run(conv_tol=1e-11)
        return mf.e_tot, mf.Gradients().kernel(), len(mf.with_solvent.coupling().points)

    energy, gradient, points = run()
    monkeypatch.setattr(wavecut.environment.Proxies, "NEAR", np.inf)
    exact = run()
    assert points < exact[2] / 2
    assert energy == pytest.approx(exact[0], abs=1e-6) and gradient == pytest.approx(exact[1], abs=5e-6)


def test_the_ligand_in_its_pocket(pyscf, daemon, monkeypatch):
    monkeypatch.setenv("WAVECUT_SERVER", daemon.url)
    found = runpy.run_path(str(EXAMPLES / "pyscf_pocket.py"))
    assert found["relaxed"].e_tot < found["start"].e_tot - 1e-4
    assert np.abs(found["relaxed"].Gradients().kernel()[:5]).max() < 1e-3
