"""The adapter for PySCF. Debian has no PySCF, so these skip unless it is on PYTHONPATH."""

import gc

import numpy as np
import pytest

import wavecut
from molecules import MOLECULES
from problems import BOHR

pytestmark = [pytest.mark.external, pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::ResourceWarning",
                                                               "ignore::pytest.PytestUnraisableExceptionWarning")]


@pytest.fixture
def pyscf():
    yield pytest.importorskip("pyscf")
    gc.collect()  # its scratch files warn when they go


@pytest.fixture
def in_solvent(pyscf, daemon):
    import wavecut.pyscf
    with wavecut.Client(daemon.url) as client:
        yield lambda mf, **more: wavecut.pyscf.in_solvent(mf, client, **more)


def build(pyscf, name, basis="6-31G*", **more):
    charge, atoms = MOLECULES[name]
    return pyscf.M(**{"atom": atoms, "charge": charge, "basis": basis, "verbose": 0, **more})


def own_pcm(mf, method="IEF-PCM", epsilon=78.39):
    solvated = mf.PCM()
    radii = np.zeros(9)
    radii[[1, 6, 7, 8]] = 1.2 * np.array([1.2, 1.7, 1.55, 1.52]) / BOHR
    solvated.with_solvent.set(method=method, eps=epsilon, radii_table=radii, lebedev_order=41, eps_optical=1.776)
    return solvated


@pytest.mark.parametrize("name, method", [("water", "iefpcm"), ("formamide", "cpcm"), ("formate", "iefpcm")])
def test_against_pyscfs_own_pcm(pyscf, in_solvent, name, method):
    mol = build(pyscf, name)
    gas, theirs = mol.RHF().run(), own_pcm(mol.RHF(), {"iefpcm": "IEF-PCM", "cpcm": "C-PCM"}[method]).run()
    ours = in_solvent(mol.RHF(), solvent="water", method=method, cavity={"probe": 0, "element_area": 0.05}).run()
    assert ours.e_tot - gas.e_tot == pytest.approx(theirs.e_tot - gas.e_tot, rel=5e-3)
    assert np.abs(ours.Gradients().kernel() - theirs.Gradients().kernel()).max() < 3e-4


@pytest.mark.parametrize("kind", ["RHF", "UHF", "RKS", "UKS", "density fitting", "core potential and ghost"])
def test_gradient_is_that_of_the_energy(pyscf, in_solvent, kind):
    mol = build(pyscf, "water", "aug-cc-pvdz", **({"charge": 1, "spin": 1} if kind[0] == "U" else {}))
    if "ghost" in kind:
        mol = pyscf.M(atom="I 0 0 0; H 0 0.2 1.6; ghost-H 1 1 3", basis="def2-svp", ecp="def2-svp", verbose=0)
    mf = getattr(mol, kind)(xc="pbe0") if "KS" in kind else mol.UHF() if kind == "UHF" else mol.RHF()
    mf = in_solvent(mf.density_fit() if "fitting" in kind else mf, solvent="MeOH").set(conv_tol=1e-11)
    gradients = mf.run().Gradients()
    gradients.grid_response = True
    gradient, step = gradients.kernel(), np.random.default_rng(1).normal(size=(3, 3)) / 3
    scanner = mf.as_scanner()
    energies = [scanner(mol.set_geom_(mol.atom_coords() + size * step, "Bohr", inplace=False))
                for size in (1e-3, -1e-3)]
    assert (energies[0] - energies[1]) / 2e-3 == pytest.approx(np.vdot(gradient, step), abs=3e-6)


def test_optimiser(pyscf, in_solvent, tmp_path, monkeypatch):
    solver = pytest.importorskip("pyscf.geomopt.geometric_solver")
    monkeypatch.chdir(tmp_path)
    converged, best = solver.kernel(in_solvent(build(pyscf, "formamide").RHF(), solvent="water"), maxsteps=10)
    assert converged and np.abs(in_solvent(best.RHF(), solvent="water").run().Gradients().kernel()).max() < 4.5e-4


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


def test_refusals(pyscf, in_solvent):
    mol = build(pyscf, "water", "sto-3g")
    with pytest.raises(wavecut.BadInput, match="cannot be coupled"):
        in_solvent(mol.GHF())
    mf = in_solvent(mol.RHF(), epsilon=10).run()
    with pytest.raises(wavecut.BadInput, match="optical"):
        mf.TDA()
    with pytest.raises(wavecut.BadInput, match="Hessian"):
        mf.Hessian().kernel()
    assert in_solvent(mol.RHF(), epsilon=10, optical_epsilon=2).run().TDA().run().e[0] > 0
