"""Salt with an ion-free layer, by the linear and the nonlinear equation."""

import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import wavecut
from apbs import apbs_energy
from harness import EXAMPLES, SHARED, Daemon
from ions import KT, cage, helix, radial
from problems import BOHR, KCAL, WATER, charges, molecule, pcm, read_pqr, solute, sphere, write_pqr


def salt_term(daemon, atoms, strength, seed=0, geometry={}, **more):
    """Linear and nonlinear, in kcal/mol, for the molecule turned and moved at random."""
    positions = Rotation.random(random_state=seed).apply(atoms[0]) + 3 * np.random.default_rng(seed).random(3)
    operator = daemon.create(pcm(molecule(positions, atoms[2], **geometry), ionic_strength=strength, **more))
    return np.array([operator.solve(**charges(positions, atoms[1]), nonlinear=nonlinear)["salt_energy"] * KCAL
                     for nonlinear in (False, True)])


@pytest.mark.parametrize("charge, radius, strength, ion_radius", [
    (1, 3, 0.15, 2), (10, 8, 0.15, 2), (20, 10, 0.05, 2), (-15, 7, 0.001, 2), (8, 5, 1, 2), (3, 4, 0.1, 3.5),
    (2, 3, 0.15, 0)])
def test_spheres(daemon, charge, radius, strength, ion_radius):
    kappa, closest = 50.29037 * np.sqrt(strength / WATER / 298.15), radius + ion_radius
    linear = -charge**2 * BOHR * KCAL / WATER / 2 * kappa / (1 + kappa * closest)
    found = salt_term(daemon, (np.zeros((1, 3)), [charge], [radius]), strength, geometry={"element_area": 0.3},
                      ion_radius=ion_radius)
    assert found == pytest.approx([linear, radial(charge, closest, strength)[0]], rel=0.01)


@pytest.mark.parametrize("strength", [0.002, 0.15])
def test_the_nonlinear_potential_near_and_far(daemon, strength):
    distances = np.geomspace(9, 8 + 11 / np.sqrt(strength), 30)
    at = distances[:, None] * Rotation.random(30, 1).apply([0, 0, 1])
    with wavecut.Client(daemon.url) as client:
        ball = client.pcm(molecule([[0, 0, 0]], [6], element_area=0.3), ionic_strength=strength)
        found = ball.potential(at, ([[0, 0, 0]], [12]), nonlinear=True)
        result = ball.solve_point_charges([[0, 0, 0]], [12], nonlinear=True)
    energy, potential = radial(12, 8, strength)
    assert np.abs(found - potential(distances)).max() < 0.03 * KT and found == pytest.approx(potential(distances), 0.03)
    assert result.salt_energy * KCAL == pytest.approx(energy, 0.01)


def test_the_energy_has_the_salts_term_and_the_shares_add_up(daemon):
    positions, values, radii = read_pqr(EXAMPLES / "peptide.pqr")
    sources = charges(positions, [3 * values, values])
    dry, wet = (daemon.create(pcm(molecule(positions, radii, element_area=0.5), ionic_strength=strength))
                .solve(**sources, nonlinear=True, details=True) for strength in (0, 0.15))
    assert wet["energy"] == pytest.approx(dry["energy"] + wet["salt_energy"], rel=1e-9) and "salt_energy" not in dry
    assert wet["charge_energies"].sum(axis=1) == pytest.approx(wet["energy"], rel=1e-6)
    assert wet["salt_energy"][0] < 9.1 * wet["salt_energy"][1] < 0


def test_ions_stay_out_of_a_closed_void(daemon):
    found = [salt_term(daemon, cage(), 0.15, seed, {"element_area": 0.4, "voids": voids})
             for seed, voids in ((1, "solvent"), (2, "solvent"), (1, "solute"))]
    assert found[0] == pytest.approx(found[1], rel=0.01) and found[0] == pytest.approx(found[2], rel=0.1)
    assert -0.17 < found[0][1] < -0.11  # a charge in the middle would have -0.117


@pytest.mark.large
def test_a_protein_is_near_its_finest_grid_however_it_is_turned(daemon):
    finest, *others = (salt_term(daemon, solute("1ajj"), 0.15, seed, geometry, solute_epsilon=2)
                       for seed, geometry in enumerate([{"element_area": 0.06}, {}, {}]))
    assert finest == pytest.approx([-3.47, -3.8], abs=0.08)
    assert np.abs(np.array(others) / finest - 1).max() < 0.03


@pytest.mark.large
def test_dna_converges_at_any_strength_from_one_build(fresh):
    strengths = 0.001, 0.01, 0.1, 1
    linear, nonlinear = np.transpose([salt_term(fresh, helix(40), strength, geometry={"element_area": 0.6},
                                                solute_epsilon=2) for strength in strengths])
    assert (np.diff(nonlinear) < 0).all() and (nonlinear < linear).all()
    # Manning: for each e-fold of little salt, N charges of an endless helix lose 0.88 N kT. Its ends lose less.
    assert 0.7 < (nonlinear[0] - nonlinear[1]) / (0.88 * 80 * KT * KCAL * np.log(10)) < 1
    times = [d["seconds"] for d in fresh.get("/v1/operators").json["operators"]]
    built = [seconds["assemble"] + seconds["factor"] > 0 for seconds in times]
    assert sorted(built) == [False, False, False, True]


