"""Samples and `krige` against dense formulas, over kernels, geometries and the sizes at which the method changes."""

import os

import numpy as np
import pytest

from fields import cloud, dense_kriging, field_of, simulated

KERNELS = [{}, {"kernel": "spherical"}, {"kernel": "gaussian"},
           *({"kernel": "matern", "nu": nu} for nu in (1.5, 2.5, 5, 12))]
SAMPLES = 400


def nodes_of(sides):
    return np.indices(sides[::-1]).reshape(len(sides), -1)[::-1].T.astype(float)


def places_in(random, sides, layout, count):
    size = np.array(sides) - 1.0
    if layout == "between":
        return random.random((count, len(sides))) * size
    if layout == "outside":
        return (1.6 * random.random((count, len(sides))) - 0.3) * size
    if layout == "clusters":
        return cloud(count, len(sides), clustered=True, seed=random.integers(99)) * size
    lines = np.repeat(random.random((4, len(sides))) * size, count // 4, axis=0)  # flight lines, or boreholes
    lines[:, -1] = np.tile(np.linspace(0, size[-1], count // 4), 4)
    return lines


def compare(operator, covariance, points, places, condition, error_variance, may_warn):
    """The sill is 1. Variances count down to a millionth of it."""
    mean, variance, _ = dense_kriging(covariance, points, places, condition["values"], error_variance)
    body = {"mean": 0, "condition": {**condition, "error_variance": error_variance}}
    kriged = operator.arrays("krige", body)
    assert "warnings" not in kriged or may_warn
    if "warnings" not in kriged:
        assert np.all(np.abs(kriged["values"][:len(points)] - mean) < 0.01)
        assert np.all(np.abs(kriged["variance"][:len(points)] - variance) < 0.05 * np.maximum(variance, 1e-6))
    reply = operator.post("sample", {**body, "count": SAMPLES}, Accept="application/x-npy")
    if warning := reply.headers["Wavecut-Warning"]:
        assert may_warn and ("shift" in warning or "magnify" in warning), warning
        return
    off, counted = reply.array[:, :len(points)] - mean, variance > 1e-5
    ratios = (off**2).mean(axis=0)[counted] / variance[counted]
    assert np.abs(off).max() < 7 and np.all(np.abs(np.log(ratios)) < 0.1 + 4.5 * np.sqrt(2 / SAMPLES)), (
        ratios.min(), ratios.max())


@pytest.mark.unsanitized
@pytest.mark.parametrize("seed", range(int(os.environ.get("SEEDS", 28))))
def test_places_on_a_grid(daemon, seed):
    random = np.random.default_rng(seed)
    sides = (8, 8, 8) if seed % 5 == 4 else (20, 20)
    covariance = {**KERNELS[seed % 7], "length": random.uniform(2, 10)}
    if seed % 3 == 0 and len(sides) == 2:
        covariance.update(length=[3 * covariance["length"], covariance["length"] / 10], angle=random.uniform(0, 180))
    places = places_in(random, sides, ["between", "lines", "outside", "clusters"][seed % 4], 4 * random.integers(5, 60))
    error_variance = [0.01, 1e-4][seed % 2] if covariance.get("kernel") in ("gaussian", "matern") else 0
    condition = {"positions": places, "values": simulated(covariance, places, error_variance)}
    operator = daemon.create(field_of({"type": "grid", "shape": sides}, covariance))
    may_warn = operator["covariance_error"] > error_variance / 40 > 0
    compare(operator, covariance, nodes_of(sides), places, condition, error_variance, may_warn)


@pytest.mark.parametrize("kernel, error_variance", [({}, 0), ({"kernel": "matern", "nu": 1.5}, 0.01)])
def test_places_on_a_mesh(daemon, kernel, error_variance):
    covariance, places = {**kernel, "length": 0.4}, np.random.default_rng(4).uniform(-1.05, 1.05, (40, 2))
    operator = daemon.create(field_of({"type": "shape", "name": "square", "elements": 800}, covariance))
    points = operator.arrays("points")["points"]
    places[0] = points[17]
    condition = {"positions": places, "values": simulated(covariance, places, error_variance)}
    compare(operator, covariance, points, places, condition, error_variance, False)


def test_a_line_through_a_gaussian_field(daemon):
    covariance, places = {"kernel": "gaussian", "length": 8}, np.array([[8.12, 19 * i / 59] for i in range(60)])
    operator = daemon.create(field_of({"type": "grid", "shape": [20, 20]}, covariance))
    compare(operator, covariance, nodes_of((20, 20)), places, {"positions": places, "values": np.zeros(60)}, 0.01,
            False)


@pytest.mark.parametrize("observed, kernel", [(512, 0), (513, 0), (513, 3), (500, 4)])
def test_points(daemon, observed, kernel):
    points, covariance = cloud(800), {**KERNELS[kernel], "length": 0.1}
    condition = {"indices": np.arange(observed), "values": simulated(covariance, points[:observed])}
    compare(daemon.create(field_of(points, covariance)), covariance, points, points[:observed], condition, 0,
            kernel > 3)


@pytest.mark.large
def test_a_shift_that_acts_as_noise_is_named(daemon):
    points, covariance = cloud(3000, 3), {"kernel": "matern", "nu": 2.5, "length": 0.7}
    condition = {"indices": np.arange(1500), "values": np.sin(5 * points[:1500, 0]) * np.cos(4 * points[:1500, 1])}
    compare(daemon.create(field_of(points, covariance)), covariance, points, points[:1500], condition, 0, True)


@pytest.mark.large
@pytest.mark.parametrize("count", [4900, 5001])
def test_small_variances_are_right_in_themselves(daemon, count):
    covariance, places = {"kernel": "matern", "nu": 2.5, "length": 0.1}, cloud(count)
    operator = daemon.create(field_of({"type": "grid", "shape": [101, 101], "spacing": [0.01, 0.01]}, covariance))
    values = np.sin(5 * places[:, 0])
    reply = operator.arrays("krige", {"condition": {"positions": places, "values": values}})
    mean, variance, _ = dense_kriging(covariance, nodes_of((101, 101))[::13] / 100, places, values)
    assert np.abs(reply["values"][::13] - mean).max() < 1e-4
    assert np.all(np.abs(reply["variance"][::13] - variance) < 0.05 * np.maximum(variance, 1e-6))


def test_a_wild_sample_is_never_an_answer(daemon):
    """Without errors these observations have weights of 1e5, and the fast grid is not so close to its kernel."""
    covariance, places = {"kernel": "matern", "nu": 20, "length": 9}, nodes_of((30, 30))[:450]
    operator = daemon.create(field_of({"type": "grid", "shape": [30, 30]}, covariance, accuracy="fast"))
    reply = operator.post("sample", {"count": 20, "condition": {"positions": places, "values": np.zeros(450)}})
    assert "magnify" in reply.json["detail"] if reply.status == 422 else np.abs(reply.json["values"]).max() < 7


def test_observations_that_make_no_sense_are_named(daemon):
    operator = daemon.create(field_of({"type": "grid", "shape": [20, 20], "spacing": [100, 100]}, {"length": 300}))

    def warnings(positions, values, **more):
        condition = {"positions": positions, "values": values, **more}
        replies = [operator.post(route, {"condition": condition}).json.get("warnings", [])
                   for route in ("krige", "sample")]
        assert replies[0] == replies[1]
        return " ".join(replies[0])

    wells, zeros = cloud(6), np.zeros(6)
    assert "no observation reaches" in warnings(5e5 + 2000 * wells, zeros)
    assert "within one cell" in warnings([8, 47] + wells, zeros)
    assert "contradict the mean" in warnings(2000 * wells, zeros + 50, trend="known")
    assert warnings(2000 * wells, zeros + 50, trend="constant") == warnings(2000 * wells, zeros + 2) == ""
