"""What is understood of users' files, against tables written at random and against other readers."""

import collections
import csv
import fcntl
import gzip
import io
import json
import os
import re
import struct
import subprocess
import termios

import gemmi
import meshio
import numpy as np
import pytest

from harness import BUILD, EXAMPLES, SHARED, clean_environment
from problems import grid_mesh, triangle_areas
from samples import all_samples, pdb_atom

DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|", "space": " "}


@pytest.fixture
def inspect(cli, tmp_path):
    def run(name, content, *words):
        (tmp_path / name).write_text(content)
        done = cli("inspect", name, "--json", *words)
        return json.loads(done.out), done.err
    return run


def random_table(random, delimiter, decimal):
    """Its text, its coordinates, and the numbers of the lines that are no rows."""
    count, digits = random.integers(2, 12), random.integers(1, 6)
    points = np.round(random.normal(size=(count, 2)) * 10.0 ** random.integers(-1, 6), digits)
    labels = ["W{}", "#{}", "{}", "2024-05-0{}"] + ["north {}", 'a "{}", b; c'] * (delimiter != " ")
    columns = {name: [f"{value:.{digits}f}".replace(".", decimal) for value in points[:, axis]]
               for axis, name in enumerate("xy")}
    for name in random.permutation(["well", "site", "remark"])[:random.integers(4)]:
        label = random.choice(labels)
        columns[name] = [label.format(i + 1) for i in range(count)]
        if delimiter != " " and name == "remark":
            columns[name] = [cell * random.integers(2) for cell in columns[name]]
    names = random.permutation(list(columns))
    text = io.StringIO()
    before = [["Survey of 2024, part 2"], ["# made by a script"], []][random.integers(3)]
    text.write("".join(line + "\n" for line in before))
    quoting = csv.QUOTE_ALL if random.random() < 0.2 else csv.QUOTE_MINIMAL
    csv.writer(text, delimiter=delimiter, quoting=quoting).writerows([names, *zip(*(columns[n] for n in names))])
    return text.getvalue(), points, [1] * (before[:1] == ["Survey of 2024, part 2"])


@pytest.mark.parametrize("decimal", ".,")
@pytest.mark.parametrize("name", DELIMITERS)
def test_random_tables_are_read_back(cli, tmp_path, name, decimal):
    random = np.random.default_rng(ord(DELIMITERS[name]) * ord(decimal))
    for _ in range(int(os.environ.get("TABLES", 25))):
        text, points, skipped = random_table(random, DELIMITERS[name], decimal)
        (tmp_path / "a.txt").write_text(text)
        done = subprocess.run([BUILD / "wavecut", "inspect", "a.txt", "--json"], cwd=tmp_path, capture_output=True)
        if b"--decimal comma" in done.stderr:
            assert (np.round(points, 3) == points).all() and (np.abs(points) < 1000).all(), text
            done = cli("inspect", "a.txt", "--json", "--decimal", "comma")
        assert done.returncode == 0, (text, done.stderr)
        facts = json.loads(done.stdout)
        assert (facts["points"], facts["delimiter"], facts["skipped_lines"]) == (len(points), name, skipped), text
        assert facts["bounding_box"] == [list(points.min(axis=0)), list(points.max(axis=0))], text
        assert all(f"a.txt:{line}:".encode() in done.stderr for line in skipped)


@pytest.mark.parametrize("text, points, note", [
    ("name,site,kind,x,y,remark\nA,n,c,1.5,2.5,\nB,s,c,2.5,3.5,ok\nC,e,c,3.5,1,ok\n", 3, ""),
    ("well,x,y\nA7,0,0\n#1,1,0\n#2,0,1\n", 3, ""), ("x,y\n0,0\n#1,0\n0,1\n", 2, ":3: this row is commented"),
    ("name,x,y\na,1,2\nb,3,4\nTotal,4,6\nMean:,2,3\n", 2, ":4: this row is a total"),
    ("name,x,y\nTotal,1,2\nb,3,4\nTotal,4,6\n", 3, ":2: this row is labelled like a total"),
    ("x,y\n1,2\n3,4\n5,9\n9,15\n", 4, ":5: this row is the sum"), ("x,y\nNA,NA\n1,2\n", 1, ":2: this line"),
    ("x;y\n1;2\n3;4\nSource: a survey\n", 2, ":4: this line"), ("1,2\n3,4\n", 2, "--decimal comma")])
def test_no_line_is_dropped_without_a_note(inspect, text, points, note):
    facts, notes = inspect("a.csv", text)
    assert facts["points"] == points and note in notes and bool(note) == bool(notes)


