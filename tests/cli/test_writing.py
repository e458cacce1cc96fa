import json
import os
import pty
import subprocess
import xml.etree.ElementTree

import meshio
import numpy as np
import PIL.Image
import pytest
import scipy.io

from harness import BUILD, EXAMPLES, ROOT, clean_environment
from problems import BOHR, SPOT, read_pqr, relative, triangle_areas

WATER = EXAMPLES / "water.pqr"
COMMANDS = "pcm", "bind", "fit", "fractional", "field", "inspect", "operators", "export", "status"


def is_a_picture(path):
    """It has many colours in the drawing, and a bar of them beside it."""
    pixels = np.array(PIL.Image.open(path).convert("RGB"))
    return all(len(np.unique(part.reshape(-1, 3), axis=0)) > 50 for part in (pixels[:, :700], pixels[:, 735:750]))


def test_pcm_formats_agree(cli, tmp_path):
    for extension in "json", "npy", "csv", "VTU", "png":
        cli("pcm", WATER, "-o", f"out.{extension}")
    reply = json.loads((tmp_path / "out.json").read_text())
    table = np.genfromtxt(tmp_path / "out.csv", delimiter=",", names=True)
    assert np.load(tmp_path / "out.npy").tolist() == table["charge"].tolist() == reply["charges"]
    surface = meshio.read(tmp_path / "out.VTU", "vtu")
    on_triangles = surface.cell_data["charge_density"][0] * triangle_areas(surface.points, surface.cells[0].data)
    assert relative(on_triangles, table["charge"].reshape(-1, 3).sum(axis=1)) < 1e-12
    assert is_a_picture(tmp_path / "out.png")
    assert len(list(tmp_path.iterdir())) == 5


def test_potential_at_exported_points(cli, tmp_path):
    positions, values, _ = read_pqr(WATER)
    np.savetxt(tmp_path / "water.xyz", np.column_stack([[8, 1, 1], positions]))
    assert "no charges" in cli("pcm", "water.xyz", "-o", "points.csv").out
    points = np.loadtxt(tmp_path / "points.csv", delimiter=",", skiprows=1)[:, :3]
    np.save(tmp_path / "v.npy", (values * BOHR / np.linalg.norm(points[:, None] - positions, axis=2)).sum(axis=1))
    np.savetxt(tmp_path / "q.txt", np.column_stack([positions, values]))
    energies = [json.loads(cli("pcm", "water.xyz", *words, "--json").out)["energy"]
                for words in (("--potential", "v.npy"), ("--charges", "q.txt"))]
    assert energies[0] == pytest.approx(energies[1], rel=1e-12)
    assert f"{len(points)} values" in cli("pcm", "water.xyz", "--potential", "q.txt", status=2).err


def test_heat_series(cli, tmp_path):
    summary = cli("fractional", "--elements", 600, "-o", 'a&"b.pvd').out
    entries = xml.etree.ElementTree.parse(tmp_path / 'a&"b.pvd').findall(".//DataSet")
    assert [float(e.get("timestep")) for e in entries] == pytest.approx(np.linspace(0, 3, 16))
    last = meshio.read(tmp_path / entries[-1].get("file"))
    integral = triangle_areas(last.points, last.cells[0].data) @ last.cell_data["temperature"][0].ravel()
    assert float(summary.split("integral")[1].split()[0]) == pytest.approx(integral, rel=1e-6)
    cli("fractional", "--elements", 600, "--steps", 100, "-o", "part.csv")
    rest = json.loads(cli("fractional", "--elements", 600, "--steps", 50, "--start", 2, "--initial", "part.csv",
                          "--json", "--source", SPOT, "--exterior", "regional").out)
    assert relative(meshio.read(tmp_path / entries[-1].get("file")).cell_data["temperature"][0], rest["values"]) < 1e-12
    cli("fractional", "--elements", 600, "--steady", "--s", "1/4", "-o", "steady.png")
    assert is_a_picture(tmp_path / "steady.png")


