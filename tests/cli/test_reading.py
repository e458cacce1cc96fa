import csv
import gzip
import json
import struct

import numpy as np
import pytest

from harness import SHARED, to_npy
from samples import POINTS, all_samples, meshes, molecules, pdb_atom, tables

SAMPLES = all_samples()


def ways_to_save(name):
    """Pairs of a file name and its bytes; the name - is standard input."""
    content = SAMPLES[name]
    yield from [(name, content), (name.upper(), content), ("-", content)]
    yield from [(name + ".gz", gzip.compress(content[:9]) + gzip.compress(content[9:])), ("-", gzip.compress(content))]
    if b"\0" not in content:
        text = content.decode()
        windows = text.replace("\n", "\r\n")
        for encoding in "utf-8-sig", "utf-16", "utf-16-be":
            yield name, windows.encode(encoding)
        yield name, text.replace("\n", "\r").encode()
        accented = text.replace("cube", "cubé").replace("water", "wäter").replace("Survey", "Étude")
        yield name, (accented + "\n\n").encode("latin-1")


def each_result(cli, tmp_path, name, *words):
    for saved, content in ways_to_save(name):
        (tmp_path / saved).write_bytes(content)
        yield cli(words[0], saved, *words[1:], stdin=content)


@pytest.mark.parametrize("name", meshes())
def test_meshes(cli, tmp_path, name):
    for done in each_result(cli, tmp_path, name, "inspect", "--json"):
        assert json.loads(done.out) == {
            "format": name[-3:], "vertices": 8, "triangles": 12, "area": pytest.approx(6), "closed": True,
            "bounding_box": [pytest.approx([side] * 3, abs=1e-6) for side in (0, 1)]}


@pytest.mark.parametrize("name", molecules())
def test_molecules(cli, tmp_path, name):
    (tmp_path / "charges.txt").write_text("-0.834\n0.417\n0.417\n")
    for done in each_result(cli, tmp_path, name, "pcm", "--json", "--charges", "charges.txt", "--method", "cpcm"):
        assert json.loads(done.out)["energy"] * 627.509474 == pytest.approx(-5.8168, rel=2e-3)


@pytest.mark.parametrize("name", tables())
def test_tables(cli, tmp_path, name):
    for _ in each_result(cli, tmp_path, name, "field", "-o", "out.csv"):
        assert np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1)[:, :2].tolist() == POINTS


def test_frames_waters_and_ions(cli, tmp_path):
    def atoms(*words):
        done = cli("inspect", "--json", *words)
        return json.loads(done.out)["atoms"], done.err

    for name in "frames.xyz", "models.pdb":
        (tmp_path / name).write_bytes(SAMPLES[name])
        assert atoms(name)[0] == 3 and "--frame" in atoms(name)[1]
        assert atoms(name, "--frame", 2) == (1, "")
        assert "no frame 3" in cli("inspect", name, "--frame", 3, status=2).err
    calcium = json.loads(cli("pcm", "models.pdb", "--frame", 2, "--json").out)
    assert calcium["area"] == pytest.approx(4 * np.pi * (1.2 * 2.31) ** 2, rel=0.01)
    (tmp_path / "wet.pdb").write_text(pdb_atom(1, " CA", 0, 0, 0) + pdb_atom(2, " O", 3, 0, 0, residue="HOH"))
    assert atoms("wet.pdb")[0] == 2 and "--no-waters" in atoms("wet.pdb")[1]
    carbon = json.loads(cli("pcm", "wet.pdb", "--no-waters", "--json").out)
    assert carbon["area"] == pytest.approx(4 * np.pi * (1.2 * 1.7) ** 2, rel=0.01)


def test_a_column_named_z(cli, tmp_path):
    (tmp_path / "data.csv").write_text("x,y,z\n0,0,5\n1,0,6\n0,1,7\n")
    assert "z was taken as a coordinate" in cli("inspect", "data.csv").err
    done = cli("field", "data.csv", "--columns", "x,y", "--condition", "data.csv", "--json")
    assert "z was taken as the value" in done.err
    assert json.loads(done.out)["values"] == [[5, 6, 7]]
    (tmp_path / "points.npy").write_bytes(to_npy(np.array(POINTS, ">f4")))
    assert json.loads(cli("inspect", "points.npy", "--json").out)["points"] == 4


