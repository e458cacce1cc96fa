"""Kriging beside R's gstat, with the conversions that the manual gives."""

import subprocess

import numpy as np
import pytest

from fields import cloud, field_of

pytestmark = pytest.mark.external

SCRIPT = """library(gstat)
wells <- read.csv("wells.csv"); targets <- read.csv("targets.csv")
k <- krige({formula}, ~{axes}, wells, targets, model = {model}, beta = {beta}, debug.level = 0)
write.table(k[c("var1.pred", "var1.var")], "kriged.txt", row.names = FALSE, col.names = FALSE)"""

MODELS = [
    (2, 'vgm(2, "Exp", 0.3, anis = c(30, 0.4))', {"variance": 2, "length": [0.3, 0.12], "angle": 60}),
    (2, 'vgm(1, "Sph", 0.5, nugget = 0.2, anis = c(110, 0.5), add.to = vgm(0.8, "Gau", 0.2))',
     [{"kernel": "spherical", "length": [0.5, 0.25], "angle": -20, "nugget": 0.2},
      {"kernel": "gaussian", "variance": 0.8, "length": 0.2 / np.sqrt(2)}]),
    (2, 'vgm(2, "Mat", 0.1, kappa = 1.3)', {"kernel": "matern", "nu": 1.3, "variance": 2, "length": 0.1 * 2.6**0.5}),
    (2, 'vgm(2, "Ste", 0.2, kappa = 1.3)', {"kernel": "matern", "nu": 1.3, "variance": 2, "length": 0.2 / 2**0.5}),
    (3, 'vgm(2, "Exp", 0.6, anis = c(30, 20, 40, 0.5, 0.2))',
     {"variance": 2, "length": [0.6, 0.3, 0.12], "angles": [60, -20, 40]})]


@pytest.mark.parametrize("trend", ["known", "constant", "linear"])
@pytest.mark.parametrize("dimension, model, covariance", MODELS, ids=[model for _, model, _ in MODELS])
def test_simple_ordinary_and_universal_kriging(daemon, tmp_path, dimension, model, covariance, trend):
    points, names = cloud(400, dimension), list("xyz"[:dimension])
    values = 5 + 3 * points[:60, 0] + np.sin(9 * points[:60, 1])
    for name, table, header in ("wells", np.column_stack([points[:60], values]), names + ["v"]), (
            "targets", points, names):
        np.savetxt(tmp_path / f"{name}.csv", table, delimiter=",", header=",".join(header), comments="")
    axes = "+".join(names)
    script = SCRIPT.format(formula="v~" + (axes if trend == "linear" else "1"), axes=axes, model=model,
                           beta=6 if trend == "known" else "NULL")
    subprocess.run(["Rscript", "-e", script], cwd=tmp_path, check=True, capture_output=True)
    mean, variance = np.loadtxt(tmp_path / "kriged.txt").T
    reply = daemon.create(field_of(points, covariance)).arrays(
        "krige", {"mean": 6, "condition": {"indices": np.arange(60), "values": values, "trend": trend}})
    assert np.abs(reply["values"] - mean).max() < 1e-5 and np.abs(reply["variance"] - variance).max() < 1e-5


def test_block_kriging(daemon, tmp_path):
    places, values = cloud(60), np.sin(9 * cloud(60)[:, 1])
    operator = daemon.create(field_of({"type": "grid", "shape": [10, 8], "spacing": [0.1, 0.12]}, MODELS[0][2]))
    np.savetxt(tmp_path / "wells.csv", np.column_stack([places, values]), delimiter=",", header="x,y,v", comments="")
    np.savetxt(tmp_path / "targets.csv", operator.arrays("points")["points"], delimiter=",", header="x,y", comments="")
    cell = "NULL, block = expand.grid(x = (-15:15) * 0.1 / 31, y = (-15:15) * 0.12 / 31)"
    script = SCRIPT.format(formula="v~1", axes="x+y", model=MODELS[0][1], beta=cell)
    subprocess.run(["Rscript", "-e", script], cwd=tmp_path, check=True, capture_output=True)
    mean, variance = np.loadtxt(tmp_path / "kriged.txt").T
    reply = operator.arrays("krige", {"block": True, "condition": {"positions": places, "values": values}})
    assert np.abs(reply["values"] - mean).max() < 0.005 and np.abs(reply["variance"] - variance).max() < 0.006
