"""Block kriging, cross-validation by groups, and rasters in degrees, against dense formulas."""

import numpy as np
import pytest

from fields import cloud, dense_kriging, field_of, kernel_matrix, simulated


def in_space(degrees):
    east, north = np.radians(degrees).T
    return 6371 * np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])


def dense_blocks(covariance, centres, spacing, places, values, error, place=lambda p: p):
    """Ordinary kriging, with a fine midpoint rule in each cell."""
    side = 24 if len(spacing) < 3 else 10
    offsets = (np.indices([side] * len(spacing)).reshape(len(spacing), -1).T + 0.5 - side / 2) / side * spacing
    ones, at = np.ones((len(places), 1)), place(places)
    system = np.block([[kernel_matrix(covariance, at, at) + error * np.eye(len(at)), ones], [ones.T, 0 * ones[:1]]])
    for cell in (place(centre + offsets) for centre in centres):
        across = np.append(kernel_matrix(covariance, at, cell).mean(axis=1), 1)
        weights = np.linalg.solve(system, across)
        yield weights[:-1] @ values, kernel_matrix(covariance, cell, cell).mean() - weights @ across


@pytest.mark.parametrize("spacing, covariance", [([0.2], {"length": 0.3}), ([0.2, 0.3, 0.25], {"length": 0.4}),
                                                 ([0.2, 0.3], {"length": [0.5, 0.2], "angle": 30, "nugget": 0.1})])
def test_blocks(daemon, spacing, covariance):
    axes = len(spacing)
    operator = daemon.create(field_of({"type": "grid", "shape": [5, 4, 2][:axes], "spacing": spacing}, covariance))
    nodes = operator.arrays("points")["points"]
    places = np.vstack([nodes[:2], cloud(25, axes)])
    values = simulated(covariance, places, 0.05)

    def krige(count, **where):
        condition = {**where, "values": values[:count], "error_variance": 0.05}
        reply = operator.arrays("krige", {"block": True, "condition": condition})
        expected = list(dense_blocks(covariance, nodes, spacing, places[:count], values[:count],
                                     0.05 + covariance.get("nugget", 0)))
        assert reply["values"] == pytest.approx(np.array(expected)[:, 0], abs=0.01)
        assert reply["variance"] == pytest.approx(np.array(expected)[:, 1], abs=0.003)

    krige(27, positions=places)
    krige(2, indices=[0, 1])


@pytest.mark.large
def test_blocks_by_neighbourhoods(daemon):
    places, covariance = cloud(5200), {"length": 0.1}
    values = np.sin(9 * places[:, 0])
    operator = daemon.create(field_of({"type": "grid", "shape": [100, 100], "spacing": 0.01}, covariance))
    reply = operator.arrays("krige", {"block": True, "condition": {"positions": places, "values": values,
                                                                   "error_variance": 0.1}})
    some = [0, 777, 5050]
    expected = dense_blocks(covariance, operator.arrays("points")["points"][some], [0.01] * 2, places, values, 0.1)
    for node, (mean, variance) in zip(some, expected):
        assert (reply["values"][node], reply["variance"][node]) == pytest.approx((mean, variance), abs=0.003)


@pytest.mark.parametrize("origin", [[170, -10], [-20, 70]], ids=["date line", "pole"])
def test_rasters_in_degrees(daemon, origin):
    covariance, places = {"length": 900}, origin + [25, 20] * cloud(30)
    places[:, 0] = (places[:, 0] + 180) % 360 - 180
    values = simulated(covariance, in_space(places))
    grid = {"type": "grid", "shape": [6, 5], "origin": origin, "spacing": 5, "coordinates": "lonlat"}
    operator, body = daemon.create(field_of(grid, covariance)), {"condition": {"positions": places, "values": values}}
    nodes = operator.arrays("points")["points"]
    reply = operator.arrays("krige", body)
    mean, variance, _ = dense_kriging(covariance, in_space(nodes), in_space(places), values, trend="constant")
    assert reply["values"] == pytest.approx(mean, abs=1e-6) and reply["variance"] == pytest.approx(variance, abs=1e-6)
    blocks = operator.arrays("krige", {**body, "block": True})
    expected = np.array(list(dense_blocks(covariance, nodes[:24], [5, 5], places, values, 0, in_space)))
    assert blocks["values"][:24] == pytest.approx(expected[:, 0], abs=0.02)
    assert blocks["variance"][:24] == pytest.approx(expected[:, 1], abs=0.003)


@pytest.mark.parametrize("trend", ["known", "linear"])
def test_groups(daemon, trend):
    places, covariance = np.vstack([cloud(120), cloud(120)[:1]]), {"length": 0.3}
    groups = np.append(np.arange(120) % 3 * (np.arange(120) < 110) + 7 * (np.arange(120) == 119), 0)
    values = simulated(covariance, places, 0.1)
    operator = daemon.create(field_of(cloud(5, seed=2), covariance))
    body = {"condition": {"positions": places, "values": values, "error_variance": 0.1, "trend": trend}}
    reply = operator.arrays("krige", {**body, "groups": [f"hole {g}" if g else 0 for g in groups]})
    for out in (groups == group for group in set(groups)):
        mean, variance, _ = dense_kriging(covariance, places[out], places[~out], values[~out], 0.1, trend)
        assert reply["residuals"][out] == pytest.approx(values[out] - mean, abs=1e-6)
        assert reply["residual_variance"][out] == pytest.approx(variance + 0.1, abs=1e-6)
    operator.post("krige", {**body, "groups": [1, 2]}).refused(422, "/groups", "121")
    operator.post("krige", {**body, "groups": list(range(121))}).refused(422, "/groups/120", "same point")
    operator.post("krige", {**body, "block": True}).refused(422, "/block", "grid")
    if trend == "linear":
        operator.post("krige", {**body, "groups": [1] * 121}).refused(422, "/cross_validation", "its group")