def test_stepping_shows_progress_and_gives_the_same(cli, daemon, tmp_path):
    controller, terminal = pty.openpty()
    subprocess.run([BUILD / "wavecut", "fractional", "--elements", "600", "-o", tmp_path / "parts.npy"], check=True,
                   stderr=terminal, stdout=subprocess.DEVNULL, env=clean_environment(WAVECUT_SERVER=daemon.url))
    assert b"stepping" in os.read(controller, 100000)
    os.close(terminal)
    os.close(controller)
    whole = json.loads(cli("fractional", "--elements", 600, "--json").out)["values"]
    assert relative(np.load(tmp_path / "parts.npy"), whole) < 1e-12


def test_fields(cli, tmp_path):
    (tmp_path / "wells.csv").write_text("X;Y;grade\n-2;-2;1,5\n1,9;-0,1;-3\n")
    words = "field", "--elements", 900, "--count", 2, "--length", "2,0.5", "--angle", 30, "--condition", "wells.csv"
    assert "moved to the nearest" in cli(*words, "--basis", "linear").err and not cli(*words, "-o", "field.vtu").err
    cli(*words, "-o", "field.png")
    field = meshio.read(tmp_path / "field.vtu")
    corner = np.linalg.norm(field.points - [-2, -2, 0], axis=1).argmin()
    assert field.point_data["value_0"][corner] == field.point_data["value_1"][corner] == 1.5
    assert is_a_picture(tmp_path / "field.png")
    np.savetxt(tmp_path / "cloud.txt", np.random.default_rng(0).random((200, 2)))
    cli("field", "cloud.txt", "--condition", "wells.csv", "-o", "cloud.vtu")
    assert len(meshio.read(tmp_path / "cloud.vtu").point_data["value"]) == 200
    (tmp_path / "far.csv").write_text("x,y,value\n9,9,1\n")
    assert "outside the mesh" in cli("field", "--elements", 900, "--condition", "far.csv", status=2).err


def test_export(cli, tmp_path):
    start = cli("pcm", WATER).out.split()[1][:10]
    cli("export", start, "-o", "v.mtx")
    cli("export", start, "V_L", "-o", "l.mtx")
    matrix, factor = scipy.io.mmread(tmp_path / "v.mtx"), scipy.io.mmread(tmp_path / "l.mtx")
    assert np.linalg.slogdet(matrix.toarray())[1] == pytest.approx(2 * np.log(factor.diagonal()).sum())
    cli("export", start, "--matrix", "A", "-o", "a.png")
    pixels = np.array(PIL.Image.open(tmp_path / "a.png").convert("L"))
    assert pixels[50:200, 1150:1340].min() == 255 > pixels[400:460, 940:1340].mean()  # L is lower triangular
    assert "no matrix" in cli("export", start, "C", "-o", "c.mtx", status=2).err


def test_a_failure_leaves_the_old_file(cli, tmp_path):
    (tmp_path / "out.npy").write_text("old")
    cli("field", "--elements", 100, "--mean", "sqrt(-1)", "-o", "out.npy", status=2)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
    assert ".vtu" in cli("pcm", WATER, "-o", "out.doc", status=2).err
    assert "cannot write" in cli("pcm", WATER, "-o", "missing/out.csv", status=2).err


def test_help_manual_and_completion(cli):
    manual = subprocess.check_output([ROOT / "deploy/man-page.sh", BUILD / "wavecut", "1"], text=True)
    for command in COMMANDS:
        assert f"Example: wavecut {command}" in cli(command, "--help").out
        assert f'.SH "wavecut {command}"' in manual
    for line, expected in ("f", "fractional field fit"), ("pcm --ep", "--epsilon"), ("pcm --method c", "cpcm cosmo"):
        script = (f'. "$0"; COMP_WORDS=(wavecut {line}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1)); '
                  '_wavecut "$1"; echo "${COMPREPLY[*]}"')
        arguments = ["bash", "-c", script, ROOT / "client/cli/wavecut.bash", BUILD / "wavecut"]
        assert subprocess.check_output(arguments, text=True).strip() == expected
