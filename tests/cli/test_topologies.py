"""Molecules whose charges and radii are in another file, and trajectories."""

import json

import numpy as np
import pytest

from harness import EXAMPLES
from problems import write_pqr

PQR = EXAMPLES / "peptide.pqr"
ROWS = [line.split() for line in PQR.read_text().splitlines() if line.startswith("ATOM")]
COARSE = "--element-area", 0.5


def pdb(rows):
    return "".join(f"ATOM  {i:5d} {row[2]:<4} {row[3]:<3} A{int(row[-6]):4d}    "
                   + "".join(f"{float(x):8.3f}" for x in row[-5:-2]) + f"  1.00  0.00{row[2][0]:>12}\n"
                   for i, row in enumerate(rows)) + "END\n"


def energy(cli, *words):
    return json.loads(cli("pcm", *words, *COARSE, "--json").out)["energy"]


def test_a_protein_has_bondis_radii_unscaled(cli, tmp_path):
    (tmp_path / "p.pdb").write_text(pdb(ROWS))
    (tmp_path / "ligand.pdb").write_text(pdb([[*row[:3], "LIG", *row[4:]] for row in ROWS]))
    (tmp_path / "q.txt").write_text("\n".join(row[-2] for row in ROWS))
    table = "--charges", "q.txt"
    assert energy(cli, "p.pdb", *table) == energy(cli, "ligand.pdb", *table, "--radii-scale", 1)
    assert energy(cli, "p.pdb", *table, "--radii-scale", 1.2) == energy(cli, "ligand.pdb", *table)
    assert "Bondi's times 1\n" in cli("pcm", "p.pdb", *table, *COARSE).out
    assert "rowland times 1.2\n" in cli("pcm", "p.pdb", *table, *COARSE, "--preset", "pyscf").out


def test_charges_and_radii_from_a_pqr_file(cli, tmp_path):
    (tmp_path / "p.pdb").write_text(pdb(ROWS))
    assert energy(cli, "p.pdb", "--charges", PQR) == pytest.approx(energy(cli, PQR), 2e-3)
    assert "the file's" in cli("pcm", "p.pdb", "--charges", PQR, *COARSE).out
    assert "Bondi's times 1.1" in cli("pcm", "p.pdb", "--charges", PQR, *COARSE, "--radii-scale", 1.1).out
    first, second = ([row[2] for row in ROWS].index(name) for name in ("CA", "C"))
    swapped = [ROWS[{first: second, second: first}.get(i, i)] for i in range(len(ROWS))]
    for rows, words in (ROWS[1:], "has 56 atoms"), (ROWS[::-1], "same order"), (swapped, "same order"):
        (tmp_path / "p.pdb").write_text(pdb(rows))
        assert words in cli("pcm", "p.pdb", "--charges", PQR, status=2).err


def test_a_coloured_picture_needs_charges(cli, tmp_path):
    (tmp_path / "p.pdb").write_text(pdb(ROWS))
    assert "charges" in cli("pcm", "p.pdb", "--colour", "potential", "-o", "s.png", status=2, private=True).err
    assert [path.name for path in tmp_path.iterdir()] == ["p.pdb"]


FRAMES = {
    "xyz": "2\n\nO 0 0 0\nH 0 0 {z:.3f}\n",
    "pdb": "MODEL\nHETATM    1  O   OH  A   1       0.000   0.000   0.000  1.00  0.00           O\n"
           "HETATM    2  H   OH  A   1       0.000   0.000{z:8.3f}  1.00  0.00           H\nENDMDL\n",
    "gro": "t\n2\n    1OH       O    1   0.000   0.000   0.000\n"
           "    1OH       H    2   0.000   0.000{nm:8.3f}\n9 9 9\n",
    "mol2": "@<TRIPOS>MOLECULE\nOH\n2\nSMALL\nNO_CHARGES\n@<TRIPOS>ATOM\n1 O 0 0 0 O.3\n2 H 0 0 {z} H\n",
    "sdf": "OH\n\n\n  2  0  0  0  0  0  0  0  0  0999 V2000\n    0.0000    0.0000    0.0000 O   0  0\n"
           "    0.0000    0.0000{z:10.4f} H   0  0\nM  END\n$$$$\n"}


@pytest.mark.parametrize("kind", FRAMES)
def test_frames_come_from_one_pass_through_a_pipe(cli, tmp_path, kind):
    text = "".join(FRAMES[kind].format(z=z, nm=z / 10) for z in (0.9, 0.95, 1, 1.05))
    (tmp_path / f"run.{kind}").write_text(text)
    (tmp_path / "q.txt").write_text("-1.2 0.2")
    words = "--charges", "q.txt", *COARSE, "--json"
    run = json.loads(cli("pcm", "-", "--format", kind, "--frames", "2-4:2", *words, stdin=text.encode()).out)
    assert run["frames"] == [2, 4] and len(set(run["energies"])) == 2
    assert run["energies"] == [energy(cli, f"run.{kind}", "--frame", n, "--charges", "q.txt") for n in (2, 4)]


def test_the_warning_about_voids_is_in_plain_words(cli, tmp_path):
    corners = np.vstack([np.eye(3), -np.eye(3), 0.6 * (2 * np.indices((2, 2, 2)).reshape(3, -1).T - 1)]) * 4.2
    write_pqr(tmp_path / "cages.pqr", np.vstack([corners, corners + 14]), np.zeros(28), np.full(28, 2.2))
    warning = cli("pcm", "cages.pqr", *COARSE).err
    assert "2 closed void spaces" in warning and warning.count("--voids") == 1
