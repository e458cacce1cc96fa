"""The whole potential, binding, and voids."""

import json
import runpy
import subprocess
import sys

import numpy as np
import pytest
import scipy.ndimage
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation
from scipy.special import eval_legendre, spherical_kn

import wavecut
from apbs import apbs_energy
from fields import cloud
from harness import EXAMPLES, NPY, host_environment
from problems import BOHR, KCAL, WATER, charges, globule, kirkwood, molecule, pcm, solute, sphere, write_pqr

KT = 3.166811563e-6 * 298.15


def kirkwood_potential(at, radius, height, inside, outside, strength):
    """Of a unit charge on the z axis; lengths are in angstrom."""
    kappa = max(50.29037 * np.sqrt(strength / outside / 298.15), 1e-5)
    r, n = np.linalg.norm(at, axis=1), np.arange(25)[:, None]
    slope = kappa * radius * spherical_kn(n, kappa * radius, True) / spherical_kn(n, kappa * radius)
    own = (height / radius)**n / (inside * radius)
    whole = inside * (2 * n + 1) * own / (inside * n - outside * slope)
    legendre = eval_legendre(n, at[:, 2] / r)
    within = 1 / (inside * np.linalg.norm(at - [0, 0, height],
                                          axis=1)) + ((whole - own) * (r / radius)**n * legendre).sum(0)
    beyond = (whole * spherical_kn(n, kappa * r) / spherical_kn(n, kappa * radius) * legendre).sum(0)
    return BOHR * np.where(r < radius, within, beyond)


def whole(operator, positions, values, at):
    return operator.post("potential", {**charges(positions, values), "positions": at}, Accept=NPY).array


@pytest.mark.parametrize("inside, outside, strength", [(1, 80, 0), (2, 80, 0.15), (4, 2, 0)])
def test_kirkwoods_sphere_from_near_the_surface(daemon, inside, outside, strength):
    directions = Rotation.random(3000, 1).apply([0, 0, 1])
    at = directions * np.resize([0.5, 3, 3.7, 4.3, 4.6, 6, 15], (3000, 1))
    operator = daemon.create(pcm(molecule([[0, 0, 0]], [4]), epsilon=outside, solute_epsilon=inside,
                                 ionic_strength=strength, ion_radius=0))
    found = whole(operator, [[0, 0, 1.5]], [[1], [-2]], at)
    assert np.abs(found[0] / kirkwood_potential(at, 4, 1.5, inside, outside, strength) - 1).max() < 0.005
    assert np.allclose(found[1], -2 * found[0])
    at_the_charge = whole(operator, [[0, 0, 1.5]], [1], [[0, 0, 1.5]])
    assert at_the_charge[0] / 2 == pytest.approx(operator.solve(**charges([[0, 0, 1.5]], [1]))["energy"], rel=1e-4)


@pytest.mark.parametrize("strength", [0, 0.5])
def test_a_map_on_a_grid(daemon, strength):
    shape, origin, spacing = [41, 30, 24], [-8.1, -7, -5], [0.4, 0.5, 0.6]
    at = origin + spacing * np.indices(shape[::-1]).reshape(3, -1)[::-1].T
    clear = np.abs(np.linalg.norm(at, axis=1) - 4) > 0.3
    with wavecut.Client(daemon.url) as client:
        operator = client.pcm(molecule([[0, 0, 0]], [4]), ionic_strength=strength, ion_radius=0)
        ion = [[0, 0, 1.5]], [1]
        found = operator.potential(wavecut.grid(shape, origin, spacing), ion)
        assert np.abs(found / kirkwood_potential(at, 4, 1.5, 1, WATER, strength) - 1)[clear].max() < 0.005
        for wrong, cause in (({"shape": [3, 3]}, "three axes"), ({"units": "bohr"}, "operator's"),
                             ({"type": "points"}, "grid"), ({"shape": [500] * 3}, "limit")):
            with pytest.raises(wavecut.WavecutError, match=cause):
                operator.potential({**wavecut.grid(shape), **wrong}, ion)