@pytest.mark.parametrize("text, words", [
    ("-0,834\n0,417\n0,417\n", []), ("[-0.834, 0.417, 0.417]", []), ("-0.834 0.417\n0.417\n", []),
    ("array([-0.834,  0.417,\n  0.417])\n", []), ("1 O -0.834\n2 H 0.417\n3 H 0.417\n", []),
    ("-0,834;0,417;0,417", []), ("a b\n-0.834 1\n0.417 1\n0.417 1\n", ["--charge-columns", "a"])])
def test_charges(cli, tmp_path, text, words):
    (tmp_path / "q.txt").write_text(text)
    (tmp_path / "water.xyz").write_bytes(all_samples()["plain.xyz"])
    assert "-5.78" in cli("pcm", "water.xyz", "--charges", "q.txt", *words).out


def test_ambiguous_charges_are_refused_with_the_option(cli, tmp_path):
    (tmp_path / "q.txt").write_text("1,5\n2,5\n3,5\n")
    (tmp_path / "water.xyz").write_bytes(all_samples()["plain.xyz"])
    words = "pcm", "water.xyz", "--charges", "q.txt", "--json"
    assert "--decimal comma" in cli(*words, status=2).err
    for option, total in ("--decimal", 7.5), ("--delimiter", 15):
        assert json.loads(cli(*words, option, "comma").out)["total_charge"] == pytest.approx(-total, 0.02)


def test_missing_values_of_gslib(cli, tmp_path):
    (tmp_path / "wells.dat").write_text("wells\n3\nX\nY\nGrade\n0 0 1\n1 0 -999\n0 1 2\n1 1 1.0e21\n")
    done = cli("field", "--grid", "2x2", "--condition", "wells.dat", "--krige", "--json")
    assert "wells.dat:7: 2 rows" in done.err and np.sign(json.loads(done.out)["variance"]).tolist() == [0, 1, 0, 1]


def test_pdb_frames_ions_and_overflow(inspect):
    assert inspect("a.pdb", 3 * (pdb_atom(1, " N", 0, 0, 0) + "END\n"))[0]["frames"] == 3
    ions = [(" Na+", "Na+"), (" Cl-", "Cl-"), (" SOD", "SOD"), ("CLA", "CLA"), (" K+", "K+"), (" ZN", "ZN2"),
            (" CA", "GLY"), (" NA", "HEM"), ("CA", "CA")]
    text = "".join(pdb_atom(1, name, 4 * i, 0, 0, residue=residue) for i, (name, residue) in enumerate(ions))
    assert inspect("a.pdb", text)[0]["formula"] == "CCaCl2KNNa2Zn"
    wide = pdb_atom(1, " O", 4, 2, 3).replace("A   1", "A10000") + pdb_atom(100000, " N", -4, 2, 3)
    facts, notes = inspect("a.pdb", wide)
    assert (facts["formula"], facts["bounding_box"]) == ("NO", [[-4, 2, 3], [4, 2, 3]]) and "a.pdb:1:" in notes
    facts, notes = inspect("a.pqr", pdb_atom(1, " N", 0, 0, 0, "  1.00 20.00"))
    assert facts["total_charge"] is None and "read as PDB" in notes
    assert inspect("a.pqr", pdb_atom(1, " N", 0, 0, 0, "  1.00  2.00"))[0]["total_charge"] == 1


def test_charges_in_molecule_files(inspect):
    text = "1\nProperties=species:S:1:pos:R:3:charges:R:1:initial_charges:R:1\nNa 0 0 0 0.9 0.5\n"
    facts, notes = inspect("a.xyz", text)
    assert facts["total_charge"] == 0.9 and "--charge-columns" in notes
    assert inspect("a.xyz", text, "--charge-columns", "initial_charges")[0]["total_charge"] == 0.5
    samples = {name: content.decode() for name, content in all_samples().items() if name.endswith(("sdf", "mol2"))}
    assert inspect("a.mol2", samples["tripos.mol2"].replace("-0.834", "-1.834"))[0]["total_charge"] == -1
    assert inspect("a.sdf", samples["old.sdf"].replace("M  END", "M  CHG  2   1  -3   2   1\nM  END")
                   )[0]["total_charge"] == -2


@pytest.mark.parametrize("name", ["made", "1crn.pdb", "1ajj.pdb"])
def test_mmcif_against_gemmi(inspect, name):
    path = SHARED / "files" / name
    if name != "made" and not path.exists():
        pytest.skip(f"{name} is third-party data, and is not here")
    made = "".join(pdb_atom(i, atom, i, -2 * i, 0.5, f"  1.00  0.00{atom[:2]:>12}")
                   for i, atom in enumerate([" O5'", " C1'", "FE", " N"]))
    structure = gemmi.read_pdb_string(made if name == "made" else path.read_text())
    structure.setup_entities()
    facts = inspect("a.cif", structure.make_mmcif_document().as_string())[0]
    structure.remove_alternative_conformations()
    atoms = [site.atom for site in structure[0].all()]
    positions = np.array([atom.pos.tolist() for atom in atoms])
    assert facts["atoms"] == len(atoms) and facts["bounding_box"] == [list(positions.min(0)), list(positions.max(0))]
    formula = {symbol: int(count or 1) for symbol, count in re.findall(r"([A-Z][a-z]?)(\d*)", facts["formula"])}
    assert formula == collections.Counter(atom.element.name for atom in atoms)