@pytest.mark.large
def test_salt_weakens_a_peptide_on_rna_as_measured(cli):
    files = [SHARED / "proteins" / name for name in ("n_peptide.pqr", "boxb_rna.pqr")]
    if not files[0].exists():
        pytest.skip("n_peptide.pqr is third-party data, and is not here")
    low, high = (json.loads(cli("bind", *files, "--epsilon", 80, "--solute-epsilon", 4, "--voids", "solute", "--json",
                                "--ionic-strength", strength).out)["binding_energy"] for strength in (0.05, 0.3))
    assert (high - low) * KCAL / np.log10(6) == pytest.approx(6.2, abs=0.3)


@pytest.mark.external
@pytest.mark.parametrize("equation", ["lpbe", "npbe"])
def test_beside_apbs(daemon, tmp_path, equation):
    atoms = np.array([[0, 0, 0], [0, 0.5, 2.3], [2, 1, 1]]), [3, -0.4, 2], np.array([2, 1.8, 2.2])
    dry, wet = (apbs_energy(tmp_path, *atoms, 0.3, inside=2, strength=strength, margin=10, ion_radius=2,
                            equation=equation) for strength in (0, 0.3))
    assert salt_term(daemon, atoms, 0.3, solute_epsilon=2)[int(equation == "npbe")] == pytest.approx(wet - dry, 0.03)


def test_refusals(daemon):
    ion, water = charges([[0, 0, 0]], [1]), daemon.create(pcm(molecule([[0, 0, 0]], [2]), ionic_strength=0.1))
    daemon.submit(pcm(molecule([[0, 0, 0]], [2]), ionic_strength=0.1, ion_radius=-1)).refused(422, "/ion_radius", "0")
    daemon.submit(sphere(80, ionic_strength=0.1, ion_radius=2)).refused(422, "/ion_radius", "mesh")
    on_points = [1] * water["points"]
    water.post("solve", {"potential": on_points, "nonlinear": True}).refused(422, "/nonlinear", "point_charges")
    water.post("potential", {"charges": on_points, "positions": [[0, 0, 0]], "nonlinear": True}).refused(
        422, "/nonlinear", "point_charges")
    water.post("gradient", {**ion, "nonlinear": True}).refused(422, "/nonlinear", "gradients")
    water.post("solve", {**charges([[4, 0, 0]], [1]), "nonlinear": True}).refused(
        422, "/point_charges/positions/0", "outside")
    water.post("solve", {**charges([[0, 0, 0]], [1e90]), "nonlinear": True}).refused(422, None, "converge")
    apart = daemon.create(pcm(molecule([[0, 0, 0], [900, 900, 900]], [2, 2]), ionic_strength=0.1))
    apart.post("solve", ion).refused(413, None, "grid", "limit")


@pytest.mark.concurrent
def test_threads_and_units_change_nothing(tmp_path):
    positions, values, radii = solute("water")
    replies = []
    for threads, unit, units in (1, 1, "angstrom"), (3, 1, "angstrom"), (2, BOHR, "bohr"):
        with Daemon(tmp_path / str(threads), "--threads", threads) as daemon:
            operator = daemon.create(pcm(molecule(positions / unit, radii / unit, units=units), ionic_strength=0.05))
            replies.append(operator.solve(**charges(positions / unit, [values + 1] * 3), nonlinear=True)["salt_energy"])
    assert (replies[0] == replies[1]).all() and replies[2] == pytest.approx(replies[0], rel=1e-3)


def test_the_command_is_nonlinear_unless_told(cli, tmp_path):
    write_pqr(tmp_path / "ion.pqr", np.zeros((1, 3)), [6], [4])
    words = "pcm", "ion.pqr", "--ionic-strength", 0.1, "--element-area", 0.4
    full, linear = (json.loads(cli(*words, "--json", *more).out)["salt_energy"] * KCAL for more in ([], ["--linear"]))
    assert full == pytest.approx(radial(6, 6, 0.1)[0], rel=0.01) and linear > 0.95 * full
    assert f"salt              {full:.4f} kcal/mol of that" in cli(*words).out
    mean = json.loads(cli(*words, "--frames", "all", "--json").out)["mean"]
    assert mean == json.loads(cli(*words, "--json").out)["energy"]
    refined = json.loads(cli(*words, "--tolerance", 1e-3, "--json").out)
    exact = -18 * (1 - 1 / WATER) * BOHR / 4 + radial(6, 6, 0.1)[0] / KCAL
    assert abs(refined["energy"] - exact) < refined["energy_error"]
    cli(*words, "-o", "s.ply", "--colour-range", 2.5)
    assert "from red at -2.5 to blue at 2.5" in (tmp_path / "s.ply").read_text()
    assert "above 0" in cli(*words, "-o", "s.ply", "--colour-range", 0, status=2).err
    assert "not both" in cli(*words, "--linear", "--nonlinear", status=2).err
