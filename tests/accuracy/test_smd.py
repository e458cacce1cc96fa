"""Accessible areas, and SMD."""

import json

import numpy as np
import pytest

from harness import SHARED
from molecules import MOLECULES
from problems import BOHR, KCAL, charges, globule, molecule, pcm, solute

TOLUENE = {"n": 1.4961, "alpha": 0, "beta": 0.14, "gamma": 40.2, "phi": 0.857, "psi": 0}


def area(daemon, positions, radii, **more):
    return daemon.create(pcm(molecule(positions, radii, element_area=1, **more), method="cpcm"))["accessible_area"]


@pytest.mark.parametrize("distance", [0.2, 0.6, 2, 5, 6.2999, 7])
def test_area_of_two_spheres(daemon, distance):
    a, b = 2 + 1.4, 1.5 + 1.4
    apart = np.clip(distance, a - b, a + b)
    plane = (apart**2 + a**2 - b**2) / (2 * apart)
    expected = 2 * np.pi * (a * (a + plane) + b * (b + apart - plane))
    positions = [[0, 0, 0], np.array([2, -1, 2]) * distance / 3, [1, 1, 1]]
    assert area(daemon, positions, [2, 1.5, 0]) == pytest.approx(expected, rel=1e-9)


@pytest.mark.external
@pytest.mark.parametrize("probe", [0, 1.4])
def test_area_against_freesasa(daemon, probe):
    import freesasa
    for positions, _, radii in solute("benzene"), globule(300), solute("1ajj"):
        settings = freesasa.Parameters({"probe-radius": probe, "n-slices": 1000000 // len(radii)})
        expected = freesasa.calcCoord(positions[radii > 0].ravel(), radii[radii > 0], settings).totalArea()
        assert area(daemon, positions, radii, probe=probe) == pytest.approx(expected, rel=5e-5)


def smd(elements, positions, geometry={}, **more):
    atoms = {"type": "molecule", "units": "angstrom", "positions": positions, "elements": elements, **geometry}
    return pcm(atoms, **{"method": "SMD", **more})


def named(name):
    rows = [atom.split() for atom in MOLECULES[name][1].split("; ")]
    return [row[0] for row in rows], np.array([row[1:] for row in rows], float)


@pytest.mark.large
def test_the_term_is_that_of_the_authors_program(daemon):
    if not (SHARED / "cases/smd.json").exists():
        pytest.skip("smd.json is third-party data, and is not here")
    for name, case in json.loads((SHARED / "cases/smd.json").read_text()).items():
        for solvent, expected in case["energy"].items():
            operator = daemon.create(smd(case["elements"], case["positions"], {"element_area": 1}, solvent=solvent))
            assert operator["nonelectrostatic_energy"] * KCAL == pytest.approx(expected, abs=0.01), (name, solvent)
            # For two of the molecules the reference's forces do not add up to 0, so they cannot be right.
            if solvent in case["gradient"] and np.abs(np.sum(case["gradient"][solvent], axis=0)).max() < 1e-6:
                reply = operator.arrays("gradient", charges(case["positions"][:1], [0]))
                assert np.abs(reply["nonelectrostatic_gradient"] - case["gradient"][solvent]).max() < 1e-5, name


@pytest.mark.parametrize("solvent", ["water", "methanol"])
def test_energies_and_gradients_include_the_term(daemon, solvent):
    (elements, positions), values = named("formamide"), np.array([0.5, -0.5, -0.6, 0, 0.3, 0.3])
    step = np.random.default_rng(2).normal(size=positions.shape) * 2e-4

    def call(route, moved):
        operator = daemon.create(smd(elements, moved / BOHR, {"reference": positions / BOHR, "units": "bohr"},
                                     solvent=solvent))
        return operator.arrays(route, charges(moved / BOHR, [values, 0 * values]))

    ahead, behind, at = call("solve", positions + step), call("solve", positions - step), call("gradient", positions)
    assert ahead["energy"][1] == ahead["nonelectrostatic_energy"][0] != 0
    slopes = ((at["gradient"] + at["charge_gradient"]) * step).sum(axis=(1, 2)) / BOHR
    assert (ahead["energy"] - behind["energy"]) / 2 == pytest.approx(slopes, rel=2e-3)
    assert at["gradient"][1] == pytest.approx(at["nonelectrostatic_gradient"][1], abs=1e-12)


def test_solvents(daemon, cli, tmp_path):
    water = named("water")
    own = daemon.create(smd(*water, epsilon=2.3741, smd_descriptors=TOLUENE))
    assert own.id == daemon.create(smd(*water, solvent="toluene")).id and not own["warnings"]
    assert own["area"] > 1.2 * daemon.create(smd(*water, solvent="water"))["area"]  # oxygen grows in a weak acid
    assert sum(solvent["smd"] for solvent in daemon.get("/v1/solvents").json["solvents"]) == 179
    assert "fitted" in daemon.create(smd(*water, {"probe": 1.4}, solvent="water"))["warnings"][0]
    for request, pointer, word in [
            (smd(*water, solvent="NMP"), "/solvent", "descriptors"), (smd(*water, epsilon=5), "/solvent", "required"),
            (smd(*water, smd_descriptors=TOLUENE), "/epsilon", "required"),
            (smd(None, water[1], {"radii": [1, 1, 1]}, solvent="water"), "/geometry/elements", "elements"),
            (smd(*water, solvent="water", ionic_strength=0.1), "/ionic_strength", "salt")]:
        daemon.submit(request).refused(422, pointer, word)
    for name, epsilon in ("CDCl3", 4.9), ("D2O", 78.39), ("DMSO-d6", 46.7), ("HFIP", 16.7), ("DME", 7.3):
        operator = daemon.create(smd(*water, method="cpcm", solvent=name))
        assert operator["parameters"]["epsilon"] == epsilon and bool(operator["warnings"]) != name.isalpha()
    (tmp_path / "water.xyz").write_text(MOLECULES["water"][1].replace("; ", "\n"))
    (tmp_path / "charges.txt").write_text("0\n0\n0\n")
    listed = ",".join(f"{name}={value}" for name, value in TOLUENE.items())
    done = cli("pcm", "water.xyz", "--charges", "charges.txt", "--method", "smd", "--epsilon", 2.3741,
               "--smd-descriptors", listed)
    assert done.out.count(f"{own['nonelectrostatic_energy'] * KCAL:.4f} kcal/mol") == 2
    assert "no free energy of solvation" in done.err


def electrostatic(daemon, request, values):
    reply = daemon.create(request).arrays("solve", charges(request["geometry"]["positions"], values))
    return float(reply["energy"] - reply.get("nonelectrostatic_energy", 0)) * KCAL


@pytest.mark.parametrize("element, method, radius", [("Br", "smd", 3.06), ("Br", "smd18", 2.6), ("I", "smd", 1.98),
                                                     ("I", "smd18", 2.74), ("Fe", "smd", 2), ("Na", "smd", 2.27)])
def test_an_ion_has_borns_energy_at_the_published_radius(daemon, element, method, radius):
    found = electrostatic(daemon, smd([element], [[0, 0, 0]], method=method, solvent="water"), [-1])
    assert found == pytest.approx(-(1 - 1 / 78.355) / (2 * radius / BOHR) * KCAL, rel=1e-3)


def test_a_metal_between_halides(daemon):
    request = smd(["Cl", "Fe", "Cl"], [[0, 0, -2.15], [0, 0, 0], [0, 0, 2.15]], solvent="water")
    reply = daemon.create(request).arrays("solve", charges(request["geometry"]["positions"], [-0.45, 0.9, -0.45]))
    assert reply["energy"] * KCAL == pytest.approx(-9.42, abs=0.06)


def test_a_metal_in_the_cosmo_cavity(daemon):
    request = smd(["Fe"], [[0, 0, 0]], {"preset": "cosmo"}, method="cosmo", epsilon="inf")
    assert electrostatic(daemon, request, [1]) == pytest.approx(-BOHR / (2 * 2.223) * KCAL, rel=1e-3)


def test_descriptors(daemon):
    water = named("water")
    for name, key, value in ("1,2-ethanediol", "psi", 0), ("pentanal", "beta", 0.45):
        assert daemon.create(smd(*water, solvent=name))["parameters"]["smd_descriptors"][key] == value
    of_water = {"n": 1.3328, "alpha": 0.82, "beta": 0.35, "gamma": 103.62, "phi": 0, "psi": 0}
    daemon.submit(smd(*water, epsilon=78.355, smd_descriptors=of_water)).refused(422, "/smd_descriptors", "water")


def test_the_temperature_sets_waters_permittivity(daemon):
    hot = [daemon.create(smd(*named("water"), method="cpcm", solvent=name, temperature=350))
           for name in ("water", "toluene")]
    assert hot[0]["parameters"]["epsilon"] == pytest.approx(61.8, abs=0.2) and not hot[0]["warnings"]  # IAPWS
    assert "temperature" in hot[1]["warnings"][0]


def test_ssvpe_is_the_symmetric_form(daemon):
    energies = [electrostatic(daemon, smd(*named("water"), method=name, epsilon=4), [-0.8, 0.4, 0.4])
                for name in ("ssvpe", "iefpcm")]
    assert energies[0] == pytest.approx(energies[1], rel=1e-9)