def test_concave_face(cli, tmp_path):
    (tmp_path / "l.obj").write_text("v 2 1 0\nv 1 1 0\nv 1 2 0\nv 0 2 0\nv 0 0 0\nv 2 0 0\nf 1 2 3 4 5 6\n")
    assert json.loads(cli("inspect", "l.obj", "--json").out)["area"] == 3


def changed(name, old, new):
    assert old in SAMPLES[name]
    return name, SAMPLES[name].replace(old, new, 1)


@pytest.mark.parametrize("file, words", [
    (("empty.xyz", b""), ["no atoms"]),
    (changed("plain.xyz", b"3\n", b"4\n"), ["plain.xyz:5:", "3 of 4 atoms"]),
    (changed("plain.xyz", b"3\n", b"2\n"), ["plain.xyz:5:", "more atoms"]),
    (changed("plain.xyz", b"3\n", b"3000000000\n"), ["plain.xyz:1:", "claims 3000000000"]),
    (changed("plain.xyz", b"O ", b"Qq "), ["plain.xyz:3:", "Qq"]),
    (changed("plain.xyz", b"0.757", b"0,757"), ["plain.xyz:4:", "0,757", "point"]),
    (changed("plain.xyz", b"0.757", b"nan"), ["plain.xyz:4:", "finite"]),
    (changed("free.pqr", b" 1.824", b""), ["free.pqr:1:", "radius"]),
    (changed("models.pdb", b"   0.757", b"   0,757"), ["models.pdb:4:", "column"]),
    (changed("quads.obj", b"f 1/", b"f 9/"), ["quads.obj:13:", "9", "out of range"]),
    (changed("colours.off", b"8 6", b"8 6000000000"), ["colours.off:3:", "claims"]),
    (changed("text.ply", b"vertex 8", b"vertex 8000000000"), ["claims 8000000000"]),
    (changed("text.ply", b"face 6", b"face 5"), ["more data"]),
    (("little.ply", SAMPLES["little.ply"][:-3]), ["byte", "ends"]),
    (changed("binary.stl", struct.pack("<I", 12), struct.pack("<I", 60000)), ["claims 60000"]),
    (changed("binary.stl", struct.pack("<I", 12), struct.pack("<I", 2**32 - 1)), ["claims 4294967295"]),
    (("text.stl", SAMPLES["text.stl"][:-9]), ["cut short"]),
    (changed("old.msh", b"$Nodes\n8", b"$Nodes\n800000"), ["old.msh:5:", "claims"]),
    (changed("old.msh", b"2.2", b"4.0"), ["4.1 or 2.2"]),
    (changed("new.msh", b"\n1 10 30", b"\n1 11 30"), ["node 11"]),
    (changed("binary.vtk", b"POINTS 8", b"POINTS 80000"), ["claims"]),
    (changed("plain.csv", b"0.5,1.25", b"0.5,oops"), ["plain.csv:2:", "column 2 (y)", "oops"]),
    (changed("plain.csv", b"0.5,1.25", b"#DIV/0!,1.25"), ["plain.csv:2:", "#DIV/0!"]),
    (changed("plain.csv", b"1.5,-2.5", b"#N/A,-2.5"), ["plain.csv:3:", "#N/A"]),
    (changed("plain.csv", b"1.5,-2.5", b"1.5,"), ["plain.csv:3:", "missing"]),
    (changed("plain.csv", b"1234.5", b'"1,234"'), ["plain.csv:4:", "ambiguous"]),
    (changed("german.csv", b"1234,5", b"1.234"), ["german.csv:5:", "ambiguous"]),
    (changed("bare.csv", b"1.5 -2.5", b"1.5"), ["bare.csv:2:", "1 values"]),
    (("wide.csv", b"a,b,c,d\n1,2,3,4\n"), ["--columns"]),
    (("packed.csv", b"\x1f\x8b\x08\0\0\0\0\0\1"), ["gzip", "cut short"]),
    (changed("tripos.mol2", b"3 2 1", b"4 2 1"), ["3 atoms", "says 4"]),
    (changed("tripos.mol2", b" -0.834", b""), ["only some"]),
    (changed("old.sdf", b"O ", b"R#"), ["old.sdf:5:", "R#"]),
    (changed("sites.cif", b"0.757 ", b""), ["sites.cif:"]),
    (("crystal.cif", b"data_a\nloop_\n_atom_site_fract_x\n0.5\n"), ["crystal"]),
    (changed("frames.gro", b"\n3\n", b"\n2\n"), ["frames.gro:5:", "more atoms"]),
    (changed("survey.gslib", b"1.5 -2.5", b"1.5"), ["survey.gslib:6:", "1 values"]),
    (changed("text.vtu", b"</Points>", b"</Point>"), ["text.vtu:", "XML"]),
    (changed("text.vtu", b'Points="8"', b'Points="9"'), ["three for each"]),
    (changed("packed.vtu", b"ZLib", b"LZ4"), ["LZ4"]),
    (changed("structured.vtk", b"2 2 2", b"9999 9999 9"), ["at most"]),
], ids=lambda value: value[0] if isinstance(value, tuple) else "")
def test_broken_files(cli, tmp_path, file, words):
    (tmp_path / file[0]).write_bytes(file[1])
    done = cli("inspect", file[0], status=2)
    assert all(word in done.err for word in [file[0], *words]), done.err


