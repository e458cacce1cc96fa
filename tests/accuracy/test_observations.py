"""Measurement error against dense kriging, and what the diagonal shift may not hide."""

import json

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from problems import field, grid_mesh, shape

POINTS = np.random.default_rng(1).random((1500, 2))
INDICES = np.array([*range(60), 5, 5, 7])
VALUES = np.sin(6 * POINTS[INDICES, 0]) + np.random.default_rng(2).normal(0, 0.2, len(INDICES))


def dense_kriging(errors):
    across = np.exp(-cdist(POINTS, POINTS[INDICES]) / 0.3)
    weights = np.linalg.solve(across[INDICES] + errors * np.eye(len(INDICES)), across.T).T
    return weights @ VALUES, 1 - (weights * across).sum(axis=1)


@pytest.mark.large
@pytest.mark.parametrize("errors", [0.04, np.linspace(0, 0.3, len(INDICES))], ids=["one", "each"])
def test_measurement_error(daemon, errors):
    operator = daemon.create(field(POINTS, length=0.3))
    condition = {"indices": INDICES, "values": VALUES, "error_variance": errors, "trend": "known"}
    mean, variance = dense_kriging(errors)
    assert np.abs(operator.sample(noise=np.zeros(len(POINTS)), condition=condition) - mean).max() < 0.01
    samples = operator.sample(seed=1, count=3000, condition=condition)
    standard_error = np.sqrt(2 / len(samples))
    assert np.all(np.abs(samples.var(axis=0) - variance) < 5 * standard_error * variance + 1e-9)
    assert np.array_equal(operator.sample(seed=1, first=77, condition=condition)[0], samples[77])
    assert "seed" in operator.arrays("sample", {"noise": np.ones(len(POINTS)), "condition": condition})["warnings"][0]


def test_refusals_name_the_error_variance(daemon):
    operator = daemon.create(field(POINTS, length=0.3))
    twice = {"indices": [3, 3], "values": [1, 2]}
    operator.post("sample", {"condition": twice}).refused(422, "/condition/values/1", "error_variance")
    for wrong in -1, [1, -1], [1, 1, 1]:
        operator.post("sample", {"condition": {**twice, "error_variance": wrong}}).refused(
            422, "/condition/error_variance")


def test_error_variance_in_the_cli(cli, daemon, tmp_path):
    np.savetxt(tmp_path / "points.csv", POINTS, delimiter=",")
    np.savetxt(tmp_path / "wells.csv", np.column_stack([POINTS[INDICES], VALUES]), delimiter=",")
    done = cli("field", "points.csv", "--length", 0.3, "--condition", "wells.csv", "--error-variance", 0.04, "--json")
    condition = {"indices": INDICES, "values": VALUES, "error_variance": 0.04}
    assert np.allclose(json.loads(done.out)["values"],
                       daemon.create(field(POINTS, length=0.3)).sample(condition=condition))


@pytest.mark.large
def test_a_shift_that_acts_as_a_nugget_is_named(daemon):
    points = np.random.default_rng(3).random((3000, 2))
    operator = daemon.create(field(points, kernel="matern", nu=2.5, length=0.3))
    smooth, noise = np.sin(6 * points[:300, 0]), np.random.default_rng(4).normal(0, 0.05, 300)

    def warnings(values, **more):
        body = {"noise": np.zeros(3000), "condition": {"indices": np.arange(300), "values": values, **more}}
        return operator.arrays("sample", body).get("warnings")

    assert "error_variance" in warnings(smooth + noise)[0]
    assert "variance is more than a tenth too large" in warnings(smooth)[0]
    assert not warnings(smooth + noise, error_variance=0.05**2)


def thin_mesh():
    vertices, cells = grid_mesh(30)
    return {"type": "mesh", "vertices": vertices * [0.1, 1], "cells": cells}


@pytest.mark.large
@pytest.mark.parametrize("fill", ["exact", "truncated"])
@pytest.mark.parametrize("request_", [field(shape("square", 3200), length=[10, 1]), field(thin_mesh())],
                         ids=["anisotropic", "thin"])
def test_thin_triangles_need_no_shift(daemon, request_, fill):
    operator = daemon.create({**request_, "fill": fill})
    root = operator.post("sample", np.eye(operator["noise_size"], dtype=np.uint8)).array
    assert operator["shift"] == 0 and not operator["warnings"]
    assert np.abs((root**2).sum(axis=0) - 1).max() < 0.03
