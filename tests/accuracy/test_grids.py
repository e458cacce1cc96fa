"""Fields on grids and in tetrahedra, against the kernel and dense kriging."""

import numpy as np
import pytest
from scipy.spatial import Delaunay

from fields import cloud, dense_kriging, field_of, implied, kernel_matrix, terms_of


def on_grid(shape, covariance, origin=0, spacing=1, **more):
    return field_of({"type": "grid", "shape": shape, "origin": origin, "spacing": spacing}, covariance, **more)


def nodes(operator):
    return operator.arrays("points")["points"]


def dense(covariance, points):
    nugget = sum(term.get("nugget", 0) for term in terms_of(covariance))
    return kernel_matrix(covariance, points, points) + nugget * np.eye(len(points))


def test_nodes_run_along_x_first(daemon):
    reply = daemon.create(on_grid([3, 2], {}, [10, 20], [0.5, 2])).arrays("points")
    assert reply["points"].tolist() == [[10, 20], [10.5, 20], [11, 20], [10, 22], [10.5, 22], [11, 22]]
    assert (reply["weights"] == 1).all()


@pytest.mark.parametrize("shape, covariance", [
    ([1], {}), ([50], {"length": 3, "nugget": 0.2}), ([200], {"length": 1e5, "variance": 4}),
    ([17, 12], {"length": 0.3}), ([17, 12], {"length": 40}), ([1, 30], {"kernel": "spherical", "length": 50}),
    ([16, 13], {"length": [60, 6], "angle": 30}), ([16, 13], {"kernel": "gaussian", "length": 9}),
    ([14, 15], {"kernel": "matern", "nu": 0.9, "length": 25}),
    ([12, 12], [{"kernel": "spherical", "length": 14}, {"length": [300, 100], "angle": 70, "nugget": 0.1}]),
    ([6, 5, 4], {"length": [20, 9, 5], "angles": [30, 20, 10]}),
    ([14, 12, 3], {"length": 30}), ([3, 14, 12], {"length": [20, 9, 5], "angles": [30, 20, 10], "nugget": 0.1}),
    ([15, 2, 12], {"kernel": "gaussian", "length": 8}), ([60, 7], {"length": [40, 15], "angle": 25}),
    ([5, 50], {"kernel": "matern", "nu": 2.5, "length": 20}), ([30, 2, 3], {"kernel": "spherical", "length": 25}),
    ([9, 40], {"kernel": "gaussian", "length": [1.5, 30]})])
def test_samples_have_the_kernel_s_covariance(daemon, shape, covariance):
    operator = daemon.create(on_grid(shape, covariance))
    exact = dense(covariance, nodes(operator))
    error = np.abs(implied(operator) - exact).max() / exact[0, 0]
    assert operator["factorization"] == "circulant"
    assert error <= 2 * operator["covariance_error"] < 1e-3


def test_seeds_do_not_depend_on_the_split_and_have_the_variogram(daemon):
    operator = daemon.create(on_grid([96, 80], {"length": 200}))
    condition = {"positions": [[3.5, 4.25], [50, 7]], "values": [1, -1], "error_variance": [0.1, 0]}
    for more in {"condition": condition}, {}:
        whole = operator.sample(seed=3, count=21, **more)
        parts = [operator.sample(seed=3, first=first, count=count, **more) for first, count in ((0, 1), (1, 20))]
        assert (np.vstack(parts) == whole).all()
    for axis in 1, 2:
        assert np.diff(whole.reshape(21, 80, 96), axis=axis).var() / 2 == pytest.approx(1 - np.exp(-1 / 200), 0.02)


@pytest.mark.parametrize("shape, covariance", [
    ([30, 25], {"length": 5}), ([30, 25], {"length": [300, 90], "angle": 20}),
    ([30, 25], {"kernel": "gaussian", "length": 6, "nugget": 0.01}), ([15, 3, 16], {"length": 40}),
    ([18, 14, 4], {"length": [20, 9, 5], "angles": [30, 20, 10]})])
def test_solve(daemon, shape, covariance):
    operator = daemon.create(on_grid(shape, covariance, accuracy="high"))
    rhs = np.random.default_rng(0).normal(size=(2, np.prod(shape)))
    assert np.abs(operator.solve(rhs=rhs)["values"] @ dense(covariance, nodes(operator)) - rhs).max() < 0.01