def test_conductors_host_points_and_the_surface_itself(daemon):
    ion, at = molecule([[0, 0, 0]], [2]), [[0, 0, 1], [0, 3, 0]]
    for more in {"method": "cpcm"}, {"point_area": 0.25}:
        expected = BOHR * np.array([1 / 2 + 1 / 2 / WATER, 1 / 3 / WATER])
        assert whole(daemon.create(pcm(ion, **more)), [[0, 0, 0]], [1], at) == pytest.approx(expected, rel=2e-3)
    operator = daemon.create(pcm(ion))
    on_it = np.vstack([operator.arrays("mesh")["vertices"], operator.arrays("points")["points"]])
    assert np.abs(whole(operator, [[0, 0, 0]], [1], on_it) * 2 * WATER / BOHR - 1).max() < 0.3


def read_dx(path):
    lines = [line.split() for line in path.read_text().splitlines() if not line.startswith("#")]
    end = next(i for i, words in enumerate(lines) if words[0] == "attribute")
    values = np.array([word for words in lines[7:end] for word in words], float).reshape(list(map(int, lines[0][-3:])))
    origin, spacing = np.array(lines[1][1:], float), float(lines[2][1])
    return lambda at: scipy.ndimage.map_coordinates(values, ((np.array(at) - origin) / spacing).T, order=1)


def test_maps_and_coloured_surfaces(cli, tmp_path):
    write_pqr(tmp_path / "ion.pqr", np.zeros((1, 3)), [1], [2])
    options = "pcm", "ion.pqr", "--epsilon", 80, "--solute-epsilon", 2, "--ionic-strength", 0.15, "--ion-radius", 0,\
        "--linear"
    assert not cli(*options, "--colour", "potential", "-o", "m.dx", "-o", "s.ply", "-o", "s.png").err
    assert read_dx(tmp_path / "m.dx")([[0, -11.9, 0]]) > 0.1  # it reaches so far
    assert read_dx(tmp_path / "m.dx")([[3.5, 0, 0], [0, 0, 6]]) == pytest.approx([1.34, 0.57], rel=0.015)
    red, _, blue, potential = np.array((tmp_path / "s.ply").read_text().split("end_header\n")[1].split()[3:7], float)
    assert blue > red and potential == pytest.approx(kirkwood_potential(np.eye(1, 3) * 2, 2, 0, 2, 80, 0.15) / KT,
                                                     rel=0.01)


@pytest.mark.external
@pytest.mark.parametrize("strength", [0, 0.15])
def test_the_potential_beside_apbs(daemon, tmp_path, strength):
    """Without a radius, APBS's ions also enter the crevices that the probe closes, and screen more."""
    positions, values, radii = solute("1ajj")
    at = positions + (radii[:, None] + 1.4) * Rotation.random(len(radii) * 20, 1).apply([0, 0, 1]).reshape(20, -1, 3)
    at = at.reshape(-1, 3)[(cdist(at.reshape(-1, 3), positions) > radii + 1.399).all(axis=1)]
    apbs_energy(tmp_path, positions, values, radii, 0.5, inside=2, strength=strength, margin=8,
                write="write pot dx theirs")
    operator = daemon.create(pcm(molecule(positions, radii, voids="solvent"), solute_epsilon=2,
                                 ionic_strength=strength, ion_radius=0))
    ours, theirs = whole(operator, positions, values, at) / KT, read_dx(next(tmp_path.glob("theirs*.dx")))(at)
    assert np.corrcoef(ours, theirs)[0, 1] > 0.99
    assert strength or ours @ theirs / (theirs @ theirs) == pytest.approx(1, abs=0.03)


@pytest.mark.large
def test_a_thin_wall_closes_its_void_in_any_orientation(daemon):
    corners = np.array([np.roll([0, a, b * (1 + 5**0.5) / 2], k) for a in (-1, 1) for b in (-1, 1) for k in range(3)])
    values, energies = np.eye(12)[0], []
    for seed, area in (1, 0.15), (2, 0.15), (3, 0.5):
        positions = Rotation.random(random_state=seed).apply(2.3 * corners)
        filled, open_ = (daemon.create(pcm(molecule(positions, [1.5] * 12, voids=voids, element_area=area)))
                         for voids in ("solute", "solvent"))
        assert filled["accessible_area"] < open_["accessible_area"]
        energies.append(filled.solve(**charges(positions, values))["energy"] * KCAL)
    assert np.ptp(energies) < 0.5


