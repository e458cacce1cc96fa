"""Lines that could be data, columns that could be coordinates, and the rarer cells of VTK."""

import json

import numpy as np
import pytest

from harness import INPUTS
from samples import all_samples
from structures import known, pdb, polyhedra, pqr, sdf, vtu_of, xyz

SAMPLES, AMMONIA = all_samples(), known("NH3")
VTK = "# vtk DataFile Version 2.0\nt\nASCII\nDATASET POLYDATA\nPOINTS 3 float\n0 0 0 1 0 0 0 1 0\n"


@pytest.fixture
def inspect(cli, tmp_path):
    def run(name, text, *words):
        (tmp_path / name).write_text(text)
        done = cli("inspect", name, "--json", *words)
        return json.loads(done.out), done.err

    return run


@pytest.mark.parametrize("name, text, line", [
    ("m.pqr", pqr(AMMONIA).replace("ATOM 3", "ATON 3"), 3), ("m.pdb", pdb(AMMONIA).replace("HETATM", "HETAM ", 1), 1),
    ("m.pdb", "#" + pdb(AMMONIA), 1), ("m.xyz", xyz(AMMONIA)[3:].replace("\nH", "\n# H", 1), 2),
    ("m.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nvv 1 1 0\nf 1 2 3\n", 4),
    ("m.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n#f 3 2 1\n", 5),
    ("m.stl", "solid\nfacet normal 0 0 1\nouter loop\nvertex 0 0 0\nvertex 1 0 0\nvertx 1 1 0\nvertex 0 1 0\n"
              "endloop\nendfacet\nendsolid\n", 6),
    ("m.vtk", VTK + "POLYGONS 1 4\n3 0 1 2\n3 2 1 0\n", 9),
    ("m.msh", "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n3\n1 0 0 0\n2 1 0 0\n3 0 1 0\n$EndNodes\n4 1 1 0\n"
              "$Elements\n1\n1 2 0 1 2 3\n$EndElements\n", 10)])
def test_no_line_of_data_is_dropped_in_silence(inspect, name, text, line):
    assert f"{name}:{line}: this " in inspect(name, text)[1]


def test_sound_samples_lose_no_line(cli, tmp_path):
    for name, content in SAMPLES.items():
        (tmp_path / name).write_bytes(content)
        assert "could be data" not in cli("inspect", name).err


def test_more_atoms_than_counted(cli, tmp_path):
    (tmp_path / "m.sdf").write_text(sdf(AMMONIA).replace("  4  0", "  3  0"))
    assert "m.sdf:8: there are more atoms" in cli("inspect", "m.sdf", status=2).err


@pytest.mark.parametrize("change", [lambda line: line[:30] + " " + line[30:], lambda line: "\t".join(line.split()),
                                    lambda line: " ".join(line.split())])
def test_pdb_out_of_its_columns(inspect, cli, tmp_path, change):
    facts, notes = inspect("m.pdb", "".join(change(line) + "\n" for line in pdb(AMMONIA).splitlines()))
    assert facts == inspect("m.pdb", pdb(AMMONIA))[0] and notes.count("word by word") == 1
    (tmp_path / "m.pdb").write_text("ATOM 1 N LIG A 1 0.000 0.116 1.00 20.00\n")
    assert "m.pdb:1" in cli("inspect", "m.pdb", status=2).err


@pytest.mark.parametrize("text, columns, note", [
    ("Yloc,Xloc,v\n0,0,1\n0,30,2\n10,0,3\n", ["Xloc", "Yloc"], ""),
    ("id,POINT_Y,POINT_X,v\n1,0,0,1\n2,0,30,2\n3,10,0,3\n", ["POINT_X", "POINT_Y"], ""),
    ("Survey\n4\nXlocation\nYlocation\nPrimary\nSecondary\n0 0 1 2\n30 0 1 2\n0 10 1 2\n", ["Xlocation", "Ylocation"],
     ""),
    ('"x" "y" "v"\n"1" 0 0 1\n"2" 30 0 2\n"3" 0 10 3\n', ["x", "y"], "names of the rows"),
    ("x,y\n1,0,0\n2,30,0\n5,0,10\n", ["x", "y"], "names of the rows"),
    ("x y\nA1 0 0\nB2 30 0\nC3 0 10\n", ["x", "y"], "names of the rows"),
    ("A1 0 0\nB2 30 0\nC3 0 10\n", [2, 3], "labels"),
    ("x,y,Depth (m),v\n0,0,5,1\n30,0,6,2\n0,10,7,3\n", ["x", "y"], "Depth (m) was left out"),
    ("East,North,RL,v\n0,0,5,1\n0,0,6,1\n30,10,6,2\n30,10,7,3\n", ["East", "North", "RL"],
     "RL was taken as a coordinate")])