@pytest.mark.parametrize("more", [{"binary": False}, {"compression": None}, {"header_type": "UInt64"}, {}])
def test_vtu_from_meshio_and_back(cli, tmp_path, more):
    vertices, cells = grid_mesh(60)
    vertices = np.column_stack([vertices, np.sin(3 * vertices[:, 0])])
    meshio.write(tmp_path / "a.vtu", meshio.Mesh(vertices, {"triangle": cells}, {"u": vertices[:, 0]}), **more)
    cli("field", "a.vtu", "--basis", "vertex", "--kernel", "gaussian", "--length", 9, "-o", "b.vtu")
    ours = meshio.read(tmp_path / "b.vtu")
    assert ours.points == pytest.approx(vertices, abs=1e-10) and (ours.cells[0].data == cells).all()
    area = json.loads(cli("inspect", "b.vtu", "--json").out)["area"]
    assert area == pytest.approx(triangle_areas(vertices, cells).sum())


def test_a_small_file_that_unpacks_too_far(cli, tmp_path):
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(b"0\n" * 2**22) * 1000)
    assert "limit of 512 MiB" in cli("inspect", "a.csv.gz", status=2).err


def test_outputs_share_one_solve_and_spare_the_input(cli, fresh, tmp_path):
    text = "x,y\n0,0\n1,0\n0,1\n"
    (tmp_path / "a.csv").write_text(text)
    words = "field", "a.csv", "--count", 2, "-o", "a.csv", "-o", "a.npy", "-o", "a.json", "--server", fresh.url
    assert "kept as a.csv~" in cli(*words).err
    values = np.load(tmp_path / "a.npy")
    assert (np.loadtxt(tmp_path / "a.csv", delimiter=",", skiprows=1)[:, 3:].T == values).all()
    assert json.loads((tmp_path / "a.json").read_text())["values"] == values.tolist()
    assert fresh.log().count("/sample") == 1
    assert "kept as a.csv.~2~" in cli(*words).err and (tmp_path / "a.csv~").read_text() == text


def test_a_run_without_charges_says_so_first(cli, tmp_path):
    (tmp_path / "a.xyz").write_text("1\n\nFe 0 0 0\n")
    assert "no energy" in cli("pcm", "a.xyz").err.splitlines()[0]


@pytest.mark.parametrize("words, message", [
    (["pcm", EXAMPLES / "water.pqr", "--element-area", -1], "--element-area must"),
    (["pcm", EXAMPLES / "water.pqr", "--ionic-strength", 1, "--method", "cpcm"], "--ionic-strength needs"),
    (["pcm", EXAMPLES / "water.pqr", "--charges", "q.csv"], "q.csv:4: row 2"),
    (["field", "p.csv", "--coordinates", "lonlat"], "p.csv:3: row 2 has the latitude"),
    (["field", "--grid", "9999x9999"], "--grid makes"), (["fractional", "--s", 2], "--s must"),
    (["fractional", "a.obj"], "a.obj:6: triangle 2 is degenerate"),
    (["field", "--grid", "2x2", "--condition", "w.csv"], "give --error-variance")])
def test_refusals_name_the_option_or_the_line(cli, tmp_path, words, message):
    files = {"q.csv": "x,y,z,q\n0,0,0,1\n\n9,9,9,1\n", "p.csv": "lon,lat\n0,0\n0,91\n",
             "w.csv": "x,y,value\n0,0,1\n0,0,2\n", "a.obj": "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 2 0 0\nf 1 2 3\nf 1 2 4\n"}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert message in cli(*words, status=2).err


def test_progress_bar_fits_a_narrow_terminal(daemon):
    ours, theirs = os.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 24, 40, 0, 0))
    subprocess.run([BUILD / "wavecut", "fractional", "--elements", "500", "--steps", "20", "--dt", "0.001"],
                   stderr=theirs, stdout=subprocess.DEVNULL, env=clean_environment(WAVECUT_SERVER=daemon.url))
    shown = os.read(ours, 1 << 16).decode().splitlines()
    os.close(ours)
    os.close(theirs)
    bars = [line for line in shown if line.endswith("%") or line.isspace()]
    assert any("#" in line for line in bars) and max(map(len, bars)) < 40