def test_doubtful_charges_and_media_are_named(daemon, cli, tmp_path):
    shallow = daemon.create(pcm(molecule([[0, 0, 0]], [1.7])))
    for direction in Rotation.random(40, 1).apply([0, 0, 1.5]):
        assert "rough" in shallow.solve(**charges([direction], [0.4]))["warnings"][0]
    write_pqr(tmp_path / "tiny.pqr", np.array([[0, 0, 0], [10, 0, 0]]), [0, 1], [2, 0.2245])
    told = cli("pcm", "tiny.pqr", status=2).err
    assert "tiny.pqr:2: atom 2 is in a sphere of radius 0.2245" in told
    assert "--element-area" in told and "atom 1" not in told
    daemon.submit(sphere(80, epsilon=1, solute_epsilon=1e4)).refused(422, "/solute_epsilon", "singular")
    merged = daemon.create(pcm(molecule([[0, 0, 0]] * 2, [2, 2], reference=[[0, 0, 0], [0, 0, 0.05]], probe=0)))
    slope = (kirkwood(0.151) - kirkwood(0.149)) / 0.002 * (BOHR / 2) ** 2
    of_both = merged.arrays("gradient", charges([[0, 0, 0.3]], [1]))["gradient"].sum(axis=0)
    assert of_both == pytest.approx([0, 0, -slope], abs=0.01 * -slope)


def partners(seed=None):
    positions, values, radii = globule(40)
    turn = Rotation.identity() if seed is None else Rotation.random(random_state=seed)
    return [(turn.apply(positions[half]), values[half] + sign / 20, radii[half])
            for sign, half in ((1, positions[:, 0] < 32), (-1, positions[:, 0] >= 32))]


@pytest.mark.large
@pytest.mark.filterwarnings("ignore:.*neighbouring atoms")
def test_binding(cli, daemon, tmp_path):
    def bound(parts, *options):
        for name, part in zip(("a.pqr", "b.pqr"), parts):
            write_pqr(tmp_path / name, *part)
        return json.loads(cli("bind", "a.pqr", "b.pqr", "--json", *options).out)

    ions = [(np.array([[x, 0, 0]]), [sign], [2]) for x, sign in ((0, 1), (20, -1))]
    apart = bound(ions, "--epsilon", 20, "--solute-epsilon", 2, "--tolerance", 0.05)
    assert abs(apart["binding_energy"] + BOHR / 20 / 20) < apart["energy_error"] < 0.05 * BOHR / 400
    assert apart["coulomb"] == pytest.approx(-BOHR / 2 / 20) and apart["buried_area"] == pytest.approx(0, abs=1e-9)
    options = "--surface-tension", 0.005, "--voids", "solute"
    first, turned = bound(partners(), *options), bound(partners(1), *options)
    assert abs(first["binding_energy"] - turned["binding_energy"]) * KCAL < 0.2
    assert first["nonpolar"] * KCAL == pytest.approx(-0.005 * first["buried_area"]) and first["buried_area"] > 50
    with wavecut.Client(daemon.url) as client:
        both = [(wavecut.molecule(p, radii=r, units="angstrom", voids="solute"), q) for p, q, r in partners()]
        assert wavecut.bind(client, *both,
                            surface_tension=0.005).binding_energy == pytest.approx(first["binding_energy"], abs=1e-7)
        both = [(wavecut.molecule(p, radii=r, units="angstrom"), q) for p, q, r in ions]
        refined = wavecut.bind(client, *both, epsilon=20, solute_epsilon=2, tolerance=0.05)
        assert [refined.binding_energy,
                refined.energy_error] == pytest.approx([apart["binding_energy"], apart["energy_error"]], abs=1e-8)
        with pytest.raises(wavecut.BadInput, match="overlap"):
            wavecut.bind(client, both[0], both[0])
    assert "a.pqr:1: atom 1 is 0.00 angstrom from a.pqr:1" in cli("bind", "a.pqr", "a.pqr", status=2).err


