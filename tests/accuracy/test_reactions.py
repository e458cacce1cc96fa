"""Sources that depend on the state."""

import re

import numpy as np
import pytest
from scipy.special import gamma

from problems import fractional, on_constants, relative, shape


def run(daemon, dt, end, source, initial, geometry=shape("square", 128), **more):
    operator = daemon.create(on_constants(geometry, dt=dt, **more))
    return operator.solve(source=source, initial=initial, steps=round(end / dt))


@pytest.mark.parametrize("theta, order", [(0.5, 2), (1, 1), (0.7, 1)])
def test_order_on_a_made_up_solution(daemon, theta, order):
    """The regional operator leaves 2 + sin(t) alone."""
    source = "u - u^2 + cos(t) - (2 + sin(t)) + (2 + sin(t))^2"
    errors = [np.abs(run(daemon, dt, 1, source, 2, theta=theta)["values"] - 2 - np.sin(1)).max()
              for dt in (0.01, 0.005)]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.1)


@pytest.mark.large
@pytest.mark.parametrize("s, basis, error", [(0.25, "constant", 0.05), (0.6, "linear", 0.005)])
def test_made_up_solution_on_the_disc(daemon, s, basis, error):
    """The standard operator takes (1 - r^2)^s to a constant."""
    bump, constant = f"max(1 - x^2 - y^2, 0)^{s}", 4**s * gamma(1 + s)**2
    source = f"-u^3 + (cos(t) * {bump})^3 - sin(t) * {bump} + {constant} * cos(t)"
    disc, given = {**shape("disc", 1500), "grading": 2}, {"s": s, "basis": basis, "exterior": "dirichlet"}
    coarse, middle, fine = (run(daemon, dt, 1, source, bump, disc, **given)["values"] for dt in (0.05, 0.025, 0.0125))
    at = daemon.create(on_constants(disc, dt=0.05, **given)).arrays("points")
    root, exact = np.sqrt(at["weights"]), np.cos(1) * np.maximum(1 - (at["points"]**2).sum(axis=1), 0)**s
    assert np.linalg.norm(root * (fine - exact)) < error * np.linalg.norm(root * exact)
    inner = root * ((at["points"]**2).sum(axis=1) < 0.8)  # the stiff modes at the rim ring
    assert np.linalg.norm(inner * (coarse - middle)) / np.linalg.norm(inner * (middle - fine)) > 3.5


@pytest.mark.parametrize("more", [{}, {"s": 0.7, "theta": 1}, {"theta": 0, "diffusivity": 1e-3}])
def test_batches_continuing_and_sources_that_only_name_u(daemon, more):
    operator = daemon.create((fractional if "s" in more else on_constants)(shape("disc", 200), dt=0.05, **more))
    states = np.random.default_rng(0).uniform(-1, 1, (35, operator["points"]))
    source = "u - u^3 + x * t"
    whole = operator.solve(source=source, initial=states, steps=6, save_every=3)
    later = operator.solve(source=source, initial=whole["history"][34, 1], start=0.15, steps=3)["values"]
    assert relative(later, whole["values"][34]) < 1e-12
    plain, named = (operator.solve(source=text, steps=4)["values"] for text in ("x * sin(t)", "x * sin(t) + 0 * u"))
    assert relative(named, plain) < 1e-12


def test_fisher_and_allen_cahn_settle(daemon):
    logistic = run(daemon, 0.01, 2, "u * (1 - u)", 0.1)
    assert logistic["values"] == pytest.approx(1 / (1 + 9 * np.exp(-2)), abs=1e-5) and "warnings" not in logistic
    phases = run(daemon, 0.02, 10, "u - u^3", "0.1 * (x - 0.5)", diffusivity=1e-3)
    assert np.abs(phases["values"]).min() > 0.9 and "steps" not in str(phases.get("warnings"))


def test_blowing_up_names_the_time_and_the_cause(daemon):
    operator = daemon.create(on_constants(shape("square", 32), dt=0.01))
    reply = operator.post("solve", {"source": "u^2", "initial": 1, "steps": 200})  # 1 / (1 - t)
    reply.refused(422, "/source", "blows up", "solution itself")
    assert float(re.search(r"t = ([\d.]+)", reply.json["detail"])[1]) == pytest.approx(1, abs=0.03)
    operator.post("solve", {"source": "900 * (u - u^3)", "initial": 1.1, "steps": 200}).refused(
        422, "/source", "blows up", "too long for the reaction")
    assert "too long" in operator.solve(source="-190 * u", initial=1, steps=5)["warnings"][-1]
    operator.post("solve", {"source": "-sqrt(u) - 1", "initial": 0.1, "steps": 200}).refused(
        422, "/source", "NaN", "where u = -")
    operator.post("solve", {"initial": "u"}).refused(422, "/initial", "x, y, z and t")
    daemon.create(on_constants(shape("square", 32))).post("solve", {"source": "u"}).refused(422, "/source", "dt")


def test_the_command_names_its_operator(cli):
    words = "fractional", "--elements", 100, "--s", 0.25, "--dt", 0.02, "--steps", 2, "--source", "u * (1 - u)"
    assert re.search(r"regional operator.*C\(2, s\)/2 = 0.04162.*24 times as fast",
                     cli(*words, "--exterior", "regional").out, re.S)
    assert "standard (-Laplacian)^0.25" in cli(*words).out
    assert "regional" in cli(*words[:-2]).out  # the paper's heat spot
