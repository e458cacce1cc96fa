"""Rasters and molecules in the forms that other programs write."""

import json

import pytest

RASTER = "ncols 3\nnrows 2\nxllcorner 0.5\nyllcorner 0\ncellsize 10\nNODATA_value -9999\n1.5 2.5 -9999\n4.5 5.5 6.5\n"
WATER = "O 0 0 0 {}\nH 0.757 0 0.586 {}\nH -0.757 0 0.586 {}\n"


@pytest.fixture
def inspect(cli, tmp_path):
    def run(name, text, status=0):
        (tmp_path / name).write_text(text)
        done = cli("inspect", name, "--json", status=status)
        return done.err if status else json.loads(done.out)

    return run


@pytest.mark.parametrize("text", [
    RASTER.replace("-9999", "-3.4028234663852886e+38", 1).replace("-9999", "-3.40282e+38"), RASTER.replace(".", ","),
    RASTER.replace("ncols 3\nnrows 2", "nrows 2\nncols 3"), RASTER + "CreationTime : 2021/03/04\n"])
def test_esri_rasters(inspect, text):
    assert inspect("own.asc", text) == inspect("clean.asc", RASTER)


@pytest.mark.parametrize("column, charge", [((-1.32, 0.16, 0.16), -1), ((1, 2, 2), None), ((0.3, 0.1, 0.1), None)])
def test_a_fifth_column_may_be_charges(inspect, column, charge):
    assert inspect("water.xyz", "3\n\n" + WATER.format(*column))["total_charge"] == charge


@pytest.mark.parametrize("name, text, word", [
    ("w.gjf", "# HF/6-31G\n\nwater\n\n0 1\n{}", "Gaussian"), ("coord", "$coord\n0 0 0 o\n$end\n", "Turbomole"),
    ("job.txt", "! HF\n* xyz 0 1\n{}*\n", "ORCA"), ("w.crd", "* title\n*\n3\n", "CHARMM"),
    ("w.top", "%VERSION\n%FLAG POINTERS\n1 2 3\n", "prmtop")])
def test_formats_that_are_not_read_are_named(inspect, name, text, word):
    assert word in inspect(name, text.format(WATER.format("", "", "")), status=2)


def test_atoms_stay_in_a_box_that_is_not_periodic(inspect):
    text = '4\nLattice="5 0 0 0 5 0 0 0 5" pbc="F F F"\nF 0.3 0 0\nH 1.22 0 0\nF 3.4 0 0\nH 4.32 0 0\n'
    assert inspect("open.xyz", text)["bounding_box"][1][0] == 4.32
    assert inspect("periodic.xyz", text.replace("F F F", "T T T"))["bounding_box"][1][0] == 1.22


def test_a_continued_line_keeps_its_charge(inspect):
    lines = ("BEGIN CTAB", "COUNTS 2 1 0 0 0", "BEGIN ATOM", "1 O 0 0 0 0 -", "CHG=-1", "2 H 0.5-", "5 0.55 0.55 0",
             "END ATOM")
    found = inspect("oh.mol", "\n\n\n  0  0  0     0  0            999 V3000\n"
                    + "".join(f"M  V30 {line}\n" for line in lines) + "M  END\n")
    assert found["total_charge"] == -1 and found["bounding_box"][1] == [0.55] * 3


def test_insertion_codes_and_the_authors_chains(cli, tmp_path):
    items = "type_symbol label_comp_id label_asym_id pdbx_PDB_ins_code Cartn_x Cartn_y Cartn_z auth_seq_id auth_asym_id"
    (tmp_path / "loop.cif").write_text("data_x\nloop_\n" + "".join(f"_atom_site.{item}\n" for item in items.split())
                                       + "".join(f"C GLY A {c} {3.8 * i} 0 0 52 H\n" for i, c in enumerate("?AB")))
    (tmp_path / "q.txt").write_text("1\n0\n-1\n")
    cli("pcm", "loop.cif", "--charges", "q.txt", "--residues", "shares.csv")
    rows = [line.split(",")[:3] for line in (tmp_path / "shares.csv").read_text().splitlines()[1:]]
    assert rows == [["H", "GLY", number] for number in ("52", "52A", "52B")]