@pytest.mark.parametrize("shape", [[256, 200, 3], [4, 200, 256]])
def test_a_slab_is_embedded_and_has_the_variogram_across_its_layers(daemon, shape):
    operator = daemon.create(on_grid(shape, {"length": 100}))
    assert operator["factorization"] == "circulant" and operator["noise_size"] < 5 * np.prod(shape)
    samples = operator.sample(count=8).reshape(8, *shape[::-1])
    for axis in 1, 2, 3:
        assert np.mean(np.diff(samples, axis=axis)**2) / 2 == pytest.approx(1 - np.exp(-1 / 100), 0.02)


@pytest.mark.parametrize("more", [{}, {"fill": "exact"}])
@pytest.mark.parametrize("covariance", [{"length": [6, 2], "angle": 30, "nugget": 0.05},
                                        {"kernel": "matern", "nu": 2.5, "length": 4}])
def test_observations_between_and_beyond_the_nodes(daemon, covariance, more):
    operator = daemon.create(on_grid([14, 11], covariance, **more))
    assert operator["factorization"] == ("wavelet" if more else "circulant")
    places = np.vstack([cloud(12) * [13, 10], [[4.3, 4.4], [4.5, 4.6], [-3, 5], [7, 2]]])
    values = np.sin(places[:, 0] / 3) + places[:, 1] / 5
    mean, variance, _ = dense_kriging(covariance, nodes(operator), places, values - places[:, 0]**2, trend="constant")
    mean += nodes(operator)[:, 0]**2
    call = {"mean": "x^2", "condition": {"positions": places, "values": values, "trend": "constant"}}
    kriged = operator.arrays("krige", call)
    assert np.abs(kriged["values"] - mean).max() < 1e-6 and np.abs(kriged["variance"] - variance).max() < 1e-6
    samples = operator.sample(count=10000, **call)
    assert samples[:, 2 * 14 + 7] == pytest.approx(values[-1])
    free = variance > 1e-6
    assert np.abs((samples.mean(axis=0) - mean)[free] / np.sqrt(variance[free])).max() < 0.045
    assert np.abs(samples.var(axis=0)[free] / variance[free] - 1).max() < 0.065


def test_wavelets_take_over_where_padding_would_cost_more(daemon):
    covariance = {"kernel": "spherical", "length": 5000}
    operator = daemon.create(on_grid([7, 6, 5], covariance))
    assert operator["factorization"] == "wavelet"
    assert np.abs(implied(operator) - dense(covariance, nodes(operator))).max() < 1e-3


@pytest.mark.parametrize("change, status, word", [
    ({"shape": [4096, 4096]}, 413, "limit"), ({"shape": [1e40, 1e40]}, 413, "limit"), ({"shape": [2] * 4}, 422, "axes"),
    ({"spacing": [1, 0]}, 422, "positive"), ({"spacing": -1}, 422, "positive"), ({"origin": [1]}, 422, "2 axes")])
def test_bad_grids(daemon, change, status, word):
    request = field_of({"type": "grid", "shape": [4, 4], **change}, {})
    daemon.submit(request).refused(status, "/geometry/" + next(iter(change)), word)


def test_tetrahedra(daemon):
    vertices = np.vstack([np.indices((2, 2, 2)).reshape(3, -1).T, cloud(200, 3)])
    geometry = {"type": "mesh", "vertices": vertices, "tetrahedra": Delaunay(vertices).simplices}
    covariance = {"length": [0.9, 0.5, 0.2], "angles": [10, 50, 30]}
    operator = daemon.create(field_of(geometry, covariance))
    assert np.abs(implied(operator) - dense(covariance, vertices)).max() < 1e-3
    assert operator.arrays("points")["weights"].sum() == pytest.approx(1)
    assert (operator.arrays("mesh")["tetrahedra"] == geometry["tetrahedra"]).all()
    flat = {**geometry, "tetrahedra": [[0, 1, 2, 2]]}
    daemon.submit(field_of(flat, {})).refused(422, "/geometry/tetrahedra/0", "twice")
    daemon.submit(field_of(geometry, {}, basis="linear")).refused(422, "/basis", "vertex")
