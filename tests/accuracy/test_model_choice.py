"""What a fit chooses by itself: anisotropy, smoothness and logarithms."""

import numpy as np
import pytest

from fields import cloud, dense_kriging, field_of, simulated


def fit(daemon, positions, values, **more):
    return daemon.request("POST", "/v1/fit", {"positions": positions, "values": values, **more})


def is_anisotropic(daemon, covariance, seed):
    places = cloud(300, seed=seed)
    reply = fit(daemon, places, simulated(covariance, places, 0.05, seed)).expect(200)
    return np.size(reply["covariance"]["length"]) > 1


@pytest.mark.large
def test_anisotropy_is_found_where_it_is(daemon):
    count, kernels = 200, [{}, {"kernel": "matern", "nu": 1.5}]
    false = [is_anisotropic(daemon, {"length": 0.2, **kernels[k % 2]}, k) for k in range(count)]
    true = [is_anisotropic(daemon, {"length": [0.3, 0.1], "angle": 37 * k, **kernels[k % 2]}, k) for k in range(count)]
    print(np.mean(false), np.mean(true))
    assert np.mean(false) <= 0.1 and np.mean(true) >= 0.9


def test_boreholes_get_a_vertical_length(daemon):
    places = np.column_stack([np.repeat(100 * cloud(30), 20, axis=0), np.tile(np.arange(20), 30)])
    values = simulated({"length": [30, 30, 3]}, places, 0.01)
    reply, given = fit(daemon, places, values).expect(200), fit(daemon, places, values, covariance={"length": 1}).json
    first, second, vertical = reply["covariance"]["length"]
    assert first == second == pytest.approx(10 * vertical, rel=0.4)
    assert reply["candidates"][0]["log_likelihood"] == pytest.approx(given["log_likelihood"], abs=0.2)
    assert reply["log_likelihood"] in [one["log_likelihood"] for one in reply["candidates"]]
    assert reply["log_likelihood"] > given["log_likelihood"] + 30 and len(given["candidates"]) == 1


@pytest.mark.parametrize("nu", [0.5, 1.5, 2.5])
def test_smoothness(daemon, nu):
    places = cloud(500)
    values = simulated({"kernel": "matern", "nu": nu, "length": 0.15}, places, 1e-5)
    assert fit(daemon, places, values).json["covariance"].get("nu", 0.5) == nu
    assert fit(daemon, places, values, covariance={"kernel": "exponential"}).json["covariance"].get("nu") is None


def test_logarithms_are_chosen_whatever_the_unit(daemon):
    places = cloud(200)
    normal = simulated({"length": 0.2}, places, 0.05)
    for values, expected in (np.exp(normal), "log"), (10 + normal, "none"), (normal, "none"), (normal.clip(0), "none"):
        for unit in 1e-6, 1e6:
            assert fit(daemon, places, unit * values, transform="auto").expect(200)["transform"] == expected
    assert fit(daemon, places, np.exp(normal)).json["transform"] == "none"
    of_logarithms = fit(daemon, places, np.exp(normal), transform="log").json["covariance"]
    assert of_logarithms == pytest.approx(fit(daemon, places, normal).json["covariance"], rel=1e-6)
    fit(daemon, places[:9], [1, 2, 0, 1, 3, 4, 5, 1, 2], transform="log").refused(422, "/values/2", "positive")


def test_lognormal_kriging_and_samples(daemon):
    targets, places, covariance = cloud(30, seed=1), cloud(40), {"length": 0.3, "variance": 0.4}
    logarithms = 2 + simulated(covariance, places)
    operator = daemon.create(field_of(targets, covariance))
    body = {"transform": "log", "condition": {"positions": places, "values": np.exp(logarithms)}}
    reply = operator.arrays("krige", {**body, "cross_validation": True})
    mean, variance, _ = dense_kriging(covariance, targets, places, logarithms, trend="constant")
    assert reply["values"] == pytest.approx(np.exp(mean + variance / 2))
    assert reply["variance"] == pytest.approx(np.exp(2 * mean + variance) * np.expm1(variance))
    alone = dense_kriging(covariance, places[:1], places[1:], logarithms[1:], trend="constant")
    assert reply["residuals"][0] == pytest.approx(np.exp(logarithms[0]) - np.exp(alone[0][0] + alone[1][0] / 2))
    assert operator.sample(count=4000, **body).mean(axis=0) == pytest.approx(reply["values"], rel=0.04)
    body["condition"]["values"][3] = -1
    operator.post("krige", body).refused(422, "/condition/values/3", "positive")


def test_the_intervals_of_a_hold_out(daemon):
    inside = []
    for seed in range(4):
        places = cloud(700, seed=seed)
        values = np.exp(4 + simulated({"length": 0.15}, places, seed=seed))
        found = fit(daemon, places[:300], values[:300], transform="auto").expect(200)
        reply = daemon.create(field_of(places[300:], found["covariance"])).arrays("krige", {
            "transform": found["transform"],
            "condition": {"positions": places[:300], "values": values[:300],
                          "error_variance": found["error_variance"]}})
        variance = np.log1p(reply["variance"] / reply["values"]**2)
        off = np.log(values[300:] / reply["values"]) + variance / 2
        inside.append(np.abs(off) < 1.96 * np.sqrt(variance + found["error_variance"]))
    assert 0.92 <= np.mean(inside) <= 0.98