def test_coordinates_by_their_names(inspect, text, columns, note):
    facts, notes = inspect("t.txt", text)
    assert facts["columns"] == columns and facts["bounding_box"][1][:2] == [30, 10]
    assert note in notes if note else not notes


@pytest.mark.parametrize("missing", ["NA", "", "nan", "#N/A", "null"])
def test_observations_without_a_value(cli, tmp_path, missing):
    results = []
    for row in "", f"2,0,{missing}\n":
        (tmp_path / "t.csv").write_text(f"x,y,v\n0,0,1\n{row}0,2,3\n")
        results.append(cli("field", "--grid", "3x3", "--condition", "t.csv", "--krige", "--json"))
    assert results[0].out == results[1].out and "t.csv:3: 1 rows" in results[1].err
    (tmp_path / "q.csv").write_text(f"x,y,z,charge\n0,0,0,1\n0,0,0.1,{missing}\n")
    assert "q.csv:3" in cli("pcm", "--shape", "sphere", "--charges", "q.csv", status=2).err


def prisms(sides, kind):
    """Two on top of each other, of height 1 in all; the second starts at another corner."""
    turn = 2 * np.pi * np.arange(sides) / sides
    points = [[np.cos(a), np.sin(a), z] for z in (0, 0.5, 1) for a in turn]
    upper = np.roll(np.arange(sides, 3 * sides).reshape(2, -1), 2, axis=1)
    return (vtu_of(points, {"connectivity": [*range(2 * sides), *upper.ravel()], "offsets": [2 * sides, 4 * sides],
                            "types": [kind] * 2}), sides * (np.sin(turn[1]) + 2 * np.sin(turn[1] / 2)))


def curved(kind, corners, extra):
    count = len(corners) + extra
    return vtu_of(corners + [[0.1, 0.1, 0]] * extra, {"connectivity": range(count), "offsets": count, "types": kind})


@pytest.mark.parametrize("text, area", [
    prisms(5, 15), prisms(6, 16), (polyhedra("list"), 10), (polyhedra("arrays"), 10),
    (curved(69, [[0, 0, 0], [2, 0, 0], [0, 1, 0]], 7), 1),
    (curved(70, [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]], 5), 1),
    (curved(71, [[0, 0, 0], *np.eye(3).tolist()], 6), 1.5 + 0.75**0.5)], ids=range(7))
def test_rare_cells(inspect, text, area):
    facts = inspect("m.vtu", text)[0]
    assert facts["area"] == pytest.approx(area) and facts["closed"] == (area > 1)


def test_a_field_in_polyhedra(cli, tmp_path):
    (tmp_path / "m.vtu").write_text(polyhedra("list"))
    cli("field", "m.vtu", "--volume", "-o", "out.csv")
    assert np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1)[:, 3].sum() == pytest.approx(2)


@pytest.mark.parametrize("megabytes", [3, pytest.param(1100, marks=pytest.mark.external)])
def test_a_large_vtu(cli, tmp_path, megabytes):
    head, tail = polyhedra("list").split("<Cells>")
    with open(tmp_path / "m.vtu", "w") as file:
        file.write(head + "<PointData><DataArray>")
        file.writelines(["1 2 3 4 5\n" * 100000] * megabytes)
        file.write("</DataArray></PointData><Cells>" + tail)
    try:
        assert json.loads(cli("inspect", "m.vtu", "--json").out)["area"] == 10
    finally:
        (tmp_path / "m.vtu").unlink()


@pytest.mark.parametrize("name", ["split_by_box.gro", "ligand.cif", "shifted_columns.pdb", "amide.xyz"])
def test_the_amide_however_it_is_written(cli, name):
    charges = "charges_with_colons.txt" if name == "amide.xyz" else "amide_charges.txt"
    assert "= -7.089" in cli("pcm", INPUTS / name, "--charges", INPUTS / charges).out
