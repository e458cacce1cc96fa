"""The spherical kernel, sums, angles, the globe, the vertex basis and determinants, against dense matrices."""

import numpy as np
import pytest

from fields import cloud, field_of, implied, kernel_matrix
from problems import cube, grid_mesh, shape

SPHERICAL = {"kernel": "spherical", "length": 0.3}
CROSSED = [{"length": [0.5, 0.05], "angle": 30}, {"kernel": "matern", "nu": 1.5, "length": [0.1, 0.4], "variance": 0.5}]


@pytest.mark.unsanitized
@pytest.mark.parametrize("fill", ["exact", "truncated"])
@pytest.mark.parametrize("dimension, covariance", [
    (1, SPHERICAL), (2, SPHERICAL), (3, SPHERICAL), (2, CROSSED), (2, [SPHERICAL, {"kernel": "gaussian"}]),
    (3, {"length": [0.8, 0.3, 0.1], "angles": [30, -50, 70]})], ids=lambda value: "")
def test_kernels(daemon, dimension, covariance, fill):
    points = cloud(1000, dimension)
    operator = daemon.create(field_of(points, covariance, fill=fill))
    assert np.abs(implied(operator) - kernel_matrix(covariance, points, points)).max() < 1e-3
    assert not operator["warnings"]


def test_a_sum_on_a_mesh_is_the_sum_of_its_terms(daemon):
    terms = [{**SPHERICAL, "length": 1.5, "nugget": 0.1}, {"length": [2, 1], "angle": 40}]
    whole, *parts = (implied(daemon.create(field_of(shape("disc", 400), c))) for c in (terms, *terms))
    assert np.abs(whole - sum(parts)).max() < 1e-3
    assert daemon.create(field_of(cloud(9), terms[:1])).id == daemon.create(field_of(cloud(9), terms[0])).id


@pytest.mark.parametrize("name", ["l-shape", "sphere"])
def test_vertex_basis(daemon, name):
    operator = daemon.create(field_of(shape(name, 1200), {"length": 0.5}, basis="vertex"))
    at = operator.arrays("points")
    assert np.abs(implied(operator) - kernel_matrix({"length": 0.5}, at["points"], at["points"])).max() < 1e-3
    assert at["weights"].sum() == pytest.approx(operator["area"])


def globe(degrees, **more):
    return {"type": "points", "points": degrees, "coordinates": "lonlat", **more}


def test_lonlat_across_the_date_line_and_the_poles(daemon):
    degrees = np.vstack([[[0, 90], [77, 90], [-180, 10], [180, 10], [190, -3], [-170, -3], [5, -90]],
                         cloud(900) * [360, 180] - [180, 90]])
    east, north = np.radians(degrees.T)
    places = 6371 * np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    operator = daemon.create(field_of(globe(degrees), {"length": 3000}))
    assert operator["unknowns"] == len(degrees) - 3
    assert np.array_equal(operator.arrays("points")["points"], degrees)
    exact = kernel_matrix({"length": 3000}, places, places)
    assert np.abs(implied(operator) - exact).max() < 1e-3
    assert np.allclose(operator.arrays("krige", {"mean": 0, "condition": {"indices": [2], "values": [1]}})["values"],
                       exact[2])


def test_transform(daemon):
    operator = daemon.create(field_of(cloud(50), {}))
    body = {"count": 3, "mean": 1, "condition": {"indices": [4], "values": [-2]}}
    assert np.allclose(operator.sample(transform="exp", **body), np.exp(operator.sample(**body)), rtol=1e-14)
    assert "not finite" in operator.post("sample", {"mean": 800, "transform": "exp"}).expect(422)["detail"]


@pytest.mark.parametrize("geometry, covariance, more", [
    (cloud(600), {}, {}), (cloud(600), {"variance": 9}, {"fill": "truncated"}), (shape("disc", 600), {}, {}),
    (shape("disc", 600), {}, {"basis": "constant"}), (cloud(600), {"kernel": "gaussian", "nugget": 0.01}, {})],
    ids=["points", "truncated", "linear", "constant", "low rank"])
def test_log_determinant(daemon, geometry, covariance, more):
    operator = daemon.create(field_of(geometry, covariance, **more))
    assert operator["log_determinant"] == pytest.approx(np.linalg.slogdet(implied(operator))[1], abs=1e-6)


def test_no_determinant_without_full_rank(daemon):
    for points, covariance in (cloud(600), {"kernel": "gaussian"}), (np.zeros((2, 2)), {}):
        assert "log_determinant" not in daemon.create(field_of(points, covariance)).descriptor


CUBE_IN_SIX = [[0, a, b, 7] for a, b in ((1, 3), (3, 2), (2, 6), (6, 4), (4, 5), (5, 1))]


def test_warped_quadrilaterals_are_no_tetrahedra(daemon):
    vertices, cells = grid_mesh(3)
    quadrilaterals = np.column_stack([cells[::2], cells[1::2, 2]])
    saddle = {"type": "mesh", "vertices": np.column_stack([vertices, vertices.prod(axis=1)]), "cells": quadrilaterals}
    assert daemon.create(field_of(saddle, {}))["unknowns"] == 16


@pytest.mark.parametrize("request_, pointer, words", [
    (field_of(globe([[10, 91]]), {}), "/geometry/points/0", ["latitude", "91"]),
    (field_of(globe([[5e5, 10]]), {}), "/geometry/points/0", ["longitude"]),
    (field_of(globe([[1, 2, 3]]), {}), "/geometry/points", ["latitude"]),
    (field_of(globe([[1, 2]]), {"length": [1, 2]}), "/covariance/length", ["one number"]),
    (field_of(globe([[1, 2]]), {"angle": 5}), "/covariance/angle", ["lonlat"]),
    (field_of(cloud(5), [{}, {"variance": -1}]), "/covariance/1/variance", ["positive"]),
    (field_of(cloud(5), [{}, 3]), "/covariance/1", ["object"]),
    (field_of(cloud(5), []), "/covariance", ["empty"]),
    (field_of(cloud(5), {"angles": [1, 2, 3]}), "/covariance/angles", ["dimension 3"]),
    (field_of(cloud(5, 3), {"angles": [1, 2]}), "/covariance/angles", ["three"]),
    (field_of(cube(cells=CUBE_IN_SIX), {}), "/geometry/cells", ["tetrahedra"]),
    (field_of(cube(cells=[[0, 1, 2, 4]]), {}), "/geometry/cells", ["tetrahedra"]),
], ids=lambda value: "")
def test_refusals(daemon, request_, pointer, words):
    daemon.submit(request_).refused(422, pointer, *words)
