"""Grids and volumes from the command line. Other programs read the files back."""

import json
import subprocess

import meshio
import numpy as np
import pytest
from PIL import Image

from fields import dense_kriging

GRID = "field", "--grid", "7x5", "--origin", "100,200", "--spacing", 10, "--length", 30


def values(cli, *words):
    return np.array(json.loads(cli(*words, "--json").out)["values"])


def test_npy_has_the_shape_of_the_grid(cli, tmp_path):
    for words, shape in (GRID, (5, 7)), (("field", "--grid", "4x3x2", "--count", 5), (5, 2, 3, 4)):
        cli(*words, "-o", "a.npy")
        assert np.array_equal(np.load(tmp_path / "a.npy"), values(cli, *words).reshape(shape))


def test_esri_rasters_of_kriging_between_the_nodes(cli, tmp_path):
    (tmp_path / "wells.csv").write_text("x,y,value\n113,207,1\n151,236,-2\n")
    cli(*GRID, "--condition", "wells.csv", "--krige", "-o", "a.asc")
    nodes = np.array([(100 + 10 * x, 240 - 10 * y) for y in range(5) for x in range(7)])
    exact = dense_kriging({"length": 30}, nodes, np.array([[113, 207], [151, 236]]), [1, -2], trend="constant")
    for name, expected in zip(("a.asc", "a_variance.asc"), exact):
        assert (tmp_path / name).read_text().startswith("ncols 7\nnrows 5\nxllcorner 95\nyllcorner 195\ncellsize 10\n")
        assert np.loadtxt(tmp_path / name, skiprows=6) == pytest.approx(expected.reshape(5, 7))


def test_a_picture_of_a_volume_is_its_middle_slice(cli, tmp_path):
    cli("field", "--grid", "4x4x3", "--variance", 1e-9, "--mean", "(z == 1) * (x < 2) * (y < 2)", "-o", "a.png")
    picture = np.array(Image.open(tmp_path / "a.png").convert("RGB"))
    assert [picture[y, x, 0] > 200 for y in (150, 550) for x in (250, 650)] == [False, False, True, False]


@pytest.mark.external
def test_vtk_reads_vti_and_gdal_reads_asc(cli, tmp_path):
    from vtkmodules.vtkIOXML import vtkXMLImageDataReader
    cli(*GRID, "--count", 2, "-o", "a.vti")
    reader = vtkXMLImageDataReader()
    reader.SetFileName(str(tmp_path / "a.vti"))
    reader.Update()
    image, expected = reader.GetOutput(), values(cli, *GRID, "--count", 2)
    assert image.GetDimensions() == (7, 5, 1) and image.GetPoint(8) == (110, 210, 0)
    assert [image.GetPointData().GetArray("value_1").GetValue(i) for i in range(35)] == list(expected[1])
    for spacing, y in ("10", "230"), ("10,20", "260"):
        cli(*GRID, "--spacing", spacing, "-o", "a.asc")
        found = subprocess.check_output(["gdallocationinfo", "-valonly", "-geoloc", tmp_path / "a.asc", "120", y])
        assert float(found) == pytest.approx(values(cli, *GRID, "--spacing", spacing)[0, 3 * 7 + 2], 1e-6)


@pytest.mark.parametrize("name, kind", [("a.msh", "gmsh22"), ("a.vtk", "vtk")])
def test_solids(cli, tmp_path, name, kind):
    points = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1],
                       [0, 0, 2]], float)
    cells = {"hexahedron": [list(range(8))], "tetra": [[4, 5, 7, 8]]}
    meshio.write(tmp_path / name, meshio.Mesh(points, cells), kind)
    assert "--volume" in cli("field", name).err
    cli("field", name, "--volume", "-o", "b.vtu")
    mesh = meshio.read(tmp_path / "b.vtu")
    assert {block.type: block.data.tolist() for block in mesh.cells} == cells and (mesh.points == points).all()
    assert (mesh.point_data["value"].ravel() == values(cli, "field", name, "--volume")[0]).all()
    cli("field", name, "--volume", "-o", "b.csv")
    assert np.loadtxt(tmp_path / "b.csv", delimiter=",", skiprows=1)[:, 3].sum() == pytest.approx(7 / 6)


@pytest.mark.parametrize("words, cause", [(("--grid", "5x"), "512x512"), (("--spacing", 2), "--grid"),
                                          (("--grid", "5x5x5", "-o", "a.asc"), "two axes"),
                                          (("-o", "a.vti"), "--grid")])
def test_bad_usage(cli, words, cause):
    assert cause in cli("field", *words, status=2).err
