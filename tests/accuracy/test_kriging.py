"""The route krige, trends and many observations, against dense formulas."""

import numpy as np
import pytest
import scipy.ndimage
import scipy.stats

from fields import cloud, dense_kriging, field_of, implied, kernel_matrix, simulated
from problems import shape

EXPONENTIAL = {"length": 0.2}
SMOOTH = {"kernel": "matern", "nu": 2.5, "length": [0.4, 0.1], "angle": 30}
NESTED = [{"kernel": "spherical", "length": 0.3, "variance": 0.6, "nugget": 0.1}, {"length": 0.05, "variance": 0.3}]
GAUSSIAN = {"kernel": "gaussian", "length": 0.5}


def check(operator, covariance, points, observed, error_variance, trend="known", stride=1):
    """The sill is 1."""
    if len(observed) < 1000:
        values = simulated(covariance, points[observed], error_variance)
    else:
        values = operator.sample()[0, observed] + np.random.default_rng(0).normal(0, error_variance**0.5, len(observed))
    values += (trend != "known") * (3 + points[observed, 0])
    condition = {"indices": observed, "values": values + 2, "error_variance": error_variance, "trend": trend}
    mean, variance, likelihood = dense_kriging(covariance, points[::stride], points[observed], values, error_variance,
                                               trend)
    reply = operator.arrays("krige", {"mean": 2, "condition": condition})
    assert "warnings" not in reply
    assert np.abs(reply["values"][::stride] - 2 - mean).max() < 0.002
    assert np.abs(reply["variance"][::stride] - variance).max() < 0.002
    assert reply.get("log_likelihood") == (pytest.approx(likelihood, abs=0.05) if trend == "known" else None)
    return condition, mean + 2, variance


@pytest.mark.parametrize("trend", ["known", "constant", "linear"])
@pytest.mark.parametrize("covariance, errors", [(EXPONENTIAL, 0), (SMOOTH, 0.01), (NESTED, 0), (GAUSSIAN, 0.05)],
                         ids=["exponential", "smooth", "nested", "low rank"])
def test_estimates_and_samples(daemon, covariance, errors, trend):
    points = cloud(500)
    operator = daemon.create(field_of(points, covariance))
    observed = np.flatnonzero(points[:, 0] < 0.6)[:40]  # so that the trend matters beyond
    condition, mean, variance = check(operator, covariance, points, observed, errors, trend)
    centre = operator.sample(noise=np.zeros(operator["noise_size"]), mean=2, condition=condition)
    assert np.abs(centre - mean).max() < 0.01
    samples = operator.sample(count=2000, mean=2, condition=condition)
    assert np.all(np.abs(samples.var(axis=0) - variance) < 5 * np.sqrt(2 / 2000) * variance + 1e-9)
    assert np.array_equal(operator.sample(first=45, mean=2, condition=condition)[0], samples[45])


def test_likelihood_of_repeated_observations(daemon):
    points, indices, errors = cloud(30), [1, 2, 2, 7, 2, 7], np.array([0, 0.1, 0.2, 0, 0.3, 0.05])
    values = np.random.default_rng(1).normal(size=6)
    condition = {"indices": indices, "values": values, "error_variance": errors, "trend": "known"}
    matrix = kernel_matrix(NESTED, points, points) + 0.1 * np.eye(30)
    expected = scipy.stats.multivariate_normal(cov=matrix[np.ix_(indices, indices)] + np.diag(errors)).logpdf(values)
    reply = daemon.create(field_of(points, NESTED)).arrays("krige", {"condition": condition})
    assert reply["log_likelihood"] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("geometry", [cloud(900), shape("disc", 1600)], ids=["points", "linear basis"])
def test_iterating_gives_the_samples_own_conditional_mean(daemon, geometry):
    operator = daemon.create(field_of(geometry, EXPONENTIAL, basis="linear" if isinstance(geometry, dict) else None))
    own, values = implied(operator), np.random.default_rng(1).normal(size=600)
    condition = {"indices": np.arange(600), "values": values, "trend": "known"}
    expected = own[:, :600] @ np.linalg.solve(own[:600, :600], values)
    assert np.abs(operator.sample(noise=np.zeros(len(own)), condition=condition) - expected).max() < 1e-5
    assert np.abs(operator.arrays("krige", {"condition": condition})["values"] - expected).max() < 0.01
    samples = operator.sample(count=20, condition=condition)
    assert np.array_equal(operator.sample(first=11, condition=condition)[0], samples[11])


@pytest.mark.large
@pytest.mark.parametrize("covariance, errors, clustered, seed", [
    (EXPONENTIAL, 0, False, 1), (EXPONENTIAL, 0.5, True, 1), (EXPONENTIAL, 0.05, True, 2)])
