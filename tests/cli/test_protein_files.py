"""--tolerance, and the files that show where a solvation energy comes from."""

import json

import meshio
import numpy as np
import pytest

from problems import BOHR, KCAL, WATER, solute, write_pqr


@pytest.mark.unsanitized
@pytest.mark.parametrize("name, words, reference, tolerance", [
    ("born", [], -81.95692, 1e-4), ("twosphere", ["--probe", 0], -11.70310, 1e-4),
    ("twosphere", ["--method", "cpcm"], -11.6998, 1e-3), ("water", [], -5.7838, 3e-4)])
def test_the_estimate_covers_the_error(cli, tmp_path, name, words, reference, tolerance):
    write_pqr(tmp_path / "a.pqr", *solute(name))
    done = cli("pcm", "a.pqr", *words, "--tolerance", tolerance, "--json")
    reply = json.loads(done.out)
    assert abs(reply["energy"] - reference / KCAL) <= 2 * reply["energy_error"] <= 2.01 * tolerance * -reply["energy"]
    assert not done.err


@pytest.mark.large
def test_a_tolerance_beyond_the_budget_gives_the_best_figure(cli, tmp_path):
    write_pqr(tmp_path / "a.pqr", *solute("twosphere"))
    done = cli("pcm", "a.pqr", "--tolerance", 1e-9, private=True, WAVECUT_MEMORY="150M")
    assert "was not met" in done.err and "estimated error" in done.out and "-11.66" in done.out


def test_surface_potential_shares_and_grid(cli, tmp_path):
    write_pqr(tmp_path / "a.pqr", [[1, 2, 3], [1, 2, 3]], [0.75, 0.25], [2, 0])
    done = cli("pcm", "a.pqr", "--solute-epsilon", 2, "--json", "--atoms", "atoms.csv", "-o", "a.vtu",
               "--map", "reaction", "-o", "a.dx")
    energy = json.loads(done.out)["energy"]
    atoms = np.genfromtxt(tmp_path / "atoms.csv", delimiter=",", names=True)
    assert atoms["energy"] == pytest.approx(atoms["charge"] * energy) and list(atoms["y"]) == [2, 2]
    assert meshio.read(tmp_path / "a.vtu").cell_data["potential"][0] == pytest.approx(BOHR / 2 / WATER, 0.03)
    lines = (tmp_path / "a.dx").read_text().splitlines()
    shape, origin = [int(n) for n in lines[1].split()[-3:]], np.array(lines[2].split()[1:], float)
    values = np.array(" ".join(lines[8:-5]).split(), float)
    distance = np.linalg.norm(origin + 0.5 * np.indices(shape).reshape(3, -1).T - [1, 2, 3], axis=1)
    exact = (1 / WATER - 1 / 2) * BOHR / np.maximum(distance, 2) * KCAL / 0.592485
    away = np.abs(distance - 2) > 0.4
    assert values[away] == pytest.approx(exact[away], 3e-3)


def test_radii_by_element(cli, tmp_path):
    (tmp_path / "a.xyz").write_text("1\n\nFe 0 0 0\n")
    (tmp_path / "q.txt").write_text("1\n")
    assert "-81.9" in cli("pcm", "a.xyz", "--charges", "q.txt", "--radii-by-element", "Zn=1,Fe=2").out
    assert "Fe=2.0" in cli("pcm", "a.xyz", "--radii-by-element", "Fe", status=2).err
