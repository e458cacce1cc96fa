"""Correlated methods of PySCF in the solvent."""

import numpy as np
import pytest

import wavecut
from pyscf_cases import IN_WATER, MARKS, in_own_cavity, module, slope

pytestmark = MARKS


def full_ci_in_solvent(mf):
    """The lowest free energy of any wavefunction in the basis."""
    mol, orbitals, density = mf.mol, mf.mo_coeff, mf.make_rdm1()
    solver, repulsion = module("fci").direct_spin1.FCI(), module("ao2mo").kernel(mol, orbitals)
    for _ in range(25):
        energy, term = mf.with_solvent.kernel(density)
        core = orbitals.T @ (mol.RHF().get_hcore() + term) @ orbitals
        lowest, vector = solver.kernel(core, repulsion, mol.nao, mol.nelec, ecore=mol.energy_nuc())
        density = orbitals @ solver.make_rdm1(vector, mol.nao, mol.nelec) @ orbitals.T
    return lowest - (term * density).sum() + energy


@pytest.mark.parametrize("atoms, charge, basis, names", [("Li 0 0 0; H 0 0 1.6", 0, "6-31G", ["CCSD"]),
                                                         ("He 0 0 0; H 0 0 0.8", 1, "cc-pVDZ", ["CCSD", "CISD"])])
def test_correlated_energies_are_those_of_full_ci(pyscf, in_solvent, atoms, charge, basis, names):
    mf = in_solvent(pyscf.M(atom=atoms, charge=charge, basis=basis, verbose=0).RHF(), solvent="water").run()
    before = mf.e_tot, mf.with_solvent.e
    found = [getattr(mf, name)().run().e_tot for name in names]
    assert (mf.e_tot, mf.with_solvent.e) == before
    assert found == pytest.approx([full_ci_in_solvent(mf)] * len(names), abs=2e-6 if charge else 5e-5)
    assert found[0] == pytest.approx(-3.114380 if charge else -8.026495, abs=1e-4)


def test_mp2_in_the_correlated_field_is_close_to_that_in_the_scfs(water, in_water):
    """They differ at second order in the change of the density."""
    mf = in_water(water.RHF()).run()
    assert mf.MP2().run().e_tot == pytest.approx(module("mp").MP2(mf).run().e_tot, abs=5e-5)


def test_casci_is_as_with_pyscfs_own_pcm(water, in_water):
    ours, theirs = in_water(water.RHF()).run(), in_own_cavity(water.RHF()).run()
    found, expected = (mf.e_tot - mf.CASCI(4, 4).run().e_tot for mf in (ours, theirs))
    assert found == pytest.approx(expected, abs=1e-5)


def test_correlated_methods_with_other_options(water, in_water):
    mf = in_water(water.RHF()).run()
    assert mf.MP2().set(frozen=1).run().e_tot == pytest.approx(mf.MP2(frozen=1).run().e_tot, abs=1e-7)
    assert mf.MP2(frozen=1).run().e_tot > mf.MP2().run().e_tot + 5e-4
    assert mf.density_fit().run().MP2().run().e_tot == pytest.approx(mf.MP2().run().e_tot, abs=1e-4)
    assert mf.to_uhf().run().MP2().run().e_tot == pytest.approx(mf.MP2().run().e_tot, abs=1e-6)
    assert mf.CCSD().run().ccsd_t() == pytest.approx(module("cc").CCSD(mf).run().ccsd_t(), abs=2e-5)
    mf.with_solvent.frozen = True
    assert mf.MP2().run().e_tot == pytest.approx(module("mp").MP2(mf).run().e_tot, abs=1e-10)
    with pytest.raises(wavecut.Unsupported, match="another geometry"):
        mf.as_scanner()(water.set_geom_(water.atom_coords() * 1.01, "Bohr", inplace=False))


def test_casscf_has_the_energy_of_its_wavefunction(water, in_water):
    mc, gas = in_water(water.RHF()).run().CASSCF(4, 4).run(conv_tol=1e-10), water.RHF().CASCI(4, 4)
    one, core = gas.get_h1eff(mc.mo_coeff)
    solute = core + gas.fcisolver.energy(one, gas.get_h2eff(mc.mo_coeff), mc.ci, 4, 4)
    assert mc.e_tot == pytest.approx(solute + mc.with_solvent.kernel(mc.make_rdm1())[0], abs=1e-7)
    theirs = in_own_cavity(water.RHF())
    restarted = theirs.run().CASSCF(4, 4).run(conv_tol=1e-10).run().run()
    assert mc.e_tot - IN_WATER == pytest.approx(restarted.e_tot - theirs.e_tot, abs=2e-5)
    step = np.eye(3) / 3
    assert slope(mc, step) == pytest.approx(np.vdot(mc.Gradients().kernel(), step), abs=2e-5)
