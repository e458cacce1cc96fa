"""No output costs the user an input, another result, or the truth about an earlier run."""

import csv
import os
import shutil
import xml.etree.ElementTree

import pytest

from harness import EXAMPLES, INPUTS

WATER = EXAMPLES / "water.pqr"
GRID = "field", "--grid", "4x3"


@pytest.mark.parametrize("covariates, name", [
    ("height=dem.asc", "dem.asc"), ("height=dem_variance.asc", "dem_variance.asc"), ("./dem.asc", "dem.asc")])
def test_every_file_that_was_read_is_kept(cli, tmp_path, covariates, name):
    shutil.copy(INPUTS / "dem.asc", tmp_path / name)
    done = cli("field", "--condition", INPUTS / "yields.csv", "--condition-columns", "x,y,yield",
               "--covariates", covariates, "--length", 20, "--krige", "-o", "dem.asc")
    assert (tmp_path / f"{name}~").read_text() == (INPUTS / "dem.asc").read_text() != (tmp_path / name).read_text()
    assert f"kept as {name}~" in done.err


@pytest.mark.parametrize("words", [
    ("pcm", WATER, "-o", "z.csv", "--atoms", "z.csv"), ("pcm", WATER, "--residues", "./z.csv", "--atoms", "link.csv"),
    (*GRID, "--count", 2, "-o", "z.asc", "-o", "z_0001.asc"), ("fractional", "-o", "z.pvd", "-o", "z_0000.vtu"),
    (*GRID, "--condition", INPUTS / "wells.csv", "--krige", "-o", "z.npy", "-o", "z_variance.npy")])
def test_two_results_for_one_file_are_refused_before_the_work(cli, tmp_path, words):
    (tmp_path / "link.csv").symlink_to("z.csv")
    assert "same file" in cli(*words, status=2, private=True).err
    assert os.listdir(tmp_path) == ["link.csv"]


def test_modes_links_and_pipes_stay(cli, tmp_path):
    (tmp_path / "deep").mkdir()
    (tmp_path / "secret.csv").touch(0o600)
    for name, target in ("link.csv", "secret.csv"), ("deep/new.csv", "../made.csv"), ("pipe.csv", "/dev/stdout"):
        (tmp_path / name).symlink_to(target)
    done = cli(*GRID, "-o", "link.csv", "-o", "deep/new.csv"), cli(*GRID, "-o", "pipe.csv")
    assert all((tmp_path / name).is_symlink() for name in ("link.csv", "deep/new.csv", "pipe.csv"))
    assert (tmp_path / "secret.csv").stat().st_mode & 0o777 == 0o600
    assert (tmp_path / "secret.csv").read_text() == (tmp_path / "made.csv").read_text() in done[1].out != ""


KRIGE = *GRID, "--condition", INPUTS / "wells.csv", "--krige"
HEAT = "fractional", "--elements", 50, "--save-every", 1, "-o", "n.pvd", "--steps"


@pytest.mark.parametrize("first, second, stale", [
    ((*GRID, "--count", 3, "-o", "n.asc"), (*GRID, "--count", 2, "-o", "n.asc"), "n_0002.asc"),
    ((*GRID, "--count", 3, "-o", "n.asc"), (*GRID, "-o", "n.asc"), "n_0000.asc"),
    ((*KRIGE, "-o", "n.asc"), (*KRIGE, "--no-variance", "-o", "n.asc"), "n_variance.asc"),
    ((*KRIGE, "-o", "n.npy"), (*KRIGE, "--no-variance", "-o", "n.npy"), "n_variance.npy"),
    ((*HEAT, 3), (*HEAT, 1), "n_0003.vtu")])
def test_what_an_earlier_run_left_is_moved_aside(cli, tmp_path, first, second, stale):
    (tmp_path / "n_2020.asc").write_text("another file")
    cli(*first)
    content = (tmp_path / stale).read_bytes()
    assert stale in cli(*second).err and not (tmp_path / stale).exists() and (tmp_path / "n_2020.asc").exists()
    assert (tmp_path / f"{stale}~").read_bytes() == content


def test_names_stay_text(cli, tmp_path):
    names = ['H2"', "C,1", "N;'"]
    (tmp_path / "a.pqr").write_text("".join(f"ATOM {i} {name} LIG 1 {i} 0 0 0 1.5\n" for i, name in enumerate(names)))
    cli("pcm", "a.pqr", "--atoms", "atoms.csv")
    assert [row["name"] for row in csv.DictReader((tmp_path / "atoms.csv").read_text().splitlines())] == names
    for stem in "R&D <1>", "caf\udce9\x01":
        cli("fractional", "--elements", 50, "--steps", 1, "-o", f"{stem}.pvd")
        parts = xml.etree.ElementTree.parse(tmp_path / f"{stem}.pvd").findall(".//DataSet")
        assert parts and all((tmp_path / part.get("file")).exists() for part in parts)