def manifest():
    path = SHARED / "files" / "MANIFEST.tsv"
    rows = csv.DictReader(path.read_text().splitlines(), delimiter="\t") if path.exists() else []
    return {row["file"]: dict(pair.split("=") for pair in row["true_counts"].split()) for row in rows}


# Where welding with a tolerance, or taking a volume's boundary, changes the counts.
CHANGED = {"angle_block.STL": {"distinct": 352, "closed": "yes"},
           "box_tets_22.msh": {"vertices": 314, "triangles": 624, "area": 6, "closed": "yes"}}


@pytest.mark.parametrize("name", manifest())
def test_public_files(cli, name):
    path, true = SHARED / "files" / name, {**manifest()[name], **CHANGED.get(name, {})}
    facts = json.loads(cli("inspect", path, "--json").out)
    if "atoms" in true:
        assert (facts["atoms"], facts["frames"]) == (int(true["atoms"]), int(true.get("frames", 1)))
        assert "charge" not in true or facts["total_charge"] == pytest.approx(float(true["charge"]), abs=1e-4)
    elif "rows" in true:
        assert facts["points"] == int(true["rows"])
    else:
        assert facts["vertices"] == int(true["distinct" if name.lower().endswith(".stl") else "vertices"])
        assert (facts["triangles"], facts["closed"]) == (int(true["triangles"]), true["closed"] == "yes")
        assert facts["area"] == pytest.approx(float(true["area"]), rel=1e-7)


@pytest.mark.external
@pytest.mark.parametrize("name", manifest())
def test_public_files_run_through_a_model(cli, tmp_path, name):
    path, true = SHARED / "files" / name, {**manifest()[name], **CHANGED.get(name, {})}
    if "atoms" in true or true.get("closed") == "yes":
        coarse = ["--element-area", 0.5] if "atoms" in true else []
        reply = json.loads(cli("pcm", path, "--method", "cpcm", "--accuracy", "fast", *coarse, "--json").out)
        assert reply["energy"] < 0 if name.endswith(".pqr") else reply["state"] == "ready"
    if true.get("planar") == "yes":
        values = json.loads(cli("fractional", path, "--json").out)["values"]
        assert min(values) == 0 < max(values)  # zero on the boundary
    if "atoms" not in true:
        length = np.sqrt(float(true.get("area", 1e4)))
        cli("field", path, "--length", length, "--count", 50, "-o", "samples.npy")
        assert 0.5 < np.load(tmp_path / "samples.npy").std() < 1.5
