"""The plain call gives the right answer."""

import json

import numpy as np
import pytest
import scipy.integrate
from scipy.spatial.transform import Rotation
from scipy.special import gamma

from fields import dense_kriging, field_of, implied
from harness import INPUTS
from problems import KCAL, benzene, charges, field, fractional, molecule, pcm, read_pqr, relative, shape, solute


def test_heat_spreads_as_in_the_whole_plane(daemon):
    def spectrum(k):
        return 0.15**2 * k * np.exp(-(0.15 * k)**2 / 2 - 0.1 * np.sqrt(k))

    heat = daemon.create(fractional(shape("square", 5000), s=0.25, dt=0.01))
    peak = heat.solve(initial="exp(-(x^2+y^2)/(2*.15^2))", steps=10)["values"].max()
    assert peak == pytest.approx(scipy.integrate.quad(spectrum, 0, 100)[0], 0.005)


def test_a_steady_problem_just_below_one_half(cli):
    done = cli("fractional", "--steady", "--s", 0.49, "--elements", 6000, "--json")
    assert max(json.loads(done.out)["values"]) == pytest.approx(1 / (4**0.49 * gamma(1.49)**2), 0.005) and not done.err


def test_a_field_on_a_mesh_has_the_variance_of_its_kernel(daemon):
    assert np.diag(implied(daemon.create(field(shape("square", 600), length=0.15)))) == pytest.approx(1, abs=1e-3)


def test_the_mean_is_estimated_unless_it_is_given(cli):
    table = np.loadtxt(INPUTS / "wells.csv", delimiter=",", skiprows=1)
    nodes = np.indices((100, 100)).reshape(2, -1).T[:, ::-1]
    words = "field", "--grid", "100x100", "--length", 20, "--condition", INPUTS / "wells.csv", "--krige", "--json"
    for more, trend in ((), "constant"), (("--mean", 0), "known"):
        expected = dense_kriging({"length": 20}, nodes, table[:, :2], table[:, 2], trend=trend)[0]
        assert json.loads(cli(*words, *more).out)["values"] == pytest.approx(expected, abs=1e-6)


def on_globe(degrees):
    east, north = np.radians(degrees).T
    return 6371 * np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])


def test_stations_across_the_date_line_get_a_grid_on_the_globe(cli, tmp_path):
    table = np.loadtxt(INPUTS / "stations.csv", delimiter=",", skiprows=1)
    cli("field", "--condition", INPUTS / "stations.csv", "--length", 150, "--cross-validate", "-o", "map.csv")
    found = np.genfromtxt(tmp_path / "map.csv", delimiter=",", names=True)[::50]
    mean, variance, _ = dense_kriging({"length": 150}, on_globe(np.column_stack([found["x"], found["y"]])),
                                      on_globe(table[:, :2]), table[:, 2], trend="constant")
    assert np.ptp(found["x"]) < 10 and found["value"] == pytest.approx(mean)
    assert found["variance"] == pytest.approx(variance, abs=1e-6)


def test_samples_on_a_grid_up_to_the_pole(daemon):
    grid = {"type": "grid", "shape": [25, 6], "origin": [0, 80], "spacing": [15, 2], "coordinates": "lonlat"}
    operator, places = daemon.create(field_of(grid, {"length": 600})), np.array([[-3, 83.1], [77, 90], [200, 78]])
    nodes = on_globe(operator.arrays("points")["points"])
    mean, variance, _ = dense_kriging({"length": 600}, nodes, on_globe(places), [1, -1, 2])
    samples = operator.sample(count=4000, mean=0, condition={"positions": places, "values": [1, -1, 2]})
    assert samples.mean(axis=0) == pytest.approx(mean, abs=0.07)
    assert samples.var(axis=0) == pytest.approx(variance, abs=0.1)
    daemon.submit(field_of({**grid, "shape": [25, 7]}, {})).refused(422, "/geometry/spacing", "pole")


def test_a_code_for_a_missing_value_is_no_measurement(cli, tmp_path):
    (tmp_path / "coded.csv").write_text((INPUTS / "wells.csv").read_text() + "25,20,-9999\n")
    clean, coded = (cli("field", "--grid", "9x9", "--condition", name, "--krige", "--json")
                    for name in (INPUTS / "wells.csv", "coded.csv"))
    assert coded.out == clean.out and "left out" in coded.err


@pytest.mark.parametrize("probe, converged", [(1.4, -41.03), (0, -42.08)])
@pytest.mark.parametrize("turn", range(3))
def test_a_hydrogen_without_a_radius(daemon, probe, converged, turn):
    positions, values, radii = read_pqr(INPUTS / "hydrogen_without_radius.pqr")
    positions = Rotation.random(random_state=turn).apply(positions)
    reply = daemon.create(pcm(molecule(positions, radii, probe=probe))).solve(**charges(positions, values))
    assert reply["energy"] * KCAL == pytest.approx(converged, 0.005) and "warnings" not in reply


def test_a_charge_just_under_a_sphere_against_the_series(daemon):
    order = np.arange(400)
    exact = -((order + 1) * 77.39 / ((order + 1) * 78.39 + order) * 0.88**(2 * order)).sum() / 2 / 3
    positions = [[0, 0, 0], [1.2, 1.2, np.sqrt(2.64**2 - 2.88)]]
    operator = daemon.create(pcm(molecule(positions, [3, 0], units="bohr")))
    assert operator.solve(**charges(positions, [0, 1]))["energy"] == pytest.approx(exact, 0.005)


@pytest.mark.parametrize("probe", [0, 1.4])
def test_a_huge_element_area_gives_the_coarsest_mesh(daemon, probe):
    positions, values, _ = solute("benzene")
    coarse, usual = (daemon.create(pcm(benzene(probe=probe, element_area=area))).solve(**charges(positions, values))
                     for area in (1e9, None))
    assert coarse["energy"] == pytest.approx(usual["energy"], 0.1)


@pytest.mark.large
def test_the_gradients_of_the_charges_count_in_the_limit(daemon):
    operator = daemon.create(pcm(molecule([[0, 0, 0]], [2], element_area=1)))
    many = charges(np.zeros((1700, 3)), np.zeros((10000, 1700), np.int8))
    operator.post("gradient", many).refused(413, None, "gradients")


@pytest.mark.parametrize("sides", [[20000, 1], [1, 3000]])
def test_modes_of_a_long_strip(daemon, sides):
    operator = daemon.create(field({"type": "grid", "shape": sides}))
    found = operator.arrays("modes", {"count": 5})
    nodes, ratio = max(sides), np.exp(-1)
    waves = np.arange(1, 6) * np.pi / (nodes + (1 + ratio) / (1 - ratio))
    assert found["eigenvalues"] == pytest.approx((1 - ratio**2) / (1 - 2 * ratio * np.cos(waves) + ratio**2), 1e-7)
    images = operator.arrays("apply", {"values": found["modes"]})["values"]
    assert relative(images, found["eigenvalues"][:, None] * found["modes"]) < 1e-6
