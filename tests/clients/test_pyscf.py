"""The adapter for PySCF, in an environment from conda-forge."""

import copy
import io
import json
import pickle
import re

import numpy as np
import pytest

import wavecut
from harness import SHARED, manual_example
from problems import BOHR
from pyscf_cases import IN_WATER, MARKS, WATER, build, module, own_pcm, slope
from tutorials import follow

pytestmark = MARKS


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
