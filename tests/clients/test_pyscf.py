"""The adapter for PySCF, in an environment from conda-forge."""

import copy
import gc
import importlib
import io
import json
import pickle
import re
import runpy

import numpy as np
import pytest

import wavecut
from harness import EXAMPLES, SHARED, manual_example
from molecules import MOLECULES
from problems import BOHR
from tutorials import follow

pytestmark = [pytest.mark.external, pytest.mark.conda,
              pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::ResourceWarning",
                                         "ignore::pytest.PytestUnraisableExceptionWarning")]
WATER = "O 0 0 0.1173; H 0 0.7572 -0.4692; H 0 -0.7572 -0.4692"
IN_WATER = -75.998694  # RHF/6-31G, in the pyscf cavity


@pytest.fixture
def pyscf(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield pytest.importorskip("pyscf")
    gc.collect()  # its scratch files warn when they go


@pytest.fixture
def in_solvent(pyscf, daemon):
    with wavecut.Client(daemon.url) as client:
        yield lambda mf, **more: wavecut.pyscf.in_solvent(mf, client, **more)


@pytest.fixture
def water(pyscf):
    return pyscf.M(atom=WATER, basis="6-31G", verbose=0)


@pytest.fixture
def in_water(in_solvent):
    return lambda mf: in_solvent(mf, solvent="water", preset="pyscf")


def module(name):
    return importlib.import_module("pyscf." + name)


def slope(method, step):
    """Of the energy along `step`, by central differences."""
    scanner, mol = method.as_scanner(), method.mol
    ahead, behind = (scanner(mol.set_geom_(mol.atom_coords() + size * step, "Bohr", inplace=False))
                     for size in (1e-3, -1e-3))
    return (ahead - behind) / 2e-3


def build(pyscf, name, basis="6-31G*", **more):
    charge, atoms = MOLECULES[name]
    return pyscf.M(**{"atom": atoms, "charge": charge, "basis": basis, "verbose": 0, **more})


def own_pcm(mf, method="IEF-PCM", epsilon=78.39):
    solvated = mf.PCM()
    radii = np.zeros(9)
    radii[[1, 6, 7, 8]] = 1.2 * np.array([1.2, 1.7, 1.55, 1.52]) / BOHR
    solvated.with_solvent.set(method=method, eps=epsilon, radii_table=radii, lebedev_order=41, eps_optical=1.776)
    return solvated


def in_own_cavity(mf):
    solvated = mf.PCM()
    solvated.with_solvent.set(method="IEF-PCM", eps=78.39)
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
    assert slope(mf, step) == pytest.approx(np.vdot(gradient, step), abs=3e-6)


def test_optimiser(pyscf, in_solvent):
    solver = module("geomopt.geometric_solver")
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


def test_refusals(water, in_solvent, in_water):
    mf, qmmm = in_water(water.RHF()).run(), module("qmmm")
    for call in [lambda: in_solvent(water.GHF()), mf.to_ghf, mf.PCM, mf.ddCOSMO, mf.to_gpu,
                 lambda: in_solvent(qmmm.mm_charge(water.RHF(), [[0, 0, 6]], [1])),
                 lambda: qmmm.mm_charge(mf, [[0, 0, 6]], [1]).run(), lambda: mf.QMMM([[0, 0, 6]], [1]),
                 lambda: mf.MP2().Gradients(), lambda: mf.CASCI(2, 2).Gradients(), lambda: mf.TDA().get_ab(),
                 lambda: mf.CASSCF(2, 2).state_average([0.5, 0.5]).run().Gradients().kernel(state=1),
                 lambda: mf.with_solvent.set(lebedev_order=17), lambda: mf.TDA().with_solvent.set(method="cpcm")]:
        with pytest.raises(wavecut.Unsupported):
            call()
    with pytest.raises(wavecut.BadInput, match="optical"):
        in_solvent(water.RHF(), epsilon=10).run().TDA().run()
    assert issubclass(wavecut.Unsupported, wavecut.BadInput) and issubclass(wavecut.Unsupported, NotImplementedError)


@pytest.mark.parametrize("fitted", [False, True])
def test_objects_built_around_the_scf_never_drop_the_solvent(water, in_water, fitted):
    mf = in_water(water.RHF().density_fit() if fitted else water.RHF()).run()
    mcscf, tdscf = module("mcscf"), module("tdscf")
    for call in [lambda: module("grad").RHF(mf), lambda: module("hessian").RHF(mf), lambda: module("fci").FCI(mf),
                 lambda: mcscf.CASSCF(mf, 4, 4), lambda: mcscf.CASCI(mf, 4, 4),
                 *([lambda: module("df.grad.rhf").Gradients(mf), lambda: module("df.hessian.rhf").Hessian(mf)] if fitted
                   else [lambda: module("mp").MP2(mf).run().Gradients(), lambda: tdscf.rhf.TDA(mf).run().Gradients(),
                         lambda: module("cc").CCSD(mf).run().Gradients()])]:
        with pytest.raises(wavecut.Unsupported, match="built this way"):
            call().kernel()
    assert tdscf.rhf.TDA(mf).run().e == pytest.approx(mf.TDA().run().e, abs=1e-8)
    by_differences = module("tools.finite_diff").Gradients(mf.set(conv_tol=1e-11)).set(displacement=2e-3).kernel()
    assert by_differences == pytest.approx(mf.Gradients().kernel(), abs=1e-5)


def test_the_preset_is_pyscfs_cavity(pyscf, in_water):
    mol = build(pyscf, "formamide", "6-31G")
    theirs = mol.RHF().PCM()
    theirs.with_solvent.set(method="IEF-PCM", eps=78.39, lebedev_order=41)
    assert in_water(mol.RHF()).kernel() == pytest.approx(theirs.kernel(), abs=1e-4)


def test_settings_can_change(water, in_solvent, in_water):
    def fresh(**more):
        return in_solvent(water.RHF(), preset="pyscf", **more).run()

    mf = in_water(water.RHF()).run()
    other, solvent = mf.copy(), mf.with_solvent
    assert (mf.e_tot, solvent.eps, solvent.get_eps_optical()) == pytest.approx((IN_WATER, 78.39, 1.776), abs=1e-6)
    expected = fresh(solvent="water", optical_epsilon=3).TDA().run().e
    td = mf.TDA().run()
    td.with_solvent.eps = 3
    assert np.abs(td.e - expected).max() > 1e-4 and td.run().e == pytest.approx(expected, abs=1e-6)
    solvent.eps_optical = 3
    assert mf.TDA().run().e == pytest.approx(expected, abs=1e-6)
    solvent.eps = 2
    assert mf.kernel() == pytest.approx(-75.989735, abs=1e-6)
    solvent.method = "C-PCM"
    with pytest.raises(wavecut.BadInput, match="not known"):
        solvent.method = "SS(V)PE"
    assert mf.kernel() == pytest.approx(fresh(epsilon=2, method="cpcm").e_tot, abs=1e-8)
    assert other.kernel() == pytest.approx(IN_WATER, abs=1e-6)
    assert fresh(epsilon=float("inf")).e_tot == pytest.approx(fresh(epsilon=1e12).e_tot, abs=1e-10)


@pytest.mark.parametrize("second_order", [False, True])
def test_an_optimiser_leaves_its_scf_alone(water, in_water, second_order):
    mf = in_water(water.RHF().newton() if second_order else water.RHF())
    best = module("geomopt.geometric_solver").optimize(mf)
    assert np.abs(best.atom_coords() - water.atom_coords()).max() > 1e-2
    assert mf.kernel() == pytest.approx(IN_WATER, abs=1e-6)
    assert mf.Gradients().kernel()[0, 2] == pytest.approx(0.017800, abs=1e-5)


def test_an_optimiser_with_a_hessian(pyscf, in_water):
    flat = pyscf.M(atom="N 0 0 0.02; H 1 0 0; H -0.5 0.86 0; H -0.5 -0.86 0", basis="sto-3g", verbose=0)
    converged, saddle = module("geomopt.geometric_solver").kernel(in_water(flat.RHF()), transition=True, hessian=True)
    assert converged and abs(np.linalg.det(saddle.atom_coords()[1:] - saddle.atom_coords()[0])) < 0.02


def test_conversions_keep_the_solvent(water, in_water):
    mf = in_water(water.RHF()).run()
    pbe = mf.to_ks("pbe").run()
    assert pbe.e_tot - water.RKS(xc="pbe").kernel() == pytest.approx(-0.012888, abs=2e-6)
    for other in pbe.to_hf(), pbe.to_uhf(), mf.to_uhf().newton(), mf.newton().to_uhf().to_rhf(), in_water(pbe.to_hf()):
        assert other.kernel() == pytest.approx(IN_WATER, abs=1e-6)
    for name in "density_fit", "x2c", "COSX":
        after, before = getattr(mf, name)().run(), in_water(getattr(water.RHF(), name)()).run()
        assert after.e_tot == pytest.approx(before.e_tot, abs=1e-7) and after.with_solvent.e < -0.01
        if name != "COSX":  # whose gradient is not a number in the gas phase either
            assert after.Gradients().kernel() == pytest.approx(before.Gradients().kernel(), abs=1e-5)
    assert mf.newton().undo_solvent().kernel() == pytest.approx(water.RHF().kernel(), abs=1e-8)
    assert mf.Gradients().kernel(atmlst=[2]) == pytest.approx(mf.Gradients().kernel()[2:], abs=1e-12)
    for solvent in pickle.loads(pickle.dumps(mf.with_solvent)), copy.deepcopy(mf.with_solvent):
        assert solvent.kernel(mf.make_rdm1())[0] == pytest.approx(mf.with_solvent.e, abs=1e-7)


def test_one_electron_cartesian_functions_and_symmetry(pyscf, in_solvent, in_water):
    ion = pyscf.M(atom="H 0 0 0; H 0 0 1.06", basis="6-31G", charge=1, spin=1, verbose=0)
    for kind in pyscf.scf.UHF, pyscf.scf.ROHF:
        mf = in_water(kind(ion)).run()
        density = sum(mf.make_rdm1())
        solute = ion.energy_nuc() + (density * (ion.intor("int1e_kin") + ion.intor("int1e_nuc"))).sum()
        assert mf.e_tot == pytest.approx(solute + mf.with_solvent.kernel(density)[0], abs=1e-8)
        assert mf.e_tot == pytest.approx(-0.75766, abs=2e-4)  # on a converged cavity
    mf, step = in_water(build(pyscf, "water", cart=True).RHF()).run(conv_tol=1e-11), np.eye(3) / 3
    assert slope(mf, step) == pytest.approx(np.vdot(mf.Gradients().kernel(), step), abs=3e-6)
    cyanide = pyscf.M(atom="C 0 0 0; N 0 0 1.17", basis="6-31G", charge=-1, symmetry=True, verbose=0)
    mf = in_solvent(cyanide.RHF(), solvent="water").run(conv_tol=1e-11)
    plain = in_solvent(cyanide.copy().build(symmetry=False).RHF(), solvent="water")
    assert mf.converged and mf.e_tot == pytest.approx(plain.kernel(), abs=1e-6)
    assert np.abs(mf.Gradients().kernel()[:, :2]).max() < 1e-12
    mf = in_water(build(pyscf, "water", symmetry=True, cart=True).RHF()).run(conv_tol=1e-11)
    assert mf.converged and mf.e_tot == pytest.approx(in_water(build(pyscf, "water", cart=True).RHF()).kernel(),
                                                      abs=1e-7)


def test_polarisability(water, in_water):
    mf, z = in_water(water.RHF()).run(conv_tol=1e-12), water.intor("int1e_r")[2]
    occupied, virtual = mf.mo_coeff[:, mf.mo_occ > 0], mf.mo_coeff[:, mf.mo_occ == 0]
    respond = mf.gen_response(hermi=1)

    def coupling(x):
        change = 2 * virtual @ x.reshape(virtual.shape[1], -1) @ occupied.T
        return virtual.T @ respond(change + change.T) @ occupied

    side = virtual.T @ z @ occupied
    analytic = -4 * np.vdot(side, module("scf.cphf").solve(coupling, mf.mo_energy, mf.mo_occ, side)[0])
    dipoles = []
    for field in 1e-3, -1e-3:
        pulled = in_water(water.RHF())
        pulled.get_hcore = lambda *arguments: mf.get_hcore() + field * z
        dipoles.append(np.vdot(pulled.run(conv_tol=1e-12).make_rdm1(), z))
    assert analytic == pytest.approx((dipoles[1] - dipoles[0]) / 2e-3, rel=2e-4) == pytest.approx(4.466, abs=1e-3)


def test_triplets_and_stability(water, in_solvent, in_water):
    mf = in_water(water.RHF()).run()
    triplets = [mf.TDA(equilibrium_solvation=equilibrium).run(singlet=False).e for equilibrium in (False, True)]
    assert triplets[0] == pytest.approx(triplets[1], abs=1e-9)
    together = np.sort([*triplets[0], *mf.TDA().run().e])[:4]
    assert mf.to_uhf().run().TDA().run(nstates=6).e[:4] == pytest.approx(together, abs=1e-5)
    assert mf.stability(external=True, return_status=True)[2:] == (True, True)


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


@pytest.mark.parametrize("page, words", [("README.md", "pyscf"), ("client/HOSTS.md", "Coupling")])
def test_the_manuals_examples(pyscf, daemon, monkeypatch, page, words):
    monkeypatch.setenv("WAVECUT_SERVER", daemon.url)
    names = {}
    exec(manual_example(page, words), names)
    assert -0.02 < names["energy"] - names["mol"].RHF().kernel() < -0.005


def test_the_tutorial(pyscf, daemon, tmp_path):
    follow("SOLVATION.md", daemon, tmp_path)


SMD_CASES = [("methanol", 0, "water", -8.357), ("acetate", -1, "water", -80.701),
             ("methylammonium", 1, "water", -74.458), ("acetone", 0, "chloroform", -6.393)]


@pytest.mark.parametrize("name, charge, solvent, expected", SMD_CASES)
def test_smd_free_energies(pyscf, in_solvent, name, charge, solvent, expected):
    if not (SHARED / "cases/smd.json").exists():
        pytest.skip("smd.json is third-party data, and is not here")
    case = json.loads((SHARED / "cases/smd.json").read_text())[name]
    mol = pyscf.M(atom=list(zip(case["elements"], case["positions"])), basis="6-31G", charge=charge, verbose=0)
    energy = in_solvent(mol.RHF(), method="smd", solvent=solvent).kernel() - mol.RHF().kernel()
    assert energy * wavecut.KCAL_PER_HARTREE == pytest.approx(expected, abs=0.08)


def test_smd_optimises_and_excites(pyscf, in_solvent):
    steps = []
    for more in {}, {"method": "smd"}:
        mf, calls = in_solvent(build(pyscf, "formamide", "6-31G").RHF(), solvent="water", **more), []
        module("geomopt.geometric_solver").optimize(mf, callback=calls.append)
        steps.append(len(calls))
    assert steps[1] <= steps[0] + 2
    named = mf.run().TDA().run(nstates=1).e
    mf.with_solvent.eps_optical = 1.776
    assert mf.TDA().run(nstates=1).e == pytest.approx(named, abs=1e-7)


@pytest.mark.parametrize("kind, more", [("RHF", {}), ("UHF", {"method": "smd"}), ("RKS", {"preset": "pyscf"}),
                                        ("fitted", {})])
def test_frequencies_are_those_of_the_gradients(pyscf, in_solvent, kind, more):
    def solvated(symmetry):
        ion = int(kind == "UHF")
        mol = pyscf.M(atom=WATER, basis="6-31G", verbose=0, symmetry=symmetry, charge=ion, spin=ion)
        mf = mol.RKS(xc="pbe0") if kind == "RKS" else mol.HF().density_fit() if kind == "fitted" else mol.HF()
        return in_solvent(mf, solvent="water", **more).run(conv_tol=1e-12)

    mf = solvated(False)
    expected = module("tools.finite_diff").Hessian(mf.Gradients()).set(displacement=4e-3).kernel()
    found = solvated(kind == "RHF").Hessian().kernel()
    frequencies = [module("hessian.thermo").harmonic_analysis(mf.mol, h)["freq_wavenumber"] for h in (found, expected)]
    assert frequencies[0] == pytest.approx(frequencies[1], abs=1)
    if kind == "RHF":
        assert mf.Hessian().kernel(atmlst=[0, 1]) == pytest.approx(found[:2, :2], abs=2e-3)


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


def test_outlying_charge_in_a_cosmo_file(pyscf, in_solvent, tmp_path):
    """The lines are those that openCOSMO-RS looks for."""
    mol = build(pyscf, "formate", "6-31+G*")
    mf = in_solvent(mol.RHF(), method="cosmo", epsilon="inf", preset="cosmo").run()
    mf.with_solvent.cavity.write_cosmo("ion.cosmo", mf.e_tot)
    head, segments = (tmp_path / "ion.cosmo").read_text().split("$segment_information")
    assert np.loadtxt(segments.splitlines())[:, 5].sum() == pytest.approx(1, abs=0.005)
    assert 0.02 < float(re.search(r"correction = +(\S+)", head)[1]) < 0.15 and "(corrected)" in segments
    assert re.match(r"\$info\n[^;\n]+;\w+;\w+\n", head) and re.search(r"Total\s+energy\s+corrected.*=", head)
    other = in_solvent(mol.RHF(), method="cosmo", epsilon="inf").run()
    with pytest.warns(wavecut.WavecutWarning) as heard:
        other.with_solvent.cavity.write_cosmo("ion.cosmo")
    assert "total_energy" in str(heard[0].message) and "preset" in str(heard[1].message)


def test_an_ion_converges_tightly(pyscf, in_solvent):
    mf = in_solvent(build(pyscf, "acetate", "STO-3G").RHF(), solvent="water")
    assert module("geomopt.geometric_solver").kernel(mf, convergence_set="GAU_TIGHT", maxsteps=40)[0]


def test_a_scanners_energy_follows_its_gradient(pyscf, in_solvent):
    def peroxide(angle):
        x, y = 0.95 * np.cos(angle), 0.95 * np.sin(angle)
        return pyscf.M(atom=f"O 0 0 0; O 0 0 1.45; H 0.95 0 -0.17; H {x} {y} 1.62", basis="6-31G", verbose=0)

    mf = in_solvent(peroxide(1).RHF().set(conv_tol=1e-11), solvent="water", method="smd")
    scanner, angles = mf.Gradients().as_scanner(), 1 + 0.06 * np.arange(17)
    energies, gradients = zip(*(scanner(peroxide(angle)) for angle in angles))
    slopes = [g[3] @ [-np.sin(angle), np.cos(angle), 0] * 0.95 / BOHR for g, angle in zip(gradients, angles)]
    gaps = np.diff(energies) - np.convolve(slopes, [0.03, 0.03], "valid")
    assert scanner.base.with_solvent.cavity.renewals >= 2 and np.abs(gaps).max() < 2e-6


def test_the_log_and_the_summary_have_the_parts(water, in_solvent):
    mf = in_solvent(water.RHF(), solvent="water", method="smd").set(verbose=3, stdout=io.StringIO()).run()
    assert mf.scf_summary["e_cds"] == mf.with_solvent.e_cds == pytest.approx(1.45 / 627.5, rel=0.05)
    log, points = mf.stdout.getvalue(), len(mf.with_solvent.cavity.field.points)
    for words in ("smd in water of permittivity 78.355", "3 atoms, smd radii", f"{points} points",
                  f" electrostatic: {mf.with_solvent.e - mf.with_solvent.e_cds:.10f}"):
        assert words in log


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
