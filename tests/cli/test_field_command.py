"""Observations and kriging from the command line."""

import json

import meshio
import numpy as np
import pytest
from PIL import Image

from fields import cloud, dense_kriging, field_of

POINTS = cloud(200) * 1000
WELLS = cloud(12, seed=1) * 1000
GRADES = np.sin(WELLS[:, 0] / 200)
COVARIANCE = {"length": 300}


def save(path, header, *columns, digits="%.17g"):
    np.savetxt(path, np.column_stack(columns), digits, ",", header=header, comments="")


@pytest.fixture
def survey(cli, tmp_path):
    save(tmp_path / "points.csv", "x,y", POINTS)
    save(tmp_path / "wells.csv", "x,y,value,error", WELLS, GRADES, np.linspace(0, 0.2, 12))
    return lambda *words, **more: cli("field", "points.csv", "--condition", "wells.csv", *words, **more)


def test_krige_in_every_format(survey, tmp_path):
    words = "--length", 300, "--krige", "--trend", "linear", "--error-variance", "error"
    mean, variance, _ = dense_kriging(COVARIANCE, POINTS, WELLS, GRADES, np.linspace(0, 0.2, 12), "linear")
    for name in "k.csv", "k.vtu", "k.npy", "k.json", "k.png":
        assert "kriging variance" in survey(*words, "-o", name).out
    table, written = np.genfromtxt(tmp_path / "k.csv", delimiter=",", names=True), meshio.read(tmp_path / "k.vtu")
    reply = json.loads((tmp_path / "k.json").read_text())
    for values in table["value"], written.point_data["value"], np.load(tmp_path / "k.npy"), reply["values"]:
        assert np.allclose(np.ravel(values), mean)
    for values in table["variance"], written.point_data["variance"], reply["variance"]:
        assert np.allclose(np.ravel(values), variance)
    pixels = np.array(Image.open(tmp_path / "k.png").convert("RGB"))
    of_mean, of_deviation = ((np.abs(panel - [217, 0, 0]).max(axis=2) < 3).sum()
                             for panel in np.split(pixels, 2, axis=1))
    assert of_mean == 0 and of_deviation > 12 * 20  # on the mean, the marks have the colours of their values


def test_sums_and_transform(survey, daemon):
    terms = [{"kernel": "spherical", "length": 200}, {"length": 500}]
    done = survey("--covariance", json.dumps(terms), "--transform", "exp", "--trend", "constant", "--json")
    condition = {"positions": WELLS, "values": GRADES, "trend": "constant"}
    expected = daemon.create(field_of(POINTS, terms)).sample(condition=condition)
    assert np.allclose(json.loads(done.out)["values"], np.exp(expected))


@pytest.mark.parametrize("words, message", [
    (["--krige", "--count", 2], "--count cannot"), (["--covariance", "[{}]", "--length", 2], "--length cannot"),
    (["--covariance", "[{"], "JSON"), (["--error-variance", "depth"], "no column"), (["--trend", "cubic"], "trend")])
def test_refusals(survey, words, message):
    assert message in survey(*words, status=2).err


def test_a_file_of_means_with_observations_off_the_points(survey, tmp_path):
    nearest = np.linalg.norm(WELLS[:, None] - POINTS, axis=2).argmin(axis=1)
    means = POINTS[:, 0] / 100
    expected = means + dense_kriging(COVARIANCE, POINTS, WELLS, GRADES - means[nearest])[0]
    np.save(tmp_path / "mean.npy", means)
    done = survey("--length", 300, "--krige", "--mean", "mean.npy", "--json")
    assert np.allclose(json.loads(done.out)["values"], expected)


@pytest.mark.parametrize("digits", ["%.6g", "%.4f"])
def test_observations_rounded_to_six_digits_sit_on_their_points(survey, tmp_path, digits):
    save(tmp_path / "wells.csv", "x,y,value", POINTS[:12], GRADES, digits=digits)
    done = survey("--length", 300, "--json")
    values = np.array(json.loads(done.out)["values"][0])
    assert len(values) == 200 and np.allclose(values[:12], GRADES, atol=1e-4)


def test_metres_on_a_map_are_not_rounding(survey, tmp_path):
    save(tmp_path / "points.csv", "x,y", 5e6 + 10 * np.indices((9, 9)).reshape(2, -1).T)
    save(tmp_path / "wells.csv", "x,y,value", [[5e6 + 22.5, 5e6 + 31.5, 1]])
    reply = json.loads(survey("--length", 10, "--krige", "--json").out)
    assert len(reply["variance"]) == 81 and min(reply["variance"]) > 0.1


def test_columns_of_longitude_and_latitude(cli, tmp_path):
    save(tmp_path / "stations.csv", "lat,lon,z", [[0, 179.5, 7], [0, -179.5, 9]])
    save(tmp_path / "rain.csv", "lat,lon,value", [[0, 179.5, 1]])
    words = "field", "stations.csv", "--length", 100, "--condition", "rain.csv", "--mean", 0, "--krige", "--json"
    done = cli(*words, "--coordinates", "lonlat")
    assert cli(*words).out == done.out == cli(*words, "--columns", "lat,lon").out
    planar = cli(*words, "--coordinates", "cartesian", "--columns", "lon,lat")
    assert json.loads(planar.out)["values"] == pytest.approx([1, np.exp(-3.59)])
    chord = 2 * 6371 * np.sin(np.radians(0.5))
    assert json.loads(done.out)["values"] == pytest.approx([1, np.exp(-chord / 100)]) and not done.err