def test_residues_names_and_frames(cli, fresh, tmp_path):
    lines = ["ATOM 1 N GLY A 1 0 0 0 0.5 1.8", "ATOM 2 CA GLY A 1 1.4 0 0 0.25 1.9",
             "ATOM 3 =A1 ASP B1002 3.0 {} 0.0 -1 1.7"]
    (tmp_path / "run.pqr").write_text("".join("\n".join(["MODEL", *lines, "ENDMDL\n"]).format(y)
                                              for y in (0, 0.4, 0.8)))
    one = json.loads(cli("pcm", "run.pqr", "--frame", 3, "--residues", "r.csv", "--atoms", "a.csv", "--json").out)
    residues, atoms = ([row.split(",") for row in (tmp_path / name).read_text().splitlines()[1:]]
                       for name in ("r.csv", "a.csv"))
    assert [row[:3] for row in residues] == [["A", "GLY", "1"], ["B", "ASP", "1002"]]
    assert sum(float(row[4]) for row in residues) == pytest.approx(one["energy"]) and float(residues[0][3]) == 0.75
    assert [row[6] for row in atoms] == ["N", "CA", "'=A1"]
    run = json.loads(cli("pcm", "run.pqr", "--frames", "all", "--json", "--server", fresh.url).out)
    assert run["energies"][2] == one["energy"] and fresh.status()["operators"]["stored"] == 0
    assert [run["mean"],
            run["standard_deviation"]] == pytest.approx([np.mean(run["energies"]), np.std(run["energies"], ddof=1)])
    assert json.loads(cli("pcm", "run.pqr", "--frames", "1-3:2", "--json").out)["energies"] == run["energies"][::2]
    assert "no frame 9" in cli("pcm", "run.pqr", "--frames", "2-9", status=2).err
    (tmp_path / "bare.pdb").write_text("ATOM      1  N   GLY A   1       0.000   0.000   0.000  1.00  0.00\n")
    assert "pdb2pqr" in cli("pcm", "bare.pdb", "-o", "m.dx", status=2).err


def test_pka_shifts_are_differences_of_energies(daemon):
    example = runpy.run_path(EXAMPLES / "pka_shifts.py")
    positions, values, radii = 6 * cloud(3, 3), np.array([0, 0, 0.5]), np.full(3, 2.5)
    with wavecut.Client(daemon.url) as client:
        found, interactions = example["shifts"](client, positions, values, radii, [0, 1], [0, 1, 2])

    def energy(atoms, q):
        operator = daemon.create(pcm(molecule(positions[atoms], radii[atoms], voids="solvent"), **example["SOLVENT"]))
        coulomb = np.triu(np.outer(q, q) / (cdist(*[positions[atoms]] * 2) + np.eye(len(q))), 1).sum() * BOHR / 20
        return (operator.solve(**charges(positions[atoms], q))["energy"] + coulomb) / example["HARTREE_PER_PK"]

    neutral, first, second, both = (energy([0, 1, 2], values - [a, b, 0]) for b in (0, 1) for a in (0, 1))
    assert found[0] == pytest.approx(first - neutral - energy([0], [-1]), abs=0.005)
    assert interactions[0, 1] == pytest.approx(both - first - second + neutral, abs=0.005)


def test_a_lone_acid_has_no_pka_shift(daemon, tmp_path):
    atoms = [("CB", -1.5, 0, 2), ("CG", 0, 0, 1.7), ("OD1", 0.6, 1.1, 1.4), ("OD2", 0.6, -1.1, 1.4)]
    (tmp_path / "asp.pqr").write_text("".join(f"ATOM 1 {name} ASP 1 {x} {y} 0 0 {r}\n" for name, x, y, r in atoms))
    done = subprocess.run([sys.executable, "-B", EXAMPLES / "pka_shifts.py", tmp_path / "asp.pqr"], check=True,
                          env=host_environment(daemon, tmp_path), capture_output=True, text=True)
    assert done.stdout.startswith("ASP 1 +0.00,")


@pytest.mark.external
def test_frames_on_a_dask_cluster(fresh, tmp_path):
    done = subprocess.run([sys.executable, "-B", EXAMPLES / "frames_with_dask.py"],
                          env=host_environment(fresh, tmp_path),
                          cwd=tmp_path, check=True, stdout=subprocess.PIPE, text=True)
    water = np.array([[0, 0, 0], [0.757, 0, 0.586], [-0.757, 0, 0.586]])
    last = (water + np.random.default_rng(1).normal(0, 0.02, (6, 3, 3)))[-1]
    assert fresh.status()["builds"] == 6 and not list(fresh.store.iterdir())
    assert float(done.stdout.split()[-1]) == fresh.create(pcm(molecule(last, [1.8, 1.2, 1.2]), solvent="water")).solve(
        **charges(last, [-0.834, 0.417, 0.417]))["energy"]
