"""From a table of measurements to a map."""

import json

import numpy as np
import pytest

import wavecut
from fields import cloud, simulated

PLACES = [5e5, 4e6] + [3000, 2000] * cloud(150)
HEIGHTS = (PLACES[:, 1] - 4e6) / 100
VALUES = 20 + 0.5 * HEIGHTS + simulated({"length": 500}, PLACES, 0.1)


@pytest.fixture(autouse=True)
def wells(tmp_path):
    np.savetxt(tmp_path / "wells.csv", np.column_stack([PLACES, HEIGHTS, VALUES]), delimiter=",", comments="",
               header="x,y,height,grade")


def write_raster(path, rows):
    np.savetxt(path, rows[::-1], comments="", header=f"ncols {rows.shape[1]}\nnrows {len(rows)}\nxllcorner 500000\n"
               "yllcorner 4000000\ncellsize 100\nNODATA_value -9999")


def test_fit_agrees_with_python(cli, daemon, tmp_path):
    done = cli("fit", "wells.csv", "--covariates", "height", "-o", "variogram.png", "-o", "fit.json")
    with wavecut.Client(daemon.url) as client:
        fitted = client.fit(PLACES, VALUES, covariates=HEIGHTS)
        field = client.field(wavecut.points(PLACES), covariance=fitted.covariance)
        kriged = field.krige((np.arange(150), VALUES), covariates=HEIGHTS, error_variance=fitted.error_variance,
                             cross_validation=True, variance=False)
    assert json.loads((tmp_path / "fit.json").read_text())["covariance"] == fitted.covariance
    assert f"{fitted.covariance['length']:.5g} (standard error" in done.out
    assert (tmp_path / "variogram.png").read_bytes().startswith(b"\x89PNG")
    assert kriged.coefficients == pytest.approx(fitted.coefficients, rel=1e-3)
    assert np.mean(kriged.residuals**2 / kriged.residual_variance) == pytest.approx(1, abs=0.2)
    assert "--fixed" in cli("fit", "wells.csv", "--columns", "x,y,grade", "--fixed", "sill", status=2).err


@pytest.mark.parametrize("grid, shape", [(["--grid", "30x20"], (20, 30)), ([], (100, 150))])
def test_one_command_makes_a_map(cli, tmp_path, grid, shape):
    done = cli("field", "--condition", "wells.csv", "--condition-columns", "x,y,grade", "--fit", "--trend", "linear",
               "--cross-validate", *grid, "-o", "map.npy", "-o", "map.png")
    mean, variance = np.load(tmp_path / "map.npy"), np.load(tmp_path / "map_variance.npy")
    assert mean.shape == variance.shape == pytest.approx(shape, abs=2) and 0 < variance.min() < variance.max() < 2
    assert [mean[0].mean(), mean[-1].mean()] == pytest.approx([20, 30], abs=1.5)
    assert "within their 95% intervals" in done.out and done.err == ""


def test_rasters_give_the_grid_and_its_holes(cli, tmp_path):
    heights = np.repeat(np.arange(20)[:, None] + 0.5, 30, axis=1)
    heights[:3, :4] = -9999
    write_raster(tmp_path / "height.asc", heights)
    for covariates in "height=height.asc", "height.asc":
        reply = json.loads(cli("field", "--condition", "wells.csv", "--condition-columns", "x,y,grade", "--covariates",
                               covariates, "--fit", "--krige", "-o", "map.asc", "-o", "map.png", "--json").out)
        mean = np.loadtxt(tmp_path / "map.asc", skiprows=6)[::-1]
        assert np.array_equal(mean < -1e38, heights < 0) and reply["values"][0] is reply["variance"][0] is None
        assert reply["coefficients"][1] == pytest.approx(0.5, abs=0.2) and abs(mean[-1].mean() - 30) < 1.5
    assert "height=FILE" in cli("field", "--condition", "wells.csv", "--covariates", "height", "--fit", status=2).err