def test_variance_from_neighbourhoods(daemon, covariance, errors, clustered, seed):
    points = np.vstack([cloud(1700, clustered=clustered, seed=seed), cloud(20000)])
    operator = daemon.create(field_of(points, covariance, accuracy="fast" if clustered else "normal", fill="truncated"))
    check(operator, covariance, points, np.arange(1700), errors, "linear", stride=7)


def test_compressed_factor(daemon):
    """Not marked large, so that the sanitizers see kriging past the dense limit."""
    points, covariance = cloud(5100), {"length": 0.2, "variance": 0.9, "nugget": 0.1}
    operator = daemon.create(field_of(points, covariance, fill="truncated"))
    check(operator, covariance, points, np.arange(5010), np.linspace(0.01, 0.2, 5010), stride=17)


@pytest.mark.large
def test_more_observations_than_a_dense_matrix_holds(daemon):
    """On a line the exponential kernel is Markov: only the two neighbours count."""
    x = np.sort(cloud(60001, 1)[:, 0]) + np.linspace(0, 1, 60001)
    operator = daemon.create(field_of(x, {"length": 0.01}))
    values, steps = operator.sample()[0, ::2], np.exp(-np.diff(x) / 0.01)
    left, right = steps[::2], steps[1::2]
    both = left * right
    condition = {"indices": np.arange(0, len(x), 2), "values": values, "trend": "known"}
    reply = operator.arrays("krige", {"condition": condition})
    mean = (left * (1 - right**2) * values[:-1] + right * (1 - left**2) * values[1:]) / (1 - both**2)
    assert np.abs(reply["values"][1::2] - mean).max() < 1e-3
    assert np.abs(reply["variance"][1::2] - (1 - left**2) * (1 - right**2) / (1 - both**2)).max() < 1e-4
    normal = scipy.stats.norm.logpdf
    likelihood = normal(values[0]) + normal(values[1:], both * values[:-1], np.sqrt(1 - both**2)).sum()
    assert reply["log_likelihood"] == pytest.approx(likelihood, abs=0.2)
    assert np.abs(operator.sample(noise=np.zeros(len(x)), condition=condition)[1::2] - mean).max() < 0.01


def test_a_singular_likelihood_is_named(daemon):
    points = cloud(300)
    condition = {"indices": np.arange(300), "values": points[:, 0], "trend": "known"}
    reply = daemon.create(field_of(points, GAUSSIAN)).arrays("krige", {"condition": condition})
    assert "log_likelihood is that with" in reply["warnings"][-1]


def test_trends_that_cannot_be_determined(daemon):
    line = np.outer(np.linspace(0, 1, 9), [1, 2])
    condition = {"indices": [0, 3, 8], "values": [1, 4, 9], "trend": "linear"}
    plane = daemon.create(field_of(np.vstack([line, [[1, 0]]]), EXPONENTIAL))
    for route in "krige", "sample":
        plane.post(route, {"condition": condition}).refused(422, "/condition/trend", "one line")
    on_the_line = daemon.create(field_of(line, EXPONENTIAL)).arrays("krige", {"condition": condition})
    assert np.allclose(on_the_line["values"], np.arange(1, 10))
    plane.post("krige", {}).refused(422, "/condition", "required")
    plane.post("krige", {"condition": {"indices": [0] * 400001, "values": [0] * 400001}}).refused(
        413, "/condition/indices", "400000")


@pytest.mark.large
@pytest.mark.parametrize("seed, length", [(2, 40), (5, 60)])
def test_the_variance_in_wide_gaps(daemon, seed, length):
    """An exponential field in a gap depends on the gap's rim and little else, so the rim gives a reference. At the
    longer length the observations' first factor fails, which must not fail the call."""
    grid, covariance = {"type": "grid", "shape": [500, 300]}, {"length": length}
    clouds = daemon.create(field_of(grid, {"kernel": "matern", "nu": 1.5, "length": 12})).sample(seed=seed)[0]
    clear, places = clouds < np.quantile(clouds, 0.7), np.indices((300, 500)).reshape(2, -1).T[:, ::-1]
    condition = {"indices": np.flatnonzero(clear), "values": np.zeros(clear.sum()), "error_variance": 0.05 / 16}
    found = daemon.create(field_of(grid, covariance)).arrays("krige", {"mean": 0, "condition": condition})["variance"]
    gaps = scipy.ndimage.label(~clear.reshape(300, 500))[0]
    for label in np.argsort(scipy.ndimage.maximum(found.reshape(300, 500), gaps, np.arange(gaps.max() + 1)))[-20:]:
        gap = (gaps == label).ravel()
        rim = clear & scipy.ndimage.binary_dilation(gaps == label, iterations=5).ravel()
        exact = dense_kriging(covariance, places[gap], places[rim], np.zeros(rim.sum()), 0.05 / 16)[1]
        assert np.abs(found[gap] - exact).max() < 0.003