def test_a_mean_is_placed_by_its_coordinates(cli, tmp_path):
    y, x = np.indices((3, 4))
    mean = 10.0 * y + x
    write_raster(tmp_path / "mean.asc", mean)
    np.savetxt(tmp_path / "mean.csv",
               np.stack([500050 + 100 * x, 4000050 + 100 * y, mean], axis=2)[::-1].reshape(-1, 3),
               delimiter=",", header="x,y,value", comments="")
    for name in "mean.csv", "mean.asc":
        done = cli("field", "--grid", "4x3", "--origin", "500050,4000050", "--spacing", 100, "--variance", 1e-12,
                   "--mean",
                   name, "--json")
        assert np.allclose(json.loads(done.out)["values"], mean.ravel(), atol=1e-4) and done.err == ""
    assert "in their order" in cli("field", "--grid", "4x3", "--mean", "mean.csv").err


def test_skewed_values_give_positive_samples(cli, tmp_path):
    np.savetxt(tmp_path / "zinc.csv", np.column_stack([PLACES, np.exp(5 + simulated({"length": 500}, PLACES))]),
               delimiter=",", header="x,y,zinc", comments="")
    words = "field", "--condition", "zinc.csv", "--fit"
    assert "transform         log" in cli(*words, "--count", 20, "-o", "s.npy").out
    assert np.load(tmp_path / "s.npy").min() > 0
    assert 90 < float(cli(*words, "--cross-validate").out.split("; ")[-1].split("%")[0]) < 99
    assert "transform         none" in cli(*words, "--krige", "--block").out


@pytest.mark.parametrize("grid", [[], ["--grid", "30x30"]])
def test_an_esri_raster_has_one_cell_size(cli, tmp_path, grid):
    cli("field", "--condition", "wells.csv", "--columns", "x,y", "--condition-columns", "x,y,grade", "--fit", "--krige",
        *grid, "-o", "map.asc")
    header = dict(line.split() for line in (tmp_path / "map.asc").read_text().splitlines()[:5])
    assert float(header["cellsize"]) == (pytest.approx(103, abs=2) if grid else 20)
    assert grid or float(header["xllcorner"]) % 20 == 0


def test_constant_values_give_a_constant_map(cli, tmp_path):
    (tmp_path / "same.csv").write_text("x,y,value\n0,0,5\n10,0,5\n0,10,5\n4,6,5\n")
    assert "constant" in cli("field", "--condition", "same.csv", "--fit", "--krige", "-o", "map.npy").err
    assert (np.load(tmp_path / "map.npy") == 5).all()


def test_boreholes_are_left_out_whole(cli, tmp_path):
    places = np.column_stack([np.repeat(100 * cloud(12), 10, axis=0), np.tile(np.arange(10), 12)])
    values = simulated({"length": [30, 30, 3]}, places)
    rows = [f"B{i // 40},{x},{y},{z},{value}" for i, ((x, y, z), value) in enumerate(zip(places, values))]
    (tmp_path / "holes.csv").write_text("\n".join(["site,x,y,z,grade", *rows]))
    words = "field", "--condition", "holes.csv", "--length", "30,30,3", "--grid", "4x4x4"
    assert "12, each left out whole" in cli(*words, "--cross-validate").out
    assert "3, each left out whole" in cli(*words, "--groups", "site").out


@pytest.mark.parametrize("header, row", [
    ("site,decimalLatitude,decimalLongitude,v", "a,{1},{0},{2}"), ("GPS_Lat,GPS_Lon,v", "{1},{0},{2}"),
    ("", "{3} {0} {1} {2}"), ("x,y,soil,zinc", "{0},{1},clay,{2}"), ("cores\n3\nX\nY\ngrade", "{0},{1},{2}")])
def test_tables_as_people_have_them(cli, tmp_path, header, row):
    table = np.column_stack([[7, 46] + cloud(20), simulated({"length": 0.5}, cloud(20), 0.1)])
    np.savetxt(tmp_path / "clean.csv", table, delimiter=",", header="lon,lat,v" if "Lat" in header else "x,y,v")
    (tmp_path / "own.txt").write_text("\n".join([header, *(row.format(*r, i + 1) for i, r in enumerate(table))]))
    assert cli("fit", "own.txt", "--json").out == cli("fit", "clean.csv", "--json").out


def test_a_row_without_its_covariate_is_left_out(cli, tmp_path):
    (tmp_path / "gap.csv").write_text((tmp_path / "wells.csv").read_text() + "500100,4000100,NA,21\n")
    done = cli("fit", "gap.csv", "--covariates", "height")
    assert done.out == cli("fit", "wells.csv", "--covariates", "height").out and "left out" in done.err
